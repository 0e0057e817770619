"""Array types shared by the numerics."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def lagged(values: Floats) -> Floats:
    """Row t of the result is row t - 1 of `values`; the first row is NaN."""
    shifted = np.full(values.shape, np.nan)
    shifted[1:] = values[:-1]
    return shifted


def next_day(values: Floats) -> Floats:
    """Row t of the result is row t + 1 of `values`; the last row is NaN."""
    shifted = np.full(values.shape, np.nan)
    shifted[:-1] = values[1:]
    return shifted


def over(values: Floats, divisor: Floats) -> Floats:
    """The ratio; NaN, without a warning, where the divisor is not positive."""
    return values / np.where(divisor > 0, divisor, np.nan)


def known_or(values: Floats, stand_in: Floats | float) -> Floats:
    return np.where(np.isfinite(values), values, stand_in)


def mean_of_known(values: Floats) -> Floats:
    """Mean over the last axis that skips NaN; NaN, without a warning, where nothing is known."""
    count = np.isfinite(values).sum(axis=-1)
    return np.where(count > 0, np.nansum(values, axis=-1) / np.maximum(count, 1), np.nan)


def median_of_known(values: Floats) -> Floats:
    """Median over the last axis that skips NaN, keeping that axis with length 1; NaN where nothing is known."""
    ordered, known, size = np.sort(values, axis=-1), np.isfinite(values), values.shape[-1]
    if known.all():
        return (ordered[..., (size - 1) // 2, None] + ordered[..., size // 2, None]) / 2
    count = known.sum(axis=-1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, middle, axis=-1) for middle in ((count - 1) // 2, count // 2))
    return (lower + upper) / 2


def count_of_others(values: Floats) -> Floats:
    """For each firm on the last axis, how many of the other firms have a value."""
    known = np.isfinite(values).astype(float)
    return known.sum(axis=-1, keepdims=True) - known


def mean_of_others(values: Floats) -> Floats:
    """For each firm on the last axis, the mean over the other firms that have a value; NaN if none has."""
    own = known_or(values, 0.0)
    return over(own.sum(axis=-1, keepdims=True) - own, count_of_others(values))


def pinball(residual: Floats, tail: float | Floats) -> Floats:
    """Quantile loss of each `realised return - forecast return quantile`."""
    return residual * (tail - (residual < 0))
