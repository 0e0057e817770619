"""Tests across firms, in a simulated market whose firms breach together."""

import numpy as np
import pytest
from scipy.stats import norm

from covarmon.validation import pooled


def market(rng, days, firms):
    """The others' mean loss and each firm's own, with a common factor and common fat tails."""
    common, own = rng.normal(size=(days, 1)), rng.normal(size=(days, firms))
    losses = np.sqrt(5 / rng.chisquare(5, (days, 1))) * (0.8 * common + 0.6 * own)
    return ((losses.sum(axis=1, keepdims=True) - losses) / (firms - 1)).ravel(), losses.ravel()


def rejections(firms, days, runs, var_tail=0.05, covar_tail=0.05):
    """Of the joint test and of the rate alone, for forecasts that are truly exceeded at the given rates."""
    rng = np.random.default_rng(0)
    others, own = market(rng, 3_000_000 // firms, firms)
    var = np.quantile(others, 1 - var_tail)
    covar, day = np.quantile(own[others > var], 1 - covar_tail), np.repeat(np.arange(days), firms)
    p_values = []
    for _ in range(runs):
        others, own = market(rng, days, firms)
        bad, breach = others > var, own > covar
        p_values.append(
            (pooled.fissler_hoga(day, bad, breach, 0.05), pooled.breach_rate(day[bad], breach[bad], 0.05).p)
        )
    return (np.array(p_values) < 0.05).mean(axis=0)


@pytest.mark.parametrize(("firms", "days"), [(2, 2500), (8, 250), (8, 2500), (30, 1000)])
@pytest.mark.slow
def test_both_hold_their_size(firms, days):
    assert all(0.02 <= size <= 0.08 for size in rejections(firms, days, runs=500))


def test_the_joint_test_finds_a_fault_in_either_forecast():
    assert min(rejections(8, 2500, runs=60, covar_tail=0.12)) >= 0.9
    joint, alone = rejections(8, 2500, runs=60, var_tail=0.075)
    assert joint >= 0.9 and alone <= 0.15


def test_one_firm_gets_the_textbook_tests():
    days, distress, breaches = np.arange(2000), np.arange(2000) < 120, np.arange(2000) < 9
    first, second = (120 - 100) / np.sqrt(2000 * 0.0475), (9 - 6) / np.sqrt(120 * 0.0475)
    assert pooled.breach_rate(days, distress, 0.05) == pytest.approx((first, 2 * norm.sf(first), 100))
    assert pooled.fissler_hoga(days, distress, breaches, 0.05) == pytest.approx(np.exp(-(first**2 + second**2) / 2))


def test_copies_of_a_firm_add_no_evidence_and_independent_firms_do():
    breaches, days = np.random.default_rng(0).random((4000, 10)) < 0.05, np.repeat(np.arange(4000), 10)
    assert pooled.breach_rate(days, np.repeat(breaches[:, 0], 10), 0.05).expected == pytest.approx(200, rel=0.01)
    assert pooled.breach_rate(days, breaches.ravel(), 0.05).expected == pytest.approx(2000, rel=0.05)


def test_few_breaches_leave_the_assumed_correlation_its_weight():
    # Two lone breaches measure a correlation of 0, which is averaged with 0.5. Each case has four companions.
    test = pooled.breach_rate(np.repeat(np.arange(40), 5), np.isin(np.arange(200), [0, 5]), 0.05)
    assert test.expected == pytest.approx(0.05 * 200 / (1 + 4 * 0.25))


def test_the_joint_test_is_the_wald_form_of_its_two_parts():
    others, own = market(np.random.default_rng(1), 1000, 8)
    days, bad, breach = np.repeat(np.arange(1000), 8), others > 1.6, own > 4.0
    z = np.array([pooled.breach_rate(days, bad, 0.05).z, pooled.breach_rate(days[bad], breach[bad], 0.05).z])
    correlation = np.corrcoef(
        [part.reshape(1000, 8).sum(axis=1) for part in (bad, bad * (breach - breach[bad].mean()))]
    )
    expected = np.exp(-z @ np.linalg.solve(correlation, z) / 2)
    assert pooled.fissler_hoga(days, bad, breach, 0.05) == pytest.approx(expected)


def test_no_breach_on_a_few_days_is_no_proof_of_caution():
    test = pooled.breach_rate(np.repeat(np.arange(10), 80), np.zeros(800, dtype=bool), 0.05)
    assert test.z < 0 and test.p > 0.2 and test.expected < 1


def test_realised_over_forecast_by_hand():
    days, losses = np.repeat(np.arange(10), 2), np.repeat([2.0, 4.0] * 5, 2)
    assert pooled.realised_over_forecast(days, losses, np.full(20, 2.0)) == pytest.approx((1.5, np.sqrt(40) / 40))
    assert np.isnan(pooled.realised_over_forecast(days[2:], losses[2:], np.ones(18))).all()
