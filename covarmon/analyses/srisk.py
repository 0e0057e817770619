"""MES, LRMES and SRISK: the capital that a firm would lack after a long fall of the market (Brownlees and Engle)."""

import numpy as np

from covarmon.analyses.base import Day, Opinion
from covarmon.models.arrays import Floats
from covarmon.models.beta import dcc_beta, rolling_beta
from covarmon.wording import listing

DCC_DAYS = 1000


def long_run_loss(beta: Floats, market_fall: float) -> Floats:
    """LRMES: the share of its value that a firm loses when the market falls by `market_fall`."""
    return 1 - (1 - market_fall) ** beta


def capital_shortfall(
    assets: Floats, equity: Floats, market_value: Floats, lrmes: Floats, capital_ratio: float
) -> Floats:
    """SRISK, in the unit of the sizes: the capital required after the fall, less the market value that is left."""
    debt, value_left = assets - equity, market_value * (1 - lrmes)
    return capital_ratio * debt - (1 - capital_ratio) * value_left


def analyse(day: Day) -> Opinion:
    from scipy.stats import rankdata  # slow to load, and every daily run needs the two formulas above

    settings, (market, market_name) = day.settings.analyses.srisk, day.market()
    beta, mes = np.full((2, len(day.firms)), np.nan)
    for j, returns in enumerate(day.history.returns.T):
        both = np.column_stack([returns, market])[: day.row + 1]
        recent, long = (part[np.isfinite(part).all(axis=1)].T for part in (both[-day.model.window :], both[-DCC_DAYS:]))
        if recent.shape[1] >= 30:
            beta[j] = dcc_beta(*long) if settings.beta == "dcc" else rolling_beta(*recent)
            mes[j] = -recent[0][recent[1] <= np.quantile(recent[1], day.model.tail)].mean()
    lrmes = long_run_loss(beta, settings.market_fall)
    value, assets, equity = (day.public(kind)[day.row] for kind in ("market_values", "assets", "equity"))
    srisk = capital_shortfall(assets, equity, value, lrmes, settings.capital_ratio)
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
            "(data.reporting_lag_days). `covarmon check` says whether any are withheld."
        )
    return opinion
