"""Communities of firms, shown only when the ties behind them beat noise."""

import random
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from covarmon.config.model import CommunitySettings
from covarmon.models.arrays import Floats, Ints
from covarmon.network.ties import Ties, remove_effects, remove_zone_effects

MIN_FIRMS = 4
DRAWS = 199
RESAMPLES = 20
MISFIT = 0.02
"""Sender and receiver effects describe a fat-tailed one-factor market only to about this error in each tie."""
ROUNDING = 1e-9
"""With a firm or two in each time zone the effects explain every tie, and what is left must not pass for structure."""
_IGRAPH_RANDOMNESS = threading.Lock()


@dataclass(frozen=True)
class Partition:
    """`labels` and `stability` are None when there is no clear structure."""

    labels: Ints | None
    stability: Floats | None
    p_value: float


def split(excess: Floats, method: str, seed: int, tries: int = 1) -> Ints:
    """Partition the graph of positive ties."""
    import igraph

    first, second = np.nonzero(np.triu(excess > 0, 1))
    weights = excess[first, second].tolist()
    graph = igraph.Graph(len(excess), list(zip(first.tolist(), second.tolist(), strict=True)))
    with _IGRAPH_RANDOMNESS:
        igraph.set_random_number_generator(random.Random(seed))
        if method == "infomap":
            found = graph.community_infomap(edge_weights=weights, trials=tries)
        else:
            found = graph.community_multilevel(weights=weights)
            for _ in range(tries - 1):
                found = max(found, graph.community_multilevel(weights=weights), key=lambda c: round(c.modularity, 9))
        igraph.set_random_number_generator(random)
    return np.array(found.membership)


def find_communities(ties: Ties, settings: CommunitySettings, seed: int) -> Partition:
    """Test for structure, partition, and measure how far each firm keeps its peers in resampled histories.

    The test statistic is the largest eigenvalue of the ties, each in units of its standard error. A multiplier
    bootstrap of the sampling error gives its distribution when there are only the effects that were removed.
    """
    generator = np.random.default_rng(seed)
    noise = np.tensordot(generator.standard_normal((DRAWS, len(ties.errors))), ties.errors, 1)
    misfit = remove_effects(generator.normal(0, MISFIT * np.sqrt(2), noise.shape))
    null = noise + remove_zone_effects(misfit, ties.zones)
    error = np.sqrt((ties.errors**2).sum(axis=0) + MISFIT**2)
    observed = np.linalg.eigvalsh(ties.excess / error)[-1] - ROUNDING
    p_value = float((1 + (np.linalg.eigvalsh(null / error)[:, -1] >= observed).sum()) / (DRAWS + 1))
    if p_value > settings.significance:
        return Partition(None, None, p_value)
    labels = split(ties.excess, settings.method, seed, tries=5)
    if len(set(labels)) in (1, len(labels)):
        return Partition(None, None, p_value)
    together, overlap = labels[:, None] == labels, np.zeros(len(labels))
    for draw in noise[:RESAMPLES]:
        again = split(ties.excess + draw, settings.method, seed)
        shared, either = (
            (op(together, again[:, None] == again)).sum(axis=1) - 1 for op in (np.logical_and, np.logical_or)
        )
        overlap += np.where(either > 0, shared / np.maximum(either, 1), 1.0) / RESAMPLES
    return Partition(labels, overlap.clip(0, 1), p_value)


def carry_labels(firms: Sequence[str], labels: Ints, earlier: Mapping[str, int]) -> list[int]:
    """Number today's communities so that as many firms as possible keep the number they last had."""
    numbers = [earlier.get(firm) for firm in firms]
    if None not in numbers and len(set(numbers)) == len(set(labels)) == len(set(zip(numbers, labels, strict=True))):
        return [earlier[firm] for firm in firms]  # The communities are as they were, as on most days.
    from scipy.optimize import linear_sum_assignment

    old, new = sorted({earlier[firm] for firm in firms if firm in earlier}), list(dict.fromkeys(labels.tolist()))
    overlap = np.zeros((len(new), len(old)))
    for firm, label in zip(firms, labels, strict=True):
        if firm in earlier:
            overlap[new.index(label), old.index(earlier[firm])] += 1
    names = {new[i]: old[k] for i, k in zip(*linear_sum_assignment(-overlap), strict=True) if overlap[i, k]}
    unused = (number for number in range(1, 2 * len(firms) + 2) if number not in old)
    names |= {label: next(unused) for label in new if label not in names}
    return [names[label] for label in labels.tolist()]
