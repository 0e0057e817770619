"""How sure the day's ranks by ΔCoVaR, SHI and SFI are: percentile intervals from a block bootstrap of the window."""

import numpy as np
from scipy.stats import rankdata

from covarmon.analyses.base import Day, Opinion
from covarmon.analyses.measures import RANKED
from covarmon.models.arrays import Floats, Ints, lagged, mean_of_known
from covarmon.models.quantile import fit_quantile, usable_state

DRAWS = 100
BLOCK_DAYS = 10
"""Days are drawn in blocks, because bad days come in clusters."""
COVERAGE = 0.9


def resampled_rows(first: int, last: int, draws: int, seed: int) -> Ints:
    """(draws, days): circular blocks of the rows from `first` to `last`, put back in the order of time."""
    days = last - first + 1
    starts = np.random.default_rng(seed).integers(days, size=(draws, -(-days // BLOCK_DAYS), 1))
    drawn = (starts + np.arange(BLOCK_DAYS)).reshape(draws, -1)[:, :days] % days
    return first + np.sort(drawn, axis=1)


def delta_covar_on(day: Day, samples: Ints) -> Floats:
    """(samples, firms): each firm's contribution, with its slope fitted on each sample of rows."""
    history, today = day.history, np.array([day.row])
    state = lagged(history.state)[:, usable_state(history.state, today, day.model.window)[0]]

    def slope(firm: int, rows: Ints) -> float:
        regressors = np.column_stack([history.returns[rows, firm], state[rows]])
        return fit_quantile(day.cohort.system[rows, firm], regressors, day.model.tail)[1]

    slopes = np.array([[slope(firm, rows) for firm in range(len(day.firms))] for rows in samples])
    return slopes * day.cohort.distance(today, day.var[None])


def _figures_on(day: Day, samples: Ints) -> dict[str, Floats]:
    """Each (samples, firms). The firms' VaR stays as it is on the day."""
    networks = [day.cohort.network(day.row, day.var, rows).indices for rows in samples]
    return {
        "delta_covar": delta_covar_on(day, samples),
        "shi": np.array([network.shi for network in networks]),
        "sfi": np.array([network.sfi for network in networks]),
    }


def rank_interval(figure: Floats, draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Each firm's rank by `figure`, with 1 the highest, and the best and worst that its `draws` (draws, firms) allow.

    The interval always holds the rank itself. All three are NaN for a firm without the figure.
    """
    rank = rankdata(-figure, "min", nan_policy="omit")
    draws = np.where(np.isfinite(figure), draws, np.nan)
    best, worst = (rankdata(-draws, ties, axis=1, nan_policy="omit") for ties in ("min", "max"))
    # A draw in which a firm has no figure leaves every place open to it.
    low = np.quantile(np.nan_to_num(best, nan=1), (1 - COVERAGE) / 2, axis=0, method="lower")
    high = np.quantile(np.nan_to_num(worst, nan=np.isfinite(figure).sum()), (1 + COVERAGE) / 2, axis=0, method="higher")
    return rank, np.minimum(low, rank), np.maximum(high, rank)


def analyse(day: Day) -> Opinion:
    first = max(0, day.row - day.model.window + 1)
    drawn = _figures_on(day, resampled_rows(first, day.row, DRAWS, day.model.seed))
    figures = day.published or {n: v[0] for n, v in _figures_on(day, np.arange(first, day.row + 1)[None]).items()}
    opinion = Opinion()
    for name in RANKED:
        rank, low, high = rank_interval(figures[name], drawn[name])
        opinion.firms |= {f"{name}_rank": rank, f"{name}_rank_low": low, f"{name}_rank_high": high}
        opinion.system[f"{name}_places"] = float(mean_of_known(high - low + 1))
    return opinion
