"""Linear ΔCoVaR with state variables (Adrian and Brunnermeier; De Robertis, equations 5.10-5.12 and 7.1).

ΔCoVaR of a target given a source is the target's extra tail loss when the source moves from its median to its VaR:
the slope of the target's quantile in the source's return, times that distance.
"""

import numpy as np

from covarmon.models.arrays import Floats, Ints, lagged
from covarmon.models.quantile import rolling_quantile, usable_state


def distress_distance(returns: Floats, var: Floats, ends: Ints, window: int) -> Floats:
    """(days, firms): from the window's median return down to VaR."""
    nothing = returns[:, :0]
    medians = [rolling_quantile(series, nothing, ends, window, 0.5)[:, 0] for series in returns.T]
    return np.column_stack(medians) + var


def tail_slopes(targets: Floats, source: Floats, state: Floats, ends: Ints, window: int, tail: float) -> Floats:
    """(days, targets): each target's slope in `source`, on the days when both have a return."""
    first = max(0, int(ends.min()) - window + 1)
    rows = slice(first, int(ends.max()) + 1)
    x = np.column_stack([source, lagged(state)])[rows]
    use = np.column_stack([np.ones(len(ends), dtype=bool), usable_state(state, ends, window)])
    return np.column_stack([rolling_quantile(y, x, ends - first, window, tail, use)[:, 1] for y in targets[rows].T])


def pairwise_delta_covar(
    returns: Floats, state: Floats, distance: Floats, ends: Ints, window: int, tail: float
) -> Floats:
    """(days, target, source), positive loss; NaN on the diagonal and where a pair shares under half the window."""
    firms = returns.shape[1]
    out = np.full((len(ends), firms, firms), np.nan)
    for source in range(firms):
        others = np.arange(firms) != source
        slopes = tail_slopes(returns[:, others], returns[:, source], state, ends, window, tail)
        out[:, others, source] = slopes * distance[:, source, None]
    return out


def matched_delta_covar(
    targets: Floats, sources: Floats, state: Floats, distance: Floats, ends: Ints, window: int, tail: float
) -> Floats:
    """(days, firms): column i of `targets` given column i of `sources`, whose distress distance is `distance`."""
    slopes = [tail_slopes(targets[:, [i]], sources[:, i], state, ends, window, tail) for i in range(targets.shape[1])]
    return np.hstack(slopes) * distance
