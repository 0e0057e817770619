"""The records that the assessment keeps: news, incidents and alerts. And when news that waits is due."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, NamedTuple

from covarmon.config.alerts import Level

Kind = Literal["opened", "worse", "closed", "withdrawn", "continues", "remark", "ended"]
FALL_RULES = ("general_fall", "joint_breach", "stress", "covar_surge", "firm_loss")
"""The rules that reach a warning, which always takes a fall in prices."""
SYSTEM_RULES = ("general_fall", "joint_breach", "stress", "covar_surge", "snri_outlier")
LONGEST_WAIT = timedelta(days=7)


class Subject(NamedTuple):
    scope: Literal["system", "group", "firm", "series"]
    name: str

    @property
    def firm(self) -> str | None:
        return self.name if self.scope == "firm" else None

    @property
    def group(self) -> str | None:
        return self.name if self.scope == "group" else None


SYSTEM = Subject("system", "")


@dataclass(frozen=True)
class News:
    """One notification. `opened`, `worse` and `closed` are an incident's turns, and `withdrawn` takes one back.

    `continues` is an alert that an incident covers, and goes only to those who have not heard of that incident.
    A `remark` is worth telling outside any incident, and `ended` is the end of what it told.
    """

    day: date  # on which it happened; it is told later if a price came late
    subject: Subject
    kind: Kind
    level: Level
    urgent: bool
    rules: tuple[str, ...]  # routes and silences go by them
    topic: str | None  # the cause of its finding, or a word for its kind of ending
    headline: str
    brief: str  # for a row of a table, which has the name and the fall in other cells
    detail: str = ""
    fall: float | None = None  # the log fall in price that it tells of
    incident_id: int | None = None
    news_id: int | None = field(default=None, compare=False)  # None until it is on record
    is_unsent: bool = field(default=False, compare=False)  # it is on record, but still waits or is silenced

    @property
    def is_fall(self) -> bool:
        return self.kind in ("opened", "worse") and any(rule in FALL_RULES for rule in self.rules)


@dataclass
class Incident:
    """All that is known of an incident follows from its turns, oldest first."""

    subject: Subject
    turns: list[News]
    rules: tuple[str, ...] = ()  # all that were met while it was open
    incident_id: int | None = None

    @property
    def opened(self) -> date:
        return self.turns[0].day

    @property
    def closed(self) -> date | None:
        return self.turns[-1].day if self.turns[-1].kind == "closed" else None

    @property
    def gravest(self) -> News:
        """The first turn at its highest level."""
        return max(self.turns, key=lambda turn: turn.level)


class Alert(NamedTuple):
    """An event in one rule's episode. An open episode is known by its latest."""

    as_of: date
    rule: str
    subject: Subject
    event: Literal["opened", "escalated", "resolved"]
    level: Level  # the highest of the episode so far
    opened: date
    headline: str
    detail: str
    measure: float
    threshold: float

    @property
    def message(self) -> str:
        return f"{self.headline}. {self.detail}".strip()


Episodes = dict[tuple[str, Subject], Alert]


def is_due(waiting: Iterable[tuple[date, bool]], today: date) -> bool:
    """Whether a message goes out, given the day and urgency of each piece of news that waits.

    Minor news waits for company as long as the next weekday is still within a week of it.
    """
    next_weekday = today + timedelta(days={4: 3, 5: 2}.get(today.weekday(), 1))
    return any(urgent or next_weekday - as_of > LONGEST_WAIT for as_of, urgent in waiting)


def messages(news: Sequence[News], days: Iterable[date]) -> dict[date, list[News]]:
    """What a destination that takes everything is sent, if the monitor runs on each of `days`."""
    upcoming = [item for item in reversed(news) if item.kind != "continues"]
    sent: dict[date, list[News]] = {}
    waiting: list[News] = []
    for day in days:
        while upcoming and upcoming[-1].day <= day:
            waiting.append(upcoming.pop())
        if is_due(((item.day, item.urgent) for item in waiting), day):
            sent[day], waiting = waiting, []
    return sent
