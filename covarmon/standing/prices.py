"""Each firm's price path, and how far it has fallen. All figures are in logs, and look only backwards."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from covarmon.models.arrays import Flags, Floats
from covarmon.panel.model import Panel, Status

WEEK, MONTH, QUARTER, YEAR = 5, 20, 60, 250
"""In trading days."""
CRASH = -math.log(1 - 0.1)
"""A fall of most firms in a day that is always critical news."""


def median_firm(values: Floats) -> Floats:
    """(days,) from (days, firms), over the firms that are known; NaN where none is."""
    return pd.DataFrame(values).median(axis=1).to_numpy()


def most_firms(values: Floats) -> Floats:
    """(days,): the highest value that more than half of the known firms reach. One firm of two is not enough."""
    return pd.DataFrame(values).quantile(0.5, axis=1, interpolation="lower").to_numpy()


def _fall_from_high(level: Floats) -> Floats:
    return pd.DataFrame(level).rolling(YEAR, min_periods=1).max().to_numpy() - level


@dataclass(frozen=True)
class Prices:
    """Arrays are (days, firms) unless they say otherwise."""

    panel: Panel

    @cached_property
    def level(self) -> Floats:
        """The log price, up to a constant; NaN on a day without one. A move across a gap counts in full."""
        return np.where(self.panel.priced, np.nancumsum(self.panel.moves, axis=0), np.nan)

    @cached_property
    def last_level(self) -> Floats:
        """The level at the firm's latest price."""
        return pd.DataFrame(self.level).ffill().to_numpy()

    @cached_property
    def typical_return(self) -> Floats:
        """(days,): the median firm's return."""
        return median_firm(self.panel.returns)

    @cached_property
    def typical_week(self) -> Floats:
        """(days,): the median firm's move over five days."""
        return median_firm(pd.DataFrame(self.panel.moves).rolling(WEEK, min_periods=1).sum().to_numpy())

    @cached_property
    def week_leads(self) -> Flags:
        """(days,): whether the median firm's fall over five days is the graver fact, at over twice the day's."""
        return self.typical_week < 2 * self.typical_return

    @cached_property
    def typical_level(self) -> Floats:
        """(days,): a price that moves by the median firm's return each day."""
        closed = self.panel.status == Status.HOLIDAY  # Their move comes with the next day, and must not count twice.
        return np.nancumsum(median_firm(np.where(closed, 0.0, self.panel.returns)))

    @cached_property
    def drawdown(self) -> Floats:
        """The fall from the highest price in a year."""
        return _fall_from_high(self.level)

    @cached_property
    def relative_drawdown(self) -> Floats:
        """The same, for the firm's price divided by the median firm's."""
        return _fall_from_high(self.level - self.typical_level[:, None])

    @cached_property
    def own_fall(self) -> Floats:
        """The fall over five days beyond the median firm's. For a firm that has just halted, up to its last price."""
        fall = -pd.DataFrame(self.last_level).diff(WEEK).to_numpy()
        has_moved = pd.DataFrame(self.panel.moves).rolling(WEEK, min_periods=1).count().to_numpy() > 0
        fall = np.where(has_moved, fall, np.nan)
        return fall - median_firm(fall)[:, None]

    @cached_property
    def is_down(self) -> Flags:
        """Whether the price is below its average of the past quarter, which tells a fall from a rally."""
        average = pd.DataFrame(self.last_level).rolling(QUARTER, min_periods=1).mean().to_numpy()
        return self.last_level < average

    @cached_property
    def is_sinking(self) -> Flags:
        """(days,): whether more than half of the firms with a price are down, and the median firm fell on the day."""
        most_are_down = 2 * (self.is_down & self.panel.priced).sum(axis=1) > self.panel.priced.sum(axis=1)
        return most_are_down & (self.typical_return < 0)

    @cached_property
    def is_pullback(self) -> Flags:
        """(days,): whether the median firm's fall only gave back under half of a month's rally, and was no crash."""
        return self.only_gives_back(-self.typical_return, 1)

    @cached_property
    def fall_of_most(self) -> dict[int, Floats]:
        """By its span of 1 or WEEK days, (days,): the fall that most of the firms with a return reached."""
        returns = pd.DataFrame(self.panel.returns)
        return {
            days: most_firms(-returns.rolling(days, min_periods=1).sum().where(np.isfinite(returns)).to_numpy())
            for days in (1, WEEK)
        }

    def only_gives_back(self, fall: Floats, days: int) -> Flags:
        """(days,): whether `fall`, over so many days, is less than what is left of the month's gain, and no crash."""
        gain_left = pd.Series(self.typical_level).diff(MONTH).to_numpy()
        return fall < np.minimum(gain_left, CRASH * math.sqrt(days))

    def fall_since_high(self, firm: int, before: int, day: int) -> float:
        """The firm's fall by `day` from its highest price in the year up to `before`."""
        year = self.last_level[max(0, before - YEAR + 1) : before + 1, firm]
        return float(np.fmax.reduce(year) - self.last_level[day, firm])

    def typical_fall(self, day: int) -> tuple[float, int]:
        """The median firm's fall from its high of the past quarter, and the day of that high."""
        first = max(0, day - QUARTER)
        high = first + int(self.typical_level[first : day + 1].argmax())
        return float(median_firm(self.last_level[[high]] - self.level[[day]])[0]), high
