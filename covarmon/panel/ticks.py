"""Tell a split or a bad tick from a real crash, from what was known on the day. Size alone never condemns a move."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from covarmon.wording import price_move

LARGE = math.log(1.25)
HEAVY_VOLUME = 3.0
"""Volume of this many times the usual marks a real event, unless a split explains it."""
DECISIVE_TURNOVER = 4.0
"""Turnover (price times volume) of this many times the usual is beyond any split."""
UNIT_RATIOS = (100, 1000, 10_000, 1_000_000)
SPLIT_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)
REVERSE_SPLIT_RATIOS = range(2, 201)
UNCOMMON_RATIOS = (1.5, 2.5)
SPLIT_TOLERANCE = 0.035
"""How far from its ratio a split may move a calm firm's price."""
CALM_VOLATILITY = 0.03
SMALL_SPLIT = 0.15
UNIT_TOLERANCE = 0.15
ADJUSTMENT_JUMP = 0.05


@dataclass(frozen=True)
class Move:
    """Log changes since the firm's last good price. What is not known is NaN."""

    change: float
    close_change: float  # of the unadjusted close
    recent_volume: float  # the day's volume over the median of the last 5 days
    usual_volume: float  # and over that of the last 60
    volume_noise: float  # the standard deviation of a day's log volume
    volatility: float  # of a day's change
    intraday: float  # log(high / low)
    in_distress: bool  # the price has lately fallen far, or swung wildly
    split: float  # a split announced for this day or the few before: new shares per old
    peers: float  # the other firms' median change
    in_step: float  # the share of the other firms whose change is about the same

    @property
    def heavy(self) -> bool:
        return max(self.recent_volume, self.usual_volume) >= HEAVY_VOLUME

    @property
    def quiet(self) -> bool:
        """The volume is known, and ordinary."""
        return self.usual_volume > 0 and not self.heavy

    @property
    def turnover(self) -> float:
        """Price times volume, over that of the last days."""
        return self.recent_volume * math.exp(min(self.change, 50))

    @property
    def volume_matches(self) -> bool:
        """Volume moved against the price and left turnover as it was, as it does after a split.

        The allowance is three of the firm's standard deviations, and between a factor of 1.5 and one of 3. Just after
        busy weeks, turnover may also have gone back to what it was before them.
        """
        allowance = min(max(3 * self.volume_noise, math.log(1.5)), math.log(3))
        volumes = [self.recent_volume, *[self.usual_volume] * (self.recent_volume < HEAVY_VOLUME)]
        return any(volume > 0 and abs(math.log(volume) + self.change) < allowance for volume in volumes)

    @property
    def shared(self) -> bool:
        return self.peers * self.change > 0 and abs(self.peers) > min(abs(self.change) / 3, 0.05)

    @property
    def unconfirmed(self) -> bool:
        """Large, with neither volume nor the other firms to vouch for it. It is kept, and noted."""
        return abs(self.change) > LARGE and not (self.heavy or self.shared)


class Verdict(NamedTuple):
    kind: str
    reading: str  # what the move was, if it was not real
    evidence: str
    excluded: bool = True


def _near(change: float, ratios: Iterable[float], tolerance: float) -> float | None:
    ratio = min(ratios, key=lambda ratio: abs(abs(change) - math.log(ratio)))
    return ratio if abs(abs(change) - math.log(ratio)) < tolerance else None


def split_name(new_per_old: float) -> str:
    """Such as "a 3-for-2 split"."""
    ratio = round(max(new_per_old, 1 / new_per_old), 3)
    more, fewer = (2 * ratio, 2) if ratio % 1 == 0.5 else (ratio, 1)
    if new_per_old < 1:
        return f"a {fewer}-for-{more:g} reverse split"
    return f"{'an' if more in (8, 11, 18) else 'a'} {more:g}-for-{fewer} split"


def _listed_split(move: Move) -> Verdict | None:
    """The source lists a split, but for another day, the other way round, or on a day of very heavy trading."""
    jump = abs(math.log(move.split)) if move.split > 0 else 0
    if jump > SMALL_SPLIT and abs(abs(move.change) - jump) < min(0.25 * jump, 0.05 if move.heavy else 0.15):
        return Verdict("split", split_name(move.split), "The source lists such a split within the last week.")
    return None


def _change_of_unit(move: Move) -> Verdict | None:
    factor = math.exp(min(abs(move.change), 50))
    # No market has fallen by four fifths in a day, nor nearly halved on ordinary volume.
    if move.in_step >= 0.5 and (factor > 5 or (factor > 1.8 and move.quiet)):
        return Verdict("unit_change", "a change of unit", f"Most prices changed by a factor of about {factor:,.4g}.")
    own_change = move.change - move.peers if abs(move.peers) < 1 else move.change
    may_have_failed = move.in_distress and move.change < 0 and not move.quiet
    ratio = _near(own_change, UNIT_RATIOS, UNIT_TOLERANCE)
    if ratio and not (move.recent_volume >= HEAVY_VOLUME or may_have_failed):
        return Verdict("unit_change", "a change of unit", f"That is a factor of about {ratio:,}, without heavy volume.")
    return None


def _bad_adjustment(move: Move) -> Verdict | None:
    invented = abs(move.change) - abs(move.close_change) > ADJUSTMENT_JUMP
    if not invented or move.split > 0 or (move.heavy and move.change < 0):
        return None
    evidence = f"The adjusted price moved {price_move(move.change)}, the traded price {price_move(move.close_change)}."
    # A crash of the traded price is real, however poorly it was adjusted.
    return Verdict("bad_adjustment", "a wrong adjustment", evidence) if move.close_change > -LARGE else None


def _split_verdict(move: Move, ratio: float, *, excluded: bool) -> Verdict:
    evidence = (
        f"Volume was {move.recent_volume:.2f} times that of the days before, and turnover {move.turnover:.2f} times."
        if move.usual_volume > 0
        else "There are no volumes to tell by."
    )
    name = split_name(ratio if move.change < 0 else 1 / ratio)
    return Verdict("suspected_split" if excluded else "possible_split", name, evidence, excluded)


def _usual_split(move: Move) -> Verdict | None:
    """A split moves the price by a usual ratio, between two days, while turnover and the other firms stay calm."""
    tolerance = min(max(3 * move.volatility, SPLIT_TOLERANCE), 0.1)
    ratios = SPLIT_RATIOS if move.change < 0 else REVERSE_SPLIT_RATIOS
    ratio = _near(move.change, ratios, tolerance) or _near(move.change - move.peers, ratios, tolerance)
    # A firm in distress does not split its shares, though it may merge many into one.
    if not ratio or abs(move.change) < LARGE or (move.in_distress and (move.change < 0 or ratio < 3)):
        return None
    moved_within_day = move.intraday > max(abs(move.change) / 2, LARGE)
    if (move.volume_matches or move.quiet) and not (move.shared or moved_within_day):
        return _split_verdict(move, ratio, excluded=True)
    is_real = not move.volume_matches and (move.shared or move.turnover >= DECISIVE_TURNOVER)
    return None if is_real else _split_verdict(move, ratio, excluded=False)


def _uncommon_split(move: Move) -> Verdict | None:
    """Real moves of these sizes are less rare than such splits, so it takes a calm firm and unchanged turnover."""
    ratio = _near(move.change, UNCOMMON_RATIOS, SPLIT_TOLERANCE)
    if not ratio or move.shared or move.in_distress or move.volatility > CALM_VOLATILITY:
        return None
    if 1 / 1.5 < move.turnover < 1.5 and not move.intraday > SMALL_SPLIT:
        return _split_verdict(move, ratio, excluded=True)
    is_open = move.change < 0 and (move.volume_matches or not move.usual_volume > 0)
    return _split_verdict(move, ratio, excluded=False) if is_open else None


def judge(move: Move) -> Verdict | None:
    """The first fault that the evidence points to, or None if the move stands beyond doubt."""
    faults = (_listed_split, _change_of_unit, _bad_adjustment, _usual_split, _uncommon_split)
    return next(filter(None, (fault(move) for fault in faults)), None)
