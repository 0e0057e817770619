"""Each firm's price path, and how far it has fallen. All figures are in logs, and look only backwards."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from covarmon.models.arrays import Floats, Ints, median_of_known
from covarmon.panel.model import Panel, Status

WEEK, MONTH, QUARTER, YEAR = 5, 20, 60, 250
"""In trading days."""
FEWEST_PEERS = 3


def median_firm(values: Floats) -> Floats:
    """(days,) from (days, firms), over the firms that are known; NaN where none is."""
    return median_of_known(values)[:, 0]


def median_in_zone(values: Floats, zones: Ints) -> Floats:
    """(days, firms): the median of the firms that close at the same hours, and so have had the same news.

    A zone with fewer than three known firms has no typical one, and takes the median of all.
    """
    medians = np.repeat(median_firm(values)[:, None], values.shape[1], axis=1)
    for zone in np.unique(zones):
        in_zone = np.where(zones == zone, values, np.nan)
        has_peers = (zones == zone) & (np.isfinite(in_zone).sum(axis=1, keepdims=True) >= FEWEST_PEERS)
        medians = np.where(has_peers, median_firm(in_zone)[:, None], medians)
    return medians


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

    def own_fall(self, *, by_zone: bool) -> Floats:
        """The fall over five days beyond the median firm's. For a firm that has just halted, up to its last price."""
        fall = -pd.DataFrame(self.last_level).diff(WEEK).to_numpy()
        has_moved = pd.DataFrame(self.panel.moves).rolling(WEEK, min_periods=1).count().to_numpy() > 0
        fall = np.where(has_moved, fall, np.nan)
        return fall - median_in_zone(fall, self.panel.zones * by_zone)
