"""Exponentially weighted volatility, and the peers' stand-in for a regressor that is missing."""

import numpy as np
from numba import njit

from covarmon.models.arrays import Floats, lagged, mean_of_known

WARM_UP = 20
"""Returns needed before a volatility is given."""


@njit(cache=True, nogil=True)
def _weighted_means(values: Floats, decay: float, warm_up: int) -> Floats:
    days, firms = values.shape
    out = np.full((days, firms), np.nan)
    total, weight, seen = np.zeros(firms), np.zeros(firms), np.zeros(firms)
    for t in range(days):
        for j in range(firms):
            if np.isfinite(values[t, j]):
                total[j], weight[j], seen[j] = decay * total[j] + values[t, j], decay * weight[j] + 1.0, seen[j] + 1
            if seen[j] >= warm_up:
                out[t, j] = total[j] / weight[j]
    return out


def ewma(values: Floats, decay: float, warm_up: int = WARM_UP) -> Floats:
    """(days, firms): the exponentially weighted mean up to each day. A missing value leaves it as it was."""
    return _weighted_means(np.array(values, dtype=np.float64, order="C"), decay, warm_up)


def ewma_volatility(returns: Floats, decay: float) -> Floats:
    """(days, firms): row t forecasts day t + 1 from returns up to t. NaN for a firm that has never moved."""
    variance = ewma(returns**2, decay)
    return np.sqrt(np.where(variance > 0, variance, np.nan))


def standardised(returns: Floats, volatility: Floats) -> Floats:
    """Each return over the volatility that was forecast for it."""
    return returns / lagged(volatility)


def fill_from_peers(returns: Floats, expected_volatility: Floats) -> Floats:
    """Regressors (..., firms) in which a missing return is the peers' mean move that day, in the firm's own scale.

    This lets a day count for the firms that did trade. The value is never a response and is never stored.
    """
    move = mean_of_known(returns / expected_volatility)[..., None]
    return np.where(np.isfinite(returns), returns, move * expected_volatility)
