"""Granger-causality density and Diebold-Yilmaz connectedness."""

import numpy as np

from covarmon.analyses.base import Day, Opinion
from covarmon.network.spillover_benchmarks import granger_p_values, variance_shares


def analyse(day: Day) -> Opinion:
    settings, history, count = day.settings.analyses.connectedness, day.history, len(day.firms)
    rows = slice(max(0, day.row - day.model.window + 1), day.row + 1)
    # Billio et al. divide by volatility first: clustered volatility would pass for causality.
    p_values = granger_p_values((history.returns / history.expected_volatility)[rows], settings.lags)
    causes = p_values < settings.significance
    opinion = Opinion(
        {"granger_density": causes.sum() / max(np.isfinite(p_values).sum(), 1)},
        {"granger_out": causes.sum(axis=0), "granger_in": causes.sum(axis=1)},
        {"granger_p_value": p_values},
    )
    if 2 * count * settings.lags > day.model.window:
        opinion.notes.append("Diebold-Yilmaz is left out: it needs a window of at least twice firms times lags.")
        return opinion
    shares = variance_shares(history.returns[rows], history.regressors[rows], settings.lags, settings.horizon)
    np.fill_diagonal(shares, 0.0)
    opinion.system["diebold_yilmaz"] = shares.sum() / count
    opinion.firms |= {"to_others": shares.sum(axis=0), "from_others": shares.sum(axis=1)}
    opinion.pairs["variance_share"] = shares
    return opinion
