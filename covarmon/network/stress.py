"""Outlier fences from past values only."""

import pandas as pd

from covarmon.models.arrays import Floats


def past_quartiles(values: Floats, window: int, min_days: int) -> tuple[Floats, Floats]:
    """The third quartile and the interquartile range of the `window` values before each; NaN with too few."""
    past = pd.Series(values).shift().rolling(window, min_periods=min(min_days, window))
    third = past.quantile(0.75).to_numpy()
    return third, third - past.quantile(0.25).to_numpy()
