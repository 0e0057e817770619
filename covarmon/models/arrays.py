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


def mean_of_known(values: Floats) -> Floats:
    """Mean over the last axis that skips NaN; NaN, without a warning, where nothing is known."""
    count = np.isfinite(values).sum(axis=-1)
    return np.where(count > 0, np.nansum(values, axis=-1) / np.maximum(count, 1), np.nan)


def pinball(residual: Floats, tail: float | Floats) -> Floats:
    """Quantile loss of each `realised return - forecast return quantile`."""
    return residual * (tail - (residual < 0))
