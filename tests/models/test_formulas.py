"""The models' parts, each computed again from its formula in docs/methods.md."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from covarmon.config.model import ModelSettings
from covarmon.models import calibrated_margin
from covarmon.models import var as var_models
from covarmon.models.arrays import mean_of_others
from covarmon.models.beyond import BeyondVar
from covarmon.models.gaussian import GaussianModel
from covarmon.models.lasso import post_lasso
from covarmon.models.pooled_quantile import fit_pooled
from covarmon.models.pooled_var import PRIOR, PooledVar, implied_volatility_level
from covarmon.models.quantile import fit_quantile, usable_state
from covarmon.models.window import History
from covarmon.sources.simulated import simulate

T5 = stats.t(5)


def returns_of(days, firms=4):
    return simulate(days, seed=4, events=False).returns.to_numpy()[:, :firms].copy()


def latest_ewma(values, decay):
    return pd.DataFrame(values).ewm(alpha=1 - decay, ignore_na=True).mean().to_numpy()[-1]


def everyone(returns):
    return np.ones(returns.shape, dtype=bool)


def test_the_losses_beyond_var():
    returns, today = returns_of(700), np.array([699])
    returns[:, 3] = 0.5 * returns[::-1, 3] - 0.2 * returns[:, 0]  # A firm that moves against the others.
    firms, others = (
        PooledVar(series, np.full(series.shape, np.nan), np.zeros(700), 0.05)
        for series in (returns, mean_of_others(returns))
    )
    model, var, past = BeyondVar(firms, others), firms.forecast(today, 699)[0], np.arange(699)
    own, theirs = ((part.returns[1:] / part.base[:-1]).clip(-8, 8) for part in (firms, others))
    rho = latest_ewma(own * theirs, 0.99) / np.sqrt(latest_ewma(own**2, 0.99) * latest_ewma(theirs**2, 0.99))
    assert model.correlation[-1] == pytest.approx(rho) and rho[3] < 0 < rho[0]

    losses = (-returns[1:] / firms.forecast(past, 699)).clip(-8, 8)
    bad = (-others.returns[1:] >= others.forecast(past, 699)) & np.isfinite(model.correlation[past])
    y, r, excess = losses[bad], model.correlation[past][bad], losses[losses > 1] - 1
    prior_ratio, prior_days = T5.expect(lb=T5.isf(0.05), conditional=True) / T5.isf(0.05), 25 * 4
    prior_slopes = (T5.isf(0.05**2) / T5.isf(0.05) - 1) * np.array([0.93, 0.5])

    def multiple(slopes, rho):
        return 1 + slopes[0] * rho + slopes[1] * rho.clip(0) * (1 - rho.clip(0))

    def objective(slopes):
        error = y - multiple(slopes, r)
        smoothed_pinball = 0.08 * np.logaddexp(0, error / 0.08) - 0.05 * error
        return smoothed_pinball.sum() + 2.5 * 4 * ((slopes - prior_slopes) ** 2).sum() / 2

    found = model.forecast(today, 699, var[None])
    mean_excess = (excess.sum() + prior_days * (prior_ratio - 1)) / (len(excess) + prior_days)
    assert found.es[0] == pytest.approx(var * (1 + mean_excess))
    assert found.mes[0] == pytest.approx(var * rho * (r @ y + prior_days * prior_ratio) / (r @ r + prior_days))
    slopes = optimize.minimize(objective, prior_slopes).x
    assert found.covar_beyond[0] == pytest.approx(var * multiple(slopes, rho), rel=1e-4)


@pytest.mark.parametrize("fitted_on", [30, 1150])
def test_the_gaussian_quantile(fitted_on):
    returns = returns_of(1200)
    model, row = GaussianModel(returns, everyone(returns)), 1160
    size = np.sqrt(pd.DataFrame(model.error**2).ewm(alpha=0.05, ignore_na=True, min_periods=5).mean()).shift()
    scaled = (model.error / size).to_numpy()[max(0, fitted_on - 1000) : fitted_on]
    multiple = np.quantile(scaled, 0.95) if fitted_on > 1000 else stats.norm.ppf(0.95)
    expected = model.centre[row] + multiple * size.iloc[row].to_numpy()
    assert model.quantiles(np.array([row]), fitted_on, 0.05)[0] == pytest.approx(expected)


def test_a_firm_outside_the_network_explains_nobody():
    returns = returns_of(300)
    member = everyone(returns)
    member[:100], member[:200, 3] = False, False
    wide, narrow = GaussianModel(returns, member), GaussianModel(returns[:, :3], everyone(returns[:, :3]))
    np.testing.assert_allclose(wide.centre[:200, :3], narrow.centre[:200])
    assert not np.allclose(wide.centre[200, :3], narrow.centre[200])
    scenario = wide.in_scenarios(150, member[150], -returns[[151]])[0]
    np.testing.assert_allclose(scenario[0, :3], narrow.centre[150])


def test_a_late_listing_and_a_day_without_any_return_leave_the_others_centres_known():
    returns = returns_of(300)
    returns[:150, 3], returns[250] = np.nan, np.nan
    centre = GaussianModel(returns, everyone(returns)).centre
    assert np.isfinite(centre[30:249, :3]).all() and np.isnan(centre[249]).all()
    narrow = GaussianModel(returns[:, :3], everyone(returns[:, :3])).centre
    np.testing.assert_allclose(centre[:150, :3], narrow[:150])


def test_the_dispersion_of_the_others_losses():
    returns, row = returns_of(300, 5), np.array([280])
    gaussian = GaussianModel(returns, everyone(returns))
    spread = (gaussian.next_loss / gaussian.volatility)[:, 1:].std(axis=1)
    relative = spread[280] / latest_ewma(spread[:280], 0.99)[0]
    margin, var = calibrated_margin.CalibratedMargin(gaussian, 0.05), np.full((1, 5), 0.03)
    assert margin.next_day(row, var, var).dispersion[0, 0] == pytest.approx(np.sqrt((3 * relative**2 + 2) / 5))
    assert margin.all_at_var(row, var, var).dispersion[0] == pytest.approx(np.sqrt((3 * 1.45**2 + 2) / 5))


def test_an_error_that_anothers_collapse_causes_counts_up_to_three_volatilities():
    returns = returns_of(300, 2)
    returns[298] = [0.0, -0.9]
    gaussian = GaussianModel(returns, everyone(returns))
    before, after = calibrated_margin.CalibratedMargin(gaussian, 0.05)._size[297:299, 0]
    assert after == pytest.approx(0.95 * before + 0.05 * 3 * gaussian.volatility[297, 0], rel=1e-4)


@pytest.mark.parametrize(("tail", "level_firmness"), [(0.05, 700), (0.25, 700), (0.01, 140)])
def test_the_pooled_var_is_fitted_on_its_last_2000_days_with_the_level_held_firmly(tail, level_firmness):
    returns = returns_of(2200)
    model = PooledVar(returns, np.full(returns.shape, np.nan), np.zeros(2200), tail)
    stretch, past = T5.isf(tail) / T5.isf(0.05), slice(100, 2100)
    losses, prior = -returns[101:2101] / model.base[past] / stretch, np.array(list(PRIOR.values()))
    expected = fit_pooled(losses, model._regressors[past], tail, prior, 4 * np.array([level_firmness, *[8] * 10]))
    assert model.coefficients(2100) == pytest.approx(stretch * expected, rel=1e-3)


def test_implied_volatility_counts_against_its_own_recent_mean():
    vix = np.append(np.full(300, 20.0), 25.0)[:, None]
    assert implied_volatility_level(["VIX"], vix)[-1] == pytest.approx(np.log(25 / (0.96 * 20 + 0.04 * 25)), rel=1e-5)


def test_the_combined_var_and_the_window_of_cornish_fisher():
    returns, state, end = returns_of(400)[:, 0], np.empty((400, 0)), np.array([399])
    settings = ModelSettings(linear_weight=0.3)
    filtered, linear = (model(returns, state, end, settings) for model in (var_models.filtered, var_models.linear))
    assert var_models.combined(returns, state, end, settings) == pytest.approx(0.7 * filtered + 0.3 * linear)
    in_window = var_models.cornish_fisher(returns[150:], state, np.array([249]), settings)
    assert var_models.cornish_fisher(returns, state, end, settings) == pytest.approx(in_window, rel=1e-12)
    assert np.isnan(var_models.cornish_fisher(returns, state, np.array([123]), settings))


def test_a_gap_is_filled_with_the_peers_move_in_the_firms_own_scale_of_the_evening_before():
    returns, state = returns_of(300) * [1, 2, 3, 4], np.ones((300, 1))
    returns[280, 0], returns[290, :2] = np.nan, np.nan
    history = History.build(tuple("ABCD"), returns, state, 0.94)
    volatility = np.sqrt(latest_ewma(returns[:280] ** 2, 0.94))
    assert history.regressors[280, 0] == pytest.approx(volatility[0] * (returns[280] / volatility)[1:].mean())
    assert history.expected_volatility[3] == pytest.approx(history.volatility[19])
    window = history.window(299, 100)
    assert window.rows.tolist() == [row for row in range(200, 300) if row != 290]
    assert window.state.shape[1] == 0 and history.window(299, 100, with_state=True).state.shape[1] == 1


def test_a_state_variable_needs_nine_tenths_of_its_own_window():
    state = np.ones((400, 2))
    state[310:320, 0], state[310:321, 1] = np.nan, np.nan
    assert usable_state(state, np.array([399]), 100).tolist() == [[True, False]]


def test_a_fit_leaves_out_rows_with_a_gap_and_scales_with_its_weights():
    rng = np.random.default_rng(0)
    x, weights, penalty = rng.normal(3, 2, (120, 2)), rng.uniform(2, 9, 120), np.array([20.0, 60.0])
    y = x @ [1.0, 0.3] + rng.normal(size=120)
    whole = fit_quantile(y[2:], x[2:], 0.3, weights=weights[2:], penalty=penalty)
    y[0], x[1, 1] = np.nan, np.nan
    assert fit_quantile(y, x, 0.3, weights=10 * weights, penalty=10 * penalty) == pytest.approx(whole)
    coefficients, selected = post_lasso(y, x, 0.3, 0.1, 1)
    assert selected[0] and coefficients == pytest.approx(post_lasso(y[2:], x[2:], 0.3, 0.1, 1)[0])
