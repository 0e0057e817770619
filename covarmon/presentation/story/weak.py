"""Who is weak? The watchlist, each firm with its reason and since when; and the firms with thin capital."""

from covarmon import wording
from covarmon.config.alerts import GENERAL_WEAKNESS
from covarmon.presentation.story import capital, gaps
from covarmon.presentation.story.parts import MOST_NAMED, Section, name_of
from covarmon.store.database import Row
from covarmon.store.moves import HORIZON
from covarmon.store.reading import Reading
from covarmon.wording import fall

LONG_GONE_DAYS = 20
FEWEST_PEERS = 4
LEAST_RECORD_DAYS = 60
LEAST_RECORD_FIRMS = 3


def listed(reading: Reading) -> list[Row]:
    """Weakest first. Firms that have long had no price come last, so that the dead do not hide the living."""
    rows = [row for row in reading.prices if row["listed_since"]]
    return sorted(rows, key=lambda row: ((row["days_unpriced"] or 0) > LONG_GONE_DAYS, -row["watch_score"]))


def typical_drawdown(reading: Reading) -> float | None:
    return reading.verdict["drawdown"]


def reason(reading: Reading, row: Row) -> str:
    text = wording.down_from_high(row["drawdown"], typical_drawdown(reading))
    if row in gaps.unpriced(reading):
        text += f"; no price since {row['last_price']}"
    sized = next((firm for firm in reading.firms if firm["firm"] == row["firm"]), {})
    if sized.get("price_to_book") is not None:
        text += f"; price-to-book {sized['price_to_book']:.2f}"
    if sized.get("market_leverage") is not None:
        text += f"; market leverage {sized['market_leverage']:,.0f}"
    return text


def record(reading: Reading) -> str:
    past, caution = reading.record, "It is a list to look into, not a forecast of failure"
    if min(past["listed_days"], past["other_days"]) < LEAST_RECORD_DAYS:
        return f"{caution}; this monitor has too little history to give its record."
    if not (past["listed_halved"] or past["other_halved"]):  # Two rates of 0% would read as "the list is harmless".
        return f"{caution}. It is untested here: no firm in the record so far went on to halve against its peers."
    halved = past["halved_firms"]
    firms = (
        f"{caution}: here, {len(halved) or 'none'} of the {wording.count(past['listed_firms'], 'firm')} listed so far "
        f"went on to halve against the typical firm within {HORIZON} trading days"
    )
    if not halved:
        return f"{firms}, while a firm off the list did."
    if len(halved) < LEAST_RECORD_FIRMS:
        return f"{firms} ({wording.in_prose(halved)}), which is too few to judge it by."
    return f"{firms}. That followed {past['listed_halved']:.0%} of days on it and {past['other_halved']:.1%} of others."


def _answer(reading: Reading) -> str:
    rows, typical = listed(reading), typical_drawdown(reading)
    if not reading.has_watchlist:
        return "The watchlist is not known yet; the next run adds it."
    if not rows:
        stands = f"; the typical firm is {fall(typical, '.0%')} below its high of the past year" if typical else ""
        return f"No firm is on the watchlist of weak firms{stands}."
    unpriced = gaps.unpriced(reading)
    parts = [
        f"{name_of(row)} {'is down ' * (k == 0)}{fall(row['drawdown'], '.0%')}{' from its high' * (k == 0)}"
        + " (no price now)" * (row in unpriced)
        for k, row in enumerate(rows[:MOST_NAMED])
    ]
    count = "One firm is" if len(rows) == 1 else f"{len(rows)} firms are"
    lead_in = "; of the weakest," if len(rows) > MOST_NAMED else ":"
    peers = f", against {fall(typical, '.0%')} for the typical firm" if typical is not None else ""
    general = f"Weakness is general: {len(rows)} of the {len(reading.prices)} firms are"
    is_general = len(rows) > 1 and len(rows) / len(reading.prices) > GENERAL_WEAKNESS
    return f"{general if is_general else count} on the watchlist{lead_in} {wording.in_prose(parts)}{peers}."


def section(reading: Reading) -> Section:
    notes = [record(reading)] if listed(reading) else []
    if reading.has_watchlist and len(reading.prices) < FEWEST_PEERS:
        notes.append("With fewer than four firms, peers say little, and the list rests mostly on each firm's own fall.")
    return Section("Who is weak?", _answer(reading), notes + capital.sentences(reading.firms))
