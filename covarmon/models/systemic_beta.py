"""The second stage of Hautsch, Schaumburg and Schienle: the system's quantile on a firm's VaR (equation 3.2.3).

That VaR is itself an estimate. If a driver was selected by chance, the VaR echoes a firm inside the system and seems
to move it. So the standard error and the test both resample the days and fit the firm's VaR anew each time.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import f as fisher

from covarmon.models.arrays import Flags, Floats, lagged
from covarmon.models.quantile import fit_quantile, predict
from covarmon.models.rank_scores import rank_scores, unexplained
from covarmon.models.volatility import ewma

OWN_VARIATION = 0.02
"""A firm has a beta only if at least this share of its VaR's variance is not explained by the other regressors."""
DRAWS = 100
STRETCH_DAYS = 21
"""Days are resampled a month at a time, because bad days come in clusters."""
FEWEST_EARLIER_DAYS = 120
VOLATILITY_DECAYS = (0.94, 0.99)


@dataclass(frozen=True)
class Regression:
    """One firm's two stages on a span of days. Rows with a NaN are left out."""

    returns: Floats  # (days,), the firm's
    drivers: Floats  # (days, selected drivers)
    system: Floats  # (days,), the system's returns
    controls: Floats  # (days, controls): the state variables and the VaRs of the firms among the drivers
    leverage: Floats  # (days, 0 or 1), less its latest value, so that the coefficient of VaR itself is today's beta
    tail: float

    def var_terms(self, weights: Floats) -> Floats:
        """(days, 1 or 2): the firm's VaR fitted on the weighted days, and its product with leverage."""
        var = -predict(fit_quantile(self.returns, self.drivers, self.tail, weights=weights), self.drivers)
        return np.column_stack([var, var[:, None] * self.leverage])

    def complete_days(self) -> Flags:
        columns = np.column_stack([self.system, self.drivers, self.controls, self.leverage])
        return np.asarray(np.isfinite(columns).all(axis=1))


def _stretches(days: int) -> int:
    return max(days // STRETCH_DAYS, 10)


def _resampled_weights(days: int, seed: int) -> Floats:
    """(draws, days): the Bayesian bootstrap, with one random weight for each stretch of days."""
    count = _stretches(days)
    weights = count * np.random.default_rng(seed).dirichlet(np.ones(count), DRAWS)
    return weights[:, np.arange(days) * count // days]


def _varies_apart(x: Floats, share: float) -> bool:
    """Whether the first column varies apart from the others. If not, its coefficient could be anything."""
    if len(x) <= x.shape[1]:
        return False
    own, rest = x[:, 0], unexplained(x[:, 0], x[:, 1:])
    return bool(own.std() > 1e-9 and rest.var() > share * own.var())


def fit_beta(year: Regression, seed: int) -> tuple[float, float]:
    """The beta and its standard error, or NaN where the firm's VaR does not move apart from the controls."""

    def regressors(weights: Floats) -> Floats:
        return np.column_stack([year.var_terms(weights), year.controls])

    def beta(weights: Floats) -> float:
        return -fit_quantile(year.system, regressors(weights), year.tail, weights=weights)[1]

    equal = np.ones(len(year.system))
    if not _varies_apart(regressors(equal)[year.complete_days()], OWN_VARIATION):
        return np.nan, np.nan
    # Half the width of the central 68%: a draw in which the VaR hardly moves would dominate a standard deviation.
    low, high = np.quantile([beta(weights) for weights in _resampled_weights(len(equal), seed)], [0.16, 0.84])
    return beta(equal), (high - low) / 2


def beta_p_value(years: Regression, earlier: Flags, seed: int) -> float:
    """The joint test that the firm's VaR, and its product with leverage, have no effect on the system's quantile.

    The VaR is fitted on the `earlier` days, which had no part in selecting its drivers. The statistic is the sum of
    its products with the rank scores of the system's regression on the controls alone. NaN with too few earlier days.
    """
    # The system's volatility is a control too, or a firm would pass whenever their wild spells happened to overlap.
    volatility = [lagged(ewma(np.abs(years.system)[:, None], decay)) for decay in VOLATILITY_DECAYS]
    years = replace(years, controls=np.column_stack([years.controls, *volatility]))
    days = years.complete_days()
    if (days & earlier & np.isfinite(years.returns)).sum() < FEWEST_EARLIER_DAYS:
        return np.nan
    controls = years.controls[days]
    scores = rank_scores(years.system[days], controls, years.tail)

    def statistic(weights: Floats) -> Floats:
        return (weights[days] * scores) @ unexplained(years.var_terms(weights * earlier)[days], controls)

    equal = np.ones(len(days))
    if not _varies_apart(np.column_stack([years.var_terms(equal * earlier)[days, 0], controls]), 1e-6):
        return np.nan
    observed = statistic(equal)
    draws = np.array([statistic(weights) for weights in _resampled_weights(len(days), seed)])
    # Few days have both a large VaR and a breach. If none has, by chance, the resampled spread is far too small. So the
    # statistic must also be large against the variance that rank scores have in theory, which needs no such day.
    terms = unexplained(years.var_terms(equal * earlier)[days], controls)
    covariances = np.atleast_2d(np.cov(draws.T)), years.tail * (1 - years.tail) * terms.T @ terms
    wald = min(observed @ np.linalg.pinv(covariance) @ observed for covariance in covariances)
    return float(fisher.sf(wald / len(observed), len(observed), _stretches(len(days)) - 1))
