"""Calibrate the network's quantile on its own past errors, out of sample.

A network that is fitted on one year learns the slopes, but too little of how far the quantile lies from the centre on
bad days. So the published quantile is

    Gaussian centre + error size · (b′x + correction)

where x holds the network's own distance from that centre and what is known to widen errors. b is one quantile
regression for all firms. The correction is each firm's own: it rises with each breach, and sinks on other days.
"""

from typing import NamedTuple

import numpy as np

from covarmon.models.arrays import (
    Floats,
    Ints,
    count_of_others,
    known_or,
    lagged,
    mean_of_others,
    median_of_known,
    over,
)
from covarmon.models.fat_tails import tail_factor
from covarmon.models.gaussian import GaussianModel
from covarmon.models.pooled_quantile import fit_pooled
from covarmon.models.volatility import ewma

PRIOR = {
    "network": 0.29,
    "constant": -0.09,
    "fast_errors": 0.30,
    "slow_errors": 0.21,
    "peers_errors": 0.50,
    "var": -0.83,
    "unexplained_var": 1.22,
    "dispersion": 0.63,
    "common_fall": 0.36,
}
"""Coefficients at the 5% tail, from one fit on seven real panels together. A monitor's own fits start from them."""
FIRMNESS = 1000.0
HISTORY_DAYS = 1500
CORRECTION_STEP = 0.03
CORRECTION_DECAY = 0.997
FLOOR = 0.5
"""The least margin at the 5% tail, in error sizes. The usual one is about 2."""
BAD_DAY_DISPERSION = 1.45
"""CoVaR's scenario puts the others in lockstep, as no real bad day does. It is given a bad day's dispersion instead."""


class Given(NamedTuple):
    """What the models make of the others' losses. Each is (rows, firms), and none holds the firm's own loss."""

    var: Floats
    network: Floats  # the uncalibrated loss quantile
    centre: Floats  # the Gaussian conditional mean
    unexplained: Floats  # the share of variance that the Gaussian model leaves
    dispersion: Floats  # among the others' standardised losses, over its usual level
    common_fall: Floats  # the others' mean loss, in VaRs


def _steadied(dispersion: Floats | float, others: Floats) -> Floats:
    """Few firms say little about dispersion, and one says nothing: add two degrees of freedom at the usual level, 1."""
    freedom = np.maximum(others - 1, 0.0)
    return np.sqrt((freedom * dispersion**2 + 2) / (freedom + 2)).clip(max=5.0)


def _dispersion(gaussian: GaussianModel) -> Floats:
    """(days, firms): the spread of the others' standardised losses on the next day, over its EWMA until today.

    It is taken from their losses and not from their errors, which contain the firm's own loss.
    """
    losses = np.where(gaussian.member, gaussian.next_loss / gaussian.volatility, np.nan).clip(-8.0, 8.0)
    others = count_of_others(losses)
    variance = np.maximum(mean_of_others(losses**2) - mean_of_others(losses) ** 2, 0.0)
    spread = np.where(others >= 2, np.sqrt(variance), np.nan)
    return _steadied(known_or(over(spread, lagged(ewma(spread, 0.99))), 1.0), others)


class CalibratedMargin:
    def __init__(self, gaussian: GaussianModel, tail: float) -> None:
        # When one firm collapses alone, the centre of the others is far off. That does not make them riskier.
        errors = np.minimum(np.abs(gaussian.error), np.abs(gaussian.next_loss) + 3 * gaussian.volatility)

        def error_size(decay: float) -> Floats:
            return lagged(ewma(errors, decay, warm_up=5))

        self.gaussian, self.tail, self._factor = gaussian, tail, tail_factor(tail)
        self._size = error_size(0.95)
        self._fast, self._slow = (over(error_size(decay), self._size).clip(max=4.0) for decay in (0.8, 0.995))
        self._peers = known_or(median_of_known(np.where(gaussian.member, self._fast, np.nan)), self._fast)
        self._dispersion = _dispersion(gaussian)
        self._steps = CORRECTION_STEP * CORRECTION_DECAY ** np.arange(len(errors))[::-1]  # The newest day's is last.

    def next_day(self, rows: Ints, var: Floats, network: Floats) -> Given:
        """The others' realised losses. `var` is NaN for a firm outside the network."""
        gaussian = self.gaussian
        common_fall = mean_of_others((gaussian.next_loss[rows] / var).clip(-5.0, 5.0))
        return Given(
            var, network, gaussian.centre[rows], gaussian.unexplained[rows], self._dispersion[rows], common_fall
        )

    def all_at_var(self, rows: Ints, var: Floats, network: Floats) -> Given:
        """CoVaR's scenario, on consecutive days with the same firms."""
        member = np.asarray(np.isfinite(var).any(axis=0))
        centre, unexplained = self.gaussian.in_scenarios(int(rows[0]), member, var)
        dispersion = _steadied(BAD_DAY_DISPERSION, count_of_others(var))
        return Given(var, network, centre, unexplained, dispersion, np.ones(var.shape))

    def _regressors(self, rows: Ints, given: Given) -> Floats:
        """(rows, firms, regressors), in the order of PRIOR, in error sizes at the 5% tail."""
        unit = self._factor * self._size[rows]
        var = over(given.var / 4, unit).clip(max=4.0)  # A quarter of VaR is about one error size.
        columns = {
            "network": over(given.network - given.centre, unit),
            "constant": np.ones(var.shape),
            "fast_errors": self._fast[rows],
            "slow_errors": self._slow[rows],
            "peers_errors": self._peers[rows],
            "var": var,
            "unexplained_var": var * np.sqrt(given.unexplained),
            "dispersion": var * given.dispersion,
            "common_fall": var * np.maximum(given.common_fall, 0.0),
        }
        return np.stack([columns[name] for name in PRIOR], axis=-1)

    def fit(self, fitted_on: int, var: Floats, network: Floats) -> Floats:
        """b, from the forecasts whose outcome is known at the close of `fitted_on`. The arrays are (days, firms)."""
        past = np.arange(max(0, fitted_on - HISTORY_DAYS), fitted_on)
        errors = over(self.gaussian.error[past], self._factor * self._size[past])
        regressors = self._regressors(past, self.next_day(past, var[past], network[past]))
        return fit_pooled(errors, regressors, self.tail, np.array(list(PRIOR.values())), FIRMNESS)

    def surprises(self, rows: Ints, published: Floats) -> Floats:
        """1 − τ for a breach of the published quantile, −τ for none, and 0 where either side is unknown."""
        losses = self.gaussian.next_loss[rows]
        return np.where(np.isfinite(losses + published), (losses > published) - self.tail, 0.0)

    def quantile(self, row: int, given: Given, coefficients: Floats, surprises: Floats) -> Floats:
        """(firms,): one day's calibrated loss quantile. `surprises` is (days, firms), of which earlier days count.

        A firm whose errors have no size yet keeps the network's own quantile.
        """
        correction = self._steps[len(self._steps) - row :] @ surprises[:row]
        margin = np.maximum(self._regressors(np.array([row]), given)[0] @ coefficients + correction, FLOOR)
        return known_or(given.centre[0] + self._factor * self._size[row] * margin, given.network[0])
