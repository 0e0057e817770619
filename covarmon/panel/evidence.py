"""What was known of a move on its day, and a doubt about it in words. `verdicts.py` weighs the evidence."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covarmon import wording
from covarmon.models.arrays import Floats
from covarmon.panel.actions import Changes
from covarmon.panel.quotes import Quotes, peers_change

WEEK, MONTH, QUARTER = 5, 20, 60
HEAVY_VOLUME = 3.0
"""Volume of this many times the usual marks a real event, unless a split explains it."""
ADJUSTMENT_JUMP = 0.05
"""Two readings of a move that differ by this log change tell different stories."""
KEPT = "The return is kept."


def _deviation(values: Floats) -> float:
    """The standard deviation around zero that the median size implies; 0 without enough values."""
    values = values[np.isfinite(values)]
    return 1.4826 * float(np.median(np.abs(values))) if len(values) >= WEEK else 0.0


@dataclass(frozen=True)
class Move:
    """Firm `j`'s move on day `t`, in log changes since its last good price. What is not known is NaN."""

    quotes: Quotes
    changes: Changes  # with the faults of earlier days taken out
    t: int
    j: int
    change: float
    close_change: float  # of the unadjusted close

    @classmethod
    def at(cls, quotes: Quotes, changes: Changes, t: int, j: int) -> "Move":
        return cls(quotes, changes, t, j, changes.adjusted[t, j], changes.traded[t, j])

    def plus(self, amount: float) -> "Move":
        return replace(self, change=self.change + amount, close_change=self.close_change + amount)

    # What the source says.

    @property
    def traded_change(self) -> float:
        """Of the unadjusted close, or of the only price that the source gives."""
        return self.change if math.isnan(self.close_change) else self.close_change

    @property
    def allowed_for(self) -> float:
        """How much the source's adjusted price has already added. NaN if it gives only one price."""
        return abs(self.change - self.close_change)

    @property
    def column(self) -> str:
        """The column of the file that departs from the closes, for the start of a sentence."""
        header = self.quotes.departing_column(self.t, self.j)
        return f"The column {header!r}" if header else "Another column of the file"

    @cached_property
    def recent_split(self) -> float:
        """A split listed for this day or the few before: new shares per old."""
        splits = self.quotes.split[max(0, self.t - WEEK) : self.t + 1, self.j]
        splits = splits[(splits > 0) & (splits != 1)]
        return splits[-1] if len(splits) else math.nan

    # The day's trading.

    @property
    def intraday(self) -> float:
        """log(high / low)."""
        high, low = self.quotes.high[self.t, self.j], self.quotes.low[self.t, self.j]
        return math.log(high / low) if high >= low > 0 else math.nan

    @cached_property
    def recent_volume(self) -> float:
        """The day's volume over the median of the last 5 days."""
        return self.quotes.relative_volume(self.t, self.j, WEEK)

    @cached_property
    def usual_volume(self) -> float:
        """The day's volume over the median of the last 60 days."""
        return self.quotes.relative_volume(self.t, self.j, QUARTER)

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

    @cached_property
    def volume_matches(self) -> bool:
        """Volume moved against the price and left turnover as it was, as it does after a split.

        The allowance is three of the firm's standard deviations, and between a factor of 1.5 and one of 3. Just after
        busy weeks, turnover may also have gone back to what it was before them.
        """
        earlier = self._last_quarter(self.quotes.volume)
        noise = _deviation(np.diff(np.log(earlier[earlier > 0]))) * 0.8  # A day's, against a median of five.
        allowance = min(max(3 * noise, math.log(1.5)), math.log(3))
        volumes = [self.recent_volume, *[self.usual_volume] * (self.recent_volume < HEAVY_VOLUME)]
        return any(volume > 0 and abs(math.log(volume) + self.change) < allowance for volume in volumes)

    # The firm's past.

    def _last_quarter(self, values: Floats) -> Floats:
        return values[max(0, self.t - QUARTER) : self.t, self.j]

    @cached_property
    def volatility(self) -> float:
        """Of a day's change."""
        past = self._last_quarter(self.changes.adjusted)
        return max(_deviation(past), _deviation(past[-2 * WEEK :]))

    @cached_property
    def in_distress(self) -> bool:
        """The price halved within the quarter; or within the month lost a third, or a fifth in a day; or swings 7%."""
        past = self._last_quarter(self.changes.adjusted)
        newest_first = past[np.isfinite(past)][::-1]
        since_each_day = np.cumsum(newest_first)
        return bool(
            (since_each_day < math.log(1 / 2)).any()
            or (since_each_day[:MONTH] < math.log(2 / 3)).any()
            or (newest_first[:MONTH] < math.log(4 / 5)).any()
            or _deviation(newest_first[: 2 * WEEK]) > 0.07
        )

    # The other firms.

    @cached_property
    def peers(self) -> float:
        """The other firms' median change."""
        return peers_change(self.changes.adjusted[self.t], self.j)

    @property
    def peers_without_dividend(self) -> float:
        """The same, of those that do not go ex-dividend on the day."""
        pays = self.changes.dividend[self.t] > 0
        return peers_change(np.where(pays, np.nan, self.changes.adjusted[self.t]), self.j)

    @property
    def shared(self) -> bool:
        return self.peers * self.change > 0 and abs(self.peers) > min(abs(self.change) / 3, 0.05)

    def in_step(self, tolerance: float) -> float:
        """The share of the other firms whose change is about the same."""
        others = np.delete(self.changes.adjusted[self.t], self.j)
        others = others[np.isfinite(others)]
        return float(np.mean(np.abs(others - self.change) < tolerance)) if len(others) else 0.0


class Doubt(NamedTuple):
    kind: str
    reading: str  # what the move was, if it was not real
    evidence: str
    excluded: bool = True


def _price(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 else f"{value:.3g}"


def in_doubt(quotes: Quotes, t: int, j: int, change: float, close_change: float, doubt: Doubt) -> str:
    """Both readings in one sentence, which also heads the alert. Then the evidence, and what was done."""
    moved = f"fell {wording.fall(-change)}" if change < 0 else f"rose {wording.percent(math.expm1(min(change, 50)))}"
    if not quotes.is_return[j]:
        as_traded = abs(change - close_change) <= ADJUSTMENT_JUMP
        now, step = (quotes.close[t, j], close_change) if as_traded else (quotes.value[t, j], change)
        moved += f", from {_price(now / math.exp(step))} to {_price(now)}"
    outcome = "The return is excluded." if doubt.excluded else KEPT
    return f"The price {moved}, unless this was {doubt.reading}. {doubt.evidence} {outcome}"
