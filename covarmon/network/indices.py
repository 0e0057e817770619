"""Connectedness and the three risk indices (Keilbar and Wang, equations 19-28)."""

from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Floats


@dataclass(frozen=True)
class Indices:
    """Matrices are (target, source) with a zero diagonal; vectors are (firms,)."""

    adjacency: Floats
    adjusted: Floats
    to_firm: Floats
    from_firm: Floats
    total: float
    sfi: Floats
    shi: Floats
    snri: float


def network_indices(marginal_effects: Floats, var: Floats, covar: Floats) -> Indices:
    """`marginal_effects[j, i]` is the derivative of firm j's quantile in firm i's return, at the distress scenario."""
    adjacency = np.abs(marginal_effects)
    np.fill_diagonal(adjacency, 0.0)
    source_risk, target_risk = 1 + np.abs(var), 1 + np.abs(covar)
    adjusted = adjacency * np.outer(target_risk, source_risk)
    return Indices(
        adjacency=adjacency,
        adjusted=adjusted,
        to_firm=adjacency.sum(axis=1),
        from_firm=adjacency.sum(axis=0),
        total=float(adjacency.sum() / len(var)),
        sfi=adjacency @ source_risk,
        shi=target_risk @ adjacency,
        snri=float(adjusted.sum()),
    )
