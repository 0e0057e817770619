"""Closing times alone make no community and no clear link, and VaR knows the news of the later closes.

`python -m benchmarks time-zones` measures the same on more samples, and on real banks.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.staggered import are_the_groups, communities_of, staggered

from covarmon.config import Settings
from covarmon.config.editions import in_edition
from covarmon.estimation.cohort import Cohort
from covarmon.models.pooled_var import later_news
from covarmon.network.scenario import Market
from covarmon.network.ties import remove_effects, remove_zone_effects
from covarmon.panel.model import Panel, Status
from covarmon.standing import links
from covarmon.standing.tables import watch_rows

ZONES = np.arange(9) // 3


def panel_of(returns, zones):
    dates = pd.bdate_range("2015-01-01", periods=len(returns)).to_numpy("datetime64[D]")
    firms, status = tuple("ABCDEFGHI"), np.full(returns.shape, Status.OK)
    return Panel(dates, firms, status, returns, returns, (), returns[:, :0], zones=np.tile(zones, (len(dates), 1)))


def cohort(panel, edition=3):
    return Cohort(panel, np.ones(9, dtype=bool), in_edition(Settings(), edition))


def test_zone_effects_are_removed_by_least_squares():
    ties, (first, second) = np.random.default_rng(0).normal(size=(9, 9)), np.triu_indices(9, 1)
    both = (ties + ties.T)[first, second] / 2
    design = np.hstack([np.eye(9)[first] + np.eye(9)[second], np.eye(9)[3 * ZONES[first] + ZONES[second]]])
    found = remove_zone_effects(remove_effects(ties), ZONES)[first, second]
    np.testing.assert_allclose(found, both - design @ np.linalg.lstsq(design, both)[0], atol=1e-12)


def test_staggered_closes_alone_give_no_structure():
    assert np.mean([communities_of(staggered(seed, ZONES), ZONES).labels is None for seed in range(20)]) >= 0.95


def test_groups_across_the_regions_are_still_found():
    groups = np.arange(9) % 3
    assert all(are_the_groups(communities_of(staggered(seed, ZONES, groups), ZONES), groups) for seed in range(3))


def test_when_the_zones_explain_every_tie_there_is_no_structure():
    zones = np.array([0, 1, 2, 3])
    assert communities_of(staggered(0, np.array([0, 1, 2, 2])), zones).p_value == 1


def test_a_monitor_of_an_earlier_edition_keeps_the_communities_and_links_that_closing_times_make():
    panel = panel_of(staggered(0, ZONES), ZONES)
    assert cohort(panel, 2).partition(769).labels is not None and cohort(panel).partition(769).labels is None
    earlier, newest = (watch_rows(panel, in_edition(Settings(), edition), 769, {}) for edition in (2, 3))
    assert earlier["clear_source"].notna().any() and newest["clear_source"].isna().all()


@pytest.mark.parametrize("partner", [6, 4], ids=["within a zone", "between zones"])
def test_a_planted_tie_is_still_clear(partner):
    zones = np.repeat([1, 2], 6)
    returns = staggered(0, zones)
    returns[:, [partner, 7]] += np.random.default_rng(1).normal(size=(770, 1)) * returns.std()
    found = links.clear_sources(links.scaled_returns(returns, 0.94)[-250:], zones)
    assert (found[partner], found[7]) == (7, partner)


def test_var_of_the_first_to_close_holds_after_a_large_fall_of_the_last():
    returns, rows = staggered(0, ZONES, days=1500), np.arange(500, 1499)
    panel, last = panel_of(returns, ZONES), returns[:, 6:].mean(axis=1)
    after_a_fall = last[rows] < np.quantile(last, 0.1)
    before, after = (
        (-returns[rows + 1] > cohort(panel, edition).var(rows)[0])[after_a_fall, :3].mean() for edition in (2, 3)
    )
    assert before > 0.1 and after == pytest.approx(0.05, abs=0.025)


def test_later_news_is_nil_for_the_last_zone_and_on_its_holidays_and_knows_no_later_day():
    returns, zones = staggered(0, ZONES, days=60), np.tile(ZONES, (60, 1))
    returns[40, 6:] = np.nan
    news = later_news(returns, zones)
    assert not (news[:, 6:].any() or news[40, 3:].any() or news[:, :3, 2:].any() or news[:, 3:, :2].any())
    assert news[40, :3, :2].all() and news[41, 3:6, 2:].all()
    np.testing.assert_array_equal(later_news(returns[:45], zones[:45]), news[:45])


@pytest.mark.parametrize("zone", [0, 1])
def test_firms_of_one_zone_keep_their_figures_exactly(zone):
    panel, rows = panel_of(staggered(0, 0 * ZONES, ZONES, days=300), zone + 0 * ZONES), np.array([299])
    old, new = cohort(replace(panel, zones=0 * panel.zones), 2), cohort(panel)
    np.testing.assert_array_equal(old.beyond(rows, old.var(rows)[0]), new.beyond(rows, new.var(rows)[0]))
    np.testing.assert_array_equal(old.partition(299).stability, new.partition(299).stability)


@pytest.mark.parametrize("fall", [0.02, 0.3])
def test_a_scenario_gives_the_markets_that_had_shut_the_whole_of_the_news(fall):
    def typical(zones, shut=None):
        markets = (Market(staggered(seed, zones, days=400), shut) for seed in range(8))
        return np.mean([m.if_firms_fall(399, np.array([8]), np.array([fall]), 0.05).typical[:3] for m in markets])

    with_one_close = typical(0 * ZONES + 2)
    assert typical(ZONES) < 0.6 * with_one_close
    assert typical(ZONES, ZONES < 2) == pytest.approx(with_one_close, rel=0.15)
