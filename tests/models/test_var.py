from typing import get_args

import numpy as np
import pytest
from scipy import stats

from covarmon.config.model import ModelSettings, VarName
from covarmon.models import var
from covarmon.models.volatility import ewma_volatility
from covarmon.sources.simulated import simulate

SETTINGS = ModelSettings()


@pytest.fixture(scope="module")
def market():
    truth = simulate(2500, seed=11, events=False)
    return truth.market.to_numpy(), truth.volatility.to_numpy()[:, None]


def test_every_name_in_the_settings_is_a_model():
    assert {"pooled", *var.VAR_MODELS} == set(get_args(VarName))


@pytest.mark.parametrize("name", var.VAR_MODELS)
def test_is_near_the_true_quantile_and_sees_no_later_day(name, market):
    returns, volatility = market
    ends = np.arange(300, 2499, 5)
    forecasts = var.VAR_MODELS[name](returns, volatility, ends, SETTINGS)
    truth = -stats.t(7).ppf(0.05) * np.sqrt(5 / 7) * volatility[ends, 0]
    assert np.median(forecasts / truth) == pytest.approx(1, abs=0.12)
    assert name == "cornish-fisher" or np.corrcoef(forecasts, truth)[0, 1] > 0.4
    alone = var.VAR_MODELS[name](returns[: ends[7] + 1], volatility[: ends[7] + 1], ends[[7]], SETTINGS)
    assert alone[0] == pytest.approx(forecasts[7], rel=1e-12)


def test_filtered_simulation_equals_a_naive_loop(market):
    returns, state = market
    weights = 0.94 ** np.arange(len(returns))
    sigma = np.array([np.sqrt(np.average(returns[t::-1] ** 2, weights=weights[: t + 1])) for t in range(400)])
    residuals = np.sort(returns[20:400] / sigma[19:399])
    assert var.filtered(returns, state, np.array([399]), SETTINGS)[0] == pytest.approx(-residuals[19] * sigma[399])


def test_cornish_fisher_follows_the_formula(market):
    sample, z = market[0][:250], stats.norm.ppf(0.05)
    s, k = stats.skew(sample), stats.kurtosis(sample)
    expected = -sample.mean() - sample.std(ddof=1) * (
        z + (z * z - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s * s / 36
    )
    assert var.cornish_fisher(*market, np.array([249]), SETTINGS)[0] == pytest.approx(expected)


def test_asymmetric_caviar_recovers_a_planted_recursion():
    rng, level = np.random.default_rng(1), np.full(2501, 0.02)
    returns = np.empty(2500)
    for t in range(2500):
        returns[t] = level[t] / 1.645 * rng.normal()
        level[t + 1] = 0.001 + 0.85 * level[t] + 0.4 * max(-returns[t], 0)
    ends, long = np.arange(2400, 2500, 4), ModelSettings(window=2400)
    errors = [
        np.abs(model(returns, returns[:, None], ends, long) / level[ends + 1] - 1).mean()
        for model in (var.caviar_asymmetric, var.caviar_symmetric)
    ]
    assert errors[0] < 0.06 < errors[1]


def test_the_combination_stays_a_loss_when_the_regression_forecasts_a_gain(market):
    returns, state = market[0], market[1].copy()
    state[900] = -1.0
    assert (
        var.linear(returns, state, np.array([900]), SETTINGS)
        < 0
        < var.combined(returns, state, np.array([900]), SETTINGS)
    )


def test_a_gap_does_not_lower_volatility(market):
    returns = market[0][:100, None].copy()
    returns[80:] = np.nan
    volatility = ewma_volatility(returns, 0.94)
    assert volatility[99] == volatility[79]
