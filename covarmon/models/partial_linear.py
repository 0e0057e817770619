"""Partial linear quantile regression: y = a + b'state + l(x) (Chao, Härdle and Wang, section 2 and appendices).

As in the paper, neighbourhoods are measured in ranks of x. The local line is fitted in x itself, so that a straight
relation is estimated without bias and the local slope is in return units.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import stats

from covarmon.models.arrays import Floats
from covarmon.models.quantile import fit_quantile, predict
from covarmon.models.rank_scores import rank_scores, unexplained

BINS = 5
BAND_RANKS = np.linspace(0.05, 0.95, 19)
QUARTIC_ROUGHNESS = 1.5
"""c2(K) of the quartic kernel, in Theorem B.1."""
TAIL_DAYS_FOR_TEST = 5
TAIL_DAYS_FOR_BAND = 10
"""With fewer days expected in the tail, the test or the band would not keep its level, and is withheld."""


def yu_jones_bandwidth(ranks: Floats, y: Floats, tail: float) -> float:
    """Equation 26, from the quartic kernel's rule-of-thumb bandwidth for the mean (Fan and Gijbels)."""
    pilot = np.polynomial.Polynomial.fit(ranks, y, 4)
    curvature = max(float((pilot.deriv(2)(ranks) ** 2).sum()), 1e-300)
    for_mean = 2.036 * (float(np.var(y - pilot(ranks))) / curvature) ** 0.2
    normal = NormalDist()
    return for_mean * (tail * (1 - tail) / normal.pdf(normal.inv_cdf(tail)) ** 2) ** 0.2


@dataclass(frozen=True)
class PartialLinear:
    x: Floats
    y: Floats  # less the state variables' part
    ranks: Floats
    state: Floats
    state_slopes: Floats
    bandwidth: float
    tail: float

    def _weights(self, point: float) -> Floats:
        rank = np.interp(point, np.sort(self.x), np.sort(self.ranks))
        return np.maximum(1 - ((self.ranks - rank) / self.bandwidth) ** 2, 0.0) ** 2

    def local(self, point: float) -> Floats:
        """l(point) and its slope."""
        if not math.isfinite(point):
            return np.full(2, np.nan)
        return fit_quantile(self.y, (self.x - point)[:, None], self.tail, weights=self._weights(point))

    def quantile(self, point: float, state: Floats) -> float:
        return float(self.local(point)[0] + self.state_slopes @ state)

    def line(self, points: Floats) -> Floats:
        """The straight quantile line that the curve is compared with."""
        return predict(fit_quantile(self.y, self.x[:, None], self.tail), points[:, None])

    def _critical_value(self, significance: float) -> float:
        """Corollary B.1's, moved from the normal to Student's t: the band's scale rests on a few days in the tail."""
        root = math.sqrt(-2 * math.log(self.bandwidth))
        normal = root + (math.log(QUARTIC_ROUGHNESS / (2 * math.pi)) + math.log(2 / -math.log1p(-significance))) / root
        freedom = max(self.tail * len(self.x) - self.state.shape[1], 2)
        return float(stats.t.isf(stats.norm.sf(normal), freedom))

    def band(self, significance: float) -> tuple[Floats, Floats, Floats]:
        """Points, the curve and the uniform band's half-width (Corollary B.1, with the finite-sample variance)."""
        points = np.quantile(self.x, BAND_RANKS)
        curve = np.array([self.local(point)[0] for point in points])
        if self.tail * len(self.x) < TAIL_DAYS_FOR_BAND:
            return points, curve, np.full(len(points), np.nan)
        residuals = self.y - np.interp(self.x, points, curve)
        inside = (self.x >= points[0]) & (self.x <= points[-1])
        low, high = np.quantile(residuals[inside], [self.tail / 4, self.tail * 7 / 4])
        sparsity, spread = (high - low) / (1.5 * self.tail), np.abs(residuals - np.median(residuals[inside]))
        errors = []
        for point in points:
            weights, design = self._weights(point), np.column_stack([np.ones(len(self.x)), self.x - point])
            kernel = (np.linalg.pinv(design.T * weights @ design) @ (design.T * weights))[0]
            local_scale = np.average(spread, weights=weights * inside) / spread[inside].mean()
            errors.append(sparsity * local_scale * math.sqrt(self.tail * (1 - self.tail) * (kernel @ kernel)))
        return points, curve, self._critical_value(significance) * np.array(errors)

    def linearity_p_value(self) -> float:
        """The rank-score test of a straight line against one that bends at the two terciles of x."""
        if self.tail * len(self.x) < TAIL_DAYS_FOR_TEST:
            return np.nan
        straight = np.column_stack([self.x, self.state])
        scores = rank_scores(self.y, straight, self.tail)
        # The most extreme days are pulled in, so that no single one decides the test.
        low, first, second, high = np.quantile(self.x, [0.025, 1 / 3, 2 / 3, 0.975])
        bends = unexplained(np.maximum(self.x.clip(low, high)[:, None] - [first, second], 0.0), straight)
        explained = bends @ np.linalg.lstsq(bends, scores)[0]
        variance = scores @ scores / (len(scores) - 1 - straight.shape[1])
        return float(stats.chi2.sf(explained @ explained / variance, 2)) if variance > 0 else np.nan


def fit_partial_linear(y: Floats, x: Floats, state: Floats, tail: float, oversmooth: float) -> PartialLinear | None:
    """None with fewer than 50 complete days."""
    rows = np.isfinite(x + y + state.sum(axis=1))
    if rows.sum() < 50:
        return None
    y, x, state = y[rows], x[rows], state[rows]
    ranks = (x.argsort(kind="stable").argsort() + 0.5) / len(x)
    bins = (ranks * BINS).astype(int)[:, None] == np.arange(1, BINS)
    slopes = fit_quantile(y, np.column_stack([state, x, bins]), tail)[1 : 1 + state.shape[1]]
    y = y - state @ slopes
    # A neighbourhood must hold a few days from the tail, and the band's formula needs a bandwidth well below 1.
    bandwidth = min(max(oversmooth * yu_jones_bandwidth(ranks, y, tail), 3 / (tail * len(x))), 0.5)
    return PartialLinear(x, y, ranks, state, slopes, bandwidth, tail)
