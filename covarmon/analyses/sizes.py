"""Balance sheets as they were known at each close, and the market's daily return."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.models.arrays import Floats, lagged, mean_of_known
from covarmon.panel.raw import MONEY_KINDS, Key
from covarmon.panel.state import latest_known

LIFE = 400
"""Calendar days for which a size serves after it became public: a year, and time for the next to arrive."""
YAHOO_VALUE_LIFE = 10
"""Yahoo's values are daily, so a longer gap means that the share count is too old or in doubt."""
OWN_PORTFOLIO = "the portfolio of these firms"


def sizes_in_files(settings: Settings) -> bool:
    return settings.data.simulated or any(file.kind in MONEY_KINDS for file in settings.files)


def market_value_life(settings: Settings) -> int:
    return LIFE if sizes_in_files(settings) else YAHOO_VALUE_LIFE


def known_sizes(
    extras: Mapping[Key, pd.DataFrame], kind: str, firms: Sequence[str], dates: np.ndarray, reporting_lag_days: int
) -> Floats:
    """(days, firms): a balance-sheet item as known at each close, unchecked. NaN where there is none."""
    sizes = np.full((len(dates), len(firms)), np.nan)
    for j, firm in enumerate(firms):
        if (frame := extras.get(Key(kind, firm))) is not None:
            values = frame["value"].dropna()
            public = values.index.to_numpy("datetime64[D]") + reporting_lag_days
            sizes[:, j] = latest_known(public, values.to_numpy(), dates, LIFE)
    return sizes


def index_returns(extras: Mapping[Key, pd.DataFrame], dates: np.ndarray) -> dict[str, Floats]:
    """The daily log returns (days,) of each market index, in the order of `extras`."""
    returns = {}
    for key, frame in extras.items():
        if key.kind == "market":
            level = frame["value"].reindex(pd.DatetimeIndex(dates)).to_numpy()
            returns[key.name] = np.diff(np.log(np.where(level > 0, level, np.nan)), prepend=np.nan)
    return returns


def portfolio_returns(returns: Floats, market_values: Floats) -> Floats:
    """(days,): the firms weighted by the previous close's values, or equally on a day when one of those is unknown."""
    weights = lagged(market_values)
    weights = np.where(np.isfinite(weights).all(axis=1, keepdims=True) & (weights > 0), weights, 1.0)
    weights = np.where(np.isfinite(returns), weights, np.nan)
    return mean_of_known(returns * weights) / mean_of_known(weights)


def market_returns(
    indices: Mapping[str, Floats], portfolio: Floats, row: int, window: int, min_coverage: float
) -> tuple[Floats, str]:
    """The first index that covers the window ending with `row`, or else the firms' portfolio; and which it is."""
    for name, returns in indices.items():
        if np.isfinite(returns[: row + 1][-window:]).mean() >= min_coverage:
            return returns, name
    return portfolio, OWN_PORTFOLIO
