"""The episode engine, and each rule on figures made to trip it."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.figures import AT, LATER, SINKING, calm, changed, risk

from covarmon.alerts import engine
from covarmon.alerts.figures import level_of
from covarmon.alerts.rules import RULES
from covarmon.config import Settings
from covarmon.config.alerts import AlertSettings
from covarmon.panel.model import Status

NAN = np.nan
RALLYING = ("returns", slice(AT - 30, AT + 3), 0.01)
SWOLLEN = ("var", (slice(AT - 2, AT + 3), 5), 0.1)


def walk(measures):
    episode, events = None, []
    for measure in measures:
        calm = None if np.isnan(measure) else measure <= 1
        episode, event = engine.step(episode, date(2020, 1, 1), int(level_of(measure, 2)), calm, 2)
        events.append((event or "-")[0])
    return "".join(events)


@pytest.mark.parametrize(
    ("measures", "events"),
    [
        ([0, 2, 3, 3, 0, 0, 0], "--o--r-"),
        ([3, 1.5, 3, 1.5, 1.5, 1.5], "o-----"),
        ([3, 5, 3, 5, 9, 0, 0, 3], "oe--e-ro"),
        ([3, 0, 1.5, 0, 0], "o---r"),
        ([3, NAN, NAN, NAN, 0, NAN, 0], "o-----r"),
    ],
)
def test_episodes(measures, events):
    assert walk(measures) == events


@given(st.lists(st.sampled_from([0, 1.5, 3, 9, NAN]), max_size=40))
def test_events_alternate_and_none_falls_on_an_unknown_day(measures):
    events = walk(measures)
    assert all(event == "-" for event, measure in zip(events, measures, strict=True) if np.isnan(measure))
    assert set(events.replace("-", "").replace("e", "").replace("or", "")) <= {"o"}


def test_every_rule_has_settings():
    about_the_job = {"data_late", "data_revised", "run_failed", "weekly_summary"}
    assert set(RULES) == set(AlertSettings.model_fields) - about_the_job


def events_of(figures, **settings):
    events, _ = engine.evaluate(figures, Settings(**settings), 0, {})
    return [
        (event.rule, event.subject, event.event, figures.panel.rows_through(event.as_of) - 1 - AT) for event in events
    ]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([], []),
        (
            [*risk(AT, 1.8), SINKING],
            [(r, "", e, t) for e, t in (("opened", 0), ("resolved", 5)) for r in ("stress", "covar_surge")],
        ),
        pytest.param([*risk(AT, 1.3), SINKING], [], id="a small leap for one day"),
        pytest.param([*risk(AT, 1.8), RALLYING], [], id="a rally"),
        pytest.param([*risk(AT, 1.8), SINKING, ("returns", AT, 0.001)], [], id="a day of gains"),
        pytest.param([*risk(AT, 9, firm=0), SINKING], [], id="one firm"),
        pytest.param([*risk(AT, 1.8), ("var", AT, 0.02), SINKING], [], id="CoVaR without VaR"),
        pytest.param([*risk(AT, 1.8), ("mean_covar", AT, 0.045), SINKING], [], id="the mean is below its fence"),
        (
            [("snri_comparable", AT, 14), ("sfi", AT, 1.5), SINKING],
            [("snri_outlier", "", "opened", 0), ("snri_outlier", "", "resolved", 5)],
        ),
        pytest.param([("snri_comparable", AT, 14), ("sfi", (AT, 0), 4), SINKING], [], id="one firm's links"),
        pytest.param([("snri_comparable", AT, 14), ("sfi", AT, 1.5), SWOLLEN, SINKING], [], id="a volatile firm"),
        pytest.param([("snri_comparable", AT, 14), ("sfi", AT, 1.5), RALLYING], [], id="links in a rally"),
        (
            [("returns", (AT, slice(5)), -0.035)],
            [("joint_breach", "", "opened", 0), ("joint_breach", "", "resolved", 5)],
        ),
        pytest.param(
            [("var", AT - 1, 0.03), ("returns", AT, -0.035)],
            [("joint_breach", "", "opened", 0), ("joint_breach", "", "resolved", 5)],
            id="VaR leapt the day before",
        ),
        pytest.param([RALLYING, ("returns", AT, -0.045)], [], id="a pullback in a rally"),
        pytest.param(
            [RALLYING, ("returns", AT, -0.11), ("var", slice(AT - 2, AT), 0.1), ("var", slice(AT - 5, AT - 2), 0.03)],
            [(r, "", e, t) for e, t in (("opened", 0), ("resolved", 9)) for r in ("joint_breach", "general_fall")],
            id="a crash after a rally",
        ),
        ([("returns", (AT, slice(4)), -0.035)], []),
        ([("returns", (AT, 0), -0.1)], [("firm_loss", "A", "opened", 0), ("firm_loss", "A", "resolved", 5)]),
        ([("sfi", (slice(AT, AT + 2), 0), 3), SINKING], []),
        ([("sfi", (LATER, slice(None)), 3), SINKING], []),
        (
            [("sfi", (slice(AT, AT + 3), 0), 2.5), SINKING],
            [("firm_sfi", "A", "opened", 2), ("firm_sfi", "A", "resolved", 7)],
        ),
        pytest.param([("sfi", (slice(AT, AT + 3), 0), 2.5), RALLYING], [], id="a firm that rallies"),
        pytest.param([("sfi", (slice(AT, AT + 3), 0), 2.5), SINKING, SWOLLEN], [], id="a fragile bystander"),
        pytest.param(
            [SWOLLEN, *((f, (slice(AT, AT + 3), 0), 2.5) for f in ("shi", "hazard_share"))],
            [],
            id="a hazardous bystander",
        ),
        ([("shi", (slice(AT, AT + 3), 0), 2.5)], []),
        (
            [(f, (slice(AT, AT + 3), 0), 2.5) for f in ("shi", "hazard_share")],
            [("firm_shi", "A", "opened", 2), ("firm_shi", "A", "resolved", 7)],
        ),
        (
            [("community", (LATER, 0), 2)],
            [("community_change", "A", "opened", 14), ("community_change", "A", "resolved", 79)],
        ),
        ([("community", (LATER, 0), 2), ("stability", (LATER, 0), 0.5)], []),
        (
            [("status", (AT, 0), Status.EXCLUDED)],
            [("data_suspect", "A", "opened", 0), ("data_suspect", "A", "resolved", 5)],
        ),
        ([("status", (slice(AT, AT + 2), 0), Status.MISSING)], []),
        ([("status", (LATER, 0), Status.ENDED)], [("data_missing", "A", "opened", 0)]),
        (
            [("state", slice(AT, AT + 9), NAN)],
            [("data_stale", "VIX", "opened", 0), ("data_stale", "VIX", "resolved", 9)],
        ),
    ],
)
def test_rules(edits, expected):
    assert events_of(changed(*edits)) == expected


def test_a_model_that_keeps_being_breached_is_reported():
    assert [event[:3] for event in events_of(changed(("conditional", (LATER, 1), 0.0)))] == [
        ("model_backtest", "B", "opened")
    ]


def test_a_halt_resolves_nothing_and_a_fall_across_it_counts():
    halt = (slice(AT + 1, AT + 30), 0)
    figures = changed(
        ("returns", (AT, 0), -0.1),
        ("returns", halt, NAN),
        ("status", halt, Status.HALTED),
        ("status", (AT + 30, 0), Status.RESUMED),
    )
    moves = figures.panel.returns.copy()
    moves[AT + 30, 0], figures.panel.returns[AT + 30, 0] = -3.0, NAN
    figures = replace(figures, panel=replace(figures.panel, moves=moves))
    headlines = [event.headline for event in engine.evaluate(figures, Settings(), 0, {})[0]]
    assert headlines[2] == "A fell 95% as trading resumed after 29 days"
    assert events_of(figures) == [
        ("firm_loss", "A", "opened", 0),
        ("data_missing", "A", "opened", 3),
        ("firm_loss", "A", "escalated", 30),
        ("data_missing", "A", "resolved", 30),
        ("firm_loss", "A", "resolved", 35),
    ]


def test_a_swollen_var_does_not_make_a_halving_calm():
    figures = changed(("returns", (AT, 0), -0.5), ("var", (LATER, 0), 0.4), ("returns", (AT + 5, 0), -0.6))
    figures.panel.returns[AT + 30, 0] = -0.6
    events, _ = engine.evaluate(figures, Settings(), 0, {})
    assert [event[2:] for event in events_of(figures)][:3] == [("opened", 0), ("resolved", 10), ("opened", 30)]
    assert (events[2].headline, events[2].severity) == ("A fell 45%", "critical")


def test_an_unchanged_price_resolves_nothing():
    events = events_of(changed(("returns", (AT, 0), -0.1), ("returns", (slice(AT + 4, AT + 6), 0), 0.0)))
    assert events[-1] == ("firm_loss", "A", "resolved", 7)


def test_the_system_is_not_called_calm_for_a_month_after_a_firm_drops_out():
    gone = (slice(AT + 1, None), 0)
    edits = [("returns", (AT, slice(None)), -0.035), ("returns", gone, NAN), ("var", (slice(AT + 3, None), 0), NAN)]
    assert events_of(changed(*edits, ("status", gone, Status.HALTED)))[-1] == ("joint_breach", "", "resolved", 27)
    assert events_of(changed(*edits, ("status", gone, Status.ENDED)))[-1] == ("joint_breach", "", "resolved", 6)


def test_an_exit_does_not_resolve_system_stress():
    figures = changed(*risk(slice(AT, AT + 20), 1.8), ("mean_covar", slice(AT + 1, None), 0.045), SINKING)
    assert ("stress", "", "resolved", 24) in events_of(figures)


def test_one_firm_does_not_sustain_system_stress():
    figures = changed(*risk(AT, 1.8), *risk(slice(AT + 1, None), 9, firm=0), SINKING)
    assert ("stress", "", "resolved", 5) in events_of(figures)


def test_two_firms_that_trade_on_the_others_holiday_are_not_the_system():
    figures = changed(("returns", (AT, slice(2)), -0.05), ("returns", (AT, slice(2, None)), NAN))
    assert events_of(figures) == []


def test_the_watchlist_tells_of_joining_sinking_and_leaving():
    spell, sinking = (slice(AT, AT + 60), 0), (slice(AT - 50, AT + 30), 0)
    edits = [
        ("returns", sinking, -0.015),
        ("on_watch", spell, 1),
        ("watch_score", spell, 0.7),
        ("drawdown", spell, 0.7),
    ]
    figures = changed(*edits, ("watch_score", (slice(AT + 20, AT + 40), 0), 1.3), ("watch_score", (AT + 50, 0), 9))
    figures.panel.returns[AT + 30 : AT + 61, 0] = 0.002
    events = [event for event in engine.evaluate(figures, Settings(), 0, {})[0] if event.rule == "watchlist"]
    assert [(event.event, figures.panel.rows_through(event.as_of) - 1 - AT) for event in events] == [
        ("opened", 0),
        ("escalated", 20),
        ("resolved", 60),
    ]
    assert events[0].headline.startswith("A joins the watchlist: down 50% from its high, against ")
    assert events[1].headline.startswith("A has sunk much further")
    assert re.fullmatch("A leaves the watchlist: it has steadied, but is still 6[89]% below .*", events[2].headline)


def test_an_episode_closes_when_its_firm_leaves_or_its_rule_is_switched_off():
    figures = changed(("status", (LATER, 0), Status.ENDED), ("status", (slice(AT + 9, None), 0), Status.LEFT))
    assert events_of(figures)[-1] == ("data_missing", "A", "resolved", 9)
    before = {("stress", ""): engine.Episode(date(2020, 1, 1), 1)}
    events, still_open = engine.evaluate(calm(), Settings(alerts={"stress": {"enabled": False}}), AT, before)
    assert "switched off" in events[0].message and not still_open


def test_a_second_doubtful_move_in_an_open_episode_is_told_too():
    figures = changed(("status", ([AT, AT + 2], 0), Status.EXCLUDED))
    for day, size in ((AT, 50), (AT + 2, 80)):
        figures.panel.doubts[figures.panel.dates[day].item(), "A"] = f"The price fell {size}%, unless it split. Why."
    events = engine.evaluate(figures, Settings(), 0, {})[0]
    assert [event.event for event in events] == ["opened", "escalated", "resolved"] and "80%" in events[1].headline
