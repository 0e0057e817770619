"""A reading in sentences."""

from datetime import date
from urllib.parse import urlencode

from covarmon.presentation import wording
from covarmon.presentation.wording import change, number, percent
from covarmon.store.reading import Reading


def key_figures(reading: Reading) -> list[tuple[str, str]]:
    """Label and sentence, for the terminal, the email and the briefing."""
    today = reading.today

    def ranking(figure: str) -> str:
        return ", ".join(f"{row['firm']} {number(row[figure])}" for row in reading.top(figure)) or wording.UNKNOWN

    def changes(column: str) -> str:
        return f"{change(reading.change(column))} in a day, {change(reading.change(column, 5))} in a week"

    snri, chained = number(today["snri"]), number(today["snri_comparable"])
    level = snri if snri == chained else f"{chained} like for like ({snri} unadjusted for entries and exits)"
    lines = [
        ("Mean CoVaR", f"{percent(today['mean_covar'])} against a fence of {percent(today['fence'])}; {changes('mean_covar')}"),
        ("Network risk (SNRI)", f"{level}, {today['n_firms']} firms; {changes('snri')}"),
        ("Most hazardous (SHI)", ranking("shi")),
        ("Most fragile (SFI)", ranking("sfi")),
    ]
    if reading.absent:
        absent = (f"{row['firm']} ({wording.STATUSES[row['status']]})" for row in reading.absent)
        lines.append(("Risk unknown", wording.listing(absent, 10)))
    return lines


def data_age(reading: Reading, today: date | None = None) -> str:
    if reading.simulated:
        return f"Simulated data to {reading.as_of}"
    return f"Data to {reading.as_of} ({wording.age(reading.as_of, today or date.today())})"


def link(base: str, day: date, firm: str | None = None) -> str:
    """To the dashboard on a day: the firm's page if there is a firm."""
    query = urlencode({"date": day.isoformat()} | ({"firm": firm} if firm else {}))
    return f"{base.rstrip('/')}/{'firm' if firm else ''}?{query}"
