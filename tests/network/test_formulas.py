"""ΔCoVaR and the ties' errors, against planted truths with a drift, a state and unlike scales."""

import numpy as np
from support.planted import noise

from covarmon.network.delta_covar import distress_distance, pairwise_delta_covar
from covarmon.network.ties import linear_ties, remove_effects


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
