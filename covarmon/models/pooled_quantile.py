"""One quantile regression for all firms together, which starts from a prior and leaves it as evidence gathers.

The loss is smoothed and the penalty is a ridge, so the optimum is unique and moves smoothly with the data.
"""

import numpy as np

from covarmon.models.arrays import Floats
from covarmon.models.fat_tails import tail_factor

SMOOTHING = 0.08
"""Width of the logistic kernel on the pinball loss, for losses in units of their typical size."""
CONVERGED = 1e-6
"""The last Newton step is at most this large, which leaves an error of about its square."""
MOST_STEPS = 100


def fit_pooled(losses: Floats, regressors: Floats, tail: float, prior: Floats, firmness: Floats | float) -> Floats:
    """The b for which regressors @ b is exceeded by a share `tail` of the losses; `prior` if there are none.

    Minimises sum(smoothed pinball(loss - x @ b)) + sum(firmness * (b - prior)²) / 2 by Newton's method.
    `regressors` has the shape of `losses` and one more axis. Cases with a NaN are left out.
    """
    y, x = losses.ravel(), regressors.reshape(-1, len(prior))
    known = np.isfinite(y + x @ np.ones(len(prior)))
    if not known.all():
        y, x = y[known], x[known]

    def assess(b: Floats) -> tuple[float, Floats]:
        """The objective, and for each case the smoothed indicator of a breach."""
        excess = (y - x @ b) / SMOOTHING
        decay = np.exp(-np.minimum(np.abs(excess), 40.0))
        pinball = np.maximum(excess, 0.0) + np.log1p(decay) - tail * excess
        penalty = (firmness * (b - prior) ** 2).sum() / 2
        return SMOOTHING * pinball.sum() + penalty, np.where(excess > 0, 1.0, decay) / (1 + decay)

    b = prior
    objective, breach = assess(b)
    for _ in range(MOST_STEPS):
        gradient = (tail - breach) @ x + firmness * (b - prior)
        density = breach * (1 - breach) / SMOOTHING
        near = density > 1e-6  # The other cases add nothing to the curvature.
        hessian = (x[near].T * density[near]) @ x[near] + firmness * np.eye(len(b))
        step = -np.linalg.solve(hessian, gradient)
        if np.abs(step).max() <= CONVERGED:
            return b + step
        while (trial := assess(b + step))[0] > objective + 1e-12 * abs(objective):
            step /= 2
        b, (objective, breach) = b + step, trial
    return b


def fit_at_any_tail(losses: Floats, regressors: Floats, tail: float, prior: Floats, firmness: Floats | float) -> Floats:
    """As `fit_pooled`, for a prior that is stated at the 5% tail and is stretched to `tail`."""
    factor = tail_factor(tail)
    return factor * fit_pooled(losses / factor, regressors, tail, prior, firmness)
