"""What happened? Who fell, and by how much, in plain prices."""

import math
from dataclasses import dataclass

from covarmon import wording
from covarmon.presentation.story import gaps
from covarmon.presentation.story.parts import Section, median_of, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.wording import moved, plain_fall

MOST_FALLERS = 4
OWN_FALL = {"day": (0.08, 10), "week": (0.12, 7 * math.sqrt(5))}
"""A fall beyond the typical firm's is clear if it passes this size, and this many of a firm's usual daily moves."""
GENERAL_FALL = {"day": (0.02, 4), "week": (0.05, 4 * math.sqrt(5))}
"""The same for the typical firm's own fall."""
ALWAYS_GENERAL = {"day": 0.05, "week": 0.12}
"""In a long crisis the usual move grows. A fall of this size is still the day's news."""
WIPED_OUT, WILD = 3.0, 0.4
"""A share that had already lost 95% swings wildly. Its fall is named only from a third on."""


@dataclass(frozen=True)
class Falls:
    span: str  # "day" or "week": the one that the story leads with
    leading: list[Row]  # the firms that fell clearly beyond their peers in that span, furthest first
    other: list[Row]  # those of the other span
    typical: dict[str, float | None]
    general: dict[str, bool]

    def fallers(self, span: str) -> list[Row]:
        return self.leading if span == self.span else self.other

    @property
    def headline(self) -> str | None:
        over = " in five days" * (self.span == "week")
        if self.leading:
            setting = (
                f", in a general fall of {plain_fall(-(self.typical[self.span] or 0.0))}" * self.general[self.span]
            )
            return f"{name_of(self.leading[0])} fell {plain_fall(-self.leading[0][self.span])}{over}{setting}"
        if self.general[self.span]:
            return wording.general_fall(self.typical[self.span] or 0.0, over_week=self.span == "week")
        return None


def _clear_fallers(reading: Reading, span: str, typical: float) -> list[Row]:
    """In a general fall, a firm must have fallen twice as far as the typical one."""
    size, multiple = OWN_FALL[span]
    needed = max(size, multiple * (reading.typical["usual_own"] or 0.0), -typical)

    def is_clear(row: Row) -> bool:
        fall = -(row[span] or 0.0)
        is_noise = (row["drawdown"] or 0.0) - fall > WIPED_OUT and fall < WILD
        return fall > size and fall + typical > needed and not is_noise

    return sorted(filter(is_clear, reading.prices), key=lambda row: row[span])


def _is_general(reading: Reading, span: str, typical: float) -> bool:
    """More than half of the firms must have fallen so far: with two, the median could be one firm's doing."""
    size, multiple = GENERAL_FALL[span]
    needed = min(max(size, multiple * (reading.typical["usual_common"] or 0.0)), ALWAYS_GENERAL[span])
    moves = [row[span] for row in reading.prices if row[span] is not None]
    return -typical > needed and 2 * sum(-move > needed / 2 for move in moves) > len(moves)


def _peers_move(reading: Reading, span: str) -> float | None:
    """The median firm's. Of two firms, the one that did better: their median would be half of a lone collapse."""
    moves = [row[span] for row in reading.prices if row[span] is not None]
    if len(moves) == 2 and abs(moves[0] - moves[1]) > OWN_FALL[span][0]:
        return max(moves)
    return reading.typical["day"] if span == "day" else median_of(reading.prices, span)


def find(reading: Reading) -> Falls:
    """The day leads, unless the week's fall is over twice as large. A general fall counts as twice its size."""
    typical = {span: _peers_move(reading, span) for span in ("day", "week")}
    fallers = {span: _clear_fallers(reading, span, move or 0.0) for span, move in typical.items()}
    general = {span: _is_general(reading, span, move or 0.0) for span, move in typical.items()}

    def gravity(span: str) -> float:
        own = -fallers[span][0][span] if fallers[span] else 0.0
        return max(own, -2 * (typical[span] or 0.0) * general[span])

    span, other = ("week", "day") if gravity("week") > 2 * gravity("day") else ("day", "week")
    return Falls(span, fallers[span][:MOST_FALLERS], fallers[other][:MOST_FALLERS], typical, general)


def sentence(reading: Reading, falls: Falls, span: str) -> str:
    when = f"On {reading.as_of}" if span == "day" else f"In the five days to {reading.as_of}"
    typical, fallers = falls.typical[span], falls.fallers(span)
    if typical is None:
        return f"{when} no firm's move is known."
    if not fallers:
        general = "there was a general fall: " * falls.general[span]
        return f"{when} {general}the typical firm {moved(typical)}, and none fell clearly beyond its peers."
    unpriced = {row["firm"] for row in gaps.unpriced(reading)}
    parts = [
        f"{name_of(row)} {'fell ' * (k == 0)}{plain_fall(-row[span])}"
        + " before its price stopped" * (row["firm"] in unpriced)
        for k, row in enumerate(fallers)
    ]
    setting = "in a general fall in which" if falls.general[span] else "while"
    return f"{when} {named(parts, MOST_FALLERS)}, {setting} the typical firm {moved(typical)}."


def section(reading: Reading, falls: Falls) -> Section:
    other = "week" if falls.span == "day" else "day"
    note = sentence(reading, falls, other)
    if not (falls.other or falls.general[other]) and (move := falls.typical[other]) is not None:
        note = f"{'Over five days' if other == 'week' else 'On the day itself'} the typical firm {moved(move)}."
    return Section("What happened?", sentence(reading, falls, falls.span), [note])
