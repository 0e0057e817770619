"""Tests on several firms together. Firms breach on the same days, so the day, not the case, is the unit of evidence.

Each array holds one value for each case (a firm on a day), and `days` numbers the cases' days from 0.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2, norm

from covarmon.models.arrays import Flags, Floats, Ints

PRIOR_CORRELATION, PRIOR_DAYS = 0.5, 2
"""The correlation of a day's breaches that is assumed at first, and how many days with a breach that is worth."""
MIN_RATIO_DAYS = 10


class Rate(NamedTuple):
    z: float  # positive when there are too many breaches
    p: float
    expected: float  # the breaches expected in as many independent cases as these are worth


def _daily(days: Ints, values: Floats | Flags) -> Floats:
    return np.asarray(np.bincount(days, weights=values), dtype=np.float64)


def _design_effect(days: Ints, breaches: Flags, tail: float) -> float:
    """How many cases are worth one independent case (Rao and Scott), from the correlation of breaches within a day.

    Few breaches say little of that correlation, so the estimate starts from PRIOR_CORRELATION.
    """
    cases, share = np.bincount(days), breaches.mean()
    companions = (cases * (cases - 1)).sum() / len(days)
    if not companions:
        return 1.0
    measured = 0.0
    if 0 < share < 1:
        spread = ((_daily(days, breaches) - share * cases) ** 2).sum() / (len(days) * share * (1 - share))
        measured = max(0.0, (spread - 1) / companions)
    seen = len(np.unique(days[breaches]))
    return 1 + companions * (seen * measured + PRIOR_DAYS * PRIOR_CORRELATION) / (seen + PRIOR_DAYS)


def breach_rate(days: Ints, breaches: Flags, tail: float) -> Rate:
    """Is the share of breaches the tail probability? A score test, on the effective number of cases."""
    if not len(days):
        return Rate(np.nan, np.nan, 0.0)
    effective = len(days) / _design_effect(days, breaches, tail)
    z = float((breaches.mean() - tail) * np.sqrt(effective / (tail * (1 - tail))))
    return Rate(z, float(2 * norm.sf(abs(z))), tail * effective)


def fissler_hoga(days: Ints, distress: Flags, breaches: Flags, tail: float) -> float:
    """The p-value of a Wald test that both of Fissler and Hoga's identification functions have mean zero.

    They are `distress - tail`, where the others' loss passes its VaR, and `distress * (breaches - tail)`, where the
    firm's loss passes its CoVaR. Each is standardised as in `breach_rate`; their correlation is that of the daily sums.
    """
    if not distress.any():
        return np.nan
    first, second = breach_rate(days, distress, tail).z, breach_rate(days[distress], breaches[distress], tail).z
    a, b = _daily(days, distress - distress.mean()), _daily(days, distress * (breaches - breaches[distress].mean()))
    r = np.clip(a @ b / np.sqrt((a @ a) * (b @ b)), -0.9, 0.9) if a.any() and b.any() else 0.0
    return float(chi2.sf((first**2 - 2 * r * first * second + second**2) / (1 - r**2), 2))


def realised_over_forecast(days: Ints, losses: Floats, forecasts: Floats) -> tuple[float, float]:
    """The ratio of the two sums, and its standard error. NaN with fewer than MIN_RATIO_DAYS days."""
    if len(np.unique(days)) < MIN_RATIO_DAYS or forecasts.sum() <= 0:
        return np.nan, np.nan
    ratio = losses.sum() / forecasts.sum()
    return float(ratio), float(np.linalg.norm(_daily(days, losses - ratio * forecasts)) / forecasts.sum())
