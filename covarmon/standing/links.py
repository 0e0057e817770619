"""Which ties between two firms stand clear of estimation noise. Most of the network's single links do not."""

from itertools import product
from statistics import NormalDist

import numpy as np

from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.models.volatility import ewma_volatility, standardised

FALSE_ALARMS = 0.02
"""The chance that a market of alike firms shows any clear tie on a day."""
ROUGH_MARKET = 0.4
"""The mean of a few firms is a rough stand-in for the market, and leaves ties of up to this over their number."""
LARGEST_MOVE = 4.0
LEAST_DAYS = 60
NONE = -1


def scaled_returns(returns: Floats, decay: float) -> Floats:
    """Returns over their volatility, cut off so that one crash cannot make a tie."""
    return standardised(returns, ewma_volatility(returns, decay)).clip(-LARGEST_MOVE, LARGEST_MOVE)


def _beyond_the_market(window: Floats) -> Floats:
    """Residuals of each firm's regression on the mean of all, with a variance of one. Zero where unknown."""
    known = np.isfinite(window)
    moves = np.where(known, window, 0.0)
    market = known * (moves.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
    beta = (moves * market).sum(axis=0) / np.maximum((market**2).sum(axis=0), 1e-12)
    residuals = moves - beta * market
    return residuals / np.sqrt(np.maximum((residuals**2).sum(axis=0) / np.maximum(known.sum(axis=0), 1), 1e-12))


def _usual_ties(correlation: Floats, members: list[Flags]) -> Floats:
    """(firms, firms): the correlation that needs no explaining. `members` marks the firms of each time zone."""
    usual, pairs = np.zeros(correlation.shape), ~np.eye(len(correlation), dtype=bool)
    for first, second in product(members, repeat=2):
        if (alike := pairs & np.outer(first, second)).any():
            usual[alike] = np.median(correlation[alike]) + ROUGH_MARKET / np.sqrt(first.sum() * second.sum())
    return usual


def clear_sources(window: Floats, zones: Ints | None = None) -> Ints:
    """For each firm of a (days, firms) window of scaled returns, its clearest partner, or NONE.

    A tie is the correlation of two firms beyond the market, less that of the median pair. It is clear if its
    t-statistic passes a one-sided test that is corrected for the number of pairs (Bonferroni). With several time
    `zones`, a firm's market is its own zone, and the median pair is taken among the pairs of the same two zones.
    """
    firms = window.shape[1]
    if firms < 3:
        return np.full(firms, NONE)
    members = [np.ones(firms, dtype=bool)] if zones is None else [zones == zone for zone in np.unique(zones)]
    residuals, known = np.empty(window.shape), np.isfinite(window).astype(float)
    for member in members:
        residuals[:, member] = _beyond_the_market(window[:, member])
    days = np.maximum(known.T @ known, 1)
    correlation = residuals.T @ residuals / days
    variance = np.maximum((residuals**2).T @ residuals**2 / days - correlation**2, 1e-12) / days
    pairs = ~np.eye(firms, dtype=bool)
    statistic = (correlation - _usual_ties(correlation, members)) / np.sqrt(variance)
    statistic[~pairs | (days < LEAST_DAYS)] = -np.inf
    critical = -NormalDist().inv_cdf(FALSE_ALARMS / (firms * (firms - 1) / 2))
    return np.where(statistic.max(axis=1) > critical, statistic.argmax(axis=1), NONE)
