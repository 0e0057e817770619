"""A seeded simulated market whose truth is known: volatility clustering, three groups, a crisis and a failing firm."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.config.data import Timing
from covarmon.folder import Folder
from covarmon.models.arrays import Floats
from covarmon.panel.raw import Key, Raw, bars

GROUPS: dict[str, tuple[str, ...]] = {
    "Retail": ("ALDER", "ASH", "ASPEN", "ACACIA"),
    "Investment": ("BEECH", "BIRCH", "BOX", "BALSA"),
    "Custody": ("CEDAR", "CHERRY", "CORK", "CYPRESS"),
}
FAILING, DECLINING = "BALSA", "CORK"
DAYS, CRISIS, FAILURE, AFTERSHOCK = 900, range(560, 620), 590, 897
"""Row numbers. The market ends in a fresh shock, so that the demo has something to show."""
DECLINES = {FAILING: (range(400, FAILURE), -0.005), DECLINING: (range(700, DAYS), -0.005)}
"""The days on which a firm sinks slowly, and its extra log return on each."""


@dataclass(frozen=True)
class Market:
    returns: pd.DataFrame
    market: pd.Series  # the common factor's log return
    volatility: pd.Series  # its true volatility for the next day


def simulate(
    days: int = DAYS,
    seed: int = 7,
    groups: dict[str, tuple[str, ...]] = GROUPS,
    cohesion: float = 0.6,
    events: bool = True,
) -> Market:
    """Each return is a loading on a GARCH factor, plus its group's shock times `cohesion`, plus its own."""
    generator = np.random.default_rng(seed)
    firms = [firm for members in groups.values() for firm in members]
    group_of = [k for k, members in enumerate(groups.values()) for _ in members]

    def shocks(*shape: int) -> Floats:
        return generator.standard_t(7, shape) * np.sqrt(5 / 7)

    common, variance = shocks(days), np.full(days + 1, 1e-4)
    if events:
        common[[CRISIS.start, AFTERSHOCK, AFTERSHOCK + 2]] = -7.0, -7.0, -4.0
    for t in range(days):
        variance[t + 1] = 6e-6 + (0.07 * common[t] ** 2 + 0.87) * variance[t]
        if events and t in CRISIS:
            variance[t + 1] = max(variance[t + 1], 12e-4)
    loading, own = generator.uniform(0.8, 1.3, len(firms)), generator.uniform(0.5, 0.8, len(firms))
    mix = common[:, None] * loading + cohesion * shocks(days, len(groups))[:, group_of] + own * shocks(days, len(firms))
    dates = pd.bdate_range("2021-01-04", periods=days)
    returns = pd.DataFrame(np.sqrt(variance[:-1, None]) * mix, dates, firms)
    if events:
        returns.loc[dates[FAILURE], FAILING] = np.log(0.38)
        returns.loc[dates[FAILURE + 1 :], FAILING] = np.nan
    return Market(returns, pd.Series(np.sqrt(variance[:-1]) * common, dates), pd.Series(np.sqrt(variance[1:]), dates))


def fetch(settings: Settings, folder: Folder) -> Raw:
    """The failing firm is halted for ten days at a carried price, and then ends at zero."""
    market, raw = simulate(), Raw()
    for firm, (days, drift) in DECLINES.items() if settings.data.simulated_decline else ():
        market.returns.loc[market.returns.index[days], firm] += drift
    dates, quarters = market.returns.index, market.returns.index[::63]
    for k, (firm, returns) in enumerate(market.returns.items()):
        price = 50 * np.exp(returns.fillna(0.0).cumsum())
        price[returns.isna().cumsum() > 10] = 0.0
        raw.series[Key("prices", str(firm))] = bars(dates, price, volume=(1e6 * (1 + 30 * returns.abs())).fillna(0.0))
        size = 200.0 * (1 + k % 5)
        raw.series[Key("market_values", str(firm))] = bars(dates, price * size)
        raw.series[Key("equity", str(firm))] = bars(quarters, 45 * size)
        raw.series[Key("assets", str(firm))] = bars(quarters, 45 * size * (8 + k))
    raw.series[Key("macro", "SIMULATED_VOLATILITY")] = bars(dates, 100 * np.sqrt(252) * market.volatility)
    raw.series[Key("market", "SIMULATED_INDEX")] = bars(dates, 1000 * np.exp(market.market.cumsum()))
    raw.timing[Key("market", "SIMULATED_INDEX")] = Timing(transform="return-5d")
    return raw
