"""Tests of quantile forecasts. `breaches` is a 0/1 series; each test gives a p-value, or NaN when it cannot tell."""

import warnings

import numpy as np
from scipy.special import xlogy
from scipy.stats import chi2, norm

from covarmon.models.arrays import Floats

MIN_BREACHES = 5
"""With fewer, the tests of dependence have neither their nominal size nor any power."""


def _log_likelihood(hits: float, misses: float, rate: float | None = None) -> float:
    rate = hits / max(hits + misses, 1) if rate is None else rate
    return float(xlogy(hits, rate) + xlogy(misses, 1 - rate))


def kupiec(breaches: Floats, tail: float) -> float:
    """Is the share of breaches the tail probability?"""
    counts = breaches.sum(), len(breaches) - breaches.sum()
    return (
        float(chi2.sf(2 * (_log_likelihood(*counts) - _log_likelihood(*counts, tail)), 1)) if len(breaches) else np.nan
    )


def _testable(breaches: Floats) -> bool:
    return bool(MIN_BREACHES <= breaches.sum() <= len(breaches) - MIN_BREACHES)


def christoffersen(breaches: Floats, tail: float) -> tuple[float, float]:
    """Is a breach independent of yesterday's? And that together with the right share: conditional coverage."""
    if not _testable(breaches):
        return np.nan, np.nan
    today, after_breach = breaches[1:], breaches[:-1] == 1
    markov = sum(
        _log_likelihood(part.sum(), len(part) - part.sum()) for part in (today[after_breach], today[~after_breach])
    )
    counts = today.sum(), len(today) - today.sum()
    independence, coverage = (2 * (markov - _log_likelihood(*counts, rate)) for rate in (None, tail))
    return float(chi2.sf(independence, 1)), float(chi2.sf(coverage, 2))


def ljung_box(breaches: Floats, lags: int) -> float:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    return float(acorr_ljungbox(breaches, lags=[lags])["lb_pvalue"].iloc[0]) if _testable(breaches) else np.nan


def lobato(breaches: Floats, lags: int) -> float:
    """Box-Pierce, robust to dependence in higher moments (Lobato, Nankervis and Savin).

    Its variance estimate collapses when two breaches never happen to be k days apart, which makes the published test
    reject true models far too often. It is floored at its value under independence.
    """
    if not _testable(breaches):
        return np.nan
    centred = breaches - breaches.mean()
    products, floor = (centred[k:] * centred[:-k] for k in range(1, lags + 1)), len(centred) * centred.var() ** 2
    return float(chi2.sf(sum(p.sum() ** 2 / max((p**2).sum(), floor) for p in products), lags))


def caviar_test(breaches: Floats, forecasts: Floats) -> float:
    """Wald test, in a logit, that neither yesterday's breach nor the forecast predicts a breach (Berkowitz et al.)."""
    from statsmodels.discrete.discrete_model import Logit

    if not _testable(breaches):
        return np.nan
    today, columns = breaches[1:], []
    if 0 < today[breaches[:-1] == 1].sum() < breaches[:-1].sum():  # Otherwise its coefficient is infinite.
        columns.append(breaches[:-1])
    if np.ptp(forecasts[1:]) > 1e-12:
        columns.append((forecasts[1:] - forecasts.mean()) / forecasts.std())
    if not columns:
        return np.nan
    with warnings.catch_warnings(action="ignore"):
        try:
            fit = Logit(today, np.column_stack([np.ones(len(today)), *columns])).fit(disp=False)
            slopes = fit.params[1:]
            return float(chi2.sf(slopes @ np.linalg.solve(fit.cov_params()[1:, 1:], slopes), len(columns)))
        except (np.linalg.LinAlgError, ValueError):
            return np.nan


def diebold_mariano(differences: Floats) -> tuple[float, float]:
    """The statistic (negative when the first model loses less) and its two-sided p-value, with Newey-West errors."""
    n = len(differences)
    if n < 30 or np.ptp(differences) == 0:
        return np.nan, np.nan
    centred, lags = differences - differences.mean(), int(4 * (n / 100) ** (2 / 9))
    variance = centred @ centred + 2 * sum(
        (1 - k / (lags + 1)) * (centred[k:] @ centred[:-k]) for k in range(1, lags + 1)
    )
    statistic = float(differences.sum() / np.sqrt(variance))
    return statistic, float(2 * norm.sf(abs(statistic)))
