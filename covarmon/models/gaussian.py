"""The benchmark to beat: a firm's loss given the others', from EWMA volatilities and an EWMA correlation matrix.

The Gaussian conditional mean is the centre. The quantile lies above it by a multiple of the size of recent errors.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
from scipy.linalg import lapack

from covarmon.models.arrays import Flags, Floats, Ints, known_or, lagged, next_day, over
from covarmon.models.volatility import ewma, ewma_volatility

VOLATILITY_DECAY = 0.94
CORRELATION_DECAY = 0.99
ERROR_DECAY = 0.95
ERROR_DAYS = 1000
LARGEST = 6.0
"""Standardised returns are cut off here in the correlations: one failure must not decide a year of them."""
FEW_FIRMS = 12
SHRINKAGE = {"few": 0.1, "many": 0.35}


def _shrunk_correlation(moments: Floats, member: Flags) -> Floats:
    """R = (1 − s) · correlation + s · the members' mean correlation, off the diagonal."""
    inverse_scale = 1 / np.sqrt(np.maximum(moments.diagonal(), 1e-200))
    correlation = moments * inverse_scale * inverse_scale[:, None]
    np.fill_diagonal(correlation, 0.0)
    count = np.count_nonzero(member)
    mean = min(max(float(member @ correlation @ member) / (int(count) * (int(count) - 1)), 0.0), 0.99)
    share = SHRINKAGE["few" if count < FEW_FIRMS else "many"]
    correlation = (1 - share) * correlation + share * mean
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _regress_on_others(correlation: Floats, values: Floats, given: Flags) -> tuple[Floats, Floats]:
    """Each firm's mean given the `values` of the given firms but itself, and the share of its variance left over.

    With P the inverse of the given firms' correlations, such a firm has the slopes −P[j, i] / P[j, j], and 1 / P[j, j]
    is left. Any other firm has the slopes R[j, given] @ P.
    """
    to_given = correlation[:, given]
    root = lapack.dtrtri(lapack.dpotrf(to_given[given], lower=True)[0], lower=True)[0]
    precision = root.T @ root
    slopes, left = np.empty(to_given.shape), np.empty(len(given))
    left[given] = 1 / precision.diagonal()
    np.fill_diagonal(precision, 0.0)  # No firm explains itself.
    slopes[given] = -precision * left[given, None]
    if not given.all():
        whitened = to_given[~given] @ root.T
        slopes[~given], left[~given] = whitened @ root, 1 - (whitened**2).sum(axis=1)
    return slopes @ values[given], left


class GaussianModel:
    """Arrays are (days, firms), in losses. Row t is the forecast at t's close, given the members' losses on t + 1."""

    def __init__(self, returns: Floats, member: Flags) -> None:
        self.volatility = ewma_volatility(returns, VOLATILITY_DECAY)
        self.next_loss = -next_day(returns)
        self._standard = known_or(returns / lagged(self.volatility), 0.0).clip(-LARGEST, LARGEST)
        # Before the first network its firms serve, so that a monitor begins with a history of errors.
        has_network = np.asarray(member.any(axis=1))
        serving = np.where(has_network[:, None], member, member[has_network.argmax()])
        self.member = serving & np.isfinite(self.volatility)

        self.centre, self.unexplained = np.full((2, *returns.shape), np.nan)
        tomorrow = self.next_loss / self.volatility
        traded = self.member & np.isfinite(tomorrow)
        can_fit, lone = (self.member.sum(axis=1) >= 2) & traded.any(axis=1), traded.sum(axis=1, keepdims=True) == 1
        for row, moments in enumerate(self._moments(0)):
            if can_fit[row]:
                correlation = _shrunk_correlation(moments, self.member[row])
                self.centre[row], self.unexplained[row] = _regress_on_others(correlation, tomorrow[row], traded[row])
        self.centre = np.where(traded & lone, np.nan, self.centre * self.volatility)
        self.error = self.next_loss - self.centre
        self._error_size = lagged(np.sqrt(ewma(self.error**2, ERROR_DECAY, warm_up=5)))

    def _moments(self, first: int) -> Iterator[Floats]:
        """For each day from `first` on, the sum of past products of standardised returns, weighted by 0.99 ** age."""
        before = self._standard[:first]
        moments = (before.T * CORRELATION_DECAY ** np.arange(first)[::-1]) @ before
        for values in self._standard[first:]:
            moments = CORRELATION_DECAY * moments + values * values[:, None]
            yield moments

    def in_scenarios(self, first: int, member: Flags, losses: Floats) -> tuple[Floats, Floats]:
        """The centre and the unexplained share of variance if members lose `losses`, on the days from `first` on."""
        centre, unexplained = np.full((2, *losses.shape), np.nan)
        volatility = self.volatility[first : first + len(losses)]
        for k, (standard, moments) in enumerate(zip(losses / volatility, self._moments(first), strict=False)):
            if (given := member & np.isfinite(standard)).sum() >= 2:
                centre[k], unexplained[k] = _regress_on_others(_shrunk_correlation(moments, given), standard, given)
        return centre * volatility, unexplained

    def quantiles(self, rows: Ints, fitted_on: int, tail: float) -> Floats:
        """Centre + multiple · error size, with the multiple fitted at the close of row `fitted_on`.

        It is the quantile of all members' past errors over their size; the normal one until two would lie beyond it.
        """
        past = slice(max(0, fitted_on - ERROR_DAYS), fitted_on)
        errors = over(self.error[past], self._error_size[past])[self.member[past]]
        errors = errors[np.isfinite(errors)]
        multiple = np.quantile(errors, 1 - tail) if len(errors) * tail >= 2 else NormalDist().inv_cdf(1 - tail)
        return self.centre[rows] + multiple * self._error_size[rows]
