"""State variables and balance sheets as they were known on each trading day."""

import numpy as np
import pandas as pd

from covarmon.config.data import Timing
from covarmon.models.arrays import Floats

FIRST_SPACING = 92
"""Days. A series' first value shows no rhythm yet, so it is given a quarterly one."""


def _transformed(values: pd.Series, transform: str) -> pd.Series:
    values = values.dropna()
    if transform == "change":
        return values.diff().dropna()
    if transform.startswith("return"):
        return np.log(values[values > 0]).diff(5 if transform == "return-5d" else 1).dropna()
    return values


def latest_known(public: np.ndarray, values: Floats, days: np.ndarray, shelf_life: np.ndarray | int) -> Floats:
    """For each day, the newest value public by then; NaN before the first and once it is `shelf_life` days old."""
    if not len(public):
        return np.full(len(days), np.nan)
    newest = np.searchsorted(public, days, side="right") - 1
    fresh = (days - public[newest]).astype(int) <= np.broadcast_to(shelf_life, public.shape)[newest]
    return np.where((newest >= 0) & fresh, values[newest], np.nan)


def align_state(values: pd.Series, timing: Timing, days: np.ndarray) -> Floats:
    """A value serves from its publication until the next is overdue, judged by the series' own recent rhythm."""
    series = _transformed(values, timing.transform)
    dated = series.index.to_numpy("datetime64[D]")
    public = np.busday_offset(dated, timing.lag_days, roll="backward") if timing.lag_days else dated
    spacing = pd.Series(dated.astype(float)).diff().rolling(9, min_periods=1).median().fillna(FIRST_SPACING)
    return latest_known(public, series.to_numpy(), days, spacing.to_numpy() - 1 + timing.max_age_days)
