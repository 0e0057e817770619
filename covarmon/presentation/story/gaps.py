"""What is unknown? Halts, gaps and stale data."""

from covarmon.presentation.story.parts import Section, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading

MOST_NAMED = 5
RECENT_DAYS = 30
NOTHING = "No price or series is missing."
STATES = {"halted": "is halted", "ended": "has ended, at a price of zero"}
ISSUES = {
    "fetch_failed": "The source did not give {}.",
    "carried_forward": "The day's value of {} is missing, so the models use the one before.",
    "fit_failed": "The models could not be fitted for {}.",
}


def _members(reading: Reading) -> list[Row]:
    return [row for row in reading.prices if row["status"] != "left"]


def unpriced(reading: Reading) -> list[Row]:
    """Members without a usable price on the day, the latest to lose it first. A short holiday is no gap."""
    rows = [row for row in _members(reading) if not row["has_price"] and row["days_unpriced"] != 0]
    return sorted(rows, key=lambda row: row["days_unpriced"] or 0)


def state_of(row: Row) -> str:
    return STATES.get(row["status"], "has no price")


def _by_last_price(rows: list[Row]) -> list[list[Row]]:
    together: dict[object, list[Row]] = {}
    for row in rows:
        together.setdefault(row["last_price"], []).append(row)
    return list(together.values())


def _absence(rows: list[Row]) -> str:
    """Of firms that stopped together."""
    last = rows[0]["last_price"]
    if len(rows) == 1:
        return f"{name_of(rows[0])} {state_of(rows[0])} (last price {last or 'none'})"
    return f"{len(rows)} firms have had no price since {last} ({named([row['firm'] for row in rows], MOST_NAMED)})"


def headline(reading: Reading) -> str | None:
    """The latest firms to lose their price. One that is in an incident already counts from its first day."""
    in_trouble = {incident["firm"] for incident in reading.incidents}
    recent = [row for row in unpriced(reading) if (row["days_unpriced"] or 0) <= RECENT_DAYS]
    together = _by_last_price([row for row in recent if row["firm"] in in_trouble])
    return _absence(max(together, key=len)) if together else None


def _sentences(reading: Reading) -> list[str]:
    sentences, without_price = [], unpriced(reading)
    absent = [_absence(rows) for rows in _by_last_price(without_price)]
    absent += [f"{firm} has never had a price" for firm in reading.never_fetched]
    if absent:
        sentences.append(f"{named(absent, MOST_NAMED)}; such a firm's risk is unknown, not low.")
    members = [row for row in _members(reading) if row not in without_price]
    for rows in _by_last_price([row for row in members if row["status"] == "holiday"]):
        firms = named([row["firm"] for row in rows], MOST_NAMED)
        sentences.append(f"The exchange of {firms} is closed, and has given no price since {rows[0]['last_price']}.")
    if doubted := [name_of(row) for row in members if row["status"] == "excluded"]:
        sentences.append(f"The day's move of {named(doubted, MOST_NAMED)} was set aside as a fault in the data.")
    if young := [name_of(row) for row in members if row["last_in_network"] != 0 and row["status"] != "holiday"]:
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
