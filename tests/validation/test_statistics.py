"""The tests of one firm's breaches: their size, their power, and their arithmetic."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from scipy.stats import chi2, chi2_contingency

from covarmon.validation import statistics as s

TESTS = {
    "kupiec": lambda b, f: s.kupiec(b, 0.05),
    "christoffersen": lambda b, f: s.christoffersen(b, 0.05)[0],
    "conditional coverage": lambda b, f: s.christoffersen(b, 0.05)[1],
    "ljung-box 1": lambda b, f: s.ljung_box(b, 1),
    "ljung-box 5": lambda b, f: s.ljung_box(b, 5),
    "lobato 1": lambda b, f: s.lobato(b, 1),
    "lobato 5": lambda b, f: s.lobato(b, 5),
    "caviar": lambda b, f: s.caviar_test(b, f).p,
}


def sample(rng, right, days=2500):
    """The right model follows a persistent volatility; the wrong one is nearly constant."""
    sigma = np.exp(lfilter([0.15], [1, -0.98], rng.normal(size=days)))
    forecasts = 1.6449 * (sigma if right else sigma**0.1)
    return (sigma * rng.normal(size=days) > forecasts).astype(float), forecasts


def rejections(test, right, runs):
    rng = np.random.default_rng(0)
    return np.mean([test(*sample(rng, right)) < 0.05 for _ in range(runs)])


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.slow
def test_holds_its_size_and_rejects_a_wrong_model(name):
    assert 0.025 <= rejections(TESTS[name], right=True, runs=500) <= 0.08  # 5%, within three standard errors
    assert rejections(TESTS[name], right=False, runs=40) >= 0.9


@pytest.mark.parametrize(("days", "tail"), [(500, 0.05), (1250, 0.05), (2500, 0.01)])
@pytest.mark.slow
def test_lobato_at_lag_5_holds_its_size_when_breaches_are_few(days, tail):
    samples = (np.random.default_rng(0).random((1200, days)) < tail).astype(float)
    assert 0.033 <= np.mean([s.lobato(breaches, 5) < 0.05 for breaches in samples]) <= 0.067


def test_lobato_agrees_with_shuffling_the_days():
    def statistic(breaches):
        centred = breaches - breaches.mean()
        products = [centred[lag:] * centred[:-lag] for lag in range(1, 6)]
        return sum(p.sum() ** 2 / max((p**2).sum(), len(centred) * centred.var() ** 2) for p in products)

    rng = np.random.default_rng(2)
    breaches = np.zeros(2000)
    breaches[20 + rng.choice(1960, 100, replace=False)] = 1
    shuffled = np.array([statistic(rng.permutation(breaches)) for _ in range(3000)])
    for mixed in (rng.permutation(breaches) for _ in range(8)):
        assert s.lobato(mixed, 5) == pytest.approx((shuffled > statistic(mixed)).mean(), abs=0.05)


def test_lobato_counts_half_of_a_tie():
    # Six breaches in 200 days. No adjacent pair has the chance C(193, 5) / C(199, 5) = 0.8567, and one pair 0.1360.
    breaches = np.isin(np.arange(200), [10, 11, 50, 90, 130, 170]).astype(float)
    assert s.lobato(breaches, 1) == pytest.approx(1 - 0.8567 - 0.1360 / 2, abs=1e-3)


def test_each_lag_is_seen_by_the_tests_that_reach_it():
    breaches = (np.random.default_rng(3).random(3000) < 0.03).astype(float)
    echoed = np.maximum(breaches, np.roll(breaches, 5))
    assert min(s.lobato(echoed, 4), s.ljung_box(echoed, 1)) > 0.01
    assert max(s.lobato(echoed, 5), s.ljung_box(echoed, 5)) < 1e-6
    assert s.in_runs(echoed, 5) and not s.in_runs(np.tile([1.0, 0], 100), 2)


def test_kupiec_by_hand():
    # -2 ln(0.05^20 0.95^230 / (0.08^20 0.92^230)) = 4.04
    assert s.kupiec(np.r_[np.ones(20), np.zeros(230)], 0.05) == pytest.approx(0.0445, abs=2e-4)


def test_christoffersen_is_the_likelihood_ratio_of_the_transition_table():
    breaches, _ = sample(np.random.default_rng(5), right=True, days=600)
    table = np.histogram2d(breaches[:-1], breaches[1:], bins=2)[0]
    expected = chi2_contingency(table, correction=False, lambda_="log-likelihood")
    coverage = chi2.sf(expected.statistic + chi2.isf(s.kupiec(breaches[1:], 0.04), 1), 2)
    assert s.christoffersen(breaches, 0.04) == pytest.approx((expected.pvalue, coverage))


def test_caviar_is_the_wald_test_of_a_binomial_regression():
    breaches, forecasts = sample(np.random.default_rng(1), right=True)
    design = sm.add_constant(np.column_stack([breaches[:-1], forecasts[1:]]))
    fit = sm.GLM(breaches[1:], design, sm.families.Binomial()).fit()
    expected = (fit.wald_test(np.eye(3)[1:], scalar=True).pvalue, *fit.tvalues[1:])
    assert s.caviar_test(breaches, forecasts) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", list(TESTS)[1:])
def test_dependence_needs_five_breaches(name):
    breaches, forecasts = np.zeros(200), np.sin(np.arange(200))
    breaches[[10, 11, 60, 130]] = 1
    assert np.isnan(TESTS[name](breaches, forecasts))
    breaches[170] = 1
    assert 0 < TESTS[name](breaches, forecasts) < 1


def test_diebold_mariano_holds_its_size_under_autocorrelation_and_finds_a_difference():
    differences = lfilter([1], [1, -0.3], np.random.default_rng(0).standard_t(5, (600, 1000)))
    assert 0.03 <= np.mean([s.diebold_mariano(d)[1] < 0.05 for d in differences]) <= 0.085
    assert np.mean([s.diebold_mariano(d - 0.25)[0] < -1.96 for d in differences]) > 0.95
    fit = sm.OLS(differences[0], np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert s.diebold_mariano(differences[0]) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))


@pytest.mark.parametrize("lag_pairs", [0, 3, 9])
def test_lobatos_term_is_the_squared_autocovariance_over_its_robust_variance(lag_pairs):
    breaches = np.zeros(100)
    breaches[10 : 11 + lag_pairs], breaches[30 : 30 + 3 * (19 - lag_pairs) : 3] = 1, 1
    products = (breaches - 0.2) * (np.roll(breaches, 1) - 0.2)
    expected = products.sum() ** 2 / max((products**2).sum(), 100 * (0.2 * 0.8) ** 2)
    found = s._lobato_terms(np.array([lag_pairs]), 100, 20)[0] * s.LOBATO_STEP
    assert found == pytest.approx(expected, abs=s.LOBATO_STEP)


def test_a_model_that_is_nearly_always_breached_cannot_be_tested_for_runs():
    assert np.isnan(s.ljung_box(np.append(np.ones(200), 0.0), 1))


def test_the_caviar_test_keeps_yesterdays_breach_only_if_some_but_not_all_repeat():
    forecasts, alone = np.random.default_rng(0).normal(size=400), np.tile([1.0, 0, 0, 0, 0, 0, 0, 0], 50)
    assert s.caviar_test(alone, forecasts).after_breach == 0
    alone[[1, 9, 17]] = 1
    assert s.caviar_test(alone, forecasts).after_breach != 0
