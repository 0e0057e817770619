"""Compiled quantile regressions of each series on each other one, with the influence of each block of days."""

import numpy as np

from covarmon.models import simplex
from covarmon.models.arrays import Floats, Ints
from covarmon.models.simplex import compiled

MIN_ROWS = 30


@compiled
def _start_near(x: Floats, y: Floats, n: int, deviations: float, basis: Ints) -> None:
    """Two rows near the least-squares line moved by `deviations` of its errors: one on each side of standardised `x`.

    The simplex reaches the same optimum from any start, and from this one in a few short steps.
    """
    mean, slope, square = 0.0, 0.0, 0.0
    for i in range(n):
        mean, slope, square = mean + y[i] / n, slope + x[i] * y[i] / n, square + y[i] * y[i] / n
    intercept = mean + deviations * np.sqrt(max(square - mean**2 - slope**2, 0.0))
    nearest = np.full(2, np.inf)
    basis[:] = -1
    for i in range(n):
        side, distance = int(x[i] > 0), abs(y[i] - intercept - slope * x[i])
        if distance < nearest[side] and abs(x[i]) > 0.5:
            nearest[side], basis[side] = distance, i


@compiled
def _influence(x: Floats, residuals: Floats, n: int, level: float, out: Floats) -> None:
    """Each row's share of the slope's error, with Powell's kernel estimate of the density."""
    size = 0.0
    for i in range(n):
        size += abs(residuals[i])
    per_width = 1 / max(size / n * n**-0.2, 1e-9)
    mass, first, second = 0.0, 0.0, 0.0
    for i in range(n):
        density = max(1 - abs(residuals[i]) * per_width, 0.0) * per_width + 1e-12
        mass, first, second = mass + density, first + density * x[i], second + density * x[i] ** 2
    centre = first / mass
    per_spread = 1 / max(second - first * centre, 1e-9)
    for i in range(n):
        out[i] = (level - (residuals[i] < -1e-12)) * (x[i] - centre) * per_spread


@compiled
def mean_slopes(series: Floats, levels: Floats, deviations: Floats, block_days: int) -> tuple[Floats, Floats]:
    """From (series, rows): slopes (target, source) averaged over `levels`, and influences (target, source, block).

    `deviations` are the levels' normal quantiles. A slope is NaN on the diagonal and where a pair shares too few rows.
    """
    count, days = series.shape
    slopes, influence = np.full((count, count), np.nan), np.zeros((count, count, -(-days // block_days)))
    x, y, blocks = np.empty(days), np.empty(days), np.empty(days, np.int64)  # the rows that a pair shares
    design, residuals, shares, nudge = np.empty((2, days)), np.empty(days), np.empty(days), simplex.nudges(days)
    beta, line, centre, scale = np.empty(2), np.empty(2), np.empty(2), np.empty(2)
    basis, kept = np.empty(2, np.int64), np.zeros(2, np.int64)
    known, block_of = np.isfinite(series), np.arange(days) // block_days
    for target in range(count):
        for source in range(count):
            n = 0
            for t in range(days):
                if known[source, t] and known[target, t]:
                    x[n], y[n], blocks[n] = series[source, t], series[target, t], block_of[t]
                    design[1, n] = x[n]
                    n += 1
            if source == target or n < MIN_ROWS:
                continue
            p, total = simplex.standardise(design, len(design), n, kept, centre, scale), 0.0
            for k in range(len(levels)):
                _start_near(design[1], y, n, deviations[k], basis)
                if not simplex.solve(design, y, p, n, levels[k], nudge, basis, beta):
                    break
                simplex.unscale(beta, p, kept, centre, scale, line)
                total += line[1]
                for i in range(n):
                    residuals[i] = y[i] - line[0] - line[1] * x[i]
                _influence(x, residuals, n, levels[k], shares)
                for i in range(n):
                    influence[target, source, blocks[i]] += shares[i]
            else:
                slopes[target, source] = total / len(levels)
    return slopes, influence / len(levels)
