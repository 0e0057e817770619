"""Trading days, taken from the data: exchange calendars are incomplete and go out of date."""

import numpy as np
import pandas as pd

from covarmon.models.arrays import Flags

LIVE_DAYS = 10
"""A firm is expected to trade if it did so on one of this many latest dates."""
LONG_CLOSURE = 5
"""So many weekdays without a trading day need explaining."""


def streak(flags: Flags) -> np.ndarray:
    """How many rows in a row, up to and including each, are true."""
    total = np.cumsum(flags, axis=0)
    return total - np.maximum.accumulate(np.where(flags, 0, total), axis=0)


def recently(flags: Flags, days: int) -> Flags:
    return (streak(~flags) <= days) & np.logical_or.accumulate(flags, axis=0)


def find_sessions(traded: Flags, unchanged: Flags, expected: Flags) -> Flags:
    """(dates,): whether at least half of the live firms traded. All inputs are (dates, firms).

    One firm is enough only where there are no more than two.
    A date on which nine in ten prices are unchanged, with no volume to vouch for them, is a padded holiday.
    """
    count = (traded & expected).sum(axis=1)
    live = (recently(traded, LIVE_DAYS) & expected).sum(axis=1)
    least = np.where((np.logical_or.accumulate(traded, axis=0) & expected).sum(axis=1) > 2, 2, 1)
    return (count >= least) & (2 * count >= live) & ((unchanged & traded & expected).sum(axis=1) < 0.9 * count)


def weekdays_skipped(dates: np.ndarray) -> np.ndarray:
    """(dates,): weekdays since the date before, if they make a long closure."""
    skipped = np.append(0, np.busday_count(dates[:-1] + 1, dates[1:]))[: len(dates)]
    return np.where(skipped >= LONG_CLOSURE, skipped, 0)


def waiting_sessions(reported: Flags, expected: Flags, min_share: float, patience: int) -> int:
    """How many of the newest sessions must wait for more firms to report. None waits longer than `patience`."""
    due = recently(reported, patience) & expected
    thin = (reported & expected).sum(axis=1) < min_share * due.sum(axis=1)
    return min(int(streak(thin)[-1]), patience) if len(thin) else 0


def previous_known(values: np.ndarray) -> np.ndarray:
    """The latest value before each row that is not NaN."""
    return pd.DataFrame(values).ffill().shift().to_numpy(dtype=float)
