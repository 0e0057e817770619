"""The rule about a fall of most firms, in plain prices.

The other rules about the system measure against VaR or a fence. A young monitor has no fence yet, and in a long crisis
both swell until a crash looks ordinary. This rule needs neither.
"""

import math

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.alerts import texts
from covarmon.alerts.figures import SYSTEM, Figures, Signal, unless
from covarmon.config import Settings
from covarmon.models.arrays import Flags, Floats
from covarmon.standing.prices import MONTH, WEEK, YEAR, most_firms

OPEN, CLOSE = 1.0, 0.5
"""In multiples of the falls that the settings name."""
USUAL_MOVES = 3
"""In a market that always swings widely, a day's fall must also be this many of the typical firm's usual moves."""
SWING_DAYS, WILD_SWINGS = 10, 2.5
"""No day is calm while most firms' moves, over so many days, average this many times their usual size."""


def _usual(sizes: Floats) -> Floats:
    """The median of the year before."""
    return pd.Series(sizes).rolling(YEAR, min_periods=MONTH).median().shift().to_numpy()


def _over_threshold(figures: Figures, days: int, least: float) -> Floats:
    """(days,): most firms' fall over `days`, as a multiple of the fall that opens an episode."""
    prices, fall = figures.prices, figures.prices.fall_of_most[days]
    threshold = np.fmax(-math.log(1 - least), USUAL_MOVES * math.sqrt(days) * _usual(np.abs(prices.typical_return)))
    return unless(~prices.only_gives_back(fall, days), fall / threshold, OPEN)


def _is_swinging(figures: Figures) -> Flags:
    sizes = most_firms(np.abs(figures.panel.returns))
    return pd.Series(sizes).rolling(SWING_DAYS, min_periods=1).mean().to_numpy() > WILD_SWINGS * _usual(sizes)


def general_fall(figures: Figures, settings: Settings) -> Signal:
    """The measure is the larger of the day's fall and the week's, each over its threshold."""
    rule, prices = settings.alerts.general_fall, figures.prices
    day, week = _over_threshold(figures, 1, rule.day), _over_threshold(figures, WEEK, rule.week)
    is_falling = figures.is_representative & (prices.typical_return < 0)
    measure = unless(is_falling, np.maximum(day, week), OPEN)
    measure = np.where(_is_swinging(figures), np.fmax(measure, OPEN), measure)  # It opens nothing, and ends nothing.

    def describe(t: int, _: int) -> texts.Words:
        over_week = bool(prices.week_leads[t])
        move = prices.typical_week[t] if over_week else prices.typical_return[t]
        return wording.general_fall(move, over_week=over_week), figures.largest_falls(t)

    topic, calm = "the general fall", figures.may_be_calm[:, None]
    return Signal([SYSTEM], measure[:, None], OPEN, CLOSE, describe, topic, may_be_calm=calm)


def further_falls(figures: Figures, settings: Settings) -> Flags:
    """(days,): a day's fall that would open an episode, to the month's lowest prices. It is news in an open one too."""
    rule, level = settings.alerts.general_fall, figures.prices.typical_level
    is_new_low = level <= pd.Series(level).rolling(MONTH, min_periods=1).min().to_numpy()
    return (_over_threshold(figures, 1, rule.day) > OPEN) & is_new_low & figures.is_representative & rule.enabled
