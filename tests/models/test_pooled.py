"""The pooled regression, the VaR built on it, and the losses beyond that VaR."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from covarmon.models import fat_tails
from covarmon.models.arrays import mean_of_others, median_of_known
from covarmon.models.beyond import BeyondVar
from covarmon.models.pooled_quantile import SMOOTHING, fit_pooled
from covarmon.models.pooled_var import PRIOR, PooledVar, implied_volatility_level
from covarmon.sources.simulated import simulate


def pooled(returns, tail=0.05, ranges=None, implied=None):
    ranges = np.full(returns.shape, np.nan) if ranges is None else ranges
    return PooledVar(returns, ranges, np.zeros(len(returns)) if implied is None else implied, tail)


def last_var(returns, **options):
    return pooled(returns, **options).forecast(np.array([len(returns) - 1]), len(returns) - 10)[0]


@pytest.fixture(scope="module")
def returns():
    return simulate(3000, seed=11, events=False).returns.to_numpy()[:, :6]


@given(st.integers(0, 10**6), st.sampled_from([0.001, 0.01, 0.05, 0.25]), st.integers(1, 300), st.floats(0.5, 500))
def test_the_regression_reaches_the_optimum_that_scipy_finds(seed, tail, rows, firmness):
    rng = np.random.default_rng(seed)
    x, y, prior = rng.standard_t(2, (rows, 3)), rng.standard_t(2, rows), rng.normal(size=3)

    def objective(b):
        error = y - x @ b
        smoothed = SMOOTHING * np.logaddexp(0, error / SMOOTHING) - tail * error
        return smoothed.sum() + firmness * ((b - prior) ** 2).sum() / 2

    found = fit_pooled(np.append(y, np.nan), np.vstack([x, x[:1]]), tail, prior, firmness)
    assert objective(found) <= optimize.minimize(objective, prior).fun + 1e-9


def test_without_evidence_the_prior_stands():
    np.testing.assert_array_equal(
        fit_pooled(np.empty((0, 4)), np.empty((0, 4, 2)), 0.05, np.array([1.0, 2.0]), 5), [1, 2]
    )


@pytest.mark.filterwarnings("ignore:All-NaN", "ignore:Mean of empty")
@pytest.mark.parametrize("gaps", [0, 0.4])
@given(st.integers(0, 10**6), st.integers(2, 7))
def test_medians_and_means_of_others_skip_gaps(gaps, seed, firms):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((9, firms)) < gaps, np.nan, rng.normal(size=(9, firms)))
    np.testing.assert_allclose(median_of_known(values)[:, 0], np.nanmedian(values, axis=1))
    np.testing.assert_allclose(mean_of_others(values)[:, 0], np.nanmean(values[:, 1:], axis=1), atol=1e-12)


@pytest.mark.parametrize("tail", [0.01, 0.05])
def test_the_fat_tailed_prior_is_students_t(tail):
    t = stats.t(fat_tails.FREEDOM)
    assert fat_tails.shortfall_ratio(tail) == pytest.approx(t.expect(lb=t.isf(tail), conditional=True) / t.isf(tail))


@pytest.mark.parametrize(("tail", "firms"), [(0.05, 6), (0.05, 2), (0.01, 6)])
def test_var_is_breached_at_its_tail_and_sees_no_later_day(returns, tail, firms):
    returns = returns[:, :firms]
    model = pooled(returns, tail)
    var = np.vstack([model.forecast(np.arange(first, first + 100), first) for first in range(99, 2999, 100)])
    assert (-returns[100:] > var).mean() == pytest.approx(tail, abs=0.003 + 0.05 * tail)
    np.testing.assert_allclose(pooled(returns[:1050], tail).forecast(np.array([1049]), 999)[0], var[950], rtol=1e-12)


def test_var_follows_the_formula_in_its_first_month(returns):
    def ewma(values, decay):
        return np.average(values, axis=0, weights=decay ** np.arange(len(values))[::-1])

    moves, falls = np.abs(returns[:60]), 2 * np.maximum(-returns[:60], 0)
    base = ewma(moves, 0.96)
    own = [base, ewma(moves, 0.8), ewma(moves, 0.995), ewma(falls, 0.9)]
    peers = [base * np.median(measure / base) for measure in (own[1], own[3], ewma(falls, 0.6))]
    expected = np.array(list(PRIOR.values()))[:7] @ np.array([base, *(measure - base for measure in own[1:] + peers)])
    np.testing.assert_allclose(pooled(returns[:60]).forecast(np.array([59]), 0)[0], expected)


def test_a_crash_raises_var_more_than_a_rally_and_warns_the_firm_that_stood_still(returns):
    def after(move):
        return last_var(np.vstack([returns[:500], [0.0, *[move] * 5]]))

    assert (after(-0.08)[1:] > 1.25 * after(0.08)[1:]).all()
    assert after(-0.08)[0] > 1.5 * after(0.0)[0]


def test_a_wide_range_and_a_high_vix_raise_var_and_their_absence_changes_nothing(returns):
    returns, ranges = returns[:500], np.abs(returns[:500]) + 0.01
    wide = ranges.copy()
    wide[-1, 0] = 0.15
    assert last_var(returns, ranges=wide)[0] > 1.2 * last_var(returns, ranges=ranges)[0]
    np.testing.assert_allclose(last_var(returns, ranges=2 * np.abs(returns)), last_var(returns))
    vix = np.append(np.full(499, 15.0), 25.0)[:, None]
    assert (last_var(returns, implied=implied_volatility_level(["VIX"], vix)) > 1.1 * last_var(returns)).all()


def test_implied_volatility_is_known_by_its_name_and_must_be_a_level():
    level = np.append(np.full(50, 15.0), 30.0)[:, None]
    for name in ("VIX", "vix", "^VIX", "VIXCLS", "INDIAVIX", "India VIX", "VSTOXX", "V2TX", "VDAX-NEW"):
        assert implied_volatility_level([name], level)[-1] > 0.6, name
    for name in ("BAA10Y", "STOXX50E", "VIXY", "volume"):
        assert not implied_volatility_level([name], level).any(), name
    assert not implied_volatility_level(["VIX"], level - 15).any()
    assert implied_volatility_level(["VIX"], np.vstack([level, [[np.nan]]]))[-1] == 0


def beyond(returns, rows, tail=0.05):
    firms = pooled(returns, tail)
    var = firms.forecast(rows, rows[0])
    return var, BeyondVar(firms, pooled(mean_of_others(returns), tail)).forecast(rows, rows[0], var)


def test_losses_beyond_var_recover_a_simulated_markets():
    shocks = np.random.default_rng(0).standard_t(5, (400_000, 7))
    draws = 0.01 * (shocks[:, :1] * [1, 1, 1, 1, 1, 0] + 0.6 * shocks[:, 1:])
    var, found = beyond(draws[:3000], np.arange(2100, 3000))
    own, others = -draws, -mean_of_others(draws)
    for j, slack in ((0, 0.0), (5, 0.002)):  # The last firm is unrelated to the rest: its MES is 0.
        others_var = np.quantile(others[:, j], 0.95)
        on_bad_days = own[others[:, j] >= others_var, j]
        truth = (
            own[own[:, j] > var[:, j].mean(), j].mean(),
            others_var,
            np.quantile(on_bad_days, 0.95),
            on_bad_days.mean(),
        )
        np.testing.assert_allclose([figure[:, j].mean() for figure in found], truth, rtol=0.12, atol=slack)


@pytest.mark.parametrize("tail", [0.001, 0.01, 0.05, 0.25])
def test_a_young_monitor_of_two_firms_has_every_figure_in_order(returns, tail):
    var, found = beyond(returns[:60, :2], np.arange(36, 60), tail)
    assert (found.es > var).all() and (found.covar_beyond > var).all()
    assert (found.mes > 0).all() and (found.mes < found.covar_beyond).all()
    np.testing.assert_allclose(found.others_var, var[:, ::-1])


@pytest.mark.parametrize("tail", [0.05, 0.01])
def test_the_floor_is_one_base_volatility_stretched_to_the_tail(returns, tail, monkeypatch):
    model = pooled(returns, tail)
    monkeypatch.setattr(model, "coefficients", lambda _: np.zeros(len(PRIOR)))
    stretch = stats.t.ppf(tail, 5) / stats.t.ppf(0.05, 5)
    assert model.forecast(np.array([300]), 299)[0] == pytest.approx(model.base[300] * stretch, rel=1e-4)
