"""SRISK by hand, and the sizes and the market behind it."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy.optimize import minimize
from support.planted import day_of, noise

from covarmon.analyses import run_method
from covarmon.analyses.sizes import OWN_PORTFOLIO, known_sizes, market_returns, portfolio_returns
from covarmon.models.beta import dcc_beta, rolling_beta
from covarmon.panel.raw import Key, bars

MARKET = noise(300, 1)[:, 0]


def sizes(dates):
    """D has none. The balance sheets of 30 June, with twice the debt, are not yet public on 1 July."""
    quarters, items = pd.to_datetime(["2021-03-31", "2021-06-30"]), {}
    for firm, value, debt in (("A", 50.0, 1000), ("B", 100.0, 3000), ("C", 400.0, 500)):
        items[Key("market_values", firm)] = bars(dates, value)
        items[Key("assets", firm)] = bars(quarters, [100.0 + debt, 100.0 + 2 * debt])
        items[Key("equity", firm)] = bars(quarters, 100.0)
    return items | {Key("market", "M"): bars(dates, np.exp(MARKET.cumsum()))}


@pytest.mark.parametrize(("lag", "debt"), [(60, 1), (0, 2)])
def test_srisk_by_hand_from_the_balance_sheet_that_was_public(lag, debt):
    returns = np.outer(MARKET, [2, 1, 3, 1])
    returns[:50] *= 5  # before the window
    found = run_method("srisk", day_of(returns, extras=sizes, data={"reporting_lag_days": lag}))
    shortfalls = [80 * debt - 0.92 * 50 * 0.36, 240 * debt - 0.92 * 100 * 0.6, 40 * debt - 0.92 * 400 * 0.216, np.nan]
    np.testing.assert_allclose(found.firms["beta"], [2, 1, 3, 1])
    np.testing.assert_allclose(found.firms["lrmes"], [0.64, 0.4, 0.784, 0.4])
    np.testing.assert_allclose(found.firms["mes"], -np.sort(MARKET[-250:])[:13].mean() * np.array([2, 1, 3, 1]))
    np.testing.assert_allclose(found.firms["srisk"], shortfalls)
    np.testing.assert_array_equal(found.firms["rank"], [2, 1, 3, np.nan])
    total = sum(shortfall for shortfall in shortfalls if shortfall > 0)
    assert found.system == pytest.approx({"mean_lrmes": 0.556, "srisk": total, "firms_covered": 3})
    assert found.notes[0] == "The market is M." and "No SRISK for D" in found.notes[1]


def test_mes_is_the_firms_loss_on_the_markets_worst_days_not_its_own():
    returns = noise(300, 2, seed=1)
    found = run_method("srisk", day_of(returns, extras=sizes))
    np.testing.assert_allclose(found.firms["mes"], -returns[-250:][MARKET[-250:].argsort()[:13]].mean(axis=0))


def test_a_balance_sheet_serves_from_when_it_is_public_until_it_is_stale():
    days = np.datetime64("2020-01-01") + np.array([-1, 0, 10, 11, 29, 30, 430, 431])
    extras = {Key("assets", "A"): bars(pd.to_datetime(["2020-01-01"]), 5.0)}
    assert np.flatnonzero(known_sizes(extras, "assets", "BA", days, 30)[:, 1] == 5).tolist() == [5, 6]


def test_the_characteristics_are_the_papers_ratios():
    def items(dates):
        values = {"assets": 1000.0, "equity": 50.0, "short_term_debt": 30.0, "total_debt": 600.0}
        found = {Key(kind, firm): bars(dates, value) for kind, value in values.items() for firm in "AB"}
        return found | {Key("equity", "B"): bars(dates, -5.0)}

    today = {name: values[-1] for name, values in day_of(noise(100, 2), extras=items).characteristics.items()}
    np.testing.assert_allclose(today["leverage"], [20, np.nan])
    np.testing.assert_allclose([today["maturity_mismatch"][0], today["size"][0]], [0.05, np.log(1000)])


def test_the_portfolio_is_weighted_by_the_previous_close_and_skips_a_missing_return():
    returns = np.array([[0.04, 0.0], [0.04, 0.0], [0.04, np.nan], [0.04, 0.0]])
    values = np.array([[3.0, 1.0], [1.0, 3.0], [np.nan, 3.0], [1.0, 9.0]])
    np.testing.assert_allclose(portfolio_returns(returns, values), [0.02, 0.03, 0.04, 0.02])


def test_the_market_is_the_first_index_that_covers_the_window():
    full, ended = np.zeros(20), np.where(np.arange(20) < 12, 0.0, np.nan)
    assert market_returns({"ended": ended, "full": full}, full, 13, 10, 0.8)[1] == "ended"
    assert market_returns({"ended": ended, "full": full}, full, 14, 10, 0.8)[1] == "full"
    assert market_returns({"ended": ended}, full, 19, 10, 0.8)[1] == OWN_PORTFOLIO


def test_the_dcc_beta_follows_a_change_that_the_long_regression_misses():
    market, own = noise(1000, 2).T
    firm = np.where(np.arange(1000) < 850, 0.3, 1.8) * market + 0.6 * own
    assert dcc_beta(firm, market) == pytest.approx(1.8, abs=0.45) and rolling_beta(firm, market) < 0.7
    day = day_of(np.column_stack([firm, 2 * market - firm]), analyses={"srisk": {"beta": "dcc"}})
    assert run_method("srisk", day).firms["beta"][0] == pytest.approx(dcc_beta(firm, market), rel=1e-3)


@pytest.mark.slow
def test_the_dcc_beta_equals_a_plain_loop_over_engles_recursion():
    market, own = noise(600, 2, seed=5).T
    firm = (1 + np.sin(np.arange(600) / 40)) * market + 1.5 * own
    fits = [arch_model(100 * series, mean="zero", p=1, o=1, q=1).fit(disp="off") for series in (firm, market)]
    shocks = np.column_stack([fit.std_resid for fit in fits])

    def deviance_and_next_correlation(a, b):
        q = long_run = shocks.T @ shocks / 600
        total = 0.0
        for shock in shocks:
            correlation = q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))
            total += np.log(np.linalg.det(correlation)) + shock @ np.linalg.solve(correlation, shock)
            q = (1 - a - b) * long_run + a * np.outer(shock, shock) + b * q
        return total, q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])

    def deviance(ab):
        return deviance_and_next_correlation(*ab)[0] if min(ab) >= 0 and sum(ab) < 1 else np.inf

    best = minimize(deviance, [0.04, 0.9], method="Nelder-Mead", tol=1e-3).x
    variances = [fit.forecast(horizon=1).variance.iloc[-1, 0] for fit in fits]
    expected = deviance_and_next_correlation(*best)[1] * np.sqrt(variances[0] / variances[1])
    assert dcc_beta(firm, market) == pytest.approx(expected, rel=0.005)
