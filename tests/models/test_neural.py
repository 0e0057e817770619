import math

import numpy as np
import pytest
import torch

from covarmon.config.model import ModelSettings, NetworkSettings
from covarmon.models import tuning
from covarmon.models.neural import DESIGNS, fit_networks
from covarmon.models.training import Weights, train
from covarmon.models.tuning import tune
from covarmon.models.window import History
from covarmon.sources.simulated import simulate

ACTIVATIONS = {"leaky-relu": lambda z: torch.nn.functional.leaky_relu(z, 0.3), "relu": torch.relu, "tanh": torch.tanh}


def history_of(returns, state=None):
    state = np.empty((len(returns), 0)) if state is None else state
    return History.build(tuple("ABCDEFGHIJKL"[: returns.shape[1]]), returns, state, 0.94)


@pytest.fixture(scope="module")
def history():
    market = simulate(400, events=False)
    return history_of(market.returns.to_numpy()[:, :5] * [1, 1, 1, 1, 0.3], market.volatility.to_numpy()[:, None])


def quantile_in_torch(fitted, j, returns, window):
    """Firm j's fitted quantile, written out one network at a time."""
    settings, firms, total = fitted.settings, len(returns), 0.0
    others = [i for i in range(firms) if i != j]
    for d, scaled in enumerate(DESIGNS[settings.scaling]):
        volatility = torch.tensor(window.next_volatility if scaled else np.ones(firms))
        x = (
            torch.cat([returns / volatility, torch.tensor(window.next_state)]) - torch.tensor(fitted.centre[d])
        ) / torch.tensor(fitted.scale[d])
        unit = fitted.scale[d, :firms] * volatility.numpy()
        x = x * torch.tensor(np.append(np.minimum(2 * unit / np.median(unit), 1), np.ones(len(x) - firms)))
        value = fitted.margin.level[j, d] - fitted.margin.gain[j, d] * torch.sqrt(
            1 + fitted.margin.sensitivity[j, d] * x[others].var(correction=0)
        )
        for n in range(j * settings.members, (j + 1) * settings.members):
            hidden = torch.tensor(fitted.weights.hidden[d, n])
            active = ACTIVATIONS[settings.activation](hidden[:, :-1] @ x + hidden[:, -1])
            value = (
                value
                + (active @ torch.tensor(fitted.weights.output[d, n]) + fitted.weights.bias[d, n]) / settings.members
            )
        total = total + (fitted.centre[d, j] + fitted.scale[d, j] * value) * volatility[j]
    return total / len(DESIGNS[settings.scaling])


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("options", [{}, {"state_inputs": True, "scaling": "volatility", "dropout": 0.2, "l1": 0.001}])
def test_marginal_effects_match_autograd(history, activation, options):
    settings = NetworkSettings(activation=activation, **options)
    window = history.window(399, 250, settings.state_inputs)
    fitted = fit_networks(window, history.firms, settings, 0.05, seed=1)
    scenario = -np.array([0.02, 0.03, 0.015, 0.04, 0.025])
    quantiles, effects = fitted.evaluate(scenario, window.next_volatility, window.next_state)
    for j in range(5):
        returns = torch.tensor(scenario, requires_grad=True)
        value = quantile_in_torch(fitted, j, returns, window)
        value.backward()
        assert quantiles[j] == pytest.approx(value.item())
        np.testing.assert_allclose(effects[j], returns.grad, atol=1e-12)
        assert effects[j, j] == 0


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_training_matches_autograd_and_torch_adam(activation):
    rng, settings = np.random.default_rng(0), NetworkSettings(activation=activation, l1=0.002, steps=15)
    x, y = np.column_stack([rng.normal(size=(100, 3)), np.ones(100)]), rng.normal(size=100)
    start = Weights(rng.normal(size=(1, 1, 5, 4)), rng.normal(size=(1, 1, 5)), np.array([[-1.0]]))
    trained = train(x[None], y[None, None], np.full((1, 1, 100), 0.01), start, settings, 0.05)

    hidden, output, bias = (torch.tensor(w[0, 0], requires_grad=True) for w in (start.hidden, start.output, start.bias))
    adam = torch.optim.Adam([hidden, output, bias], eps=1e-12)
    for step in range(15):
        adam.param_groups[0]["lr"] = 0.06 * (1 + math.cos(math.pi * step / 15)) / 2
        error = torch.tensor(y) - ACTIVATIONS[activation](torch.tensor(x) @ hidden.T) @ output - bias
        weights = torch.cat([hidden[:, :-1].ravel(), output])
        loss = (0.05 * error + 0.08 * torch.nn.functional.softplus(-error / 0.08)).mean()
        adam.zero_grad()
        (loss + 0.002 * weights.abs().sum() + 0.005 * weights.square().sum()).backward()
        adam.step()
    for ours, theirs in zip(vars(trained).values(), (hidden, output, bias), strict=True):
        np.testing.assert_allclose(ours[0, 0], theirs.detach(), atol=1e-4)  # Single against double precision.


def test_recovers_a_gaussian_covar_and_its_slopes():
    rng = np.random.default_rng(2)
    returns = rng.normal(0, 0.02, (2500, 3))
    returns[:, 0] = 0.6 * returns[:, 1] + rng.normal(0, 0.01, 2500)
    history = History.build(("A", "B", "C"), returns, returns[:, :0], 0.999)
    window = history.window(2499, 2400)  # With this many days, the penalty that shrinks the slopes can be light.
    fitted = fit_networks(window, history.firms, NetworkSettings(l2=0.0005, steps=200), 0.05, 1)
    quantiles, effects = fitted.evaluate(np.full(3, -0.033), window.next_volatility, window.next_state)
    assert quantiles[0] == pytest.approx(-0.6 * 0.033 - 1.645 * 0.01, rel=0.07)
    np.testing.assert_allclose(effects[0], [0, 0.6, 0], atol=0.12)  # A local slope, where few days lie.


def test_a_firm_pinned_by_a_bid_is_no_hazard_and_keeps_its_own_small_risk():
    returns = simulate(400, events=False).returns.to_numpy()[:, :6].copy()
    returns[250:, 5] = np.random.default_rng(0).normal(0, 0.0005, 150)
    history = history_of(returns)
    for days in (250, 100):  # With the bid inside the window, and before it.
        window = history.window(399, days)
        fitted = fit_networks(window, history.firms, NetworkSettings(), 0.05, 1)
        quantiles, effects = fitted.evaluate(-1.645 * window.next_volatility, window.next_volatility, window.next_state)
        hazard = np.abs(effects).sum(axis=0)
        assert hazard[5] < hazard[:5].mean()
    assert -quantiles[5] == pytest.approx(1.645 * 0.0005, rel=0.4)


def test_the_seed_decides_the_fit(history):
    window = history.window(399, 250)
    first, again, other = (
        fit_networks(window, history.firms, NetworkSettings(dropout=0.1), 0.05, seed) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.weights.hidden, again.weights.hidden)
    assert not np.allclose(first.weights.hidden, other.weights.hidden)


def test_a_gap_costs_the_others_no_day_and_leaks_no_return(history):
    returns = history.returns.copy()
    returns[380:390, 0] = np.nan
    gappy = history_of(returns)
    window = gappy.window(399, 250)
    assert np.isfinite(window.returns).sum(axis=0).tolist() == [240, 250, 250, 250, 250]
    assert np.corrcoef(window.regressors[230:240, 0], history.returns[380:390, 0])[0, 1] > 0.5
    returns[385, 1] = -0.5
    np.testing.assert_array_equal(history_of(returns).others_next_day(384)[1], gappy.others_next_day(384)[1])


def test_tuning_chooses_from_the_grid_for_each_firm(history):
    chosen = tune(history.window(399, 250), history.firms, NetworkSettings(members=1, steps=20), 0.05, 1)
    assert len(set(chosen)) > 1
    assert {(choice.members, choice.steps) for choice in chosen} == {(1, 20)}


def test_tuning_takes_the_least_held_out_loss_and_leaves_a_firm_with_too_few_days(history, monkeypatch):
    """A penalty of 50 flattens the network, so that it cannot follow the other firms."""
    monkeypatch.setattr(tuning, "GRID", ((5, 0.0, 50.0, 0.0), (5, 0.0, 0.001, 0.0)))
    returns = history.returns.copy()
    returns[-45:, 4] = np.nan
    base = NetworkSettings(members=1, steps=100, adaptive_margin=False)
    chosen = tune(history_of(returns).window(399, 250), history.firms, base, 0.25, 1)
    assert [choice.l2 for choice in chosen[:4]] == [0.001] * 4 and chosen[4] is base


def test_a_little_dropout_changes_the_fit_a_little(history):
    window = history.window(399, 250)

    def quantiles(dropout):
        fitted = fit_networks(window, history.firms, NetworkSettings(dropout=dropout, adaptive_margin=False), 0.05, 1)
        return fitted.evaluate(np.full(5, -0.02), window.next_volatility, window.next_state)[0]

    assert quantiles(0.02) == pytest.approx(quantiles(0.0), rel=0.08) and (quantiles(0.02) != quantiles(0.0)).all()


def test_a_specification_sets_defaults_that_other_keys_override():
    model = ModelSettings(specification="keilbar-wang", network={"hidden": 7})
    assert (model.var, model.network.activation, model.network.retune, model.network.hidden) == (
        "linear",
        "relu",
        True,
        7,
    )
    assert ModelSettings(specification="mathews").network.state_inputs
