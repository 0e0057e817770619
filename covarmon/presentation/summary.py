"""A reading in sentences."""

import math
from dataclasses import dataclass
from datetime import date
from statistics import correlation
from urllib.parse import urlencode

from covarmon.presentation import wording
from covarmon.presentation.wording import change, number, percent, ratio_change
from covarmon.store.reading import Reading, Row


@dataclass(frozen=True)
class Item:
    tone: str  # a severity, or "resolved"
    tag: str
    headline: str
    detail: str = ""
    url: str = ""


def tone(reading: Reading) -> str:
    """The colour of the day: the gravest open alert's, and never green on a stress day or when stress is unknown."""
    if reading.open_alerts:
        return reading.open_alerts[0]["severity"]
    return {True: "warning", False: "resolved", None: "info"}[reading.today["is_stress"]]


def in_history(reading: Reading) -> str:
    def place(share: float | None) -> str:
        if share is None:
            return "is unknown"
        return "is the highest so far" if share == 1 else f"is in percentile {int(100 * share)}"

    shares = reading.percentiles
    return (
        f"Among all days since {shares['since']}, mean CoVaR {place(shares['mean_covar'])} and SNRI "
        f"{place(shares['snri'])}"
    )


def _swollen(reading: Reading) -> list[str]:
    """Firms with over four times the median fragility, if a quarter of all fragility is theirs."""
    firms = reading.top("sfi", len(reading.firms))
    swollen = [row for row in firms if row["sfi"] > 4 * firms[len(firms) // 2]["sfi"]]
    dominant = 4 * sum(row["sfi"] for row in swollen) > sum(row["sfi"] for row in firms)
    return [row["firm"] for row in swollen] if dominant else []


def _hazard_follows_calm(reading: Reading) -> bool:
    """Whether the hazard ranking is mostly the VaR ranking upside down, as it is among many similar firms."""
    firms = [row for row in reading.firms if row["shi"] and row["var"]]
    shi, var = ([math.log(row[figure]) for row in firms] for figure in ("shi", "var"))
    return min(len(set(shi)), len(set(var))) >= 20 and correlation(shi, var) < -0.7


def _cautions(reading: Reading) -> list[str]:
    cautions = []
    if swollen := _swollen(reading):
        cautions.append(
            f"The volatility of {wording.listing(swollen)} swells the links that lead there, and with them SNRI and "
            "the other firms' hazard"
        )
    if _hazard_follows_calm(reading):
        leaders = wording.listing(row["firm"] for row in reading.top("delta_covar"))
        cautions.append(
            "Hazard counts the effect of each 1% fall, so calm firms rank high here. By ΔCoVaR, which also counts "
            f"how far a firm may fall, the leaders are {leaders}"
        )
    return cautions


def basis_of_change(reading: Reading, *spans: int) -> str:
    """Mean CoVaR is shown as it is, but its changes leave out entries and exits. Says so where that matters."""
    system = reading.system
    plain = {n: ratio_change(system[0]["mean_covar"], system[n]["mean_covar"]) for n in spans if n < len(system)}
    same = all(change(moved) == change(reading.change("mean_covar", days)) for days, moved in plain.items())
    return "" if same else ", adjusted for entries and exits"


def key_figures(reading: Reading) -> list[tuple[str, str]]:
    """Label and sentence, for the terminal, the email and the briefing."""
    today = reading.today

    def ranking(figure: str) -> str:
        return ", ".join(f"{row['firm']} {number(row[figure])}" for row in reading.top(figure)) or wording.UNKNOWN

    def changes(column: str) -> str:
        return f"{change(reading.change(column))} in a day, {change(reading.change(column, 5))} in a week"

    covar_changes = changes("mean_covar") + basis_of_change(reading, 1, 5)

    snri, chained = number(today["snri"]), number(today["snri_comparable"])
    level = snri if snri == chained else f"{chained} like for like ({snri} unadjusted for entries and exits)"
    lines = [
        ("Mean CoVaR", f"{percent(today['mean_covar'])} against a fence of {percent(today['fence'])}; {covar_changes}"),
        ("Network risk (SNRI)", f"{level}, {today['n_firms']} firms; {changes('snri')}"),
        ("Most hazardous (SHI)", ranking("shi")),
        ("Most fragile (SFI)", ranking("sfi")),
    ]
    if cautions := _cautions(reading):
        lines.append(("Read with care", ". ".join(cautions)))
    if reading.absent:
        causes = wording.STATUSES | dict.fromkeys(("ok", "first", "resumed", "excluded"), "too few returns")
        absent = (f"{row['firm']} ({causes[row['status']]})" for row in reading.absent)
        lines.append(("Risk unknown", wording.listing(absent, 10)))
    return lines


def data_age(reading: Reading) -> str:
    if reading.simulated:
        return f"Data to {reading.as_of}. {wording.SIMULATED}"
    return f"Data to {reading.as_of} ({wording.age(reading.as_of, date.today())})."


def link(base: str, day: date, firm: str | None = None) -> str:
    """To the dashboard on a day: the firm's page if there is a firm."""
    query = urlencode({"date": day.isoformat()} | ({"firm": firm} if firm else {}))
    return f"{base.rstrip('/')}/{'firm' if firm else ''}?{query}"


def alert_item(alert: Row, base_url: str | None, *, as_news: bool = True, brief: bool = False) -> Item:
    """An open alert that has escalated carries the figures of that later day, so its headline is dated."""
    resolved = alert["event"] == "resolved"
    when = f"{alert['event']} {alert['as_of']}" if as_news else f"open since {alert['opened']}"
    return Item(
        "resolved" if resolved else alert["severity"],
        when if resolved else f"{alert['severity']}, {when}",
        alert["headline"] + ("" if as_news or alert["as_of"] == alert["opened"] else f" (on {alert['as_of']})"),
        "" if brief else alert["message"].removeprefix(f"{alert['headline']}.").strip(),
        link(base_url, alert["as_of"], alert["firm"]) if base_url else "",
    )
