"""Each second opinion recovers what was planted in a simulated market."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from covarmon.analyses import run_method
from covarmon.analyses.base import Day
from covarmon.config import Settings
from covarmon.models.beta import dcc_beta, rolling_beta
from covarmon.models.partial_linear import fit_partial_linear
from covarmon.network.relations import describe_effects, fit_social_relations
from covarmon.network.spillover_benchmarks import variance_shares
from covarmon.panel.build import build_panel
from covarmon.panel.raw import Key, Raw, bars


def noise(days, firms, seed=0, scale=0.01):
    return np.random.default_rng(seed).normal(0, scale, (days, firms))


def opinion(name, returns, extras=None, **settings):
    dates, settings = pd.bdate_range(end="2021-07-01", periods=len(returns)), Settings(**settings)
    panel = build_panel(
        Raw({Key("returns", chr(65 + j)): bars(dates, r) for j, r in enumerate(returns.T)}), settings
    ).panel
    return run_method(name, Day(panel, len(returns) - 1, panel.firms, extras(dates) if extras else {}, settings))


def test_forests_find_a_threshold_and_its_direction():
    returns = noise(2000, 3)
    returns[:, 0] = 0.4 * returns[:, 0] - 0.04 * (returns[:, 1] < -0.008)
    pairs = opinion("forest", returns, model={"window": 2000}).pairs
    assert pairs["covar"][0, 1] == pytest.approx(0.04 + 1.645 * 0.004, rel=0.1)
    assert pairs["delta_covar"][0, 1] == pytest.approx(0.04, rel=0.15) and abs(pairs["delta_covar"][2, 1]) < 0.01
    assert not np.nansum(pairs["outside_range"])


def test_forests_flag_a_scenario_outside_their_range():
    returns = noise(300, 3)
    returns[-4:, 1] = 0.2
    found = opinion("forest", returns, analyses={"forest": {"trees": 10}})
    assert found.pairs["outside_range"][0, 1] == 1 and "cannot extrapolate" in found.notes[0]


def partial_linear(seed, curve, days):
    x, state, error = noise(days, 3, seed, 1.0).T
    return fit_partial_linear(curve(x) + 0.7 * state + 0.5 * error, x, state[:, None], 0.05, 1.5)


def test_partial_linear_recovers_a_curved_quantile_and_its_slope():
    fit = partial_linear(0, lambda x: np.minimum(1.5 * x, 0.2 * x), 3000)
    assert fit.state_slopes[0] == pytest.approx(0.7, abs=0.05)
    np.testing.assert_allclose(fit.local(-1.6), [-2.4 - 0.822, 1.5], atol=0.15)
    np.testing.assert_allclose(fit.local(1.3), [0.26 - 0.822, 0.2], atol=0.15)


def test_the_band_keeps_a_line_and_rejects_a_curve():
    def rejected(curve, runs, days):
        return np.mean([partial_linear(seed, curve, days).departure_from_line(0.05) > 1 for seed in range(runs)])

    assert rejected(lambda x: 0.8 * x, 200, 250) <= 0.08 and rejected(lambda x: 0.8 * x, 100, 1000) <= 0.08
    assert rejected(lambda x: np.minimum(1.5 * x, 0.2 * x), 30, 1000) >= 0.9


def test_risk_beta_finds_planted_links_and_gives_only_linked_firms_a_beta():
    found, false, betas = 0, 0, []
    for seed in range(5):
        returns = noise(600, 8, seed)
        hub = returns[:, 0] = 3 * returns[:, 0]
        returns[:, 1:4] += np.where(hub < np.quantile(hub, 0.1), hub, 0)[:, None]
        result = opinion("risk-beta", returns, model={"window": 500})
        links = np.isfinite(result.pairs["link"])
        found, false = found + links[1:4, 0].sum(), false + links[4:].sum() + links[:, 4:].sum()
        beta = result.firms["beta"]
        betas += list(beta[:4][np.isfinite(beta[:4])])
        # A firm without drivers has a constant VaR, which can explain nothing.
        assert np.isnan(beta[~links.any(axis=1)]).all() and "H: the firm's VaR does not move" in result.notes[1]
    assert found == 15 and false <= 10
    assert len(betas) >= 8 and min(betas) > 0


def test_table_7_1_of_de_robertis():
    z = (
        -np.array(
            [
                [0, 53, 135, 98, 135],
                [45, 0, 88, 51, 69],
                [83, 49, 0, 75, 74],
                [90, 47, 82, 0, 57],
                [113, 87, 142, 109, 0],
            ]
        )
        / 1000
    )
    effects, rounding = describe_effects(z), 5.1e-5
    assert effects.grand_mean == pytest.approx(-0.0841, abs=rounding)
    np.testing.assert_allclose(effects.sender, [-0.0211, 0.0209, 0.0139, 0.0151, -0.0287], atol=2 * rounding)
    np.testing.assert_allclose(effects.receiver, [0.0013, 0.0251, -0.0276, 0.0008, 0.0004], atol=2 * rounding)
    assert effects.effect_correlation == pytest.approx(0.066, abs=0.001)
    assert max(effects.sender_p_value, effects.receiver_p_value) < 0.01


def test_the_anova_test_holds_its_size():
    p_values = [describe_effects(noise(8, 8, seed) + noise(1, 8, seed + 999)).sender_p_value for seed in range(300)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.parametrize("rank", [0, 1])
def test_the_social_relations_model_recovers_its_components(rank):
    rng, n = np.random.default_rng(0), 60
    a, b = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 0.5]], n).T
    e, x, (u, v) = rng.normal(size=(n, n)), rng.normal(size=(n, n, 1)), rng.normal(size=(2, n))
    product = rank * np.outer(u - u.mean(), v - v.mean())
    errors = (e + 0.5 * e.T) * np.sqrt(0.3 / 1.25)  # variance 0.3, dyadic correlation 0.8
    fit = fit_social_relations(2 + 0.6 * x[..., 0] + a[:, None] + b + product + errors, x, rank, 400, 1)
    drawn = np.cov(a, b)
    np.testing.assert_allclose(
        [fit.sender_variance, fit.receiver_variance, fit.effect_covariance],
        [drawn[0, 0], drawn[1, 1], drawn[0, 1]],
        rtol=0.2,
    )
    assert (fit.error_variance, fit.dyadic_correlation, fit.slopes[0]) == pytest.approx((0.3, 0.8, 0.6), abs=0.03)
    assert not rank or np.corrcoef(fit.multiplicative.ravel(), product.ravel())[0, 1] > 0.95


def test_connectedness_finds_who_leads():
    returns = noise(300, 6)
    returns[1:, 1] += 0.7 * returns[:-1, 0]
    found = opinion("connectedness", returns)
    assert (
        np.unravel_index(np.nanargmin(found.pairs["granger_p_value"]), (6, 6)) == (1, 0)
        and found.system["granger_density"] < 0.2
    )
    assert (
        found.pairs["variance_share"][1, 0] == pytest.approx(0.49 / 1.49, abs=0.1)
        and found.firms["to_others"].argmax() == 0
    )


def test_variance_shares_match_statsmodels():
    returns = noise(300, 4) @ np.triu(np.ones((4, 4)))
    returns[2:] += 0.3 * returns[:-2, ::-1]
    fit = VAR(returns).fit(2)
    shares = ((fit.ma_rep(9) @ fit.sigma_u) ** 2).sum(axis=0) / np.diag(fit.sigma_u)
    np.testing.assert_allclose(variance_shares(returns, returns, 2, 10), shares / shares.sum(axis=1, keepdims=True))


def test_srisk_by_hand_from_the_balance_sheet_that_was_public():
    market = noise(300, 1)[:, 0]

    def extras(dates):
        quarters = pd.to_datetime(["2021-03-31", "2021-06-30"])
        items = {
            "market_values": bars(dates, 50.0),
            "assets": bars(quarters, [1100.0, 2100.0]),
            "equity": bars(quarters, 100.0),
        }
        return {Key(kind, "A"): frame for kind, frame in items.items()} | {
            Key("market", "M"): bars(dates, np.exp(market.cumsum()))
        }

    for lag, liabilities in ((60, 1000), (0, 2000)):
        found = opinion("srisk", np.outer(market, [2, 1]), extras, data={"reporting_lag_days": lag})
        np.testing.assert_allclose(found.firms["lrmes"], [0.64, 0.4])
        np.testing.assert_allclose(found.firms["srisk"], [0.08 * liabilities - 0.92 * 50 * 0.36, np.nan])
    assert found.firms["mes"][0] == pytest.approx(-2 * np.sort(market[-250:])[:13].mean())
    assert "No SRISK for B" in found.notes[1] and "market_values" in found.notes[1]


def test_the_dcc_beta_follows_a_change_that_the_long_regression_misses():
    market, own = noise(1000, 2).T
    firm = np.where(np.arange(1000) < 850, 0.3, 1.8) * market + 0.6 * own
    assert dcc_beta(firm, market) == pytest.approx(1.8, abs=0.45) and rolling_beta(firm, market) < 0.7
