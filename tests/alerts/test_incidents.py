"""Incidents and their news, on figures made to give them."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.figures import AT, DAYS, LATER, SINKING, changed, risk

from covarmon.alerts import engine
from covarmon.alerts.incidents import Tracker, rules_by_subject
from covarmon.alerts.news import News, is_due, messages
from covarmon.alerts.rules import SYSTEM_RULES
from covarmon.config import Settings
from covarmon.panel.model import Status
from covarmon.presentation.story import system as story

SETTINGS = Settings()


def follow(figures, stops=(DAYS,), options=SETTINGS):
    """As runs that end on each of `stops` would."""
    first, episodes, incidents, news = 0, {}, [], []
    for stop in stops:
        known, still_open = figures.head(stop), [incident for incident in incidents if not incident.closed]
        tracker = Tracker(known, options, list(still_open), rules_by_subject(episodes), len(incidents) + 1)
        events, episodes = engine.evaluate(known, options, first, episodes)
        tracker.follow(events, first)
        first, incidents, news = stop, incidents + tracker.incidents[len(still_open) :], news + tracker.news
    return incidents, news


def told(figures, options=SETTINGS):
    news = [item for item in follow(figures, options=options)[1] if item.kind != "continues"]
    return [(figures.panel.rows_through(item.as_of) - 1 - AT, item.firm, item.kind, item.severity) for item in news]


def falls(*days_and_sizes, firm=0):
    return [("returns", (AT + day, firm), np.log(1 - size)) for day, size in days_and_sizes]


def test_several_rules_make_one_incident_and_one_piece_of_news():
    incidents, news = follow(changed(*risk(AT, 1.8), SINKING, ("returns", AT, -0.045)))
    assert [(i.firm, i.rules) for i in incidents] == [(None, "covar_surge joint_breach stress")]
    assert [(item.kind, item.urgent) for item in news] == [("opened", True), ("closed", False)]
    assert (news[0].headline, news[0].topic) == ("General fall: the typical firm fell 4.4%", "general_fall")
    assert news[1].headline.startswith("System risk has eased, and the typical firm is still")


@pytest.mark.parametrize(
    ("size", "severity"), [(0.1, "warning"), (0.14, "warning"), (0.18, "critical"), (0.6, "critical")]
)
def test_severity_follows_the_fall_even_for_a_quiet_share(size, severity):
    figures = changed(("var", (slice(AT - 1, AT), 0), 0.01), *falls((0, size)))
    assert told(figures) == [(0, "A", "opened", severity), (10, "A", "closed", severity)]


def test_a_further_collapse_is_news_though_the_episode_cannot_escalate():
    figures = changed(*falls((0, 0.8), (2, 0.1), (3, 0.22), (4, 0.5)))
    assert told(figures)[:3] == [
        (0, "A", "opened", "critical"),
        (3, "A", "worse", "warning"),
        (4, "A", "worse", "critical"),
    ]
    assert follow(figures)[1][2].headline == "A fell 50%"


def test_a_swing_of_a_fallen_share_that_makes_no_new_low_is_no_news():
    figures = changed(*falls((0, 0.8), (2, -0.5), (3, 0.22)))
    assert [kind for _, _, kind, _ in told(figures)] == ["opened", "closed"]


def test_an_incident_stays_open_while_its_firm_is_listed_halted_or_falling():
    loss, after = falls((0, 0.3)), (slice(AT + 1, AT + 40), 0)
    no_rules = Settings(alerts={"watchlist": {"enabled": False}, "data_missing": {"enabled": False}})
    listed = changed(*loss, ("on_watch", after, 1))
    assert told(listed, no_rules)[-1] == (40, "A", "closed", "critical")
    halt = (slice(AT + 7, AT + 40), 0)
    assert told(changed(*loss, ("status", halt, Status.HALTED), ("returns", halt, np.nan)), no_rules)[-1][0] == 40
    assert 40 <= told(changed(*loss, ("returns", after, -0.015)), no_rules)[-1][0] <= 43


def test_the_end_of_an_incident_says_how_far_down_the_firm_still_is():
    assert follow(changed(*falls((0, 0.4))))[1][-1].headline.startswith("A has steadied, but is still 4")
    assert follow(changed(*falls((0, 0.4), (3, -0.7))))[1][-1].headline == "A has recovered its price"
    left = changed(*falls((0, 0.4)), ("status", (slice(AT + 3, None), 0), Status.LEFT))
    assert follow(left)[1][-1].headline == "A is no longer watched"


def test_news_that_a_message_treats_apart_carries_its_topic():
    def topics(*edits):
        return [item.topic for item in follow(changed(*edits))[1]]

    assert topics(*falls((0, 0.4))) == [None, "calmer"]
    assert topics(("on_watch", (slice(AT, AT + 9), 0), 1)) == [None, "off_list"]
    halt = (slice(AT - 1, AT), 0)
    gap = [("status", halt, Status.HALTED), ("returns", halt, np.nan), ("status", (AT, 0), Status.RESUMED)]
    assert "resumed" in topics(*gap, *falls((0, 0.4)))


def test_the_reading_knows_every_rule_about_the_system():
    """It keeps a list of its own, so that `status` need not load the rules."""
    assert set(story.SYSTEM_RULES) == set(SYSTEM_RULES)


def test_an_echo_of_a_fall_is_no_news_and_alone_it_can_wait():
    echo = ("sfi", (slice(AT, AT + 9), 0), 9)
    assert [item.kind for item in follow(changed(SINKING, echo, *falls((0, 0.1))))[1]] == [
        "opened",
        "continues",
        "closed",
    ]
    first = follow(changed(SINKING, echo))[1][0]
    assert (first.kind, first.urgent, first.severity) == ("opened", False, "warning")


def test_a_new_peak_is_news_weeks_later_but_not_days_later():
    sinking = ("returns", slice(AT - 30, AT + 60), -0.002)
    stages = [*risk(slice(AT, AT + 60), 3), *risk(slice(AT + 5, AT + 60), 3.9)]
    assert [entry[::2] for entry in told(changed(sinking, *stages))][:2] == [(0, "opened"), (15, "worse")]
    doubled = changed(sinking, *stages, *risk(AT + 6, 6.5))
    assert told(doubled)[1] == (6, None, "worse", "critical")


def test_a_crash_of_all_firms_is_critical_news_however_high_var_already_is():
    figures = changed(*risk(slice(AT, AT + 20), 9), SINKING, ("returns", AT + 8, -0.12))
    (crash,) = [item for item in follow(figures)[1] if item.kind == "worse"]
    assert (crash.headline, crash.severity) == ("General fall: the typical firm fell 11%", "critical")


def test_remarks_on_the_models_and_stale_series_open_no_incident():
    incidents, news = follow(changed(("conditional", (LATER, 1), 0.0), ("state", slice(AT, AT + 9), np.nan)))
    assert not incidents
    assert {(item.rules, item.kind, item.urgent) for item in news} == {
        ("data_stale", "remark", True),
        ("data_stale", "closed", False),
        ("model_backtest", "remark", False),
    }


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 5), st.floats(0.05, 0.7)), max_size=6),
    st.sets(st.integers(AT, AT + 60), max_size=3),
)
def test_incidents_do_not_depend_on_how_the_days_are_cut_into_runs(shocks, stops):
    edits = [edit for day, firm, size in shocks for edit in falls((day, size), firm=firm)]
    figures = changed(SINKING, *risk(slice(AT, AT + 9), 2), *edits)
    assert follow(figures, [*sorted(stops), DAYS]) == follow(figures)


def test_minor_news_waits_for_company_but_never_over_a_week():
    monday, friday = date(2024, 1, 8), date(2024, 1, 12)
    assert not is_due([(monday, False)], friday) and is_due([(monday, False)], date(2024, 1, 15))
    assert not is_due([(friday, False)], date(2024, 1, 18)) and is_due([(friday, False)], date(2024, 1, 19))
    assert is_due([(friday, True)], friday) and not is_due([], friday)
    minor, urgent = (News(day, 1, None, "worse", "warning", day == friday, "", "", "") for day in (monday, friday))
    echo = News(monday, 1, None, "continues", "warning", True, "", "", "")
    assert messages([minor, echo, urgent], [monday, friday]) == {friday: [minor, urgent]}
