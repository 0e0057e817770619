"""What is unknown? Halts, gaps and stale data."""

from covarmon.presentation.story.parts import Section, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading

MOST_NAMED = 5
NOTHING = "No price or series is missing."
STATES = {"halted": "is halted", "ended": "has ended, at a price of zero"}
ISSUES = {
    "fetch_failed": "The source did not give {}.",
    "fit_failed": "The models could not be fitted for {}.",
}


def unpriced(reading: Reading) -> list[Row]:
    """Members without a usable price on the day, the latest to lose it first. A holiday is no gap."""
    rows = [row for row in reading.prices if row["days_unpriced"] != 0 and row["status"] != "left"]
    return sorted(rows, key=lambda row: row["days_unpriced"] or 0)


def state_of(row: Row) -> str:
    return STATES.get(row["status"], "has no price")


def _sentences(reading: Reading) -> list[str]:
    sentences, without_price = [], unpriced(reading)
    absent = [f"{name_of(row)} {state_of(row)} (last price {row['last_price'] or 'none'})" for row in without_price]
    absent += [f"{firm} has never had a price" for firm in reading.never_fetched]
    if absent:
        sentences.append(f"{named(absent, MOST_NAMED)}; such a firm's risk is unknown, not low.")
    members = [row for row in reading.prices if row not in without_price and row["status"] != "left"]
    if doubted := [name_of(row) for row in members if row["status"] == "excluded"]:
        sentences.append(f"The day's move of {named(doubted, MOST_NAMED)} was set aside as a fault in the data.")
    if young := [name_of(row) for row in members if row["last_in_network"] != 0]:
        sentences.append(f"There are too few returns to model {named(young, MOST_NAMED)}.")
    if stale := [alert["subject"] for alert in reading.open_alerts if alert["rule"] == "data_stale"]:
        sentences.append(f"The models go on without {named(stale, MOST_NAMED)}, for want of recent values.")
    for kind, sentence in ISSUES.items():
        if series := [issue["series"] for issue in reading.issues if issue["kind"] == kind]:
            sentences.append(sentence.format(named(series, MOST_NAMED)))
    return sentences + [issue["detail"] for issue in reading.issues if issue["kind"] in ("waiting", "time_zones")][:2]


def section(reading: Reading) -> Section:
    answer, *notes = _sentences(reading) or [NOTHING]
    return Section("What is unknown?", answer, notes)
