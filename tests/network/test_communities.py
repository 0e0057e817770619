import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.monitors import sql

import covarmon
from covarmon.config.analyses import ForestSettings
from covarmon.config.model import CommunitySettings
from covarmon.models.forest import forest_links
from covarmon.models.volatility import ewma_volatility, standardised
from covarmon.network import communities
from covarmon.network.communities import carry_labels, find_communities
from covarmon.network.ties import Ties, linear_ties, remove_effects, ties_from_samples
from covarmon.sources.simulated import GROUPS, simulate


def scaled(seed, cohesion, groups=GROUPS):
    returns = simulate(770, seed, groups, cohesion, events=False).returns.to_numpy()
    return standardised(returns, ewma_volatility(returns, 0.94))[20:]


def groups_of(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in labels}


@given(st.integers(3, 12), st.integers(0, 1000))
def test_sender_and_receiver_effects_leave_nothing(firms, seed):
    sender, receiver = np.random.default_rng(seed).normal(size=(2, firms))
    np.testing.assert_allclose(remove_effects(3 + sender[:, None] + receiver), 0, atol=1e-12)


@pytest.mark.parametrize("method", ["louvain", "infomap"])
def test_planted_groups_are_recovered(method):
    for seed in range(5):
        found = find_communities(linear_ties(scaled(seed, 0.6)), CommunitySettings(method=method), 1)
        assert groups_of(found.labels) == groups_of(np.arange(12) // 4)
        assert found.stability.min() > 0.9


def test_stability_is_lower_for_weaker_groups():
    strong, weak = (
        find_communities(linear_ties(scaled(1, c)), CommunitySettings(significance=1), 1) for c in (0.6, 0.0)
    )
    assert weak.stability.mean() < 0.7 < strong.stability.mean()


def test_one_factor_markets_show_no_structure():
    verdicts = [
        find_communities(linear_ties(scaled(seed, 0.0)), CommunitySettings(), 1).labels is None for seed in range(40)
    ]
    assert np.mean(verdicts) >= 0.95


@pytest.mark.slow
def test_a_one_factor_monitor_says_no_clear_structure_on_nine_days_in_ten():
    returns = simulate(700, 5, {"all": tuple("ABCDEFGH")}, 0.0, events=False).returns
    verdicts = covarmon.estimate(returns, network={"steps": 1}).communities["verdict"]
    assert (verdicts == "no clear structure").mean() >= 0.9


@pytest.mark.slow
def test_forests_can_feed_the_communities():
    returns = scaled(0, 1.2, {"a": tuple("ABC"), "b": tuple("DEF")})
    ties = ties_from_samples(forest_links(returns, 5, ForestSettings(trees=10), 1))
    assert groups_of(find_communities(ties, CommunitySettings(), 1).labels) == groups_of(np.arange(6) // 3)


def test_labels_follow_the_firms():
    earlier = {"A": 2, "B": 2, "C": 1, "D": 1, "E": 1}
    assert carry_labels("ABCDE", np.array([0, 0, 1, 1, 1]), earlier) == [2, 2, 1, 1, 1]
    assert carry_labels("ABCDE", np.array([5, 5, 0, 0, 1]), earlier) == [2, 2, 1, 1, 3]


def test_the_demo_keeps_its_true_groups_under_the_same_numbers(demo):
    pairs = sql(demo, "SELECT DISTINCT firm_group, community FROM communities JOIN firms USING (firm)")
    assert len(pairs) == pairs["firm_group"].nunique() == pairs["community"].nunique() == 3


def two_groups(tie):
    """Two groups of three, measured without sampling error."""
    return Ties(remove_effects(tie * np.equal.outer(*[np.arange(6) // 3] * 2)), np.zeros((4, 6, 6)))


def test_the_p_value_is_one_in_200_for_clear_groups_and_groups_within_the_misfit_are_no_structure():
    clear, faint = (find_communities(two_groups(tie), CommunitySettings(), 1) for tie in (0.1, 0.02))
    assert (clear.p_value, clear.stability.tolist()) == (1 / 200, pytest.approx([1.0] * 6))
    assert faint.labels is None and faint.p_value > 0.2


def test_stability_is_the_share_of_its_peers_that_a_firm_keeps(monkeypatch):
    splits = iter([np.arange(6) // 3, *[np.array([1, 0, 0, 1, 1, 1])] * 20])
    monkeypatch.setattr(communities, "split", lambda *_, **__: next(splits))
    found = find_communities(two_groups(0.3), CommunitySettings(), 1)
    assert found.stability == pytest.approx([0, 1 / 2, 1 / 2, 2 / 3, 2 / 3, 2 / 3])


def test_more_tries_never_give_a_worse_partition_and_sometimes_a_better():
    def gain(seed):
        excess = remove_effects(np.random.default_rng(seed).normal(size=(30, 30)))
        graph = igraph.Graph.Weighted_Adjacency(excess.clip(0).round(12).tolist(), mode="upper")
        once, best = (graph.modularity(communities.split(excess, "louvain", 1, n), "weight") for n in (1, 5))
        return best - once

    gains = [gain(seed) for seed in range(10)]
    assert min(gains) > -1e-9 and max(gains) > 1e-3
