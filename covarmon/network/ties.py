"""How much closer each pair of firms is than their sender and receiver effects explain, and how sure that is.

ΔCoVaR is a slope times a distance that belongs to the source. In logs the distance is a sender effect and drops out,
so only the slopes are needed.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from covarmon.models.arrays import Floats, Ints
from covarmon.models.pair_slopes import mean_slopes

LEVELS = (0.05, 0.25, 0.5)
"""The slope is averaged over these quantiles: at 5% alone its noise is as large as the differences sought."""
BLOCK_DAYS = 10
FLOOR = 0.2
"""Links weaker than this share of the median link count as that weak, since a log needs a positive number."""


@dataclass(frozen=True)
class Ties:
    excess: Floats  # (firms, firms), symmetric; 0.1 means a link about 10% stronger than expected
    errors: Floats  # (pieces, firms, firms): independent pieces of the sampling error of `excess`
    zones: Ints | None = None  # (firms,), if the effects of closing times are removed too


def remove_effects(links: Floats) -> Floats:
    """Residuals of z[i, j] = mean + a[i] + b[j] (De Robertis, 7.7) by least squares, the two directions averaged."""
    firms = links.shape[-1]
    off_diagonal = ~np.eye(firms, dtype=bool)
    both = np.where(off_diagonal, (links + np.swapaxes(links, -1, -2)) / 2, 0.0)
    totals = both.sum(axis=-1, keepdims=True)
    effects = (totals - totals.sum(axis=-2, keepdims=True) / (2 * (firms - 1))) / (firms - 2)
    return (both - effects - np.swapaxes(effects, -1, -2)) * off_diagonal


def remove_zone_effects(excess: Floats, zones: Ints | None) -> Floats:
    """From the residuals of `remove_effects` (..., firms, firms), also take out a mean for each pair of time zones.

    Two firms' returns share the news of only those hours that both their days cover. That multiplies every link between
    two zones by one factor, which in logs is one more effect.
    """
    if zones is None:
        return excess
    pair = np.minimum.outer(zones, zones) * (zones.max() + 1) + np.maximum.outer(zones, zones)
    dummies = remove_effects((pair == np.unique(pair)[:, None, None]).astype(float)).reshape(-1, pair.size)
    _, sizes, directions = np.linalg.svd(dummies, full_matrices=False)
    directions, flat = directions[sizes > 1e-9], excess.reshape(-1, pair.size)
    return (flat - flat @ directions.T @ directions).reshape(excess.shape)


def beyond_zones(ties: Ties, zones: Ints) -> Ties:
    """The ties less what closing times explain. In one time zone they stay as they are."""
    if len(set(zones)) == 1:
        return ties
    return Ties(remove_zone_effects(ties.excess, zones), remove_zone_effects(ties.errors, zones), zones)


def _floored(links: Floats) -> Floats:
    positive = links[links > 0]
    typical = float(np.median(positive)) if positive.size else 1.0
    return np.maximum(np.where(np.isfinite(links), links, typical), FLOOR * typical)


def ties_from_samples(links: Floats) -> Ties:
    """From ΔCoVaR matrices (samples, target, source) estimated on separate sets of days."""
    excess = remove_effects(np.log(_floored(links)))
    return Ties(excess.mean(axis=0), (excess - excess.mean(axis=0)) / np.sqrt(len(links) * (len(links) - 1)))


def linear_ties(returns: Floats) -> Ties:
    """From standardised returns (rows, firms), with each block of days' first-order influence on the slopes."""
    deviations = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
    slopes, influence = mean_slopes(np.array(returns.T, order="C"), np.array(LEVELS), deviations, BLOCK_DAYS)
    slopes = _floored(slopes)
    return Ties(remove_effects(np.log(slopes)), remove_effects(np.moveaxis(influence, -1, 0) / slopes))
