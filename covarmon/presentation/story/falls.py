"""What happened? Who fell, and by how much, in plain prices."""

from covarmon.config.alerts import LEVELS_GRAVEST_FIRST
from covarmon.presentation.story.parts import MOST_NAMED, Section, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.wording import moved, plain_fall

MOST_FALLERS = 4
WEIGHTS = {"system": 2.0, "group": 1.5, "firm": 1.0}
"""Among falls of one level, the system's leads over a firm's of less than twice its size."""


def gravity(level: str, scope: str, cause: str | None, fall: float) -> tuple[int, float]:
    """Sorts the gravest first. A fall over several days counts half as much as one in a day."""
    return LEVELS_GRAVEST_FIRST.index(level), -WEIGHTS[scope] * (fall if cause == "day" else fall / 2)


def _gravity_of(row: Row) -> tuple[int, float]:
    """By the graver of its two falls. A firm whose price has stopped comes after those that are falling now."""
    spans = ("day", "week") if row["day"] is not None else ("day",)
    return min(gravity(row["level"], row["scope"], span, -(row[span] or 0.0)) for span in spans)


def own_falls(reading: Reading) -> list[Row]:
    """The groups and firms that the assessment found to have fallen beyond the others, gravest first."""
    rows = [row for row in reading.groups + reading.prices if row["is_own_fall"] and row["cause"] in ("day", "week")]
    return sorted(rows, key=_gravity_of)


def named_falls(reading: Reading) -> list[Row]:
    """A group that fell stands for those of its firms that are no graver than it."""
    rows = own_falls(reading)
    groups = {row["firm_group"]: row for row in rows if row["scope"] == "group"}

    def is_gathered(row: Row) -> bool:
        return row["firm_group"] in groups and _gravity_of(row)[0] >= _gravity_of(groups[row["firm_group"]])[0]

    return [row for row in rows if row["scope"] == "group" or not is_gathered(row)]


def _clause(row: Row) -> str:
    return f"in {row['firm_group']} {row['reason']}" if row["scope"] == "group" else f"{name_of(row)} {row['reason']}"


def headline(reading: Reading) -> str | None:
    """The gravest fall, if there is one."""
    general = [reading.verdict] if reading.verdict["cause"] in ("day", "week") else []
    lead = min(general + named_falls(reading), key=_gravity_of, default=None)
    if lead is None:
        return None
    if lead["scope"] == "group":
        return f"{lead['firm_group']}: {lead['reason']}"
    return f"General fall: {lead['reason']}" if lead["scope"] == "system" else _clause(lead)


def _typical(reading: Reading, who: str) -> str:
    day, week = reading.verdict["day"], reading.verdict["week"]
    if day is None:
        return "too few firms had a price to say how the typical one moved"
    over_five_days = "" if week is None else f" and {moved(week)} over five days"
    return f"{who} {moved(day)} in the day{over_five_days.replace('fell ', '') if day < -0.0005 else over_five_days}"


def section(reading: Reading, first: tuple[str | None, str | None] = (None, None)) -> Section:
    """`first` is the firm and the group of a fall to begin with, so that a message begins as its subject does."""
    question = "What happened?"
    is_general = reading.verdict["cause"] in ("day", "week") and reading.level != "watch"
    leading = [row for row in own_falls(reading) if (row.get("firm"), row["firm_group"]) == first]
    falls = leading + [row for row in named_falls(reading) if row not in leading]
    if falls:
        more = f"; and {len(falls) - MOST_FALLERS} more fell beyond their peers" * (len(falls) > MOST_FALLERS)
        clauses = "; ".join(_clause(row) for row in falls[:MOST_FALLERS])
        who = "the system's typical firm" if any(row["scope"] == "group" for row in falls) else "the typical firm"
        setting = "in a general fall in which" if is_general else "while"
        return Section(question, f"On {reading.as_of} {clauses}{more}, {setting} {_typical(reading, who)}.")
    fell = sorted((row for row in reading.prices if (row["day"] or 0.0) < -0.0005), key=lambda row: row["day"])
    largest = named([f"{name_of(row)} {plain_fall(-row['day'])}" for row in fell[:MOST_NAMED]])
    notes = [f"The day's largest {'falls were' if len(fell) > 1 else 'fall was'} {largest}."] if fell else []
    general = "there was a general fall: " * is_general
    return Section(question, f"On {reading.as_of} {general}{_typical(reading, 'the typical (median) firm')}.", notes)
