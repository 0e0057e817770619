"""MES, LRMES and SRISK: the capital that a firm would lack after a long fall of the market (Brownlees and Engle)."""

import numpy as np
from scipy.stats import rankdata

from covarmon.analyses.base import Day, Opinion
from covarmon.models.beta import dcc_beta, rolling_beta
from covarmon.presentation.wording import listing

DCC_DAYS = 1000


def analyse(day: Day) -> Opinion:
    settings, (market, market_name) = day.settings.analyses.srisk, day.market()
    beta, mes = np.full((2, len(day.firms)), np.nan)
    for j, returns in enumerate(day.history.returns.T):
        both = np.column_stack([returns, market])[: day.row + 1]
        recent, long = (part[np.isfinite(part).all(axis=1)].T for part in (both[-day.model.window :], both[-DCC_DAYS:]))
        if recent.shape[1] >= 30:
            beta[j] = dcc_beta(*long) if settings.beta == "dcc" else rolling_beta(*recent)
            mes[j] = -recent[0][recent[1] <= np.quantile(recent[1], day.model.tail)].mean()
    lrmes, k = 1 - (1 - settings.market_fall) ** beta, settings.capital_ratio
    value, assets, equity = (day.public(kind)[day.row] for kind in ("market_values", "assets", "equity"))
    srisk = k * (assets - equity) - (1 - k) * value * (1 - lrmes)
    opinion = Opinion(
        {"mean_lrmes": lrmes.mean()},
        {"beta": beta, "mes": mes, "lrmes": lrmes, "srisk": srisk, "rank": rankdata(-srisk, "min", nan_policy="omit")},
        notes=[f"The market is {market_name}."],
    )
    if np.isfinite(srisk).any():
        opinion.system |= {"srisk": np.nansum(srisk.clip(min=0)), "firms_covered": np.isfinite(srisk).sum()}
    if lacking := [firm for firm, figure in zip(day.firms, srisk, strict=True) if np.isnan(figure)]:
        opinion.notes.append(
            f"No SRISK for {listing(lacking)}. It needs market values and balance sheets: [[files]] entries of kind "
            '"market_values", "assets" and "equity", in one currency unit, public by this day '
            "(data.reporting_lag_days)."
        )
    return opinion
