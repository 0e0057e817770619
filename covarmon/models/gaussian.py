"""The benchmark to beat: a firm's loss given the others', from EWMA volatilities and an EWMA correlation matrix.

The Gaussian conditional mean is the centre. The quantile lies above it by a multiple of the size of recent errors.
"""

from collections.abc import Iterator
from itertools import islice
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
CELLS_AT_ONCE = 40_000
"""Of the correlation matrices that are solved together. More would not fit the processor's cache."""


def _shrunk_correlation(moments: Floats, member: Flags) -> Floats:
    """(days, firms, firms): R = (1 − s) · correlation + s · the members' mean correlation, off the diagonal."""
    own, weight = np.arange(member.shape[1]), member.astype(float)
    inverse_scale = 1 / np.sqrt(np.maximum(moments[:, own, own], 1e-200))
    correlation = moments * inverse_scale[:, None] * inverse_scale[..., None]
    correlation[:, own, own] = 0.0
    count = weight.sum(axis=1)[:, None, None]
    mean = (weight[:, None] @ correlation @ weight[..., None] / (count * (count - 1))).clip(0.0, 0.99)
    share = np.where(count < FEW_FIRMS, SHRINKAGE["few"], SHRINKAGE["many"])
    correlation *= 1 - share
    correlation += share * mean
    correlation[:, own, own] = 1.0
    return correlation


def _regress_on_others(correlation: Floats, values: Floats, given: Flags) -> tuple[Floats, Floats]:
    """(days, firms): each firm's mean given the `values` of the given firms but itself, and its variance left over.

    With P the inverse of the given firms' correlations, such a firm has the slopes −P[j, i] / P[j, j], and 1 / P[j, j]
    is left. Any other firm has the slopes R[j, given] @ P.
    """
    among = correlation if given.all() else correlation.compress(given, axis=1).compress(given, axis=2)
    root = np.array([lapack.dtrtri(lapack.dpotrf(day, lower=True)[0], lower=True)[0] for day in among])
    precision, own = root.mT @ root, np.arange(given.sum())
    known = values.compress(given, axis=1)[..., None]
    mean, left = np.empty((2, *values.shape))
    left[:, given] = 1 / precision[:, own, own]
    precision[:, own, own] = 0.0  # No firm explains itself.
    mean[:, given] = -(precision @ known)[..., 0] * left[:, given]
    if not given.all():
        whitened = correlation.compress(~given, axis=1).compress(given, axis=2) @ root.mT
        mean[:, ~given], left[:, ~given] = (whitened @ (root @ known))[..., 0], 1 - (whitened**2).sum(axis=2)
    return mean, left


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

        tomorrow = self.next_loss / self.volatility
        traded = self.member & np.isfinite(tomorrow)
        self.centre, self.unexplained = self._given(0, self.member, traded, tomorrow)
        lone = traded.sum(axis=1, keepdims=True) == 1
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

    def _given(self, first: int, member: Flags, given: Flags, values: Floats) -> tuple[Floats, Floats]:
        """`_regress_on_others` on the days from `first` on. Days in a row with the same firms are solved together."""
        centre, unexplained = np.full((2, *values.shape), np.nan)
        daily_moments, most_days = self._moments(first), max(CELLS_AT_ONCE // values.shape[1] ** 2, 1)
        can_fit = (member.sum(axis=1) >= 2) & given.any(axis=1)
        changes = np.flatnonzero(np.diff(given & can_fit[:, None], axis=0).any(axis=1)) + 1
        for days in np.split(np.arange(len(values)), sorted({*changes, *range(most_days, len(values), most_days)})):
            moments = np.array(list(islice(daily_moments, len(days))))
            if can_fit[days[0]]:
                correlation = _shrunk_correlation(moments, member[days])
                centre[days], unexplained[days] = _regress_on_others(correlation, values[days], given[days[0]])
        return centre, unexplained

    def in_scenarios(self, first: int, member: Flags, losses: Floats) -> tuple[Floats, Floats]:
        """The centre and the unexplained share of variance if members lose `losses`, on the days from `first` on."""
        volatility = self.volatility[first : first + len(losses)]
        given = member & np.isfinite(losses / volatility)
        centre, unexplained = self._given(first, given, given, losses / volatility)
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
