"""The Gaussian benchmark, and the calibration of the network's margin."""

import numpy as np
import pandas as pd
import pytest

from covarmon.config import Settings
from covarmon.estimation.block import Fits
from covarmon.estimation.cohort import Cohort, NetworkDay
from covarmon.estimation.conditional import ConditionalModels, Record
from covarmon.models import calibrated_margin
from covarmon.models.arrays import mean_of_others, next_day
from covarmon.models.gaussian import GaussianModel
from covarmon.models.volatility import ewma_volatility
from covarmon.panel.model import Panel, Status
from covarmon.sources.simulated import simulate


def panel_of(returns):
    days, firms = returns.shape
    dates = pd.bdate_range("2001-01-01", periods=days).to_numpy("datetime64[D]")
    status = np.where(np.isfinite(returns), Status.OK, Status.MISSING)
    return Panel(dates, tuple("ABCDEFGHIJKL"[:firms]), status, returns, returns, (), np.empty((days, 0)))


def calibrated(returns, network, var, tail=0.05):
    """The published conditional quantiles and CoVaR from day 250 on, for a network whose output is given."""
    rows, firms = np.arange(250, len(returns) - 1), returns.shape[1]
    days = [NetworkDay(2 * var[row], None, network[row], None) for row in rows]
    fits = Fits(rows, np.ones(firms, dtype=bool), var[rows], None, days)
    record = Record(*np.full((3, *returns.shape), np.nan), 0)
    models = ConditionalModels(panel_of(returns), Settings(model={"tail": tail}), record)
    return models.neural(fits, np.ones(len(rows), dtype=bool)), models.covar(fits), -returns[rows + 1]


@pytest.mark.parametrize(("firms", "shrinkage"), [(2, 0.1), (5, 0.1), (12, 0.35)])
def test_the_gaussian_centre_equals_the_textbook_formula(firms, shrinkage):
    returns = simulate(301, events=False).returns.to_numpy()[:, :firms].copy()
    if firms > 2:
        returns[300, 1] = np.nan  # It drops out of the condition, and still has a forecast of its own.
    volatility = ewma_volatility(returns, 0.94)
    standard = (returns[20:300] / volatility[19:299]).clip(-6, 6)
    moments = sum(0.99**age * np.outer(day, day) for age, day in enumerate(standard[::-1]))
    correlation = moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))
    correlation += shrinkage * (correlation[np.triu_indices(firms, 1)].mean() - correlation) * (1 - np.eye(firms))

    model, losses = GaussianModel(returns, np.ones(returns.shape, dtype=bool)), -returns[300] / volatility[299]
    for j in range(firms):
        given = [i for i in range(firms) if i != j and np.isfinite(losses[i])]
        slopes = np.linalg.solve(correlation[np.ix_(given, given)], correlation[given, j])
        assert model.centre[299, j] == pytest.approx(volatility[299, j] * slopes @ losses[given])
        assert model.unexplained[299, j] == pytest.approx(1 - slopes @ correlation[given, j])
    scenario = model.in_scenarios(298, np.ones(firms, dtype=bool), -returns[[299]])[0]
    np.testing.assert_allclose(scenario[0], model.centre[298])


def test_twin_firms_do_not_break_the_gaussian_model():
    twins = np.repeat(simulate(100, events=False).returns.to_numpy()[:, :1], 2, axis=1)
    model = GaussianModel(twins, np.ones(twins.shape, dtype=bool))
    np.testing.assert_allclose(model.centre[60:-1], -twins[61:], rtol=0.02)


@pytest.fixture(scope="module")
def market():
    """Simulated returns whose own part is twice as wide when the market falls far, and their VaR."""
    rng = np.random.default_rng(5)
    common = rng.normal(size=(1500, 1))
    returns = 0.01 * (common + 0.5 * rng.normal(size=(1500, 8)) * (1 + 0.5 * np.maximum(-common, 0)))
    return returns, np.broadcast_to(np.quantile(-returns, 0.95, axis=0), returns.shape)


@pytest.mark.parametrize("tail", [0.05, 0.01])
def test_a_network_that_is_too_narrow_on_bad_days_is_widened(market, tail):
    returns, var = market
    network = -0.95 * mean_of_others(next_day(returns)) + 0.005
    quantile, _, losses = calibrated(returns, network, np.quantile(-returns, 1 - tail, axis=0) + 0 * returns, tail)
    bad = mean_of_others(losses / var[0]) > 1
    assert (losses > network[250:-1])[bad].mean() > 0.25
    assert (losses > quantile).mean() == pytest.approx(tail, abs=0.005)
    assert (losses > quantile)[bad].mean() < tail + 0.05  # Five years hold only some 60 bad days.


def test_the_correction_helps_the_one_firm_whose_network_is_biased(market, monkeypatch):
    returns, var = market
    network = -0.95 * mean_of_others(next_day(returns)) + 0.01 * (np.arange(8) > 0)

    def excess_breaches():
        quantile, _, losses = calibrated(returns, network, var)
        return (losses > quantile)[:, 0].mean() - 0.05

    corrected = excess_breaches()
    monkeypatch.setattr(calibrated_margin, "CORRECTION_STEP", 0.0)
    assert 0 < corrected < 0.7 * excess_breaches()


def test_the_margin_leans_on_a_network_that_knows_more(market):
    returns, var = market
    blind, knowing = (calibrated(returns, network, var) for network in (var, 0.002 - next_day(returns)))
    assert np.abs(knowing[0] - knowing[2])[-200:].mean() < 0.5 * np.abs(blind[0] - blind[2])[-200:].mean()


def test_one_firms_collapse_does_not_double_the_others_covar(market):
    returns, var = (values[:400].copy() for values in market)
    returns[390, 0] = -1.5
    covar = calibrated(returns, var, var)[1][:, 1:]
    assert covar[-3:].mean() < 1.3 * covar[-20:-12].mean()


def test_a_flat_relu_network_is_refitted_and_the_other_firms_keep_theirs():
    returns = simulate(300, events=False).returns.to_numpy()[:, :5]
    network = {"activation": "relu", "hidden": 1, "members": 1, "scaling": "returns", "adaptive_margin": False}
    cohort = Cohort(panel_of(returns), np.ones(5, dtype=bool), Settings(model={"network": network}))
    var = np.full(5, 0.05)
    plain = np.abs(cohort._evaluate(299, var, cohort.fit(299, dict(enumerate(cohort.networks(299)))))[2]).sum(axis=1)
    day = cohort.network(299, var)
    assert day.refitted.tolist() == (plain == 0).tolist() and 0 < day.refitted.sum() < 5
    assert (day.indices.to_firm > 0.2).all()
    np.testing.assert_array_equal(day.indices.to_firm[~day.refitted], plain[~day.refitted])


def test_the_calibrated_quantile_follows_the_documented_formula():
    returns, row = simulate(300, events=False).returns.to_numpy()[:, :5], 250
    gaussian = GaussianModel(returns, np.ones(returns.shape, dtype=bool))
    errors = pd.DataFrame(np.minimum(np.abs(gaussian.error), np.abs(gaussian.next_loss) + 3 * gaussian.volatility))
    size, fast, slow = (errors[:row].ewm(alpha=1 - d, ignore_na=True).mean().to_numpy()[-1] for d in (0.95, 0.8, 0.995))
    var, network, centre, unexplained, dispersion, common_fall = 0.03, 0.05, 0.035, 0.25, 1.2, 0.8
    given = calibrated_margin.Given(
        *(np.full((1, 5), x) for x in (var, network, centre, unexplained, dispersion, common_fall))
    )
    surprises = np.zeros(returns.shape)
    surprises[row - 2], surprises[row] = 0.95, 9.0

    v = var / (4 * size)
    margin = 0.29 * (network - centre) / size - 0.09 + (0.30 * fast + 0.21 * slow) / size + 0.5 * np.median(fast / size)
    margin += v * (-0.83 + 1.22 * np.sqrt(unexplained) + 0.63 * dispersion + 0.36 * common_fall) + 0.03 * 0.997 * 0.95
    prior = np.array(list(calibrated_margin.PRIOR.values()))
    found = calibrated_margin.CalibratedMargin(gaussian, 0.05).quantile(row, given, prior, surprises)
    assert found == pytest.approx(centre + size * margin)


@pytest.mark.parametrize("today", [283, 284, 290], ids=["a month's last day", "a day of refitting", "a later day"])
def test_the_margin_knows_nothing_of_tomorrow_but_the_other_firms_returns(market, today):
    returns, var = (values[:300] for values in market)
    changed, own = returns.copy(), returns.copy()
    changed[today + 1 :] = -3 * returns[today + 1 :] - 0.05
    own[today + 1, 0], own[today + 2 :] = -0.2, changed[today + 2 :]
    (quantile, covar, _), after_all, after_own = (calibrated(r, var, var) for r in (returns, changed, own))
    through = today - 250 + 1
    np.testing.assert_allclose(after_all[1][:through], covar[:through], rtol=1e-10)
    np.testing.assert_allclose(after_own[0][:through, 0], quantile[:through, 0], rtol=1e-10)
    assert not np.allclose(after_all[1][through], covar[through])
