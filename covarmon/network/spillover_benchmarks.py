"""Connectedness in the mean: Granger causality (Billio et al.) and variance decomposition (Diebold and Yilmaz)."""

import numpy as np
import pandas as pd
from scipy.stats import f as fisher

from covarmon.models.arrays import Floats


def _lags(values: Floats, lags: int) -> Floats:
    """(rows - lags, lags, firms)."""
    return np.stack([values[lags - k : len(values) - k] for k in range(1, lags + 1)], axis=1)


def _least_squares(y: Floats, x: Floats) -> tuple[Floats, Floats]:
    design = np.column_stack([np.ones(len(y)), x])
    coefficients = np.linalg.lstsq(design, y)[0].astype(np.float64)
    return coefficients[1:], y - design @ coefficients


def granger_p_values(returns: Floats, lags: int) -> Floats:
    """(target, source): the F-test that the source's past adds nothing to the target's own, on complete days."""
    firms, past, now = returns.shape[1], _lags(returns, lags), returns[lags:]
    statistic, freedom = np.full((2, firms, firms), np.nan)
    for target, source in np.argwhere(~np.eye(firms, dtype=bool)):
        x = np.hstack([past[:, :, target], past[:, :, source]])
        rows = np.isfinite(now[:, target] + x.sum(axis=1))
        if rows.sum() >= 30:
            own, both = ((_least_squares(now[rows, target], part)[1] ** 2).sum() for part in (x[rows, :lags], x[rows]))
            freedom[target, source] = rows.sum() - 2 * lags - 1
            statistic[target, source] = (own / both - 1) * freedom[target, source] / lags
    return fisher.sf(statistic, lags, freedom)


def variance_shares(returns: Floats, regressors: Floats, lags: int, horizon: int) -> Floats:
    """(target, source): the generalised forecast-error variance decomposition of a VAR; each row sums to 1."""
    firms, now = returns.shape[1], returns[lags:]
    past = _lags(regressors, lags).reshape(len(now), -1)
    slopes, residuals = np.empty((firms, lags * firms)), np.full(now.shape, np.nan)
    for j in range(firms):
        rows = np.isfinite(now[:, j] + past.sum(axis=1))
        slopes[j], residuals[rows, j] = _least_squares(now[rows, j], past[rows])
    covariance, steps = pd.DataFrame(residuals).cov().to_numpy(), np.split(slopes, lags, axis=1)
    responses = [np.eye(firms)]
    for _ in range(horizon - 1):
        responses.append(
            np.sum([step @ earlier for step, earlier in zip(steps, responses[::-1], strict=False)], axis=0)
        )
    shares = ((np.array(responses) @ covariance) ** 2).sum(axis=0) / np.diag(covariance)
    return shares / shares.sum(axis=1, keepdims=True)
