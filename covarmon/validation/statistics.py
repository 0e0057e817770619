"""Tests of quantile forecasts. `breaches` is a 0/1 series; each test gives a p-value, or NaN when it cannot tell."""

import warnings
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import xlogy
from scipy.stats import chi2, hypergeom, norm

from covarmon.models.arrays import Floats, Ints

MIN_BREACHES = 5
"""With fewer, the tests of dependence have neither their nominal size nor any power."""
LOBATO_STEP, LOBATO_MOST = 0.01, 50
"""The grid on which each lag's term is counted, and its end."""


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


def in_runs(breaches: Floats, lags: int) -> bool:
    """Whether the strongest autocorrelation up to `lags` is positive. The tests reject either sign."""
    centred = breaches - breaches.mean()
    return bool(max((centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)), key=abs) > 0)


def ljung_box(breaches: Floats, lags: int) -> float:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    return float(acorr_ljungbox(breaches, lags=[lags])["lb_pvalue"].iloc[0]) if _testable(breaches) else np.nan


def _lobato_terms(pairs: Ints, days: int, count: int) -> Ints:
    """One lag's term of the statistic, in steps of LOBATO_STEP, when `pairs` of `count` breaches are that far apart.

    The published variance collapses when there is no such pair. It is floored at its value under independence.
    """
    rate = count / days
    both, one, neither = pairs, 2 * (count - pairs), days - 2 * count + pairs
    variance = both * (1 - rate) ** 4 + one * (rate * (1 - rate)) ** 2 + neither * rate**4
    term = (pairs - count * rate) ** 2 / np.maximum(variance, days * (rate * (1 - rate)) ** 2)
    return np.round(np.minimum(term, LOBATO_MOST) / LOBATO_STEP).astype(np.int64)


def lobato(breaches: Floats, lags: int) -> float:
    """Box-Pierce, robust to dependence in higher moments (Lobato, Nankervis and Savin).

    Breaches are too rare for its chi-squared limit. If they fall on random days, the number of pairs at one lag is
    hypergeometric. The p-value comes from that law, taking the lags as independent and counting half of a tie.
    """
    if not _testable(breaches):
        return np.nan
    days, count = len(breaches), int(breaches.sum())
    pairs = np.array([breaches[lag:] @ breaches[:-lag] for lag in range(1, lags + 1)], dtype=np.int64)
    observed, possible = _lobato_terms(pairs, days, count).sum(), np.arange(count)
    chances = np.exp(hypergeom.logpmf(possible, days - 1, count, count - 1))
    one_lag = np.bincount(_lobato_terms(possible, days, count), chances, minlength=observed + 1)[: observed + 1]
    all_lags = reduce(lambda total, lag: fftconvolve(total, lag)[: observed + 1], [one_lag] * lags)
    return float(np.clip(1 - all_lags[:-1].sum() - all_lags[-1] / 2, 0, 1))


class Caviar(NamedTuple):
    """The test's p-value, and the z-statistics of its two slopes; 0 for one that cannot be estimated."""

    p: float = np.nan
    after_breach: float = 0.0
    level: float = 0.0


def caviar_test(breaches: Floats, forecasts: Floats) -> Caviar:
    """Wald test, in a logit, that neither yesterday's breach nor the forecast predicts a breach (Berkowitz et al.)."""
    from statsmodels.discrete.discrete_model import Logit

    if not _testable(breaches):
        return Caviar()
    today, columns = breaches[1:], {}
    if 0 < today[breaches[:-1] == 1].sum() < breaches[:-1].sum():  # Otherwise its coefficient is infinite.
        columns["after_breach"] = breaches[:-1]
    if np.ptp(forecasts[1:]) > 1e-12:
        columns["level"] = (forecasts[1:] - forecasts.mean()) / forecasts.std()
    if not columns:
        return Caviar()
    with warnings.catch_warnings(action="ignore"):
        try:
            fit = Logit(today, np.column_stack([np.ones(len(today)), *columns.values()])).fit(disp=False)
            slopes = fit.params[1:]
            wald = slopes @ np.linalg.solve(fit.cov_params()[1:, 1:], slopes)
            return Caviar(float(chi2.sf(wald, len(columns))), **dict(zip(columns, fit.tvalues[1:], strict=True)))
        except (np.linalg.LinAlgError, ValueError):
            return Caviar()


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
