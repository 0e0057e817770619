"""Student's t with 5 degrees of freedom: what the pooled models assume until they have evidence of their own."""

import math

from scipy.special import stdtrit

FREEDOM = 5


def quantile(tail: float) -> float:
    return float(-stdtrit(FREEDOM, tail))


def tail_factor(tail: float) -> float:
    """The quantile at `tail` over the one at 5%."""
    return quantile(tail) / quantile(0.05)


def shortfall_ratio(tail: float) -> float:
    """Expected shortfall over VaR: (ν + q²) / (ν − 1) · density(q) / (τ q)."""
    q = quantile(tail)
    peak = math.gamma((FREEDOM + 1) / 2) / math.gamma(FREEDOM / 2) / math.sqrt(FREEDOM * math.pi)
    density = peak * (1 + q**2 / FREEDOM) ** (-(FREEDOM + 1) / 2)
    return (FREEDOM + q**2) / (FREEDOM - 1) * density / (tail * q)
