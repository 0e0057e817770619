"""Falls, the watchlist and clear ties, on simulated markets whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from covarmon.config import Settings
from covarmon.panel.model import Panel, Status
from covarmon.sources.simulated import simulate
from covarmon.standing import links
from covarmon.standing.tables import watch_figures, watch_rows
from covarmon.standing.watchlist import _in_highest_quarter

SETTINGS = Settings()


def alike(firms=8, days=700, seed=1):
    return simulate(days, seed, {"all": tuple(f"F{k:02}" for k in range(firms))}, 0.0, events=False).returns.to_numpy(
        copy=True
    )


def panel_of(returns):
    dates = pd.bdate_range("2020-01-01", periods=len(returns)).to_numpy("datetime64[D]")
    status = np.where(np.isnan(returns), Status.HALTED, Status.OK)
    firms = tuple(f"F{k:02}" for k in range(returns.shape[1]))
    return Panel(dates, firms, status, returns, returns, (), np.empty((len(returns), 0)))


def listed(returns):
    return ~np.isnat(watch_figures(panel_of(returns), SETTINGS)["listed_since"])


def test_the_figures_by_hand():
    returns = np.tile(0.01 * np.array([1, -1] * 30)[:, None], 5)
    returns[-3] += [-0.5, -0.1, -0.1, -0.1, 0.0]
    figures = {name: values[-1] for name, values in watch_figures(panel_of(returns), SETTINGS).items()}
    assert figures["own_fall"] == pytest.approx([0.4, 0, 0, 0, -0.1])
    assert figures["drawdown"] == pytest.approx([0.51, 0.11, 0.11, 0.11, 0.01])
    assert figures["relative_drawdown"] == pytest.approx([0.4, 0, 0, 0, 0])
    assert figures["watch_score"][0] == pytest.approx((0.51 + 0.4 + np.log(0.9 / 0.5)) / 2)
    assert (~np.isnat(figures["listed_since"])).tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("firms", [2, 4, 30])
def test_a_slow_decline_is_found_and_nobody_else_is_listed(firms):
    returns = alike(firms)
    returns[400:600, 0] -= 0.005
    on_watch = listed(returns)
    assert on_watch[570:640, 0].all() and not on_watch[:400, 0].any() and on_watch[:, 1:].mean() < 0.02


def test_a_halted_firm_stays_listed_and_one_that_steadies_leaves():
    returns = alike(days=1000)
    returns[300, :2] -= 1.0
    returns[301:, 0] = np.nan
    on_watch = listed(returns)
    assert on_watch[300:, 0].all() and on_watch[300:500, 1].all() and not on_watch[700:, 1].any()


@pytest.mark.parametrize(("sinking", "share"), [(0.8, 0.25), (1.6, 1.0)])
def test_the_list_does_not_go_blind_when_all_sink_together(sinking, share):
    returns = alike() / 5
    returns[400:500] -= sinking / 100
    assert listed(returns)[500].mean() >= share


def test_volatility_alone_lists_nobody():
    returns = alike() / 10
    returns[:, 0] = 0.05 * np.array([1, -1] * 350)
    assert not listed(returns).any()


def test_a_firm_does_not_leave_because_its_peers_catch_up_on_the_way_down():
    returns = alike() / 10
    returns[300:400, 0] -= 0.007
    returns[560:640] -= 0.002
    on_watch = listed(returns)[:, 0]
    assert on_watch[400:640].all() and not on_watch[-1]


@settings(max_examples=5)
@given(st.integers(0, 99), st.integers(280, 390))
def test_later_days_change_no_earlier_row_and_the_list_resumes_from_the_store(seed, cut):
    returns = 3 * alike(5, 400, seed)
    whole = watch_rows(panel_of(returns), SETTINGS, 270, None)
    early = watch_rows(panel_of(returns[:cut]), SETTINGS, 270, None)
    eve = early[(early["as_of"] == early["as_of"].max()) & early["listed_since"].notna()]
    late = watch_rows(
        panel_of(returns), SETTINGS, cut, dict(zip(eve["firm"], eve["listed_since"].dt.date, strict=True))
    )
    pd.testing.assert_frame_equal(
        pd.concat([early, late], ignore_index=True).astype({"clear_source": "str"}),
        whole.astype({"clear_source": "str"}),
    )


def partners(returns):
    scaled = links.scaled_returns(returns, 0.94)
    return np.array([links.clear_sources(scaled[end - 250 : end]) for end in range(300, len(returns), 50)])


@pytest.mark.parametrize("firms", [4, 8, 30, 100])
def test_alike_firms_rarely_have_a_clear_tie(firms):
    days = np.concatenate([partners(alike(firms, 1500, seed)) for seed in range(6)])
    assert (days != links.NONE).any(axis=1).mean() < 0.1


@pytest.mark.parametrize("firms", [4, 8, 30])
def test_a_planted_tie_is_found(firms):
    returns = alike(firms, 1500)
    returns[:, 3] = 0.4 * returns[:, 3] + 0.6 * returns[:, 1]
    found = partners(returns)
    assert (found[:, 3] == 1).mean() > 0.9 and (found[:, 1] == 3).mean() > 0.9


def test_a_volatile_firm_leaves_once_it_is_within_a_tenth_of_its_high():
    returns = alike() / 10
    returns[:, 0] = 0.05 * np.array([1, -1] * 350)
    returns[300, 0], returns[400, 0] = -0.3, 0.33
    on_watch = listed(returns)[:, 0]
    assert on_watch[300:400].all() and not on_watch[400:].any()


def test_when_all_have_halved_a_listed_firm_stays_while_it_is_in_the_weaker_half():
    returns = np.tile(0.01 * np.array([1, -1] * 200)[:, None], 8)
    returns[300] -= 0.7 + 0.002 * np.arange(8)[::-1]
    returns[320, 2:4] -= 0.02
    returns[360, 4:] -= 0.04
    on_watch = listed(returns)
    assert on_watch[300].tolist() == [True] * 2 + [False] * 6 and on_watch[359, :4].all()
    assert not on_watch[390, :4].any()


def test_a_day_with_missing_firms_makes_no_tie():
    returns = alike(8, 1500)
    returns[::3, :4] = np.nan
    assert (partners(returns) != links.NONE).any(axis=1).mean() < 0.15


def test_a_day_of_gains_in_a_month_of_losses_is_no_reason_to_leave():
    returns = np.tile(0.01 * np.array([1, -1] * 350)[:, None], 8)
    returns[300:400, 0] -= 0.007
    returns[560:640] -= 0.001
    assert listed(returns)[400:640, 0].all()


def test_a_listed_firm_does_not_leave_on_a_day_when_it_falls():
    returns = alike(days=1000)
    returns[300, 1] -= 1.0
    leaves = 300 + listed(returns)[300:, 1].argmin()
    assert returns[leaves, 1] >= 0
    returns[leaves, 1] = -0.001
    assert listed(returns)[leaves, 1]


def test_the_test_of_a_tie_by_hand(monkeypatch):
    window = links.scaled_returns(alike(6), 0.94)[-250:]
    window[:, 0] += 0.5 * window[:, 1]
    market = window.mean(axis=1, keepdims=True)
    residuals = window - market @ np.linalg.lstsq(market, window)[0]
    residuals /= np.sqrt((residuals**2).mean(axis=0))
    products, typical = (
        residuals[:, 0] * residuals[:, 1],
        np.median((residuals.T @ residuals / 250)[np.triu_indices(6, 1)]),
    )
    statistic = (products.mean() - typical - 0.4 / 6) / (products.std() / np.sqrt(250))
    for factor, partner in ((1.02, 1), (0.98, links.NONE)):
        monkeypatch.setattr(links, "FALSE_ALARMS", factor * 15 * stats.norm.sf(statistic))
        assert links.clear_sources(window)[0] == partner


@given(arrays(float, (6, 9), elements=st.sampled_from([np.nan, 0.0, 0.5, 1.0, 2.0, 7.0])))
def test_the_weakest_quarter_begins_at_the_third_quartile(score):
    scores = pd.DataFrame(score)
    expected = scores.ge(scores.quantile(0.75, axis=1), axis=0)
    np.testing.assert_array_equal(_in_highest_quarter(score), expected)
