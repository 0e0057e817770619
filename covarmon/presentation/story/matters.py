"""Who matters most? By size and risk where market values are known; and the network's detail."""

from statistics import median

from covarmon import wording
from covarmon.presentation.story.parts import MOST_NAMED, Section, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.wording import fall, number

CLEAR_MULTIPLE = 1.75
"""Estimates for alike firms differ by less than this multiple of their median, on nearly all days."""
CLEAR_DEVIATIONS = 4
CLEAR_SHARE_MULTIPLE = 1.4
"""Market values are facts, so shares are less noisy than ΔCoVaR."""


def leaders(rows: list[Row], figure: str, multiple: float = CLEAR_MULTIPLE, deviations: float = 0) -> list[Row]:
    """The firms whose figure stands clear of the other firms', highest first. Often there are none.

    It must pass a multiple of the others' median, and exceed that median by some of their median absolute deviations.
    """
    ranked = sorted((row for row in rows if row[figure] is not None), key=lambda row: -row[figure])
    others = [row[figure] for row in ranked[1:]]
    if not others:
        return []
    centre = median(others)
    spread = median(abs(value - centre) for value in others)
    return [row for row in ranked if row[figure] > max(multiple * centre, centre + deviations * spread, 0)]


def _shortfalls(reading: Reading) -> str | None:
    known = reading.top("srisk", len(reading.firms))
    if not known:
        return None
    short, unit = [row for row in known if row["srisk"] > 0], reading.money_unit or "in the unit of the market values"
    lacking = [row["firm"] for row in reading.firms if row["srisk"] is None]
    unknown = f"; it is unknown for {named(lacking, 5)}" if lacking else ""
    if not short:
        return f"In a long crisis no firm would lack capital, by SRISK{unknown}."
    amounts = wording.in_prose([f"{row['firm']} {wording.money(row['srisk'])}" for row in short[:MOST_NAMED]])
    return f"The largest capital shortfalls in a long crisis (SRISK, {unit}) would be {amounts}{unknown}."


def _shares(reading: Reading, sized: list[Row]) -> str:
    whole = "the system's" if len(sized) == len(reading.firms) else f"the {len(sized)} sized firms'"
    if not leaders(sized, "system_share", CLEAR_SHARE_MULTIPLE):
        low, high = sized[-1]["system_share"], sized[0]["system_share"]
        return f"No firm stands out: each bears {low:.0%} to {high:.0%} of {whole} expected loss on a bad day."
    first, *others = sized[:MOST_NAMED]
    lead = f"{name_of(first)} bears {first['system_share']:.0%} of {whole} expected loss of value on a bad day"
    return wording.in_prose([lead, *(f"{name_of(row)} {row['system_share']:.0%}" for row in others)]) + "."


def section(reading: Reading) -> Section:
    question, sized = "Who matters most?", reading.top("system_share", len(reading.firms))
    if len(sized) < 2:
        known = f"Only {name_of(sized[0])} has a market value" if sized else "Market values are not known"
        return Section(question, f"{known}, so a small firm counts here as much as a large one.")
    lacking = [row["firm"] for row in reading.firms if row["system_share"] is None]
    notes = [f"The size of {named(lacking, 8)} is unknown and is left out." if lacking else None, _shortfalls(reading)]
    return Section(question, _shares(reading, sized), list(filter(None, notes)))


def _contributors(reading: Reading) -> str:
    rows = leaders(reading.firms, "delta_covar", deviations=CLEAR_DEVIATIONS)[: MOST_NAMED + 1]
    if not rows:
        return "The firms' contributions to the others' risk (ΔCoVaR) cannot be told apart."
    names = wording.in_prose([f"{name_of(row)} ({fall(row['delta_covar'])})" for row in rows])
    return f"By ΔCoVaR, {names} {'contribute' if len(rows) > 1 else 'contributes'} most to the others' risk."


def _link(reading: Reading) -> str:
    if not reading.has_watchlist:
        return "The next run tests which links stand clear of estimation noise."
    if reading.link is None:
        return "No single link stands clear of estimation noise."
    source, target = (
        next(name_of(row) for row in reading.firms if row["firm"] == reading.link[end]) for end in ("source", "target")
    )
    return f"The clearest link is {source} to {target}: {reading.link['share']:.0%} of all that reaches the latter."


def network_section(reading: Reading) -> Section:
    now, before = reading.today, reading.system[-1]
    adjusted = ", adjusted for entries and exits" * (number(now["snri"]) != number(now["snri_comparable"]))
    went = f"went from {number(before['snri_comparable'])} on {before['as_of']} to" if before is not now else "is"
    snri = f"Network risk (SNRI) {went} {number(now['snri_comparable'])}{adjusted}."
    return Section("And the network?", _contributors(reading), [_link(reading), snri])
