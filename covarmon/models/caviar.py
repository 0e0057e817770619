"""CAViaR, solved without starting values or local optima.

Given the persistence, the recursion is linear in its other parameters. So each persistence on a grid is an exact
quantile regression, and the best one is kept. The recursion starts at its steady state for the window's mean news.
"""

import numpy as np

from covarmon.models.arrays import Floats
from covarmon.models.simplex import compiled, nudges, solve, standardise, unscale

PERSISTENCE = (0.0, 0.3, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.88, 0.91, 0.94, 0.96, 0.98)


@compiled
def next_quantile(returns: Floats, news: Floats, tail: float) -> float:
    """The return quantile for the day after `returns` (days,), from centred `news` (kinds, days)."""
    n, width = len(returns), len(news) + 1
    memory, design, nudge = np.zeros((width, n + 1)), np.empty((width, n)), nudges(n)
    beta, centre, scale, coefficients = np.empty(width), np.empty(width), np.empty(width), np.empty(width)
    basis, least, forecast = np.full(width, -1), np.inf, np.nan
    for persistence in PERSISTENCE:
        for c in range(1, width):
            for t in range(n):
                design[c, t] = memory[c, t]
                memory[c, t + 1] = persistence * memory[c, t] + news[c - 1, t]
        kept = np.arange(-1, width - 1)
        p = standardise(design, width, n, kept, centre, scale)
        if not solve(design, returns, p, n, tail, nudge, basis, beta):
            continue
        unscale(beta, p, kept, centre, scale, coefficients)
        loss = 0.0
        for t in range(n + 1):
            quantile = coefficients[0]
            for c in range(1, width):
                quantile += coefficients[c] * memory[c, t]
            if t < n:
                loss += (returns[t] - quantile) * (tail - (returns[t] < quantile))
        if loss < least * (1 - 1e-12):  # A tie goes to the lower persistence, whatever the rounding.
            least, forecast = loss, quantile
    return forecast
