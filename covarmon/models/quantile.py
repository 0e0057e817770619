"""Exact linear quantile regression: one fit, or a rolling series of fits.

Coefficients are the intercept followed by one for each column. A constant or collinear column gets 0.
A row with a NaN is left out of the fit, and a fit that is impossible gives NaN.
"""

import numpy as np

from covarmon.models import simplex
from covarmon.models.arrays import Flags, Floats, Ints

STATE_COVERAGE = 0.9
"""A state variable enters a fit when it is known on that day and on this share of the window."""


def fit_quantile(
    y: Floats, x: Floats, tail: float, *, weights: Floats | None = None, penalty: Floats | None = None
) -> Floats:
    """Minimise sum(weights * pinball(y - a - x @ b)) + sum(penalty * |b|). y: (rows,), x: (rows, columns)."""
    weights = np.ones(len(y)) if weights is None else weights
    rows = np.isfinite(y) & np.isfinite(x).all(axis=1) & (weights > 0)
    n, width = int(rows.sum()), x.shape[1] + 1
    out = np.full(width, np.nan)
    if n == 0:
        return out
    design = np.zeros((width, n + 2 * width))
    design[1:, :n] = x[rows].T
    kept, centre, scale = np.arange(-1, width - 1), np.zeros(width), np.ones(width)
    if penalty is None:
        p = simplex.standardise(design, width, n, kept, centre, scale)
    else:  # The penalty identifies collinear columns, so none is dropped.
        p, design[0, :n] = width, 1.0
        spread = x[rows].std(axis=0)
        centre[1:], scale[1:] = x[rows].mean(axis=0), np.where(spread > 0, spread, 1.0)
        design[1:, :n] = (design[1:, :n] - centre[1:, None]) / scale[1:, None]
    unit = weights[rows].mean()
    design[:, :n] *= weights[rows] / unit
    response = np.zeros(design.shape[1])
    response[:n] = y[rows] * weights[rows] / unit
    if penalty is not None:  # pinball(z) + pinball(-z) = |z|, so two rows with a response of 0 make each term.
        cost = np.diag(np.maximum(penalty / scale[1:] / unit, 1e-6))
        design[1:, n : n + 2 * (p - 1)] = np.hstack([cost, -cost])
        n += 2 * (p - 1)
    beta = np.empty(width)
    if simplex.solve(design, response, p, n, tail, simplex.nudges(n), np.full(width, -1), beta):
        simplex.unscale(beta, p, kept, centre, scale, out)
    return out


def rolling_quantile(
    y: Floats, x: Floats, ends: Ints, window: int, tail: float, use: Flags | None = None, min_rows: int | None = None
) -> Floats:
    """Coefficients (len(ends), 1 + columns) from the `window` rows that end with each of `ends`, which ascend.

    `use` (len(ends), columns) says which columns enter each fit; the others get 0.
    A window with fewer than `min_rows` complete rows (default: half of it) gives NaN.
    """
    first = max(0, int(ends[0]) - window + 1)
    rows = slice(first, int(ends[-1]) + 1)
    return simplex.roll(
        np.array(y[rows], dtype=np.float64),
        np.array(x[rows].T, dtype=np.float64, order="C"),
        np.ones((len(ends), x.shape[1]), dtype=np.bool_) if use is None else np.array(use, order="C"),
        np.asarray(ends - first, dtype=np.int64),
        window,
        tail,
        min_rows or (window + 1) // 2,
    )


def predict(coefficients: Floats, x: Floats) -> Floats:
    """Fitted quantiles, row by row. A column that is not in the fit may be NaN."""
    slopes = coefficients[..., 1:]
    return coefficients[..., 0] + np.where(slopes == 0, 0.0, slopes * x).sum(axis=-1)


def usable_state(state: Floats, ends: Ints, window: int) -> Flags:
    """Which state variables (len(ends), variables) enter the fit on each day; `state[t]` is known at t's close."""
    earliest = max(int(ends.min()) - window, 0)
    known, ends = np.isfinite(state[earliest : ends.max() + 1]), ends - earliest
    count = np.vstack([np.zeros((1, state.shape[1])), known.cumsum(axis=0)])
    first = np.maximum(ends - window, 0)
    return known[ends] & (count[ends] - count[first] >= STATE_COVERAGE * (ends - first)[:, None])
