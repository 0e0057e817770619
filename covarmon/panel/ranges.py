"""The true range: how far the price travelled in a day, counting from the close before."""

import math

import numpy as np

from covarmon.models.arrays import Floats

ROUNDING = 0.005
"""How far a close may lie outside the day's high and low, as a log change."""
WIDEST_CALM_DAY = math.log(2)
"""A range wider than this plus three times the day's return is taken for a bad print."""


def true_ranges(high: Floats, low: Floats, close: Floats, returns: Floats) -> Floats:
    """log(max(high, previous close) / min(low, previous close)), or NaN where it is unknown or implausible.

    All three are measured from the day's own close, and the previous close is found from the cleaned return. So no
    split, dividend or change of unit between the two days can enter.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        top, bottom, previous = np.log(high / close), np.log(low / close), -returns
        ranges = np.maximum(top, previous) - np.minimum(bottom, previous)
    # Vendors that lack the high and the low fill both with the close.
    coherent = (low > 0) & (high > low) & (top > -ROUNDING) & (bottom < ROUNDING)
    return np.where(coherent & (ranges <= WIDEST_CALM_DAY + 3 * np.abs(returns)), ranges, np.nan)
