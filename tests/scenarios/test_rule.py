"""The rule on arrays: against the formulas of docs/scenarios.md, and on planted markets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import t

from covarmon.network import scenario
from covarmon.network.scenario import Market, after_firms, after_system, usual_move

CORRELATION = np.array([[1, 0.8, 0.3], [0.8, 1, 0.4], [0.3, 0.4, 1]])
FIRST = np.array([0])


def returns(days=400, seed=0, loadings=(0.9, 0.9, 0.3, 0.7), sizes=(0.01, 0.01, 0.01, 0.03)):
    rng, loadings = np.random.default_rng(seed), np.array(loadings)
    own = np.sqrt(1 - loadings**2) * rng.normal(size=(days, len(loadings)))
    return np.array(sizes) * (loadings * rng.normal(size=(days, 1)) + own)


def test_one_firms_fall_by_hand():
    typical, margin = after_firms(CORRELATION, FIRST, np.array([6.0]))
    # 0.8 * 7.2 * tanh(6 / 7.2) and 0.3 * 2.7 * tanh(6 / 2.7); the shock is 9 * tanh(6 / 9) = 5.245.
    assert typical[1:] == pytest.approx([3.9298, 0.7912], abs=1e-3)
    assert margin[1:] == pytest.approx([0.6 * 3.885 + 0.16 * 5.245, 0.9539 * 3.885 + 0.06 * 5.245], abs=2e-3)


def test_two_firms_falls_by_hand():
    moves, size = np.array([20.0, 10.0]), np.sqrt(3.6)
    rho, breadth = 0.7 / size, np.sqrt(np.tanh(20 / 9) + np.tanh(10 / 9))
    shock, passed = (sum(c * np.tanh(moves / c)) / size for c in (9 * breadth, 9 * breadth * rho))
    typical, margin = after_firms(CORRELATION, np.array([0, 1]), moves)
    assert typical[2] == pytest.approx(rho * passed)
    assert margin[2] == pytest.approx(np.sqrt(1 - rho**2) * (1 + 0.55 * shock) + 0.2 * rho * shock / breadth)


def test_a_small_fall_of_the_system_is_shared_by_beta():
    usual = np.array([0.01, 0.02, 0.03])
    covariance = CORRELATION * np.outer(usual, usual)
    typical, _ = after_system(CORRELATION, usual, np.ones(3, dtype=bool), 1e-5)
    assert typical * usual == pytest.approx(1e-5 * covariance.mean(axis=1) / covariance.mean(), rel=1e-4)


def test_the_usual_move_by_hand_and_across_a_gap():
    losses = np.full((2002, 5), -0.01)  # Steady rises, so that own = 0.8%, and no falls among the peers.
    losses[-2:] = [[np.nan] * 5, [0.11, 0.11, -0.01, np.nan, np.nan]]
    usual, own = usual_move(losses), 0.008 + 0.4 * 0.01 + 0.4 * 0.001 + 0.2 * 0.022
    assert np.isnan(usual[18, 0]) and usual[[19, -2], 0] == pytest.approx([0.0064, 0.0064])
    assert usual[-1, 1:4] == pytest.approx(np.array([own, 0.008, 0.008]) * (0.8 + 0.2 * 0.066 / own))
    assert np.isnan(usual_move(np.zeros((30, 2)))).all()


def test_correlations_are_recent_and_a_gap_does_not_dilute_them():
    history = np.vstack([returns(seed=1, loadings=(0.9, 0.1, 0.9, 0.7)), returns(days=300)])
    history[::2, 1] = np.nan
    correlation = Market(history).correlation(699)
    assert correlation[0, 1:] == pytest.approx([0.77, 0.31, 0.63], abs=0.1)


def test_one_collapse_does_not_decide_a_correlation():
    history = returns()
    history[-1] = [-0.9, 0, -0.9, 0]
    assert Market(history).correlation(399)[0, 2] < 0.5


def test_a_collapse_is_mostly_the_firms_own_news():
    market = Market(returns())
    small, large, collapse = (market.if_firms_fall(399, FIRST, np.array([f]), 0.05) for f in (0.02, 0.3, 0.9))
    assert 0.012 < small.typical[1] < 0.02 and small.typical[2] < small.typical[1] / 2
    assert (collapse.tail < 1.02 * large.tail).all() and collapse.tail[1] < 0.15
    assert large.tail[3] > 2 * large.tail[1]


def test_another_tail_stretches_the_margin_only():
    five, one = (Market(returns()).if_firms_fall(399, FIRST, np.array([0.1]), tail) for tail in (0.05, 0.01))
    assert one.typical == pytest.approx(five.typical)
    assert one.tail - one.typical == pytest.approx((five.tail - five.typical) * t.ppf(0.99, 5) / t.ppf(0.95, 5))


def test_the_margin_widens_by_hand_and_never_narrows():
    assert scenario._widening([np.full(4, 3.0)] * 60) == pytest.approx(2.0)
    assert scenario._widening([np.full(300, 3.0), *[np.zeros(1)] * 29]) == pytest.approx(1.039, abs=1e-3)
    assert scenario._widening([np.linspace(0, 2, 1001)] * 60) == pytest.approx(1.45, abs=1e-3)
    assert scenario._widening([np.zeros(4)] * 60) == scenario._widening([]) == 1


def test_a_past_fall_is_checked_against_the_scenario_of_the_day_before():
    history = returns(days=90).clip(-0.015, 0.015)
    history[80] = [-0.25, -0.02, -0.01, 0.0]
    market, falls, everyone = Market(history), -np.expm1(history[80]), np.ones(4, dtype=bool)
    for ask, others, checks in (
        (lambda row: market.if_firms_fall(row, FIRST, falls[:1], 0.05), slice(1, None), market._errors_after_firms),
        (lambda row: market.if_system_falls(row, everyone, falls.mean(), 0.05), slice(4), market._errors_after_system),
    ):
        before, after = ask(79), ask(80)
        errors = ((-history[80] - before.typical) / (before.tail - before.typical))[others]
        assert checks[80] == pytest.approx(errors)
        assert (before.checked_days, before.widening, after.checked_days) == (0, 1, 1)
        assert after.widening == pytest.approx(max(1, (np.quantile(errors, 0.95) + 60) / 61))
    assert after.widening > 1.02


@pytest.mark.parametrize(("moves", "checked"), [(2.9, (0, 0)), (3.1, (0, 1)), (3.9, (0, 1)), (4.1, (1, 1))])
def test_only_large_falls_are_checked(moves, checked):
    history = np.tile([[0.01], [-0.01]], (40, 2))
    market = Market(np.vstack([history, -moves * Market(history).usual[-1]]))
    firm = market.if_firms_fall(80, FIRST, np.array([0.1]), 0.05)
    system = market.if_system_falls(80, np.ones(2, dtype=bool), 0.1, 0.05)
    assert (firm.checked_days, system.checked_days) == checked


def test_a_newcomer_gets_the_median_correlation():
    history = returns()
    history[:-30, 3] = np.nan
    correlation = Market(history).correlation(399)
    assert correlation[3, :3] == pytest.approx(np.median(correlation[[0, 0, 1], [1, 2, 2]]))


def test_contagion_in_the_record_widens_the_tail(monkeypatch):
    history = returns(days=2000)
    history[100::50, [0, 2]] -= [0.05, 0.15]
    widened = Market(history).if_firms_fall(1999, FIRST, np.array([0.05]), 0.05)
    monkeypatch.setattr(scenario, "RULE_WEIGHT", 1e12)
    plain = Market(history).if_firms_fall(1999, FIRST, np.array([0.05]), 0.05)
    assert widened.widening > 1.3
    assert widened.tail - widened.typical == pytest.approx(widened.widening * (plain.tail - plain.typical))


def test_comparable_days_match_each_fall_with_a_different_firm_in_price_and_in_moves():
    history = np.tile([[0.01, 0.01, 0.1, 0.001], [-0.01, -0.01, -0.1, -0.001]], (600, 1))
    history[100, 0], history[300, :2], history[500, 2], history[700, 3] = -0.3, [-0.1, -0.3], -0.3, -0.05
    market = Market(history)
    assert np.flatnonzero(market.days_as_bad(FIRST, np.array([0.2]))).tolist() == [100, 300]
    assert np.flatnonzero(market.days_as_bad(np.array([0, 1]), np.array([0.2, 0.08]))).tolist() == [300]
    assert not market.days_as_bad(np.array([0, 1]), np.array([0.2, 0.2])).any()


@settings(max_examples=30)
@given(
    firms=st.sampled_from([2, 3, 80]),
    days=st.integers(45, 130),
    fall=st.floats(1e-4, 0.99),
    tail=st.sampled_from([0.001, 0.01, 0.05, 0.25]),
    seed=st.integers(0, 99),
)
def test_figures_are_ordered_grow_with_the_fall_and_use_no_later_day(firms, days, fall, tail, seed):
    rng = np.random.default_rng(seed)
    history = returns(days + 10, seed, rng.uniform(-0.5, 0.99, firms), rng.uniform(0.002, 0.08, firms))
    history[rng.random(history.shape) < 0.1] = np.nan
    named, everyone = np.arange(rng.integers(1, firms)), np.ones(firms, dtype=bool)
    known, later = Market(history[:days]), Market(history)
    for ask in (
        lambda market, fall: market.if_firms_fall(days - 1, named, np.full(len(named), fall), tail),
        lambda market, fall: market.if_system_falls(days - 1, everyone, fall, tail),
    ):
        outcome, milder = ask(known, fall), ask(known, fall / 2)
        assert ((milder.typical > 0) & (milder.typical <= outcome.typical) & (outcome.typical <= outcome.tail)).all()
        assert outcome.tail == pytest.approx(ask(later, fall).tail, rel=1e-12)
    assert -np.expm1(-outcome.typical).mean() == pytest.approx(fall)


def test_a_correlation_by_hand_over_exactly_its_days():
    market, row = Market(returns(days=500)), 480
    moves = market.moves[row - 399 : row + 1].clip(-5, 5)
    moments = (moves.T * 0.99 ** np.arange(400)[::-1]) @ moves
    assert market.correlation(row)[0, 1] == pytest.approx(moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]), 1e-9)


def test_one_firms_fall_does_not_raise_the_others_usual_move_and_the_system_is_their_mean():
    history, crash = returns(), returns()
    crash[-1, 0] = -0.5
    assert Market(crash).usual[-1, 1:] == pytest.approx(Market(history).usual[-1, 1:], rel=0.15)
    assert np.exp(-Market(crash).system.losses[-1, 0]) == pytest.approx(np.exp(crash[-1]).mean())
