"""Exponentially weighted volatility, and the peers' stand-in for a regressor that is missing."""

import numpy as np
from numba import njit

from covarmon.models.arrays import Floats, lagged, mean_of_known

WARM_UP = 20
"""Returns needed before a volatility is given."""


@njit(cache=True, nogil=True)
def _variance(returns: Floats, decay: float) -> Floats:
    out = np.full(returns.shape, np.nan)
    for j in range(returns.shape[1]):
        total, weight, seen = 0.0, 0.0, 0
        for t in range(returns.shape[0]):
            if np.isfinite(returns[t, j]):
                total, weight, seen = decay * total + returns[t, j] ** 2, decay * weight + 1.0, seen + 1
            if seen >= WARM_UP and total > 0.0:
                out[t, j] = total / weight
    return out


def ewma_volatility(returns: Floats, decay: float) -> Floats:
    """(days, firms): row t forecasts day t + 1 from returns up to t. A missing return leaves it as it was."""
    return np.sqrt(_variance(np.array(returns, dtype=np.float64, order="C"), decay))


def standardised(returns: Floats, volatility: Floats) -> Floats:
    """Each return over the volatility that was forecast for it."""
    return returns / lagged(volatility)


def fill_from_peers(returns: Floats, expected_volatility: Floats) -> Floats:
    """Regressors (..., firms) in which a missing return is the peers' mean move that day, in the firm's own scale.

    This lets a day count for the firms that did trade. The value is never a response and is never stored.
    """
    move = mean_of_known(returns / expected_volatility)[..., None]
    return np.where(np.isfinite(returns), returns, move * expected_volatility)
