"""CoVaR by quantile regression forests (Meinshausen; De Robertis, chapters 4-6)."""

import numpy as np
from quantile_forest import RandomForestQuantileRegressor

from covarmon.config.analyses import ForestSettings
from covarmon.models.arrays import Floats

FEWEST_DAYS = 30


def _grow(y: Floats, x: Floats, settings: ForestSettings, seed: int) -> RandomForestQuantileRegressor:
    # Every split may use every input. With a third of them, most splits would ignore the one return that matters.
    return RandomForestQuantileRegressor(
        settings.trees, min_samples_leaf=settings.leaf, max_samples_leaf=None, max_features=1.0, random_state=seed
    ).fit(x, y)


def quantile_along_slope(y: Floats, source: Floats, weights: Floats, point: float, tail: float) -> float:
    """The weighted quantile of y, after moving each day along the weighted least-squares line to `point`.

    The leaf of a bad day also holds far worse ones. Taken as they are, those would set the quantile. The point is
    kept within the days that have weight, so the line never extrapolates.
    """
    centred = source - np.average(source, weights=weights)
    spread = weights @ centred**2
    slope = weights @ (centred * y) / spread if spread > 1e-20 else 0.0
    point = np.clip(point, source[weights > 0].min(), source[weights > 0].max())
    return float(np.quantile(y + slope * (point - source), tail, weights=weights, method="inverted_cdf"))


def forest_quantiles(
    y: Floats, x: Floats, points: Floats, tail: float, settings: ForestSettings, seed: int, *, local_slope: bool = False
) -> Floats:
    """The return quantile at each of `points` (points, inputs). NaN at an unknown point, or with too few days.

    With `local_slope`, the first input is a source's return, and its spread inside the leaves is corrected for.
    """
    rows = np.isfinite(y) & np.isfinite(x).all(axis=1)
    out, known = np.full(len(points), np.nan), np.isfinite(points).all(axis=1)
    if rows.sum() < FEWEST_DAYS or not known.any():
        return out
    y, x = y[rows], x[rows]
    if not x.shape[1]:
        return np.full(len(points), np.quantile(y, tail))
    forest = _grow(y, x, settings, seed)
    if not local_slope:
        out[known] = forest.predict(points[known], quantiles=tail)
        return out
    leaves = forest.apply(np.vstack([x, points[known]]))  # (days and then points, trees)
    for k, own_leaves in zip(np.flatnonzero(known), leaves[len(x) :], strict=True):
        # Meinshausen's weights: each tree shares its vote among the days in the point's leaf.
        together = leaves[: len(x)] == own_leaves
        weights = (together / together.sum(axis=0)).mean(axis=1)
        out[k] = quantile_along_slope(y, x[:, 0], weights, points[k, 0], tail)
    return out


def forest_links(returns: Floats, samples: int, settings: ForestSettings, seed: int) -> Floats:
    """(samples, target, source): ΔCoVaR between standardised returns, each sample from its own interleaved days.

    As for the linear ties, it is averaged over quantiles of the target, since the tail alone is too noisy.
    """
    firms = returns.shape[1]
    links = np.full((samples, firms, firms), np.nan)
    for k, target, source in np.ndindex(links.shape):
        y, x = returns[k::samples, target], returns[k::samples, source]
        rows = np.isfinite(x + y)
        if target != source and rows.sum() >= FEWEST_DAYS:
            forest = _grow(y[rows], x[rows, None], settings, seed)
            distress, median = forest.predict(np.quantile(x[rows], [[0.05], [0.5]]), quantiles=[0.05, 0.25, 0.5])
            links[k, target, source] = np.mean(median - distress)
    return links
