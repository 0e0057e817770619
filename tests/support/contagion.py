"""Simulated markets with and without tail contagion, shared by the tests and the benchmarks."""

import numpy as np

from covarmon.analyses.measures import CONTAGION_LEVEL
from covarmon.analyses.tail_contagion import ContagionTests, source_p_values
from covarmon.models.arrays import Floats
from covarmon.models.tail_slopes import of_sources, scaled_moves


def _spells(generator: np.random.Generator, days: int, count: int) -> Floats:
    """(days, count): volatilities whose logs are autoregressions with a half-life of a month."""
    steps = generator.normal(0, 0.1, (count, days + 199))
    return np.exp([np.convolve(series, 0.97 ** np.arange(200), "valid") for series in steps]).T


def market(
    seed: int, firms: int, days: int = 770, *, skewed: bool = False, clustered: bool = False, unlike: bool = False
) -> Floats:
    """One factor and no contagion. Shocks are Student's t with five degrees of freedom; correlations are 0.5.

    A `skewed` factor has a skewness of -1.4. With `clustered`, the market and each firm have calm and wild spells.
    Firms that are `unlike` have loadings from 0.6 to 1.6, and own shocks with 3 to 30 degrees of freedom.
    """
    generator = np.random.default_rng(seed)
    freedom = generator.permutation(np.geomspace(3, 30, firms)) if unlike else 5
    own = generator.standard_t(freedom, (days, firms)) * np.sqrt(1 - 2 / freedom)
    factor = generator.standard_t(5, (days, 1)) * np.sqrt(0.6)
    if skewed:
        factor = (2 - generator.gamma(2, size=(days, 1))) / np.sqrt(2)
    if clustered:
        factor, own = factor * _spells(generator, days, 1), own * _spells(generator, days, firms)
    return 0.01 * (factor * (generator.uniform(0.6, 1.6, firms) if unlike else 1) + own)


def with_contagion(returns: Floats, targets: slice, strength: float = 1.0) -> Floats:
    """The first firm's losses beyond one standard deviation pass to the `targets`, by default in full."""
    planted = returns.copy()
    planted[:, targets] += strength * np.minimum(returns[:, :1] + returns[:, 0].std(), 0.0)
    return planted


EVERYONE, TWO_FIRMS = slice(1, None), slice(1, 3)


def false_alarms(firms: int, samples: int, **kind: bool) -> Floats:
    """The shares of samples in which a pair, a source, or either is found though nothing is planted."""
    tests = (ContagionTests(market(seed, firms, **kind)) for seed in range(samples))
    found = np.array([(np.nanmin(test.pair_p_values), test.source_p_values.min()) for test in tests]) < CONTAGION_LEVEL
    return np.append(found.mean(axis=0), found.any(axis=1).mean())


def power(firms: int, samples: int, targets: slice, **kind: bool) -> float:
    """The share of samples in which the planted source is significant and comes first, in its own test."""
    found = []
    for seed in range(samples):
        returns = with_contagion(market(seed, firms, **kind), targets)
        if targets == EVERYONE:  # Without the pairs, which are most of the work.
            by_source = source_p_values(of_sources(scaled_moves(returns)))
        else:
            by_source = np.nanmin(ContagionTests(returns).pair_p_values, axis=0)
        found.append(by_source.argmin() == 0 and by_source[0] < CONTAGION_LEVEL)
    return float(np.mean(found))
