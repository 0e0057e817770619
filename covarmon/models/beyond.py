"""Losses beyond VaR: the firm's own expected shortfall, and its loss on days when the others pass their VaR.

Each figure is a multiple of the firm's pooled VaR, whichever VaR model is in use. Such days are few, so the multiples
are shared by all firms, start from those of a fat-tailed distribution, and move as those days accumulate.
"""

from typing import NamedTuple

import numpy as np

from covarmon.models import fat_tails
from covarmon.models.arrays import Floats, Ints, lagged, over
from covarmon.models.pooled_quantile import fit_pooled
from covarmon.models.pooled_var import PooledVar, days_before
from covarmon.models.volatility import ewma

PRIOR_DAYS = 25
"""The prior of a mean counts for as much as this many days beyond VaR."""
FIRMNESS = 2.5
"""The ridge of the quantile regression towards its prior, for each firm."""
PRIOR_SLOPES = (0.93, 0.5)
"""a and b as real panels show them, in units of how far the tail of the tail lies beyond VaR."""
LARGEST = 8.0
"""Moves are cut off at this many VaRs or base volatilities, so that one failure does not set every firm's figure."""


class Beyond(NamedTuple):
    """Each (rows, firms), a positive loss. The names are the stored columns'."""

    es: Floats
    others_var: Floats
    covar_beyond: Floats
    mes: Floats


def _correlation(firms: PooledVar, others: PooledVar) -> Floats:
    """(days, firms): the EWMA correlation of each firm's standardised return with that of the others' portfolio."""
    own, theirs = ((model.returns / lagged(model.base)).clip(-LARGEST, LARGEST) for model in (firms, others))
    both = np.isfinite(own + theirs)

    def moment(product: Floats) -> Floats:
        return ewma(np.where(both, product, np.nan), 0.99, warm_up=5)

    return over(moment(own * theirs), np.sqrt(moment(own**2) * moment(theirs**2)))


def _shape(correlation: Floats) -> Floats:
    """The regressors ρ and ρ(1 − ρ). Both vanish for an unrelated firm, whose quantile is then its VaR."""
    positive = np.maximum(correlation, 0.0)
    return np.stack([correlation, positive * (1 - positive)], axis=-1)


class BeyondVar:
    """`others` models, for each firm, the equal-weighted portfolio of the other firms."""

    def __init__(self, firms: PooledVar, others: PooledVar) -> None:
        self.firms, self.others, self.tail = firms, others, firms.tail
        self.correlation = _correlation(firms, others)
        self.count = firms.returns.shape[1]

    def _mean_excess(self, losses: Floats) -> float:
        """m in ES = VaR + m · pooled VaR: the mean excess of past losses, in VaRs, over 1."""
        excess, weight = losses[losses > 1] - 1, PRIOR_DAYS * self.count
        return (excess.sum() + weight * (fat_tails.shortfall_ratio(self.tail) - 1)) / (len(excess) + weight)

    def _mean_slope(self, losses: Floats, correlation: Floats) -> float:
        """k in MES = k · ρ · pooled VaR, by least squares on the bad days."""
        weight = PRIOR_DAYS * self.count
        return (correlation @ losses + weight * fat_tails.shortfall_ratio(self.tail)) / (
            correlation @ correlation + weight
        )

    def _quantile_slopes(self, losses: Floats, correlation: Floats) -> Floats:
        """a and b in CoVaR beyond = (1 + aρ + bρ(1 − ρ)) · pooled VaR, by quantile regression on the bad days.

        A firm that moves as one with the others has its quantile at the tail of the tail, which scales the prior.
        """
        rise = fat_tails.quantile(self.tail**2) / fat_tails.quantile(self.tail) - 1
        prior = rise * np.array(PRIOR_SLOPES)
        return fit_pooled(losses - 1, _shape(correlation), self.tail, prior, FIRMNESS * self.count)

    def forecast(self, rows: Ints, fitted_on: int, var: Floats) -> Beyond:
        """`var` (rows, firms) is the VaR in use. The multiples are fitted at the close of row `fitted_on`."""
        past = days_before(fitted_on)
        losses = (self.firms.next_loss[past] / self.firms.forecast(past, fitted_on)).clip(-LARGEST, LARGEST)
        bad = self.others.next_loss[past] >= self.others.forecast(past, fitted_on)
        bad &= np.isfinite(losses + self.correlation[past])
        on_bad_days = losses[bad], self.correlation[past][bad]

        scale, correlation = self.firms.forecast(rows, fitted_on), self.correlation[rows]
        return Beyond(
            es=var + self._mean_excess(losses) * scale,
            others_var=self.others.forecast(rows, fitted_on),
            covar_beyond=(1 + _shape(correlation) @ self._quantile_slopes(*on_bad_days)) * scale,
            mes=self._mean_slope(*on_bad_days) * correlation * scale,
        )
