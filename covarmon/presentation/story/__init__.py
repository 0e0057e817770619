"""A reading as one story, which the terminal, messages, the Today page and the briefing all tell in the same order.

It puts the stored assessment into words, and judges nothing.
"""

from dataclasses import dataclass, replace
from datetime import date

from covarmon import wording
from covarmon.presentation.story import falls, gaps, groups, matters, system, weak
from covarmon.presentation.story.parts import Section
from covarmon.store.reading import Reading


@dataclass(frozen=True)
class Story:
    headline: str
    level: str  # the system's
    tone: str  # the level of what the headline leads with, which may be a firm's fall
    dateline: str
    happened: Section
    how_bad: Section
    weak: Section
    matters: Section
    unknown: Section
    network: Section  # the paper's detail, which follows the story and never leads it
    fallers: list[str]  # the firms that fell beyond their peers, gravest first

    @property
    def sections(self) -> list[Section]:
        return [self.happened, self.how_bad, self.weak, self.matters, self.unknown]

    @property
    def opening(self) -> list[str]:
        """Three sentences that are enough to forward."""
        return [self.happened.answer, self.how_bad.answer, self.weak.answer]


def _headline(reading: Reading) -> str:
    """The gravest fact about prices, if there is one, and the system's level."""
    if fact := falls.headline(reading) or gaps.headline(reading):
        return f"{fact}; {system.level_is(reading)}"
    if reading.level != "normal":
        return f"{wording.capitalised(system.level_is(reading))}: {reading.reason}"
    listed = weak.listed(reading)
    weakness = f"; {wording.count(len(listed), 'firm')} on the watchlist" if listed else ""
    return wording.capitalised(system.level_is(reading)) + weakness


def _tone(reading: Reading) -> str:
    levels = [reading.level, *(row["level"] for row in falls.own_falls(reading))]
    levels += ["warning"] if gaps.headline(reading) else []
    return next(level for level in ("critical", "warning", reading.level) if level in levels)


def dateline(reading: Reading) -> str:
    if reading.simulated:
        return f"Data to {reading.as_of}. {wording.SIMULATED}"
    return f"Data to {reading.as_of} ({wording.age(reading.as_of, date.today())})."


def _who_is_weak(reading: Reading) -> Section:
    firms, where = weak.section(reading), groups.concentration(reading)
    return replace(firms, notes=[*firms.notes[:1], where, *firms.notes[1:]]) if where else firms


def tell(reading: Reading) -> Story:
    return Story(
        headline=_headline(reading),
        level=reading.level,
        tone=_tone(reading),
        dateline=dateline(reading),
        happened=falls.section(reading),
        how_bad=system.section(reading),
        weak=_who_is_weak(reading),
        matters=matters.section(reading),
        unknown=gaps.section(reading),
        network=matters.network_section(reading),
        fallers=[row["firm"] for row in falls.own_falls(reading) if row["scope"] == "firm"],
    )
