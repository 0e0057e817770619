"""Record the days on which the models had to make do with an earlier value of a daily state series."""

import numpy as np
import pandas as pd

from covarmon.config.data import Timing
from covarmon.panel.model import Panel
from covarmon.panel.raw import STATE_KINDS, Issue, Raw

CARRIED_FORWARD = "carried_forward"


def _of_series(name: str, values: pd.Series, timing: Timing, days: np.ndarray) -> list[Issue]:
    """A series is daily if its last nine values, as of the day, mostly came one day apart. Others are old by nature."""
    dated = values.dropna().index.to_numpy("datetime64[D]")
    if not len(dated):
        return []
    is_daily = pd.Series(dated.astype(float)).diff().rolling(9, min_periods=1).median().to_numpy() == 1
    due = np.busday_offset(days, -timing.lag_days, roll="backward")
    in_use = np.searchsorted(dated, due, side="right") - 1
    is_carried = (in_use >= 0) & is_daily[in_use] & (dated[in_use] < due)
    return [
        Issue(day.item(), name, CARRIED_FORWARD, f"{name} has no value for {wanted}, so the models use that of {used}.")
        for day, wanted, used in zip(days[is_carried], due[is_carried], dated[in_use[is_carried]], strict=True)
    ]


def carried_forward(raw: Raw, panel: Panel) -> list[Issue]:
    """One issue for each day and series. Once a series is stale the models drop it, which is another issue."""
    issues = []
    for key, frame in raw.of(STATE_KINDS).items():
        days_in_use = panel.dates[np.isfinite(panel.state[:, panel.variables.index(key.name)])]
        issues += _of_series(key.name, frame["value"], raw.timing.get(key, Timing()), days_in_use)
    return issues
