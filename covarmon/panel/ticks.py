"""Tell a bad tick from a real crash, from what was known on the day. Size alone never condemns a move."""

import math
from dataclasses import dataclass

from covarmon.presentation.wording import price_move

LARGE = math.log(1.25)
HEAVY_VOLUME = 3.0
"""Volume of this many times the usual marks a real event. A 2:1 split only doubles it."""
UNIT_RATIOS = (100, 1000)
SPLIT_RATIOS = (2, 3, 4, 5, 10, 20)
ADJUSTMENT_JUMP = 0.05


@dataclass(frozen=True)
class Move:
    """Log changes since the firm's last good price. What is not known is NaN."""

    change: float
    close_change: float  # of the unadjusted close
    relative_volume: float  # against the median of recent days
    split: float  # a split announced for this day or the few before: new shares per old
    peers: float  # the other firms' median change

    @property
    def heavy(self) -> bool:
        return self.relative_volume >= HEAVY_VOLUME

    @property
    def shared(self) -> bool:
        return self.peers * self.change > 0 and abs(self.peers) > min(abs(self.change) / 3, 0.05)

    @property
    def unconfirmed(self) -> bool:
        """Large, with neither volume nor the other firms to vouch for it. It is kept, and noted."""
        return abs(self.change) > LARGE and not (self.heavy or self.shared)


def _near(change: float, ratios: tuple[int, ...], tolerance: float) -> int | None:
    return next((ratio for ratio in ratios if abs(abs(change) - math.log(ratio)) < tolerance), None)


def judge(move: Move) -> tuple[str, str] | None:
    """The kind of fault and the evidence for it, or None if the move stands."""
    heavy, shared = move.heavy, move.shared
    shown = price_move(move.change)
    if move.split > 0:
        jump = abs(math.log(move.split))
        if jump > 0.15 and abs(abs(move.change) - jump) < min(0.25 * jump, 0.15 if not heavy else 0.05):
            return "split", f"A move of {shown} matches a {move.split:g}-for-1 split that the prices do not allow for."
    if (ratio := _near(move.change - move.peers, UNIT_RATIOS, 0.15)) and not heavy:
        return "unit_change", f"The price changed by a factor of about {ratio} without heavy volume: a change of unit."
    invented = abs(move.change) - abs(move.close_change) > ADJUSTMENT_JUMP
    if invented and not move.split > 0 and not (heavy and move.change < 0):
        return (
            "bad_adjustment",
            f"The adjusted price moved {shown} but the traded price {price_move(move.close_change)}.",
        )
    if (ratio := _near(move.change, SPLIT_RATIOS, 0.035)) and move.relative_volume < HEAVY_VOLUME and not shared:
        return (
            "suspected_split",
            f"A move of {shown} is a ratio of {ratio}, on ordinary volume, while others were calm.",
        )
    return None
