"""Does a firm's large loss pass to others more strongly than its ordinary moves do? Least squares with a kink.

Returns are divided by their volatility. H(x) = min(x + 1, 0) is the part of a loss that lies beyond one deviation, so
the coefficient of H(source) is the extra slope in the source's lower tail.
"""

from typing import NamedTuple

import numpy as np

from covarmon.models.arrays import Floats, count_of_others, mean_of_known, mean_of_others, over
from covarmon.models.volatility import ewma_volatility, standardised

VOLATILITY_DECAY = 0.97
"""Slower than the usual 0.94, whose noise would blur where a large loss begins."""
LARGEST_MOVE, LARGEST_IN_COMPARISON = 5.0, 3.0
"""In deviations. Without a cut-off one crash would decide a firm's slopes, all the more when firms are compared."""
FEWEST_DAYS = 120
FEWEST_LOSSES = 15
"""A regression needs this many days on which the source lost more than one deviation."""


class Slopes(NamedTuple):
    """NaN where there are too few days."""

    slope: Floats
    error: Floats


def _in_deviations(series: Floats) -> Floats:
    """Each row of (series, days) with a mean of 0 and a variance of 1."""
    centred = series - mean_of_known(series)[:, None]
    return over(centred, np.sqrt(mean_of_known(centred**2))[:, None])


def scaled_moves(returns: Floats) -> Floats:
    """(days, firms): returns over their volatility, standardised and cut off. NaN until there is a volatility."""
    moves = standardised(returns, ewma_volatility(returns, VOLATILITY_DECAY))
    return _in_deviations(moves.T).T.clip(-LARGEST_MOVE, LARGEST_MOVE)


def beyond_one(moves: Floats) -> Floats:
    return np.minimum(moves + 1, 0.0)


def _kink(y: Floats, source: Floats, *controls: Floats) -> tuple[Floats, Floats]:
    """Many regressions at once, of `y` on H(source), the source and the `controls`, which broadcast to (fits, days).

    Gives each coefficient of H(source), and each day's influence on it. The sum of the squared influences is the HC3
    variance, which holds when errors are larger on wild days. Days with a NaN are left out.
    """
    y, *columns = np.broadcast_arrays(y, beyond_one(source), np.ones(1), source, *controls)
    known = np.isfinite(y + sum(columns))
    y, x = np.where(known, y, 0.0), np.where(known[:, None], np.stack(columns, axis=1), 0.0)
    weights = np.linalg.pinv(x @ x.transpose(0, 2, 1), rcond=1e-10, hermitian=True) @ x
    coefficients = weights @ y[..., None]
    residuals, leverage = y - (coefficients * x).sum(axis=1), (weights * x).sum(axis=1)
    enough = (known.sum(axis=1) >= FEWEST_DAYS) & ((x[:, 0] < 0).sum(axis=1) >= FEWEST_LOSSES)
    return np.where(enough, coefficients[:, 0, 0], np.nan), weights[:, 0] * residuals / np.maximum(1 - leverage, 1e-6)


def _error(influence: Floats) -> Floats:
    return np.sqrt((influence**2).sum(axis=-1))


def from_source(moves: Floats, source: int, responses: Floats) -> Slopes:
    """(firms,): each column of `responses` on the source. The mean of the remaining `moves` stands for the market."""
    targets = np.arange(moves.shape[1]) != source
    market = _in_deviations(mean_of_others(moves[:, targets]).T)
    slope, error = np.full((2, len(targets)), np.nan)
    slope[targets], influence = _kink(responses[:, targets].T, moves[:, source], market, beyond_one(market))
    error[targets] = _error(influence)
    return Slopes(slope, error)


def between_pairs(moves: Floats) -> Slopes:
    """(target, source), from `moves` (days, firms)."""
    return Slopes(*np.stack([from_source(moves, source, moves) for source in range(moves.shape[1])], axis=-1))


def of_sources(moves: Floats) -> Slopes:
    """(firms,): how much more a firm's large losses pass to the others' mean than that mean's pass to the firm.

    A source that hits every firm moves their mean too, which hides it from `between_pairs`. A market that falls more
    sharply than it rises bends these regressions for all firms, so only a firm's excess over the other firms counts.
    """
    moves = moves.clip(-LARGEST_IN_COMPARISON, LARGEST_IN_COMPARISON)
    others = _in_deviations(mean_of_others(moves).T)
    (outward, outward_influence), (inward, inward_influence) = _kink(others, moves.T), _kink(moves.T, others)
    net = outward - inward
    influence = np.where(np.isfinite(net), (outward_influence - inward_influence).T, np.nan)
    excess, own_error = net - mean_of_others(net), _error((influence - mean_of_others(influence)).T)
    # A firm's own error rests on a few dozen days. Averaging it with the other firms' halves its noise.
    error = np.sqrt((own_error**2 + mean_of_others(own_error**2)) / 2)
    return Slopes(excess, error * _overdispersion(over(excess, error)))


def _overdispersion(statistics: Floats) -> Floats:
    """The standard deviation of the other firms' t-statistics, where it is above the 1 that chance would give.

    Firms also differ for other reasons than contagion, such as fatter tails of their own. A source must stand out from
    that spread too.
    """
    others = count_of_others(statistics)
    variance = (mean_of_others(statistics**2) - mean_of_others(statistics) ** 2) * over(others, others - 1)
    return np.sqrt(np.maximum(variance, 1.0))
