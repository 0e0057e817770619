"""After real falls of twice the VaR, the day-before scenario is exceeded about as often as it says.

The VaR here is a plain one, so that no monitor is needed. `python -m benchmarks scenarios` uses the monitor's own.
"""

import numpy as np
import pandas as pd
import pytest

from covarmon.network.scenario import Market


def prices(data, market):
    if market == "us-2023":
        return pd.read_csv(data / "us-2023/prices.csv", index_col=0, parse_dates=True)
    options = {"index_col": 0, "parse_dates": True, "dayfirst": market == "eu-banks"}
    files = sorted((data / market).glob("*.csv"))
    return pd.DataFrame({file.stem: pd.read_csv(file, **options)["Adj Close"] for file in files}).sort_index()


def large_falls(returns):
    """Rows and columns of the losses beyond twice a filtered historical VaR."""
    volatility = np.sqrt((returns**2).ewm(alpha=0.06, min_periods=20, ignore_na=True).mean())
    var = volatility * (-returns / volatility.shift()).rolling(1000, min_periods=200).quantile(0.95)
    return np.argwhere((-returns > 2 * var.shift()).to_numpy())


# On the European banks the tail fall is known to be too cautious; see docs/scenarios.md.
@pytest.mark.parametrize(("name", "lowest"), [("us-gsib", 0.03), ("us-2023", 0.03), ("eu-banks", 0.01)])
def test_the_tail_fall_is_exceeded_rarely_and_the_typical_fall_half_the_time(data, name, lowest):
    returns = np.log(prices(data, name)).diff()
    market, after_firm, after_system = Market(returns.to_numpy()), [], []

    def exceeded(day, outcome, firms):
        return (market.losses[day, :, None] > np.column_stack([outcome.typical, outcome.tail]))[firms]

    for day, firm in large_falls(returns):
        others = np.isfinite(market.moves[day]) & (np.arange(returns.shape[1]) != firm)
        outcome = market.if_firms_fall(day - 1, np.array([firm]), -np.expm1(-market.losses[day, [firm]]), 0.05)
        after_firm.append(exceeded(day, outcome, others))
    for day, _ in large_falls(returns.mean(axis=1).to_frame()):
        traded = np.isfinite(market.moves[day])
        outcome = market.if_system_falls(day - 1, traded, -np.expm1(-market.losses[day, traded]).mean(), 0.05)
        after_system.append(exceeded(day, outcome, traded))

    for cases in (after_firm, after_system):
        typical, tail = np.vstack(cases).mean(axis=0)
        assert 0.38 <= typical <= 0.62 and lowest <= tail <= 0.09
