"""The systemic risk beta, against planted links and a recomputation by statsmodels."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg
from support.planted import FIVE_YEARS, day_of, noise, p_values_without_effect, shocks, two_stages, wandering_volatility

from covarmon.analyses import run_method
from covarmon.analyses.risk_beta import Candidates, Quarter, last_quarters_volatility
from covarmon.models.lasso import post_lasso, rank_score_p_value, simulated_penalty
from covarmon.models.rank_scores import rank_scores, unexplained
from covarmon.models.systemic_beta import Regression, beta_p_value, fit_beta
from covarmon.panel.raw import Key, bars

END, START, WINDOW = "2021-07-15", -11, 510
"""The quarter began on 1 July, the eleventh day from the end."""
YEAR = slice(START - WINDOW + 1, START + 1)


def exceedances(returns):
    return np.where(returns <= np.quantile(returns[YEAR], 0.1, axis=0), returns, 0.0)


def market():
    """A's worst days pass to B, C and D, in unlike measure. E and F stand apart. The state shifts E."""
    returns, state = noise(1500, 6, seed=2), noise(1500, 1, seed=3)
    returns[:, 0] *= 3
    returns[[START, -2, -1], 0] = -0.045, -0.06, -0.05
    returns[:, 1:4] += exceedances(returns)[:, :1] * [1.5, 1.0, 0.6]
    returns[1:, 4] += 0.8 * state[:-1, 0]
    return returns, state


def opinion(returns, state=None, extras=lambda dates: {}, back=0, **settings):
    day = day_of(returns, state, extras, end=END, back=back, model={"window": WINDOW}, analyses={"risk_beta": settings})
    return run_method("risk-beta", day)


def quantile_fit(y, *columns):
    design = np.column_stack([np.ones(len(y)), *columns])
    return QuantReg(100 * y[YEAR], 100 * design[YEAR]).fit(0.05, p_tol=1e-9, max_iter=5000).params, design


def recomputed_var(found, returns, state):
    """Each firm's VaR through time, from nothing but the names of its selected drivers."""
    drivers = np.column_stack([exceedances(returns), np.roll(state, 1)])
    slopes = np.column_stack([found.pairs["link"], found.firms["driver_S0"]])
    var = np.empty(returns.shape)
    for firm, own in enumerate(slopes):
        coefficients, design = quantile_fit(returns[:, firm], drivers[:, np.isfinite(own)])
        np.testing.assert_allclose(own[np.isfinite(own)], coefficients[1:], atol=2e-3)
        var[:, firm] = -design @ coefficients
    return var


@pytest.fixture(scope="module")
def found():
    return opinion(*market(), volatility=False)


def test_the_planted_drivers_are_found_with_their_strength_and_direction(found):
    links = np.isfinite(found.pairs["link"])
    assert links[1:4, 0].all() and not links[4:].any() and not links[:, 4:].any()
    assert found.pairs["link"][1, 0] == pytest.approx(1.5, abs=0.25)
    assert found.firms["driver_S0"][4] == pytest.approx(0.8, abs=0.2)
    assert found.firms["links_in"].tolist() == links.sum(axis=1).tolist() != links.sum(axis=0).tolist()
    assert found.firms["links_out"].tolist() == links.sum(axis=0).tolist()
    assert found.system["link_density"] == links.sum() / 30
    assert "fitted on 2021-07-01" in found.notes[0] and "No beta for E, F" in found.notes[1] and len(found.notes) == 2


@pytest.mark.parametrize("leave_firm_out", [True, False])
def test_var_beta_and_realised_beta_match_a_recomputation(leave_firm_out):
    returns, state = market()
    found = opinion(returns, state, volatility=False, leave_firm_out=leave_firm_out)
    var, beta = recomputed_var(found, returns, state), np.full(6, np.nan)
    for firm in range(4):
        system = (np.delete(returns, firm, 1) if leave_firm_out else returns).mean(axis=1)
        controls = np.roll(state, 1), var[:, np.isfinite(found.pairs["link"][firm])]
        beta[firm] = -quantile_fit(system, var[:, firm], *controls)[0][1]
    np.testing.assert_allclose(found.firms["var"], var[-1], rtol=2e-3)
    np.testing.assert_allclose(found.firms["beta"], beta, atol=3e-3)
    np.testing.assert_allclose(found.firms["realised_beta"], beta * var[-1], atol=3e-4)
    np.testing.assert_allclose(found.firms["quarter_realised_beta"], beta * var[START], atol=3e-4)
    assert found.system["mean_realised_beta"] == pytest.approx(np.nanmean((beta * var[-1]).clip(0)), abs=3e-4)
    assert any("part of the system" in note for note in found.notes) != leave_firm_out


@pytest.mark.slow
def test_the_largest_impact_is_ranked_first_and_only_significant_firms_are_ranked(found):
    p_values = np.sort(found.firms["p_value"][:4])
    for level in (0.1, 1.0, np.sqrt(p_values[0] * p_values[1])):
        result = opinion(*market(), volatility=False, beta_significance=level)
        firms = pd.DataFrame(result.firms)
        ranked = firms[(firms["p_value"] < level) & (firms["beta"] > 0)]
        assert result.system["firms_ranked"] == len(ranked) and (len(ranked) >= 2 if level >= 0.1 else len(ranked) < 2)
        for prefix in ("", "quarter_"):
            expected = ranked[f"{prefix}realised_beta"].rank(ascending=False)
            assert firms[f"{prefix}rank"].dropna().to_dict() == expected.to_dict()
    assert found.firms["p_value"][1] < 0.05 and (found.firms["beta_error"][:4] > 0).all()


def test_a_short_history_is_neither_tested_nor_ranked():
    returns, state = market()
    found = opinion(returns[-600:], state[-600:])
    assert np.isfinite(found.firms["beta"][:4]).all() and np.isnan([found.firms["p_value"], found.firms["rank"]]).all()
    assert "No test for A, B, C, D" in found.notes[2]
    assert np.isfinite(opinion(returns[-600:], state[-600:], beta_significance=1).firms["rank"]).any()


@pytest.mark.parametrize(
    ("series", "value", "words", "firm"), [(0, -0.5, "B (A), C (A)", 1), (1, 0.5, "for E (S0).", 4)]
)
@pytest.mark.slow
def test_a_driver_out_of_range_is_named_and_leaves_the_quarters_ranking_alone(found, series, value, words, firm):
    data = market()
    data[series][-1 - series, 0] = value
    shocked = opinion(*data, volatility=False)
    assert words in shocked.notes[2] and shocked.firms["outside_range"][firm] and not shocked.firms["outside_range"][5]
    assert not found.firms["outside_range"].any()
    assert np.isfinite(found.firms["rank"][1]) and np.isnan(shocked.firms["rank"][1]) == (firm == 1)
    for measure in ("quarter_rank", "quarter_realised_beta", "p_value"):
        np.testing.assert_array_equal(shocked.firms[measure], found.firms[measure])


def test_the_conditional_forecast_is_the_next_days_var(found):
    eve = opinion(*market(), back=1, volatility=False)
    np.testing.assert_allclose(eve.forecasts["conditional_risk_beta"], found.firms["var"])
    assert np.isnan(found.forecasts["conditional_risk_beta"]).all()


def test_volatility_is_that_of_the_quarter_before_and_is_found_as_a_driver():
    dates, returns = pd.bdate_range(end=END, periods=1500), noise(1500, 3)
    returns[:, 0] *= np.where(dates < "2020-07-01", 1, 5)
    volatility = pd.Series(last_quarters_volatility(returns, dates.to_numpy("datetime64[D]"))[:, 0], dates)
    first_quarter = pd.Series(returns[:, 0], dates)["2021-01-01":"2021-03-31"].std()
    np.testing.assert_allclose(volatility["2021-04-01":"2021-06-30"], first_quarter)
    assert volatility["2021-03-31"] != pytest.approx(first_quarter) and np.isnan(volatility.iloc[0])
    assert opinion(returns).firms["driver_volatility"][0] < -0.5
    assert "driver_volatility" not in opinion(returns, volatility=False).firms


def test_the_beta_is_that_at_the_latest_leverage():
    returns, state = market()
    leverage = 10 + 5 * np.sin(np.arange(1500) / 40)

    def sizes(dates):
        known = dates - pd.Timedelta(days=60)
        return {Key("assets", "C"): bars(known, 7 * leverage), Key("equity", "C"): bars(known, 7.0)}

    found = opinion(returns, state, sizes, volatility=False)
    var = recomputed_var(found, returns, state)
    product = var[:, 2] * (np.roll(leverage, 1) - leverage[START - 1])
    controls = np.roll(state, 1), var[:, np.isfinite(found.pairs["link"][2])]
    beta = -quantile_fit(np.delete(returns, 2, 1).mean(axis=1), var[:, 2], product, *controls)[0][1]
    assert found.firms["beta"][2] == pytest.approx(beta, abs=3e-3)


def rejected(samples, make):
    generator, earlier = np.random.default_rng(0), np.arange(FIVE_YEARS) < FIVE_YEARS - 250
    return np.mean([beta_p_value(make(generator), earlier, 1) < 0.1 for _ in range(samples)])


def overlapping_spells(generator):
    volatility, nothing = wandering_volatility(generator, FIVE_YEARS, 2), np.empty((FIVE_YEARS, 0))
    own, system = (shocks(generator, FIVE_YEARS, 2) * volatility).T
    return Regression(own, volatility[:, :1], system, nothing, nothing, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "null",
    [
        pytest.param(lambda g: two_stages(g, FIVE_YEARS, 0, 1), id="a driver selected by chance"),
        pytest.param(overlapping_spells, id="a VaR that moves but does not matter"),
    ],
)
def test_the_test_holds_its_size(null):
    # Two standard errors of 150 samples. `python -m benchmarks opinion-tests` measures the size more closely.
    assert rejected(150, null) == pytest.approx(0.1, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("leverage", [False, True])
def test_a_real_driver_without_effect_on_the_system_is_rarely_significant(leverage):
    p_values = p_values_without_effect(40, leverage=leverage)
    assert (p_values < 0.01).mean() <= 0.025 and (p_values < 0.05).mean() <= 0.05


def test_with_leverage_the_p_value_is_at_least_that_of_the_rank_score_test_with_two_degrees_of_freedom():
    generator, earlier, ratios = np.random.default_rng(0), np.arange(630) < 380, []
    for years in (two_stages(generator, 630, 2, 0, leverage=True) for _ in range(4)):
        sizes = pd.Series(np.abs(years.system))
        controls = np.column_stack([sizes.ewm(alpha=a).mean().shift()[20:] for a in (0.06, 0.01)])
        terms = unexplained(years.var_terms(1.0 * earlier)[20:], controls)
        score = rank_scores(years.system[20:], controls, 0.05) @ terms
        wald = score @ np.linalg.solve(0.05 * 0.95 * terms.T @ terms, score)
        ratios.append(beta_p_value(years, earlier, 1) / stats.f.sf(wald / 2, 2, 29))
    assert min(ratios) == pytest.approx(1)


def test_the_systems_volatility_is_that_of_the_evening_before():
    """A quantile regression sees only that a day was a breach, so the last day's size could count only as a control."""
    years, earlier = two_stages(np.random.default_rng(0), 600, 2, 0), np.arange(600) < 350

    def p_value(last_return):
        years.system[-1] = last_return
        return beta_p_value(years, earlier, 1)

    assert p_value(-0.05) == pytest.approx(p_value(-0.5))


@pytest.mark.slow
def test_the_test_finds_a_planted_effect_but_not_one_only_in_the_days_that_selected_it():
    def only_in_the_last_year(generator):
        years = two_stages(generator, FIVE_YEARS, 0, 1)
        years.returns[-250:] += 8 * years.drivers[-250:, 0]
        return years

    assert rejected(10, lambda g: two_stages(g, FIVE_YEARS, 2, 1)) == 1
    assert rejected(10, only_in_the_last_year) <= 0.3


@pytest.mark.slow
def test_the_standard_error_is_the_spread_of_the_beta_between_samples():
    generator = np.random.default_rng(0)
    beta, error = np.transpose([fit_beta(two_stages(generator, 500, 3, 1.5), 1) for _ in range(30)])
    assert np.median(beta) == pytest.approx(0.5, abs=0.05)
    assert np.median(error) == pytest.approx(stats.iqr(beta, scale="normal"), rel=0.4)


def test_the_penalty_is_the_ninth_decile_of_the_largest_score():
    unit = stats.zscore(noise(2000, 5))
    expected = np.sqrt(2000 * 0.05 * 0.95) * stats.norm.ppf((1 + 0.9 ** (1 / 5)) / 2)
    assert simulated_penalty(unit, 0.05, 1) == pytest.approx(expected, rel=0.05)


def test_the_sequential_test_is_uniform_on_noise_and_stops_the_selection():
    samples = (noise(400, 4, seed) for seed in range(300))
    p_values = [rank_score_p_value(s[:, 0] + s[:, 1], s[:, 1:2], s[:, 2:] + s[:, 1:2], 0.25) for s in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    x = noise(500, 4)
    y = 2 * x[:, 1] + 0.7 * x[:, 3] + noise(500, 1, seed=1)[:, 0]
    assert post_lasso(y, x, 0.05, 0.05, 1)[1].tolist() == [False, True, False, True]
    assert not post_lasso(y, x, 0.05, 1e-60, 1)[1].any()


def test_each_ranking_follows_its_own_day_and_a_negative_beta_counts_as_zero():
    returns, state = noise(600, 4), np.zeros((600, 1))
    state[[400, 401, START - 1, -2], 0] = 2.0, -2.0, 1.0, -1.0
    day = day_of(returns, state, end=END, analyses={"risk_beta": {"volatility": False}})
    # The state moves A's VaR from 4% to 2% within the quarter, and B's from 2% to 4%. C and D stay at 3%.
    coefficients = np.zeros((4, 9))
    coefficients[:, 0], coefficients[:2, 5] = -0.03, (-0.01, 0.01)
    planted = Quarter(coefficients, np.array([1.0, 1.0, -1.0, 5.0]), np.ones(4), np.array([0.01, 0.01, 0.01, 0.5]))
    with patch("covarmon.analyses.risk_beta._quarter", return_value=planted):
        found = run_method("risk-beta", day)
    np.testing.assert_array_equal(found.firms["quarter_rank"], [1, 2, np.nan, np.nan])
    np.testing.assert_array_equal(found.firms["rank"], [2, 1, np.nan, np.nan])
    assert found.system["mean_realised_beta"] == pytest.approx((0.02 + 0.04 + 0 + 0.15) / 4)


def test_the_fit_is_on_the_quarters_first_day_or_once_every_firm_has_half_a_window():
    def fitted_on(returns, end):
        day = day_of(returns, end=end)
        return str(day.dates[Candidates(day).start])

    returns = noise(600, 3)
    assert fitted_on(returns, "2021-08-31") == "2021-07-01"
    returns[:-130, 2] = np.nan
    assert fitted_on(returns, "2021-08-31") == "2021-08-24"


def test_a_state_variable_must_be_known_through_the_year_and_on_the_last_two_days():
    state = noise(600, 5)
    state[-3, 0], state[-2, 1], state[-1, 2], state[-200:-100, 3] = np.nan, np.nan, np.nan, np.nan
    candidates = Candidates(day_of(noise(600, 3), state, end="2021-08-31"))
    assert candidates.usable(state).tolist() == [True, False, False, False, True]


def test_the_note_names_the_level_of_significance(found):
    assert "significant at 10% are ranked" in found.notes[0]
