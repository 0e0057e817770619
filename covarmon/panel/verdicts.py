"""Weigh the evidence on a move: tell a corporate action or a bad tick from a real crash.

There are two questions, asked in this order. `mends` asks whether the source itself shows the true return. `doubt`
asks whether what remains looks like a fault. Size alone never condemns a move.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from covarmon.models.arrays import Flags
from covarmon.panel.actions import Changes
from covarmon.panel.evidence import ADJUSTMENT_JUMP, HEAVY_VOLUME, Doubt, Move
from covarmon.wording import percent, price_move

# Sizes of moves, as log changes.
SMALLEST_EVENT = 0.001
WORTH_A_DOUBT = 0.1
LARGE = math.log(1.25)

SHARE_OF_JUMP = 0.7
"""Prices that make this share of the jump that a split implies do not allow for it."""
VISIBLE_DIVIDEND = 0.04
"""A dividend of this share of the price must show in the price. If not, it is allowed for, or in another unit."""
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


class Mend(NamedTuple):
    kind: str
    amount: float  # to add to the log change
    detail: str


def worth_mending(changes: Changes) -> Flags:
    """(dates, firms): where the source shows an event."""
    sizes = np.abs([changes.adjustment, changes.split, changes.dividend])
    return (sizes > SMALLEST_EVENT).any(axis=0) & np.isfinite(changes.adjusted) & ~changes.vouched


def mends(move: Move) -> list[Mend]:
    """A reference price or a stated change allows for all of a day's events. A split and a dividend may both count."""
    if by_column := _stated_by_column(move):
        return [by_column]
    split = _listed_split(move)
    dividend = _listed_dividend(move.plus(split.amount) if split else move)
    return [mend for mend in (split, dividend) if mend]


def worth_doubting(changes: Changes) -> Flags:
    """(dates, firms): where a move is large, or two readings of it differ."""
    size = np.abs(changes.adjusted)
    is_invented = size - np.abs(changes.traded) > ADJUSTMENT_JUMP
    return ((size > WORTH_A_DOUBT) | is_invented) & ~changes.vouched


def doubt(move: Move) -> Doubt | None:
    """The first fault that the evidence points to, or None if the move stands beyond doubt."""
    rules = (_misdated_split, _change_of_unit, _bad_adjustment, _usual_split, _uncommon_split)
    fault, contradiction = next(filter(None, (rule(move) for rule in rules)), None), _contradicted(move)
    if fault and fault.excluded and contradiction:
        return fault._replace(evidence=f"{fault.evidence} {contradiction.evidence}")
    return contradiction or fault


def is_unconfirmed(move: Move) -> bool:
    """Large, with neither volume nor the other firms to vouch for it. It is kept, and noted."""
    return abs(move.change) > LARGE and not (move.heavy or move.shared)


# What the source shows.


def _mend(move: Move, kind: str, amount: float, cause: str) -> Mend:
    outcome = f"The move of {price_move(move.change)} counts as {price_move(move.change + amount)}."
    return Mend(kind, amount, f"{cause} {outcome}")


def _stated_by_column(move: Move) -> Mend | None:
    """A column may remove a move, but not invent one: it may be unadjusted, beside closes that are adjusted."""
    amount = move.changes.adjustment[move.t, move.j]
    stated = move.change + amount
    if not abs(amount) > SMALLEST_EVENT or move.allowed_for > abs(amount) / 2:
        return None
    is_payout = amount > 0 and stated < LARGE
    removes_jump = abs(move.change) > LARGE and abs(stated) < abs(move.change)
    # A corporate action moves the price overnight. A fall that was traded through during the day is none.
    was_traded_through = move.intraday >= abs(amount) > LARGE
    if not (is_payout or removes_jump) or was_traded_through:
        return None
    return _mend(move, "adjustment_applied", amount, f"{move.column} shows a corporate action that the closes omit.")


def _listed_split(move: Move) -> Mend | None:
    """The source lists a split on the day, and its prices do not allow for it."""
    amount = move.changes.split[move.t, move.j]
    if not abs(amount) > SMALLEST_EVENT:
        return None
    share = -move.change / amount
    is_jump = share > SHARE_OF_JUMP and (abs(amount) > SMALL_SPLIT or share < 2 - SHARE_OF_JUMP)
    # Far more volume than the split explains leaves open that the fall is real. That is for `doubt` to weigh.
    if not is_jump or move.recent_volume >= HEAVY_VOLUME * max(math.exp(amount), 1):
        return None
    cause = f"The source lists {split_name(math.exp(amount))} that its prices do not allow for."
    return _mend(move, "split_applied", amount, cause)


def _listed_dividend(move: Move) -> Mend | None:
    """The source lists a dividend on the day, and its prices do not allow for it."""
    amount = move.changes.dividend[move.t, move.j]
    if not amount > SMALLEST_EVENT or move.allowed_for >= amount / 10:
        return None
    if amount < VISIBLE_DIVIDEND:
        is_omitted = not math.isnan(move.close_change)  # An only price may be adjusted already.
    else:
        is_omitted = move.peers_without_dividend - move.change > amount / 2
    cause = f"The source lists a dividend of {percent(math.expm1(amount))} of the price and does not adjust for it."
    return _mend(move, "dividend_applied", amount, cause) if is_omitted else None


# What looks like a fault.


def _contradicted(move: Move) -> Doubt | None:
    """Another column shows a far smaller move, and there is reason not to take its word."""
    at = move.t, move.j
    stated = move.traded_change + move.changes.adjustment[at] + move.changes.unclear_adjustment[at]
    is_far_smaller = min(abs(move.change), abs(move.traded_change)) - abs(stated) > ADJUSTMENT_JUMP
    if not (abs(move.change) > WORTH_A_DOUBT and is_far_smaller):
        return None
    evidence = f"{move.column} follows the closes on other days, but gives {price_move(stated)} here."
    return Doubt("contradicted", f"a corporate action and the true move {price_move(stated)}", evidence, excluded=False)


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


def _misdated_split(move: Move) -> Doubt | None:
    """The source lists a split, but for another day, the other way round, or on a day of very heavy trading."""
    jump = abs(math.log(move.recent_split)) if move.recent_split > 0 else 0
    tolerance = min(0.25 * jump, 0.05 if move.heavy else 0.15)
    if min(jump, abs(move.change)) > SMALL_SPLIT and abs(abs(move.change) - jump) < tolerance:
        return Doubt("split", split_name(move.recent_split), "The source lists such a split within the last week.")
    return None


def _change_of_unit(move: Move) -> Doubt | None:
    if abs(move.change) < LARGE:
        return None
    factor = math.exp(min(abs(move.change), 50))
    # No market has fallen by four fifths in a day, nor nearly halved on ordinary volume.
    if move.in_step(UNIT_TOLERANCE) >= 0.5 and (factor > 5 or (factor > 1.8 and move.quiet)):
        return Doubt("unit_change", "a change of unit", f"Most prices changed by a factor of about {factor:,.4g}.")
    own_change = move.change - move.peers if abs(move.peers) < 1 else move.change
    may_have_failed = move.in_distress and move.change < 0 and not move.quiet
    ratio = _near(own_change, UNIT_RATIOS, UNIT_TOLERANCE)
    if ratio and not (move.recent_volume >= HEAVY_VOLUME or may_have_failed):
        return Doubt("unit_change", "a change of unit", f"That is a factor of about {ratio:,}, without heavy volume.")
    return None


def _bad_adjustment(move: Move) -> Doubt | None:
    invented = abs(move.change) - abs(move.close_change) > ADJUSTMENT_JUMP
    if not invented or move.recent_split > 0 or (move.heavy and move.change < 0):
        return None
    evidence = f"The adjusted price moved {price_move(move.change)}, the traded price {price_move(move.close_change)}."
    # A crash of the traded price is real, however poorly it was adjusted.
    return Doubt("bad_adjustment", "a wrong adjustment", evidence) if move.close_change > -LARGE else None


def _split_doubt(move: Move, ratio: float, *, excluded: bool) -> Doubt:
    evidence = (
        f"Volume was {move.recent_volume:.2f} times that of the days before, and turnover {move.turnover:.2f} times."
        if move.usual_volume > 0
        else "There are no volumes to tell by."
    )
    name = split_name(ratio if move.change < 0 else 1 / ratio)
    return Doubt("suspected_split" if excluded else "possible_split", name, evidence, excluded)


def _usual_split(move: Move) -> Doubt | None:
    """A split moves the price by a usual ratio, between two days, while turnover and the other firms stay calm."""
    if abs(move.change) < LARGE:
        return None
    tolerance = min(max(3 * move.volatility, SPLIT_TOLERANCE), 0.1)
    ratios = SPLIT_RATIOS if move.change < 0 else REVERSE_SPLIT_RATIOS
    ratio = _near(move.change, ratios, tolerance) or _near(move.change - move.peers, ratios, tolerance)
    # A firm in distress does not split its shares, though it may merge many into one.
    if not ratio or (move.in_distress and (move.change < 0 or ratio < 3)):
        return None
    moved_within_day = move.intraday > max(abs(move.change) / 2, LARGE)
    if (move.volume_matches or move.quiet) and not (move.shared or moved_within_day):
        return _split_doubt(move, ratio, excluded=True)
    is_real = not move.volume_matches and (move.shared or move.turnover >= DECISIVE_TURNOVER)
    return None if is_real else _split_doubt(move, ratio, excluded=False)


def _uncommon_split(move: Move) -> Doubt | None:
    """Real moves of these sizes are less rare than such splits, so it takes a calm firm and unchanged turnover."""
    ratio = _near(move.change, UNCOMMON_RATIOS, SPLIT_TOLERANCE)
    if not ratio or move.shared or move.in_distress or move.volatility > CALM_VOLATILITY:
        return None
    if 1 / 1.5 < move.turnover < 1.5 and not move.intraday > SMALL_SPLIT:
        return _split_doubt(move, ratio, excluded=True)
    # Without volumes, the ratio is the only evidence, and on a day when the market moves it is none.
    is_open = move.change < 0 and (move.volume_matches if move.usual_volume > 0 else abs(move.peers) <= CALM_VOLATILITY)
    return _split_doubt(move, ratio, excluded=False) if is_open else None
