"""ΔCoVaR and the ties' errors, against planted truths with a drift, a state and unlike scales."""

import numpy as np
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg
from support.planted import noise

from covarmon.models.pair_slopes import mean_slopes
from covarmon.models.quantile import fit_quantile
from covarmon.network.delta_covar import distress_distance, matched_delta_covar, pairwise_delta_covar, tail_slopes
from covarmon.network.ties import linear_ties, remove_effects, ties_from_samples


def test_delta_covar_runs_from_the_median_and_holds_yesterdays_state_fixed():
    source, own, state = noise(5000, 3).T
    source = source + 0.02 + np.roll(state, 1)
    returns, ends = np.column_stack([2 * source - 3 * np.roll(state, 1) + 0.2 * own, source]), np.array([4999])
    distance = distress_distance(returns, np.array([[0.05, 0.01]]), ends, 5000)
    np.testing.assert_allclose(distance, [[0.09, 0.03]], atol=0.001)
    found = pairwise_delta_covar(returns, state[:, None], distance, ends, 5000, 0.05)
    np.testing.assert_allclose(found[0, 0, 1], 2 * 0.03, rtol=0.03)


def test_sender_and_receiver_effects_are_removed_by_least_squares():
    links, (first, second) = noise(6, 6), np.triu_indices(6, 1)
    both, design = (links + links.T)[first, second] / 2, np.eye(6)[first] + np.eye(6)[second]
    np.testing.assert_allclose(remove_effects(links)[first, second], both - design @ np.linalg.lstsq(design, both)[0])


def test_the_ties_errors_are_their_spread_between_samples():
    shocks = (noise(750, 6, seed, 1.0) for seed in range(25))
    ties, pairs = [linear_ties(sample[:, :5] + sample[:, 5:]) for sample in shocks], np.triu_indices(5, 1)
    claimed = np.sqrt(np.mean([(tie.errors**2).sum(axis=0)[pairs] for tie in ties]))
    np.testing.assert_allclose(claimed, np.std([tie.excess[pairs] for tie in ties]), rtol=0.3)


def test_each_day_has_the_slope_of_its_own_window():
    targets, source, state, ends = noise(400, 2), noise(400, 1, 1)[:, 0], np.empty((400, 0)), np.array([250, 399])
    x, windows = np.c_[np.ones(400), source], [slice(end - 99, end + 1) for end in ends]
    expected = [[QuantReg(y[rows], x[rows]).fit(0.25).params[1] for y in targets.T] for rows in windows]
    np.testing.assert_allclose(tail_slopes(targets, source, state, ends, 100, 0.25), expected, atol=1e-3)
    matched = matched_delta_covar(targets, np.c_[source, source], state, np.full((2, 2), 0.03), ends, 100, 0.25)
    np.testing.assert_allclose(matched, 0.03 * np.array(expected), atol=1e-4)


def test_ties_from_samples_are_their_mean_with_its_standard_error_and_a_weak_link_has_a_floor():
    links = np.exp(noise(5 * 4, 4, 0, 0.2).reshape(5, 4, 4)) * 3
    links[0, 0, 1] = -1.0
    floored = np.where(links > 0, links, 0.2 * np.median(links[links > 0]))
    each, ties = remove_effects(np.log(floored)), ties_from_samples(links)
    np.testing.assert_allclose(ties.excess, each.mean(axis=0))
    np.testing.assert_allclose(np.sqrt((ties.errors**2).sum(axis=0)), stats.sem(each), atol=1e-12)


def test_a_drift_in_the_returns_changes_neither_the_ties_nor_their_errors():
    shocks = noise(750, 6, 0, 1.0)
    returns = shocks[:, :5] + shocks[:, 5:]
    plain, drifting = linear_ties(returns), linear_ties(returns + 2)
    np.testing.assert_allclose(drifting.excess, plain.excess, atol=1e-9)
    np.testing.assert_allclose(drifting.errors, plain.errors, atol=2e-3)


def test_the_compiled_slopes_are_those_of_single_regressions_also_with_gaps():
    series = noise(300, 4, 0, 1.0) + noise(300, 1, 1, 1.0)
    series[::7, 1], series[20:, 3] = np.nan, np.nan
    slopes, _ = mean_slopes(series.T.copy(), np.array([0.05, 0.5]), np.array([-1.6, 0.0]), 10)
    for target, source in np.argwhere(~np.eye(3, dtype=bool)):
        single = [fit_quantile(series[:, target], series[:, [source]], level)[1] for level in (0.05, 0.5)]
        np.testing.assert_allclose(slopes[target, source], np.mean(single))
    assert np.isnan([slopes[3], slopes[:, 3], slopes.diagonal()]).all()
