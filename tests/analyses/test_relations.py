"""Sender and receiver effects, the social relations model and the checks of its fit."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from support.planted import day_of, noise

from covarmon.analyses import run_method
from covarmon.errors import InputError
from covarmon.network.relations import (
    FitCheck,
    describe_effects,
    fit_social_relations,
    fit_statistics,
    simulated_errors,
)

SCALES = np.array([4.0, 2.0, 1.5, 1.0, 0.7, 0.5])


@pytest.fixture(scope="module")
def found():
    """Firms that differ only in scale. A link is then the receiver's scale times 1.645 times their correlation."""
    shocks = noise(2500, 7)
    groups = [{"id": firm, "group": "first" if firm < "D" else "second"} for firm in "ABCDEF"]
    returns = (2 * shocks[:, 6:] + shocks[:, :6]) / np.sqrt(5) * SCALES
    model = {"window": 2500, "var": "linear", "volatility_decay": 0.999}
    return run_method("relations", day_of(returns, model=model, analyses={"relations": {"draws": 200}}, firms=groups))


def test_the_wild_firm_receives_most_and_does_not_send_most(found):
    links = 0.01 * 1.645 * 0.8 * SCALES
    np.testing.assert_allclose(found.firms["receiver_effect"], links - links.mean(), atol=0.002)
    np.testing.assert_allclose(found.firms["sender_effect"], (links.mean() - links) / 5, atol=0.002)
    assert found.system["grand_mean"] == pytest.approx(links.mean(), rel=0.05)
    assert found.system["receiver_p_value"] < 1e-9 < found.system["sender_p_value"]


def test_the_model_credits_the_receivers_volatility(found):
    system = found.system
    assert system["srm_slope_receiver_volatility"] == pytest.approx(1.645 * 0.8, rel=0.15)
    assert abs(system["srm_slope_sender_volatility"]) < 0.2 and abs(system["srm_slope_same_group"]) < 0.002
    assert 0 < system["srm_error_receiver_volatility"] < 0.3
    for role in ("sender", "receiver"):
        low, observed, high = (system[f"fit_{role}_spread_{part}"] for part in ("low", "observed", "high"))
        assert low < observed < high and observed == pytest.approx(found.firms[f"{role}_effect"].std(ddof=1))


def planted_network(monkeypatch, links, firms=(), **settings):
    """The analysis of a given (sender, receiver) matrix."""
    day = day_of(
        noise(300, len(links)), model={"var": "linear"}, firms=firms, analyses={"relations": {"draws": 200} | settings}
    )
    monkeypatch.setattr(day.cohort, "pairwise", lambda rows, distance: links.T[None])
    return run_method("relations", day)


def test_a_misfit_is_noted_and_multiplicative_effects_mend_it(monkeypatch):
    u, other = noise(20, 2, scale=1.0).T
    product = np.outer(u - u.mean(), (v := u + other) - v.mean())
    links = product + noise(20, 20, seed=1, scale=0.5)
    additive, mended = (planted_network(monkeypatch, links, rank=rank, covariates=False) for rank in (0, 1))
    assert additive.system["fit_triadic_observed"] > additive.system["fit_triadic_high"]
    assert "three-way dependence, so do not rely" in additive.notes[0] and not additive.pairs
    assert mended.system["fit_triadic_p_value"] > 0.2 and not mended.notes
    # Pairs are (target, source), which is (receiver, sender).
    assert np.corrcoef(mended.pairs["multiplicative_effect"].ravel(), product.T.ravel())[0, 1] > 0.95


def test_a_shared_group_is_a_covariate_and_firms_without_one_share_none(monkeypatch):
    grouped = np.arange(10) < 5
    links = 2.0 * np.outer(grouped, grouped) + noise(10, 10, scale=0.1)
    found = planted_network(monkeypatch, links, [{"id": firm, "group": "first"} for firm in "ABCDE"])
    assert found.system["srm_slope_same_group"] == pytest.approx(2, abs=0.15)


def test_three_firms_are_too_few():
    with pytest.raises(InputError, match="at least four firms"):
        run_method("relations", day_of(noise(300, 3)))


def test_table_7_1_of_de_robertis():
    table = [
        [0, 53, 135, 98, 135],
        [45, 0, 88, 51, 69],
        [83, 49, 0, 75, 74],
        [90, 47, 82, 0, 57],
        [113, 87, 142, 109, 0],
    ]
    effects, rounding = describe_effects(-np.array(table) / 1000), 5.1e-5
    assert effects.grand_mean == pytest.approx(-0.0841, abs=rounding)
    np.testing.assert_allclose(effects.sender, [-0.0211, 0.0209, 0.0139, 0.0151, -0.0287], atol=2 * rounding)
    np.testing.assert_allclose(effects.receiver, [0.0013, 0.0251, -0.0276, 0.0008, 0.0004], atol=2 * rounding)
    assert effects.effect_correlation == pytest.approx(0.066, abs=0.001)
    assert effects.dyadic_correlation == pytest.approx(0.18, abs=0.005)  # The thesis prints 0.305.


def test_the_analysis_of_variance_matches_statsmodels():
    links = noise(7, 7) + 0.5 * noise(7, 1, seed=1)
    long = pd.DataFrame([(i, j, links[i, j]) for i, j in permutations(range(7), 2)], columns=["i", "j", "y"])
    expected, effects = anova_lm(ols("y ~ C(i) + C(j)", long).fit(), typ=2)["PR(>F)"], describe_effects(links)
    assert (effects.sender_p_value, effects.receiver_p_value) == pytest.approx((expected["C(i)"], expected["C(j)"]))


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.slow
def test_the_social_relations_model_recovers_its_components(rank):
    rng, n = np.random.default_rng(0), 60
    a, b = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 0.5]], n).T
    e, x, (u, v) = rng.normal(size=(n, n)), 3 * rng.normal(size=(n, n, 1)), rng.normal(size=(2, n))
    product = rank * np.outer(u - u.mean(), v - v.mean())
    errors = (e + 0.5 * e.T) * np.sqrt(0.3 / 1.25)  # variance 0.3, dyadic correlation 0.8
    fit = fit_social_relations(2 + 0.2 * x[..., 0] + a[:, None] + b + product + errors, x, rank, 300, 1)
    drawn = np.cov(a, b)
    np.testing.assert_allclose(
        [fit.sender_variance, fit.receiver_variance, fit.effect_covariance],
        [drawn[0, 0], drawn[1, 1], drawn[0, 1]],
        rtol=0.2,
    )
    assert (fit.error_variance, fit.dyadic_correlation) == pytest.approx((0.3, 0.8), abs=0.03)
    assert fit.slopes[0] == pytest.approx(0.2, abs=0.006)
    # Generalised least squares has a variance of 0.3 * (1 - 0.8 ** 2) over the sum of squares of x.
    assert fit.slope_errors[0] == pytest.approx(np.sqrt(0.3 * 0.36 / (9 * n * (n - 1))), rel=0.2)
    assert np.abs(fit.multiplicative - product).mean() < 0.2
    assert min(check.p_value for check in fit.checks.values()) > 0.05


def test_the_statistics_of_fit_match_plain_loops():
    links = noise(6, 6) + noise(6, 1, seed=1)
    table = pd.DataFrame(links).mask(np.eye(6, dtype=bool))
    one_way, back = np.transpose([(links[i, j], links[j, i]) for i, j in permutations(range(6), 2)])
    z = (links - one_way.mean()) / one_way.std(ddof=1)
    cycles = np.mean([z[i, j] * z[j, k] * z[k, i] for i, j, k in permutations(range(6), 3)])
    expected = [table.mean(axis=1).std(), table.mean(axis=0).std(), np.corrcoef(one_way, back)[0, 1], cycles]
    np.testing.assert_allclose(fit_statistics(links), expected)


@given(st.integers(4, 12), st.integers(0, 10_000))
def test_reversing_every_link_swaps_the_two_spreads_and_a_shift_changes_nothing(firms, seed):
    links = noise(firms, firms, seed)
    np.testing.assert_allclose(fit_statistics(links.T + 1)[[1, 0, 2, 3]], fit_statistics(links), atol=1e-9)


def test_a_check_is_two_sided_and_its_errors_have_the_models_moments():
    simulated = np.arange(1.0, 200)
    expected = {"observed": 9.5, "low": 5.95, "high": 194.05, "p_value": 0.1}
    assert vars(FitCheck.of(9.5, simulated)) == pytest.approx(expected)
    assert [FitCheck.of(value, simulated).p_value for value in (100, 190.5, 500)] == pytest.approx([1, 0.1, 0.01])
    errors, pairs = simulated_errors(150, 4.0, 0.6, np.random.default_rng(0)), np.triu_indices(150, 1)
    np.testing.assert_allclose(np.cov(errors[pairs], errors.T[pairs]), [[4, 2.4], [2.4, 4]], rtol=0.05)
