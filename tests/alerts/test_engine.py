"""The episode engine, and each rule on figures made to trip it."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covarmon.alerts import engine
from covarmon.alerts.figures import Figures
from covarmon.alerts.rules import RULES
from covarmon.config import Settings
from covarmon.config.alerts import AlertSettings
from covarmon.panel.model import Panel, Status
from covarmon.presentation import wording

DAYS, AT = 500, 400
NAN = np.nan


def walk(measures):
    episode, events = None, []
    for measure in measures:
        calm = None if np.isnan(measure) else measure <= 1
        episode, event = engine.step(episode, date(2020, 1, 1), engine.level_of(measure, 2), calm, 2)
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


def test_every_rule_has_settings_and_a_name():
    assert (
        set(RULES)
        == set(wording.RULES)
        == set(AlertSettings.model_fields) - {"data_late", "data_revised", "run_failed"}
    )


def calm():
    rng, shape = np.random.default_rng(0), (DAYS, 6)
    returns = rng.uniform(-0.021, 0.021, shape)
    dates = pd.bdate_range("2020-01-01", periods=DAYS).to_numpy("datetime64[D]")
    panel = Panel(dates, tuple("ABCDEF"), np.full(shape, Status.OK), returns, returns, ("VIX",), np.ones((DAYS, 1)))
    firm = {
        name: rng.uniform(0.95, 1.05, shape)
        for name in ("covar", "sfi", "shi", "hazard_share", "top_source_weight", "conditional")
    }
    firm |= {
        "var": np.full(shape, 0.02),
        "stability": np.ones(shape),
        "community": np.tile([1.0, 1, 1, 2, 2, 2], (DAYS, 1)),
    }
    firm |= {name: np.full(shape, "F", dtype=object) for name in ("top_source", "top_target")}
    level = rng.uniform(0.04, 0.05, DAYS)
    return Figures(panel, {"mean_covar": level, "mean_covar_comparable": level, "snri_comparable": 200 * level}, firm)


def events_of(figures, **settings):
    events, _ = engine.evaluate(figures, Settings(**settings), 0, {})
    return [
        (event.rule, event.subject, event.event, figures.panel.rows_through(event.as_of) - 1 - AT) for event in events
    ]


def changed(*edits):
    """Each edit is (field, where, value)."""
    figures = calm()
    for name, where, value in edits:
        (vars(figures.panel) | figures.system | figures.firm)[name][where] = value
    return figures


LATER = slice(AT, None)


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([], []),
        (
            [("mean_covar", AT, 0.06)],
            [(r, "", e, t) for e, t in (("opened", 0), ("resolved", 5)) for r in ("stress", "covar_surge")],
        ),
        ([("snri_comparable", AT, 14)], [("snri_outlier", "", "opened", 0), ("snri_outlier", "", "resolved", 5)]),
        (
            [("returns", (AT, slice(5)), -0.035)],
            [("joint_breach", "", "opened", 0), ("joint_breach", "", "resolved", 5)],
        ),
        ([("returns", (AT, slice(4)), -0.035)], []),
        ([("returns", (AT, 0), -0.1)], [("firm_loss", "A", "opened", 0), ("firm_loss", "A", "resolved", 5)]),
        ([("sfi", (slice(AT, AT + 2), 0), 3)], []),
        ([("sfi", (LATER, slice(None)), 3)], []),
        ([("sfi", (slice(AT, AT + 3), 0), 2.5)], [("firm_sfi", "A", "opened", 2), ("firm_sfi", "A", "resolved", 7)]),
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
    assert (
        engine.evaluate(figures, Settings(), 0, {})[0][3].headline == "A is trading again, -95.0% from its last price"
    )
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
    assert events[2].headline.startswith("A fell 45.1%, 2") and events[2].headline.endswith("times its usual VaR")


def test_an_unchanged_price_resolves_nothing():
    events = events_of(changed(("returns", (AT, 0), -0.1), ("returns", (slice(AT + 4, AT + 6), 0), 0.0)))
    assert events[-1] == ("firm_loss", "A", "resolved", 7)


def test_the_system_is_not_called_calm_for_a_month_after_a_firm_drops_out():
    gone = (slice(AT + 1, None), 0)
    edits = [("returns", (AT, slice(None)), -0.035), ("returns", gone, NAN), ("var", (slice(AT + 3, None), 0), NAN)]
    assert events_of(changed(*edits, ("status", gone, Status.HALTED)))[-1] == ("joint_breach", "", "resolved", 27)
    assert events_of(changed(*edits, ("status", gone, Status.ENDED)))[-1] == ("joint_breach", "", "resolved", 6)


def test_an_exit_does_not_resolve_system_stress():
    figures = changed(("mean_covar", AT, 0.06))
    figures.system["mean_covar_comparable"] = np.where(np.arange(DAYS) >= AT, 0.06, figures.system["mean_covar"])
    assert ("stress", "", "resolved", 5) not in events_of(figures)


def test_an_episode_closes_when_its_firm_leaves_or_its_rule_is_switched_off():
    figures = changed(("status", (LATER, 0), Status.ENDED), ("status", (slice(AT + 9, None), 0), Status.LEFT))
    assert events_of(figures)[-1] == ("data_missing", "A", "resolved", 9)
    before = {("stress", ""): engine.Episode(date(2020, 1, 1), 1)}
    events, still_open = engine.evaluate(calm(), Settings(alerts={"stress": {"enabled": False}}), AT, before)
    assert "switched off" in events[0].message and not still_open
