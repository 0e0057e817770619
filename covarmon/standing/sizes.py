"""Who matters: market values, and with balance sheets SRISK, price-to-book and market leverage."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covarmon.analyses import sizes, srisk
from covarmon.analyses.size_checks import CheckedSizes
from covarmon.config import Settings
from covarmon.models.arrays import Floats
from covarmon.panel.model import Panel
from covarmon.panel.raw import Key
from covarmon.standing.tables import long_rows

LEAST_DAYS_FOR_BETA = 30
Series = Mapping[Key, pd.DataFrame]


def _rolling_beta(returns: Floats, market: Floats, window: int) -> Floats:
    """(days, firms): least squares on the days of the window that both have."""
    firms = pd.DataFrame(returns + 0 * market[:, None])
    markets = pd.DataFrame(market[:, None] + 0 * returns)
    past = markets.rolling(window, min_periods=LEAST_DAYS_FOR_BETA)
    return (past.cov(firms) / past.var()).to_numpy()


def _daily_beta(panel: Panel, extras: Series, values: Floats, settings: Settings) -> Floats:
    """Against the first market index that covers the day's window, or else against the firms' own portfolio."""
    model = settings.model
    beta = _rolling_beta(panel.returns, sizes.portfolio_returns(panel.returns, values), model.window)
    for market in reversed(sizes.index_returns(extras, panel.dates).values()):
        coverage = pd.Series(np.isfinite(market)).rolling(model.window, min_periods=1).mean().to_numpy()
        covered = coverage[:, None] >= model.min_coverage
        beta = np.where(covered, _rolling_beta(panel.returns, market, model.window), beta)
    return beta


def size_rows(panel: Panel, checked: CheckedSizes, extras: Series, settings: Settings, first: int) -> pd.DataFrame:
    """Rows from day `first` on, for each firm whose market value is known. Nothing counts before it was public."""
    value, assets, equity, crisis = checked.market_values, checked.assets, checked.equity, settings.analyses.srisk
    long_run_loss = srisk.long_run_loss(_daily_beta(panel, extras, value, settings), crisis.market_fall)
    figures = {
        "market_value": value,
        "srisk": srisk.capital_shortfall(assets, equity, value, long_run_loss, crisis.capital_ratio),
        "price_to_book": value / np.where(equity > 0, equity, np.nan),
        "market_leverage": (assets - equity + value) / value,
    }
    return long_rows(panel, np.isfinite(value), figures, first)
