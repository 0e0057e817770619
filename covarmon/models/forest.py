"""CoVaR by quantile regression forests (Meinshausen; De Robertis, chapters 4-6)."""

import numpy as np
from quantile_forest import RandomForestQuantileRegressor

from covarmon.config.analyses import ForestSettings
from covarmon.models.arrays import Floats


def forest_quantiles(y: Floats, x: Floats, points: Floats, tail: float, settings: ForestSettings, seed: int) -> Floats:
    """The return quantile at each of `points` (points, inputs). NaN at an unknown point, or with too few days."""
    rows = np.isfinite(y) & np.isfinite(x).all(axis=1)
    out, known = np.full(len(points), np.nan), np.isfinite(points).all(axis=1)
    if rows.sum() < 30 or not known.any():
        return out
    if not x.shape[1]:
        return np.full(len(points), np.quantile(y[rows], tail))
    # Every split may use every input. With a third of them, most splits would ignore the one return that matters.
    forest = RandomForestQuantileRegressor(
        settings.trees, min_samples_leaf=settings.leaf, max_samples_leaf=None, max_features=1.0, random_state=seed
    )
    out[known] = forest.fit(x[rows], y[rows]).predict(points[known], quantiles=tail)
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
        if target != source and rows.sum() >= 30:
            forest = RandomForestQuantileRegressor(
                settings.trees, min_samples_leaf=settings.leaf, max_samples_leaf=None, random_state=seed
            ).fit(x[rows, None], y[rows])
            distress, median = forest.predict(np.quantile(x[rows], [[0.05], [0.5]]), quantiles=[0.05, 0.25, 0.5])
            links[k, target, source] = np.mean(median - distress)
    return links
