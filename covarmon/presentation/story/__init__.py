"""A reading as one story, which the terminal, messages, the Today page and the briefing all tell in the same order."""

from dataclasses import dataclass
from datetime import date

from covarmon import wording
from covarmon.presentation.story import falls, gaps, matters, system, weak
from covarmon.presentation.story.parts import Section, name_of
from covarmon.store.reading import Reading

RECENT_HALT_DAYS = 20


@dataclass(frozen=True)
class Story:
    headline: str
    tone: str  # a severity, or "resolved" for calm
    dateline: str
    happened: Section
    how_bad: Section
    weak: Section
    matters: Section
    unknown: Section
    network: Section  # the paper's detail, which follows the story and never leads it
    fell: falls.Falls  # what `happened` rests on

    @property
    def fallers(self) -> list[str]:
        """The firms that `happened` names."""
        return list(dict.fromkeys(row["firm"] for row in self.fell.leading + self.fell.other))

    @property
    def sections(self) -> list[Section]:
        return [self.happened, self.how_bad, self.weak, self.matters, self.unknown]


def _recently_halted(reading: Reading) -> list[str]:
    """Firms that lost their price lately. One of them that was already in trouble counts from its first day."""
    in_trouble = {alert["firm"] for alert in reading.open_alerts}
    halted = [row for row in gaps.unpriced(reading) if row["firm"] in in_trouble]
    recent = [row for row in halted if (row["days_unpriced"] or 0) <= RECENT_HALT_DAYS]
    return [f"{name_of(row)} {gaps.state_of(row)}" for row in sorted(recent, key=lambda row: row["days_unpriced"] or 0)]


def _headline(reading: Reading, fell: falls.Falls) -> str:
    """The gravest fact about prices, if there is one, and the state of the system."""
    halted, listed, state = _recently_halted(reading), weak.listed(reading), system.state(reading)
    if fact := fell.headline or next(iter(halted), None):
        return f"{fact}; {state}"
    weakness = f"; {wording.count(len(listed), 'firm')} on the watchlist" if listed else ""
    return wording.capitalised(state) + weakness


def _tone(reading: Reading, fell: falls.Falls) -> str:
    """Red for the system's gravest state and for a grave turn in the past week. Green only if nothing is amiss."""
    week_ago = reading.system[-1]["as_of"]
    recent = [item for item in reading.incidents or reading.open_alerts if item["as_of"] >= week_ago]
    current = recent + system.open_alerts(reading)
    was_critical = any((item["last_critical"] or date.min) >= week_ago for item in reading.incidents)
    if was_critical or any(item["severity"] == "critical" for item in current):
        return "critical"
    if current or fell.headline or _recently_halted(reading):
        return "warning"
    is_amiss = reading.open_alerts or gaps.unpriced(reading) or system.is_weak(reading)
    is_clear = reading.today["is_stress"] is False and not is_amiss
    return "resolved" if is_clear else "info"


def dateline(reading: Reading) -> str:
    if reading.simulated:
        return f"Data to {reading.as_of}. {wording.SIMULATED}"
    return f"Data to {reading.as_of} ({wording.age(reading.as_of, date.today())})."


def tell(reading: Reading) -> Story:
    fell = falls.find(reading)
    return Story(
        headline=_headline(reading, fell),
        tone=_tone(reading, fell),
        dateline=dateline(reading),
        happened=falls.section(reading, fell),
        how_bad=system.section(reading),
        weak=weak.section(reading),
        matters=matters.section(reading),
        unknown=gaps.section(reading),
        network=matters.network_section(reading),
        fell=fell,
    )
