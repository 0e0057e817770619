"""Post-LASSO quantile regression with a simulated penalty and sequential tests (Hautsch et al., section 3.2.1)."""

import numpy as np
from scipy.stats import f as fisher

from covarmon.models.arrays import Flags, Floats
from covarmon.models.quantile import fit_quantile, predict
from covarmon.models.rank_scores import unexplained

SIMULATIONS = 500
PENALTY_CONFIDENCE = 0.9
PENALTY_MULTIPLES = np.arange(60, 7, -1) / 10
"""The paper's 30, 29, ..., 1 selects nothing until its last few steps, so the same range of models is walked finely."""
NEGLIGIBLE = 1e-4


def simulated_penalty(unit: Floats, tail: float, seed: int) -> float:
    """Belloni and Chernozhukov's penalty for standardised regressors: the largest score that noise gives."""
    scores = tail - (np.random.default_rng(seed).random((SIMULATIONS, len(unit))) <= tail)
    return float(np.quantile(np.abs(scores @ unit).max(axis=1), PENALTY_CONFIDENCE))


def rank_score_p_value(y: Floats, kept: Floats, added: Floats, tail: float) -> float:
    """The F-test of Gutenbrunner, Jurečková, Koenker and Portnoy that the added regressors have no effect."""
    residuals = y - predict(fit_quantile(y, kept, tail), kept)
    score = np.where(np.abs(residuals) < 1e-12, 0.0, tail - (residuals < 0))
    fresh = unexplained(added, kept)
    explained = fresh @ np.linalg.lstsq(fresh, score)[0]
    statistic = explained @ explained / (tail * (1 - tail) * added.shape[1])
    return float(fisher.sf(statistic, added.shape[1], len(y) - 1 - kept.shape[1] - added.shape[1]))


def post_lasso(y: Floats, x: Floats, tail: float, significance: float, seed: int) -> tuple[Floats, Flags]:
    """Unpenalised coefficients (intercept first, 0 where not selected) and the selection."""
    rows = np.isfinite(y) & np.isfinite(x).all(axis=1)
    y, x, spread = y[rows], x[rows], x[rows].std(axis=0)
    unit = (x - x.mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)
    penalty, selected = simulated_penalty(unit, tail, seed), np.zeros(x.shape[1], dtype=bool)
    for multiple in PENALTY_MULTIPLES:
        shrunk = fit_quantile(y, unit, tail, penalty=np.full(x.shape[1], multiple * penalty))[1:]
        added = (np.abs(shrunk) > NEGLIGIBLE * y.std()) & ~selected
        if added.any():
            if not rank_score_p_value(y, unit[:, selected], unit[:, added], tail) < significance:
                break
            selected |= added
    coefficients = np.zeros(x.shape[1] + 1)
    coefficients[np.append(True, selected)] = fit_quantile(y, x[:, selected], tail)
    return coefficients, selected
