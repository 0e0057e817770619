"""The bootstrap intervals of the ranks."""

import numpy as np
import pytest
from support.planted import day_of, noise

from covarmon.analyses import ranks, run_method
from covarmon.analyses.measures import METHODS
from covarmon.presentation.opinions import firm_table


def test_a_draw_is_whole_blocks_of_the_window_and_favours_no_day():
    rows = ranks.resampled_rows(100, 349, 2000, 1)
    assert rows.shape == (2000, 250) and (np.diff(rows) >= 0).all()
    assert np.bincount(rows.ravel())[100:] / 2000 == pytest.approx(np.ones(250), abs=0.1)
    drawn = np.array([np.isin(np.arange(100, 350), draw) for draw in rows[:100]])
    assert (drawn[:, 1:] == drawn[:, :-1]).mean() > 0.85  # Single days would give 0.53.


def test_an_interval_leaves_out_the_rarest_twentieth_on_each_side_and_holds_the_rank():
    usual, swapped, reversed_ = [3.0, 2, 1, 9], [2.0, 3, 1, 9], [1.0, 2, 3, 9]
    draws = np.array([usual] * 88 + [swapped] * 8 + [reversed_] * 4)
    found = ranks.rank_interval(np.array([3.0, 2, 1, np.nan]), draws)
    np.testing.assert_array_equal(found, [[1, 2, 3, np.nan], [1, 1, 3, np.nan], [2, 2, 3, np.nan]])
    assert ranks.rank_interval(np.array([1.0, 2, 3, np.nan]), draws)[2][0] == 3


def test_on_the_window_itself_the_figure_is_the_monitors():
    day, today = day_of(noise(300, 4) + noise(300, 1, 1), noise(300, 2, 2)), np.array([299])
    own = day.cohort.with_system(today, day.cohort.distance(today, day.var[None]))[0]
    np.testing.assert_allclose(ranks.delta_covar_on(day, np.arange(50, 300)[None]), own)


def test_a_hub_is_surely_first_by_hazard_and_alike_firms_cannot_be_told_apart(monkeypatch):
    monkeypatch.setattr(ranks, "DRAWS", 30)
    returns = noise(300, 6)
    returns[:, 1:] = returns[:, :1] + 0.7 * returns[:, 1:]
    day = day_of(returns)
    found = run_method("ranks", day)
    assert found.firms["shi_rank_high"][0] == 1 and "By SHI, A alone could be first." in found.notes[0]
    assert (found.firms["shi_rank_high"] - found.firms["shi_rank_low"])[1:].mean() > 2
    table = firm_table(METHODS["ranks"], found.rows(day.firms), None).set_index("Firm")
    assert table.loc["A", "Rank by SHI"] == "1 (1–1)"
