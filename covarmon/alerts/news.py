"""What people are told of, and when. Live runs and replays share this."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

Kind = Literal["opened", "worse", "closed", "continues", "remark"]
Topic = Literal["general_fall", "weeks_fall", "resumed", "calmer", "off_list"]
"""News that a message treats apart: most firms fell in a day, or in a week; a fall across a halt; and two good ends."""
LONGEST_WAIT = timedelta(days=7)


@dataclass(frozen=True)
class News:
    """`continues` is a further episode that adds nothing, and goes only to those who have not heard of the incident.

    A `remark` is worth telling, but is no turn in an incident.
    """

    as_of: date
    incident_id: int | None
    firm: str | None
    kind: Kind
    severity: str
    urgent: bool
    rules: str  # the rules behind it, separated by spaces; routing and silences go by them
    headline: str
    brief: str  # for a row of a table, which has the firm's name and its fall in other cells
    detail: str = ""
    fall: float | None = None  # the log fall in price that ranks it among other news
    topic: Topic | None = None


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
        while upcoming and upcoming[-1].as_of <= day:
            waiting.append(upcoming.pop())
        if is_due(((item.as_of, item.urgent) for item in waiting), day):
            sent[day], waiting = waiting, []
    return sent
