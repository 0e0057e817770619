"""From share counts, closes and exchange rates to amounts of money, each as it was known on its day."""

import numpy as np
import pandas as pd

from covarmon.panel.state import latest_known

MINOR_UNITS = {
    "GBp": ("GBP", 0.01),
    "GBX": ("GBP", 0.01),
    "ZAc": ("ZAR", 0.01),
    "ILA": ("ILS", 0.01),
    "KWF": ("KWD", 0.001),
}
"""Prices that are quoted in a fraction of a currency, such as pence or fils."""
COUNT_LAG_DAYS = 7
"""Counts are fetched weekly. Using each a week after its date makes the values independent of the day of the fetch."""
COUNT_LIFE_DAYS, RATE_LIFE_DAYS = 400, 10
NEAR_SPLIT = pd.Timedelta(days=120)
CLEAR_SPLIT, ALIKE = np.log(1.2), np.log(1.1)
"""Yahoo lists spin-offs as small splits, so only a larger one is judged by the size of a jump, to within ALIKE."""
DOUBTFUL = np.log(2)
NOTHING = pd.Series(index=pd.DatetimeIndex([]).as_unit("s"), dtype=float)


def major_unit(quoted_in: str) -> tuple[str, float]:
    """The currency behind a quote, and what one unit of the quote is worth in it."""
    return MINOR_UNITS.get(quoted_in, (quoted_in, 1.0))


def _as_known(values: pd.Series, lag_days: int, life_days: int, days: pd.Index) -> pd.Series:
    public = values.index.to_numpy("datetime64[D]") + lag_days
    return pd.Series(latest_known(public, values.to_numpy(float), days.to_numpy("datetime64[D]"), life_days), days)


def converted(amounts: pd.Series, rates: pd.Series) -> pd.Series:
    """At the last rate before each amount's day: that day's own rate is not final when its exchange closes."""
    return amounts * _as_known(rates, 1, RATE_LIFE_DAYS, amounts.index)


def _in_todays_shares(counts: pd.Series, splits: pd.Series) -> pd.Series:
    """Each count times the splits since its date, to match closes that are divided by them.

    Around a split, a count may be on the wrong side of it. If the count before it shows that, it is put right.
    A count that is otherwise twice or half the last good one is unknown, until the next confirms it.
    """
    result: list[float] = []
    previous = good = np.nan
    for day, count in counts.items():
        size = np.log(count) + np.log(splits[splits.index > day]).sum()
        for split_day, ratio in np.log(splits[abs(splits.index - day) <= NEAR_SPLIT]).items():
            other_side = size - ratio if split_day > day else size + ratio
            if abs(ratio) > CLEAR_SPLIT and abs(other_side - good) < min(ALIKE, abs(size - good)):
                size = other_side
        doubtful = abs(size - good) > DOUBTFUL and abs(size - previous) > ALIKE
        previous, good = size, good if doubtful else size
        result.append(np.nan if doubtful else np.exp(size))
    return pd.Series(result, counts.index, dtype=float)


def _closes_per_todays_share(prices: pd.DataFrame, splits: pd.Series) -> pd.Series:
    """Yahoo's closes allow for later splits and not for dividends. Two of its faults would spoil a market value."""
    close = prices["close"][prices["close"] > 0].copy()
    change = np.log(close).diff()
    for day, ratio in splits.items():
        if abs(np.log(ratio)) > CLEAR_SPLIT and abs(change.get(day, np.nan) + np.log(ratio)) < ALIKE:
            close[close.index < day] /= ratio  # The split is listed, but was not applied.
    change = np.log(close).diff()
    off_hundred, off_thousand = ((change.abs() - np.log(factor)).abs() for factor in (100, 1000))
    unit = np.sign(change).where(np.minimum(off_hundred, off_thousand) < CLEAR_SPLIT, 0).cumsum()
    return close[unit.isin(unit.mode()[:1])]  # Not the stretches in which pence became pounds, or pounds pence.


def market_values(counts: pd.Series, prices: pd.DataFrame) -> pd.Series:
    """Shares outstanding times the close, in the unit of the quotes. NaN is unknown."""
    splits = prices["split"][(prices["split"] > 0) & (prices["split"] != 1)]
    close = _closes_per_todays_share(prices, splits)
    return close * _as_known(_in_todays_shares(counts, splits), COUNT_LAG_DAYS, COUNT_LIFE_DAYS, close.index)
