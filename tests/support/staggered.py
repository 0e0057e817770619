"""Simulated markets whose exchanges close hours apart, shared by the tests and the benchmarks."""

import numpy as np

from covarmon.config.model import CommunitySettings
from covarmon.models.arrays import Floats, Ints
from covarmon.models.volatility import ewma_volatility, standardised
from covarmon.network.communities import Partition, find_communities
from covarmon.network.ties import beyond_zones, linear_ties

CLOSES = (6, 16, 21)
"""Tokyo, Europe and New York, in hours from midnight UTC."""


def staggered(seed: int, zones: Ints, groups: Ints | None = None, days: int = 770) -> Floats:
    """Daily returns from hourly news with fat tails and calm and wild spells, taken at each zone's close.

    All firms share one factor, in unlike measure. The firms of one of the `groups` share another.
    """
    generator, firms = np.random.default_rng(seed), len(zones)
    hours = 24 * (days + 1)
    news = generator.standard_t(4, (hours, 1)) * generator.uniform(0.9, 1.5, firms)
    news += generator.standard_t(4, (hours, firms))
    if groups is not None:
        news += 0.8 * generator.standard_t(4, (hours, groups.max() + 1))[:, groups]
    spells = np.convolve(generator.normal(0, 0.08, days + 200), 0.98 ** np.arange(200), "valid")
    prices = (0.0015 * news * np.exp(spells).repeat(24)[:, None]).cumsum(axis=0)
    closes = 24 * np.arange(days + 1)[:, None] + np.array(CLOSES)[zones]
    return np.diff(prices[closes, np.arange(firms)], axis=0)


def communities_of(returns: Floats, zones: Ints) -> Partition:
    scaled = standardised(returns, ewma_volatility(returns, 0.94))[20:].clip(-6, 6)
    return find_communities(beyond_zones(linear_ties(scaled), zones), CommunitySettings(), 1)


def are_the_groups(partition: Partition, groups: Ints) -> bool:
    labels = partition.labels
    return labels is not None and bool((np.equal.outer(labels, labels) == np.equal.outer(groups, groups)).all())
