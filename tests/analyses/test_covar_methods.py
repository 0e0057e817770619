"""Forests and partial linear CoVaR, against planted truths in which no two roles can be swapped."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog
from sklearn.ensemble import RandomForestRegressor
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.quantile_regression import QuantReg
from support.planted import band_coverage, day_of, forest_over_truth, linearity_p_values, noise

from covarmon.analyses import run_method
from covarmon.analyses.partial_linear import fitted_curve
from covarmon.config.analyses import ForestSettings
from covarmon.errors import InputError
from covarmon.models.forest import forest_quantiles, quantile_along_slope
from covarmon.models.partial_linear import fit_partial_linear, yu_jones_bandwidth
from covarmon.models.rank_scores import rank_scores
from covarmon.panel.raw import Key, bars

Z, DAYS = 1.645, 2600
LOADINGS, OWN, STATE_SLOPES = np.array([3.0, 1.0, 0.6]), np.array([1.0, 0.5, 0.8]), np.array([-0.01, 0.0, 0.0])


class Gaussian:
    """A factor market of three unlike firms. The evening's state, 0 or 1, shifts the first. Today it is 1."""

    def __init__(self, **analyses):
        shocks, state = noise(DAYS, 4), np.random.default_rng(1).integers(0, 2, (DAYS, 1)).astype(float)
        state[-3:], factor = [[0.0], [1.0], [0.0]], shocks[:, 3]
        self.returns = np.outer(factor, LOADINGS) + shocks[:, :3] * OWN + np.roll(state, 1) * STATE_SLOPES
        self.returns[-1] = [-0.04, -0.01, 0.005]
        self.day = day_of(
            self.returns,
            state,
            lambda dates: {Key("market", "M"): bars(dates, np.exp(factor.cumsum()))},
            back=1,
            model={"window": 2500, "var": "linear"},
            analyses=analyses,
        )
        # Each series as its weights on the four shocks, and its mean given today's state.
        self.firms = np.column_stack([0.01 * np.diag(OWN), 0.01 * LOADINGS, STATE_SLOPES])
        self.others = (self.firms.sum(axis=0) - self.firms) / 2
        self.index = np.array([0, 0, 0, 0.01, 0])

    @staticmethod
    def loss_quantile(y, x, at):
        slope = y[:4] @ x[:4] / (x[:4] @ x[:4])
        return -(y[4] + slope * (at - x[4])) + Z * np.linalg.norm(y[:4] - slope * x[:4])

    def given(self, y, x):
        """CoVaR and ΔCoVaR. The source's median is that of all days, half of which have the state's shift."""
        covar = self.loss_quantile(y, x, x[4] - Z * np.linalg.norm(x[:4]))
        return covar, covar - self.loss_quantile(y, x, x[4] / 2)


@pytest.fixture(scope="module", params=["forest", "partial-linear"])
def fitted(request):
    market = Gaussian(forest={"trees": 10, "leaf": 150})
    return request.param, market, run_method(request.param, market.day)


def close(found, truth, rtol=0.13):
    np.testing.assert_allclose(found, truth, rtol=rtol, atol=0.001)


def test_exposure_is_the_firms_loss_and_contribution_the_others(fitted):
    _, market, found = fitted
    covar, exposure = np.transpose(list(map(market.given, market.firms, market.others)))
    system_covar, contribution = np.transpose(list(map(market.given, market.others, market.firms)))
    close(found.firms["covar"], covar)
    close(found.firms["exposure"], exposure)
    close(found.firms["system_covar"], system_covar)
    close(found.firms["contribution"], contribution)
    assert exposure[0] > 3 * contribution[0]
    assert found.system["mean_covar"] == pytest.approx(found.firms["covar"].mean())


def test_a_pair_is_its_targets_loss_given_its_source(fitted):
    _, market, found = fitted
    rows = found.rows(("A", "B", "C")).dropna().set_index(["measure", "firm", "source"])["value"]
    assert len(rows) == 3 * 6
    for target, source in ((0, 1), (1, 0), (2, 0)):
        pair = "ABC"[target], "ABC"[source]
        close([rows["covar", *pair], rows["delta_covar", *pair]], market.given(*market.firms[[target, source]]), 0.2)


def test_the_conditional_forecast_is_made_at_the_others_next_return(fitted):
    name, market, found = fitted
    tomorrow = (market.returns[-1].sum() - market.returns[-1]) / 2
    truth = list(map(market.loss_quantile, market.firms, market.others, tomorrow))
    close(found.forecasts[f"conditional_{name.replace('-', '_')}"], truth)


def test_each_methods_own_measures(fitted):
    name, market, found = fitted
    if name == "forest":
        close(found.firms["var"], Z * 0.01 * np.hypot(LOADINGS, OWN) - STATE_SLOPES, 0.07)
        assert found.system["mean_var"] == pytest.approx(found.firms["var"].mean())
        assert (found.forecasts["var_forest"] == found.firms["var"]).all()
        assert not (found.firms["outside_range"].any() or found.system["state_outside_range"] or found.notes)
    else:
        covar, exposure = np.transpose([market.given(firm, market.index) for firm in market.firms])
        close(found.firms["market_covar"], covar)
        close(found.firms["market_exposure"], exposure)
        assert found.notes == ["The market is M."] and not found.firms["market_nonlinear"].any()


def test_forests_find_a_threshold_and_its_direction():
    returns = noise(1500, 2)
    returns[:, 0] = 0.4 * returns[:, 0] - 0.04 * (returns[:, 1] < -0.008)
    day = day_of(returns, model={"window": 1500, "var": "linear"}, analyses={"forest": {"trees": 10, "leaf": 60}})
    pairs = run_method("forest", day).pairs
    assert pairs["covar"][0, 1] == pytest.approx(0.04 + Z * 0.004, rel=0.1)
    assert pairs["delta_covar"][0, 1] == pytest.approx(0.04, rel=0.15)


@pytest.mark.parametrize("today", [-9.0, 9.0])
def test_forests_flag_a_scenario_or_a_state_outside_their_range(today):
    returns, state = noise(300, 3) * [1, 1, 30], noise(300, 2, seed=1)
    returns[-4:, 1], state[-1, 0] = 0.2, today
    day = day_of(returns, state, model={"var": "filtered"}, analyses={"forest": {"trees": 10, "pairs": today > 0}})
    found = run_method("forest", day)
    assert found.system["state_outside_range"] and "cannot extrapolate" in found.notes[0]
    # B's own VaR is out of range, and so is that of C's system. In A's system, C's wild returns hide it.
    assert found.firms["outside_range"].tolist() == [0, 1, 1]
    assert np.nansum(found.pairs["outside_range"], axis=0).tolist() == [0, 2, 0] if today > 0 else not found.pairs


@pytest.mark.slow
def test_the_local_slope_removes_the_plain_forests_overstatement():
    assert (forest_over_truth(8, local_slope=False) > 1.25).all()
    np.testing.assert_allclose(forest_over_truth(8, local_slope=True), 1, atol=0.13)


def test_the_forests_weights_are_meinshausens():
    x, error = noise(200, 2).T
    y, settings = np.abs(x) + error, ForestSettings(trees=10)
    trees = RandomForestRegressor(10, min_samples_leaf=20, random_state=1).fit(x[:, None], y).estimators_
    together = [tree.apply(x[:, None]) == tree.apply([[-0.008]]) for tree in trees]
    weights = np.mean([leaf / leaf.sum() for leaf in together], axis=0)
    moved = y + np.polyfit(x, y, 1, w=np.sqrt(weights))[0] * (-0.008 - x)
    expected = np.sort(moved)[np.searchsorted(weights[moved.argsort()].cumsum(), 0.1)]
    found = forest_quantiles(y, x[:, None], np.array([[np.nan], [-0.008]]), 0.1, settings, 1, local_slope=True)
    np.testing.assert_allclose(found, [np.nan, expected])


def test_the_local_slope_never_extrapolates():
    x, weights = np.arange(6.0), np.array([0, 1, 1, 1, 1, 0]) / 4
    assert [quantile_along_slope(2 * x, x, weights, point, 0.05) for point in (-9, 2.5, 9)] == [2, 5, 8]


def bent_market(days=2000, **model):
    """A follows B with a slope of 1.5 in falls and 0.2 in rises, and the state with 0.7."""
    x, error, state = noise(days, 3, seed=4).T
    returns = np.column_stack([np.minimum(1.5 * x, 0.2 * x) + 0.5 * error + 0.7 * np.roll(state, 1), x])
    state[-1] = 0.01
    return day_of(returns, state[:, None], model={"window": days, "var": "linear"} | model)


def test_partial_linear_finds_the_bend_and_its_two_slopes():
    found = run_method("partial-linear", bent_market())
    assert found.firms["nonlinear"][0] == found.pairs["nonlinear"][0, 1] == 1
    assert found.firms["nonlinear_p_value"][0] < 1e-6
    assert found.firms["mcr_distress"][0] == pytest.approx(1.5, abs=0.2)
    assert 0.3 < found.firms["mcr_median"][0] < 1.1  # at the kink, so between the two slopes
    assert 0.05 < found.firms["bandwidth"][0] < 0.5 and "market_covar" not in found.firms


def test_the_flag_is_the_firms_link_to_the_others():
    returns = noise(1000, 2)
    returns[:, 0] = 0.5 * returns[:, 0] - np.abs(returns[:, 1])
    returns = np.column_stack([returns, returns[:, 1] + noise(1000, 1, 5, 0.003)[:, 0]])
    found = run_method("partial-linear", day_of(returns, model={"window": 1000, "var": "linear"}))
    assert found.firms["nonlinear"][0] == 1 and found.pairs["nonlinear"][1, 2] == 0
    np.testing.assert_array_equal(found.firms["nonlinear"], found.firms["nonlinear_p_value"] < 0.05)
    assert found.system["share_nonlinear"] == found.firms["nonlinear"].mean()


def test_the_curve_is_in_losses_at_todays_state_and_its_band_holds_the_truth():
    day = bent_market()
    curve = fitted_curve(day, "A", "B")
    points, fall = curve.points, curve.points["source_loss"]
    truth = np.maximum(1.5 * fall, 0.2 * fall) + Z * 0.005 - 0.007
    away = fall.abs() > 0.004  # Smoothing rounds off the kink itself.
    assert ((points["band_low"] < truth) & (truth < points["band_high"]))[away].all()
    assert (points["band_high"] - points["band_low"]).max() < 0.008 and curve.p_value < 1e-6
    np.testing.assert_allclose(points["band_high"] + points["band_low"], 2 * points["curve"])
    assert fall.iloc[0] == pytest.approx(Z * 0.01, rel=0.05)
    line = QuantReg(curve.days["loss"], np.vander(curve.days["source_loss"], 2)).fit(0.95).params
    np.testing.assert_allclose(points["line"], np.polyval(line, fall), atol=1e-4)
    assert curve.days.iloc[-1][["as_of", "source_loss"]].tolist() == [day.dates[-1], -day.history.returns[-1, 1]]
    np.testing.assert_allclose(fitted_curve(day, "A").points, points)


def test_the_curve_can_be_given_the_index():
    market = Gaussian()
    curve = fitted_curve(market.day, "B", "market")
    truth = [market.loss_quantile(market.firms[1], market.index, -fall) for fall in curve.points["source_loss"]]
    np.testing.assert_allclose(curve.points["curve"], truth, atol=0.0015)
    assert curve.source == "M"


@pytest.mark.parametrize(
    ("firm", "source", "words"), [("Z", "B", "one of: A, B"), ("A", "A", "one of: B"), ("A", "market", "No market")]
)
def test_a_curve_that_cannot_be_drawn_says_what_to_choose(firm, source, words):
    with pytest.raises(InputError, match=words):
        fitted_curve(bent_market(250), firm, source)


def test_with_too_few_days_in_the_tail_the_flag_and_the_band_are_withheld():
    day = bent_market(250, tail=0.01)
    found = run_method("partial-linear", day)
    assert not {"nonlinear", "share_nonlinear"} & set(found.rows(day.firms)["measure"])
    assert "Linearity is not tested" in found.notes[0] and "about 2.5" in found.notes[0]
    assert fitted_curve(day, "A").points["band_low"].isna().all()


@pytest.mark.parametrize(("tail", "days"), [(0.05, 250), (0.01, 750)])
@pytest.mark.slow
def test_the_linearity_test_holds_its_size_and_finds_a_bend(tail, days):
    straight = linearity_p_values(tail, days, 400)
    assert (straight < 0.05).mean() == pytest.approx(0.05, abs=0.03)
    assert (straight < 0.5).mean() == pytest.approx(0.5, abs=0.1)
    assert (linearity_p_values(tail, days, 40, bend=True) < 0.05).mean() > 0.85


@pytest.mark.slow
def test_the_band_holds_the_true_line_about_as_often_as_it_says():
    assert 0.92 <= band_coverage(0.05, 250, 150) <= 0.99


def test_the_bandwidth_is_yu_and_jones():
    ranks = (np.arange(1000) + 0.5) / 1000
    y = 3 * ranks**2 + 0.5 * np.resize([1, -1, -1, 1], 1000)  # a second derivative of 6; errors of variance 0.25
    factor = (0.05 * 0.95 / stats.norm.pdf(Z) ** 2) ** 0.2
    expected = 2.036 * (0.25 / (1000 * 36)) ** 0.2 * factor
    assert yu_jones_bandwidth(ranks, y, 0.05) == pytest.approx(expected, rel=0.002)
    fit = fit_partial_linear(y, ranks, np.empty((1000, 0)), 0.05, 1.5)
    assert fit.bandwidth == pytest.approx(1.5 * expected, rel=0.002)
    kernel = np.maximum(1 - ((ranks - 0.3) / fit.bandwidth) ** 2, 0) ** 2
    np.testing.assert_allclose(fit._weights(0.3), kernel, atol=1e-9)


def test_rank_scores_are_the_dual_solution_of_the_linear_programme():
    y, *x = noise(80, 3).T
    design = np.column_stack([np.ones(80), *x])
    dual = linprog(-y, A_eq=design.T, b_eq=np.zeros(3), bounds=(0.1 - 1, 0.1)).x
    np.testing.assert_allclose(rank_scores(y, design[:, 1:], 0.1), dual, atol=1e-7)


def test_the_band_is_wider_where_the_errors_are():
    x, error = noise(1000, 2).T
    fit = fit_partial_linear(x + error * np.where(x < 0, 3, 1), x, np.empty((1000, 0)), 0.05, 0.5)
    _, _, half_width = fit.band(0.05)
    assert half_width[2] / half_width[-3] == pytest.approx(3, rel=0.35)


@pytest.mark.parametrize(("today", "is_outside"), [(0.0, False), (9.0, True)])
def test_one_state_variable_out_of_range_is_enough_for_the_forests_note(today, is_outside):
    state = noise(300, 2, seed=1)
    state[-1] = today, 0.0
    day = day_of(noise(300, 3), state, model={"var": "filtered"}, analyses={"forest": {"trees": 10, "pairs": False}})
    found = run_method("forest", day)
    assert not found.firms["outside_range"].any() and found.system["state_outside_range"] == is_outside
    assert any("cannot extrapolate" in note for note in found.notes) == is_outside


def test_a_forest_leaves_out_days_with_a_gap_and_needs_a_whole_point_and_enough_days():
    (y, *x), settings, points = noise(200, 3).T, ForestSettings(trees=10), np.array([[0.0, 0.0], [0.0, np.nan]])
    x = np.column_stack(x)
    whole = forest_quantiles(y[2:], x[2:], points, 0.1, settings, 1)
    y[0], x[1, 1] = np.nan, np.nan
    np.testing.assert_array_equal(forest_quantiles(y, x, points, 0.1, settings, 1), [whole[0], np.nan])
    assert np.isfinite(whole[0]) and np.isnan(forest_quantiles(y[:20], x[:20], points, 0.1, settings, 1)).all()


def test_the_test_of_linearity_is_a_regression_of_rank_scores_on_two_bends():
    x, error, state = noise(600, 3, seed=4).T
    fit = fit_partial_linear(0.8 * x + 0.3 * state + error, x, state[:, None], 0.1, 1.5)
    scores, (low, first, second, high) = (
        rank_scores(fit.y, np.c_[x, state], 0.1),
        np.quantile(x, [0.025, 1 / 3, 2 / 3, 0.975]),
    )
    bends = [(x.clip(low, high) - knot).clip(0) for knot in (first, second)]
    explained = OLS(scores, np.column_stack([np.ones(600), x, state, *bends])).fit().fittedvalues
    assert fit.linearity_p_value() == pytest.approx(stats.chi2.sf(597 * (explained @ explained) / (scores @ scores), 2))
