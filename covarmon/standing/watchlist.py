"""Who is weak. The list rests on levels, so that a lasting decline never becomes the new normal."""

import math

import numpy as np
import pandas as pd

from covarmon.config.alerts import Thresholds
from covarmon.models.arrays import Flags, Floats
from covarmon.standing.prices import MONTH, Prices, median_firm

VOLATILITY_DAYS = 40
LEAST_FALL_TO_JOIN = -math.log(1 - 0.2)
"""Volatility alone lists nobody: the price must be a fifth below its high."""
FALL_THAT_IS_RECOVERY = -math.log(1 - 0.1)
HALVING = math.log(2)
NOT_LISTED = np.datetime64("NaT", "D")


def watch_score(prices: Prices) -> Floats:
    """(days, firms): half the sum of the drawdown, the relative drawdown and the log relative volatility.

    Volatility is the mean absolute return of 40 days, over the median firm's. NaN on a day without a price.
    """
    sizes = pd.DataFrame(np.abs(prices.panel.returns))
    volatility = sizes.rolling(VOLATILITY_DAYS, min_periods=VOLATILITY_DAYS // 2).mean().to_numpy()
    volatility = np.where(volatility > 0, volatility, np.nan)
    relative_volatility = np.nan_to_num(np.log(volatility / median_firm(volatility)[:, None]))
    return (prices.drawdown + prices.relative_drawdown + relative_volatility) / 2


def _in_highest_quarter(score: Floats) -> Flags:
    """At or above the third quartile of the day's known scores."""
    known = np.isfinite(score).sum(axis=1, keepdims=True)
    lowest_place = np.ceil(0.75 * np.maximum(known - 1, 0)).astype(int)
    return score >= np.take_along_axis(np.sort(score, axis=1), lowest_place, axis=1)


def _joins_and_leaves(prices: Prices, score: Floats, rule: Thresholds) -> tuple[Flags, Flags]:
    """Without a price a firm does neither, so a halted firm stays where it is."""
    drawdown, among_weakest_quarter = prices.drawdown, _in_highest_quarter(score)
    among_weaker_half = score >= median_firm(score)[:, None]
    # When all firms sink together, none stands out by its score. The weakest of them join once they have halved.
    halved = drawdown > HALVING
    joins = ((score > rule.open) & (drawdown > LEAST_FALL_TO_JOIN)) | (halved & among_weakest_quarter)
    # A score also drops when the peers catch up on the way down. That is no reason to leave.
    has_steadied = (pd.DataFrame(prices.last_level).diff(MONTH).to_numpy() >= 0) & (prices.panel.returns >= 0)
    is_stronger = (score <= rule.close) & has_steadied & ~(halved & among_weaker_half)
    return joins, is_stronger | (drawdown < FALL_THAT_IS_RECOVERY)


def listed_since(
    prices: Prices, score: Floats, watched: Flags, first: int, before: np.ndarray, rule: Thresholds
) -> np.ndarray:
    """(days, firms): the day on which each firm joined the list, or NaT. `before` holds that for the eve of `first`."""
    joins, leaves = _joins_and_leaves(prices, score, rule)
    since = np.full(score.shape, NOT_LISTED)
    for t in range(first, len(score)):
        stays = ~np.isnat(before) & ~leaves[t]
        today = np.where(stays, before, np.where(joins[t], prices.panel.dates[t], NOT_LISTED))
        since[t] = before = np.where(watched[t], today, NOT_LISTED)
    return since
