"""Adapt a network's margin to what its own window shows.

A quantile lies a margin below the firm's typical return given the others. A year of data pins down the slopes, but
not how that margin moves, so it is rescaled by two things that are known: the size of the firm's latest errors, and
how far the other firms' returns differ from one another.

Everything here is in the window's standard deviations. Arrays over the window are (designs, targets, rows).
"""

from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Flags, Floats, median_of_known

ERROR_DECAY = 0.92
ERROR_WEIGHT = 0.5
DISPERSION_WEIGHT = 0.4
OVERFIT_ALLOWANCE = 0.6
"""Errors on new days exceed those in the window, by about this times inputs / (inputs + rows)."""
TINY = 1e-12


@dataclass(frozen=True)
class Margin:
    """The fitted quantile is network + level - gain * sqrt(1 + sensitivity * dispersion). All (targets, designs)."""

    level: Floats
    gain: Floats
    sensitivity: Floats

    def shift(self, returns: Floats, others: Flags) -> tuple[Floats, Floats]:
        """What is added to the network's value, and the derivatives of that in `returns` (targets, designs, firms)."""
        count = returns.shape[-1] - 1
        others_mean = (returns * others).sum(axis=-1, keepdims=True) / count
        deviation = (returns - others_mean) * others
        widening = np.sqrt(1 + self.sensitivity * (deviation**2).sum(axis=-1) / count)
        derivative = -(self.gain * self.sensitivity / widening)[..., None] * deviation / count
        return self.level - self.gain * widening, derivative


def _mean(values: Floats, weights: np.ndarray) -> Floats:
    """The weighted mean over the window's rows."""
    return np.vecdot(values, weights / weights.sum(axis=-1, keepdims=True))


def _recent_errors_factor(error_size: Floats, known: Flags) -> Floats:
    """½ + ½ (recent error size ÷ the window's)."""
    age = np.arange(known.shape[-1])[::-1]
    recent = _mean(error_size, known * ERROR_DECAY**age) / np.maximum(_mean(error_size, known), TINY)
    return 1 + ERROR_WEIGHT * (recent - 1)


def _overfit_factor(inputs: int, rows: int) -> float:
    """1 + 0.6 p / (p + n)."""
    return 1 + OVERFIT_ALLOWANCE * inputs / (inputs + rows)


def _dispersion(returns: Floats, own: Floats) -> Floats:
    """The variance among the other firms' returns on each day: the mean square less the squared mean."""
    others = returns.shape[-1] - 1
    mean = (returns.sum(axis=-1)[:, None] - own) / others
    mean_square = ((returns**2).sum(axis=-1)[:, None] - own**2) / others
    return np.maximum(mean_square - mean**2, 0.0)


def _sensitivity(dispersion: Floats) -> Floats:
    """0.4 over the median dispersion; 0 with one other firm, where there is none."""
    typical = median_of_known(dispersion)[..., 0]
    return np.where(typical > 1e-6, DISPERSION_WEIGHT / np.maximum(typical, 1e-6), 0.0)


def _share_that_widens(error_size: Floats, widening: Floats, known: Flags) -> Floats:
    """The slope of relative error size on relative widening, for all targets together, held between 0 and 1.

    In a Gaussian market errors do not grow with dispersion, and it is 0.
    """
    excess = widening / _mean(widening, known)[..., None] - 1
    covariance = _mean(excess * error_size, known) / np.maximum(_mean(error_size, known), TINY)
    variance = _mean(excess**2, known)
    return (covariance.sum(axis=1, keepdims=True) / np.maximum(variance.sum(axis=1, keepdims=True), TINY)).clip(0, 1)


def fit_margin(residuals: Floats, known: Flags, returns: Floats, own: Floats, inputs: int) -> Margin:
    """`residuals` are responses less the networks' values, and count where `known` (targets, rows).

    `returns` (designs, rows, firms) are the networks' inputs from firms, and `own` is each target's among them.
    `inputs` is how many inputs a network uses.
    """
    margin = np.maximum(_mean(residuals, known), 0.0)
    error_size = np.abs(residuals - margin[..., None])
    adapted = margin * _recent_errors_factor(error_size, known) * _overfit_factor(inputs, known.shape[-1])

    dispersion = _dispersion(returns, own)
    sensitivity = _sensitivity(dispersion)
    widening = np.sqrt(1 + sensitivity[..., None] * dispersion)
    share = _share_that_widens(error_size, widening, known)

    # Take the window's margin out, and put the adapted one in: one part fixed, and one that widens with dispersion.
    level = margin - adapted * (1 - share)
    gain = adapted * share / _mean(widening, known)
    return Margin(level.T, gain.T, sensitivity.T)
