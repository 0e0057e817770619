"""Regression rank scores (Gutenbrunner and Jurečková): tests in a quantile regression that need no density estimate."""

import numpy as np

from covarmon.models.arrays import Floats
from covarmon.models.quantile import fit_quantile, predict


def _with_intercept(x: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), x])


def rank_scores(y: Floats, x: Floats, tail: float) -> Floats:
    """(rows,): tail - 1 on a day below the fitted quantile, and tail on a day above it. Rows must be complete.

    The few days that lie on the fit take the values in between that leave the scores uncorrelated with `x`.
    """
    residuals, design = y - predict(fit_quantile(y, x, tail), x), _with_intercept(x)
    on_the_fit = np.abs(residuals) <= 1e-9 * y.std()
    scores = np.where(on_the_fit, 0.0, tail - (residuals < 0))
    scores[on_the_fit] = np.linalg.lstsq(design[on_the_fit].T, -design.T @ scores)[0]
    return scores


def unexplained(added: Floats, kept: Floats) -> Floats:
    """The part of each column of `added` that an intercept and `kept` do not explain, by least squares."""
    design = _with_intercept(kept)
    return added - design @ np.linalg.lstsq(design, added)[0]
