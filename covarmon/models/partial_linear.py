"""Partial linear quantile regression: y = a + b'state + l(x) (Chao, Härdle and Wang, section 2 and appendices).

As in the paper, neighbourhoods are measured in ranks of x. The local line is fitted in x itself, so that a straight
relation is estimated without bias and the local slope is in return units.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from covarmon.models.arrays import Floats
from covarmon.models.quantile import fit_quantile, predict

BINS = 5
BAND_RANKS = np.linspace(0.05, 0.95, 13)
QUARTIC_ROUGHNESS = 1.5
"""c2(K) of the quartic kernel, in Theorem B.1."""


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

    def band(self, significance: float) -> tuple[Floats, Floats, Floats]:
        """Points, the curve and the uniform band's half-width (Corollary B.1, with the finite-sample variance)."""
        points = np.quantile(self.x, BAND_RANKS)
        root = math.sqrt(-2 * math.log(self.bandwidth))
        critical = (
            root + (math.log(QUARTIC_ROUGHNESS / (2 * math.pi)) + math.log(2 / -math.log1p(-significance))) / root
        )
        curve = np.array([self.local(point)[0] for point in points])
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
        return points, curve, critical * np.array(errors)

    def departure_from_line(self, significance: float) -> float:
        """The linear fit's greatest distance from the curve, in half-widths. Above 1, linearity is rejected."""
        points, curve, half_width = self.band(significance)
        line = predict(fit_quantile(self.y, self.x[:, None], self.tail), points[:, None])
        return float(np.max(np.abs(line - curve) / np.maximum(half_width, 1e-12)))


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
    return PartialLinear(x, y, ranks, slopes, bandwidth, tail)
