"""A period in sentences: what changed, who joined and left the watchlist, and how the forecasts did."""

from datetime import date

from covarmon.presentation.story.parts import Section, median_of, name_of, named
from covarmon.store import review
from covarmon.store.database import Database, Row
from covarmon.wording import count, fall, moved, plain_fall

MOST_NAMED = 12
FORECASTS = {"var": "VaR", "conditional_neural": "The network behind CoVaR"}


def _prices(db: Database, first: date, last: date) -> Section:
    moves = review.price_moves(db, first, last)
    fallen = [f"{name_of(row)} {plain_fall(-row['move'])}" for row in moves[:5] if row["move"] < 0]
    notes = [f"The largest falls were {named(fallen, 5)}." if fallen else "No firm fell."]
    return Section("Prices", f"The typical firm {moved(median_of(moves, 'move') or 0.0)}.", notes)


def _risk(risk: Row) -> Section:
    answer = (
        f"The fall that the average firm could suffer if all have a bad day (mean CoVaR) went from "
        f"{fall(risk['at_start'])} to {fall(risk['at_end'])}, and peaked at {fall(risk['peak'])} on {risk['peak_on']}."
    )
    notes = [f"It was above its usual range on {risk['stress_days']} of {count(risk['days'], 'trading day')}."]
    if risk["firms_at_start"] != risk["firms_at_end"]:
        notes.append(f"It covers {risk['firms_at_start']} firms at the start and {risk['firms_at_end']} at the end.")
    return Section("System risk", answer, notes)


def _watchlist(db: Database, first: date, last: date, *, is_known: bool) -> Section:
    if not is_known:
        return Section("The watchlist", "It is not known yet; the next run adds it.")
    spells = review.watch_spells(db, first, last)
    groups = {
        "Joined": [f"{name_of(row)} on {row['listed_since']}" for row in spells if row["listed_since"] >= first],
        "Left": [f"{name_of(row)} on {row['left_on']}" for row in spells if row["left_on"]],
        "Listed throughout": [name_of(row) for row in spells if row["listed_since"] < first and not row["left_on"]],
    }
    answer, *notes = (f"{title}: {named(firms, MOST_NAMED) or 'none'}." for title, firms in groups.items())
    caution = ["A firm that leaves has steadied; it need not have regained its price."] if groups["Left"] else []
    return Section("The watchlist", answer, notes + caution)


def _forecasts(db: Database, first: date, last: date, tail: float) -> Section:
    scores = review.breaches(db, first, last)
    sentences = [
        f"{title} was exceeded on {row['breaches'] / row['forecasts']:.1%} of {count(row['forecasts'], 'firm-day')}."
        for model, title in FORECASTS.items()
        if (row := scores.get(model))
    ]
    if not sentences:
        return Section("The forecasts", "None had an outcome in this period.")
    aim = f"A right forecast is exceeded on {tail:.0%}. Firms fall together, so a short period can be far from that."
    return Section("The forecasts", sentences[0], [*sentences[1:], aim])


def review_period(db: Database, first: date, last: date, *, has_watchlist: bool) -> list[Section]:
    risk = review.system_risk(db, first, last)
    return [
        _prices(db, first, last),
        _risk(risk),
        _watchlist(db, first, last, is_known=has_watchlist),
        _forecasts(db, first, last, risk["tail"]),
    ]
