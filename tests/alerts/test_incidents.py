"""What opens an incident, what is news inside one, and how it ends."""

from dataclasses import replace
from datetime import date

import numpy as np
from support.figures import AT, LATER, SETTINGS, SINKING, THIRDS, Monitor, changed, falls, gap, judged, risk

from covarmon.alerts.news import SYSTEM, News, is_due, messages
from covarmon.config.alerts import Level
from covarmon.panel.model import Status

ALL, QUIET = slice(None), SETTINGS.policy.quiet_days


def flat(*edits, **options):
    """Prices that rise a little every day, so that no day is a low by chance. Only plain prices count, without VaR."""
    return judged(("returns", ALL, 1e-5), ("var", (slice(1, None), ALL), np.nan), *edits, **options)


def bad_news(monitor):
    return [turn for turn in monitor.turns if turn[2] != "closed"]


def test_several_rules_make_one_incident_and_one_piece_of_news():
    monitor = judged(*risk(AT, 1.8), SINKING, ("returns", AT, -0.045))
    assert [(x.subject, x.rules) for x in monitor.incidents] == [(SYSTEM, ("covar_surge", "joint_breach", "stress"))]
    assert [(item.kind, item.urgent) for item in monitor.told] == [("opened", True), ("closed", False)]
    assert monitor.told[0].headline == "General fall: the typical firm fell 4.4% in a day"


def test_a_general_fall_opens_one_incident_and_only_a_firm_far_beyond_it_another():
    assert bad_news(flat(*falls((0, 0.16), firm=ALL))) == [(0, "", "opened", "critical")]
    assert (0, "A", "opened", "warning") in flat(*falls((0, 0.16), firm=ALL), *falls((0, 0.24))).turns


def test_a_shared_fall_is_the_firms_own_news_if_the_system_tells_nothing():
    off = {rule: {"enabled": False} for rule in ("general_fall", "joint_breach")}
    assert len(flat(*falls((0, 0.16), firm=ALL), alerts=off).incidents) == 6


def test_a_fall_that_the_firms_of_one_time_zone_share_singles_none_of_them_out():
    def named(zones):
        figures = changed(*falls((-1, 0.06), firm=ALL), *falls((0, 0.11), firm=slice(3)), groups=THIRDS)
        figures = replace(figures, groups={}, panel=replace(figures.panel, zones=np.tile(zones, (500, 1))))
        return {incident.subject.name for incident in Monitor().run(figures).incidents}

    assert named([0] * 9) == {"", "A", "B", "C"} and named([1] * 3 + [0] * 6) == {""}


def test_ten_days_at_the_daily_limit_are_told_as_they_deepen():
    assert bad_news(flat(*falls(*((day, 0.1) for day in range(10))))) == [
        (3, "A", "opened", "warning"),
        (4, "A", "worse", "critical"),
        (7, "A", "worse", "critical"),
    ]


def test_inside_an_incident_a_firms_fall_is_news_at_a_new_low_and_not_after_a_rebound():
    assert bad_news(flat(*falls((0, 0.8), (7, 0.16)))) == [(0, "A", "opened", "critical"), (7, "A", "worse", "warning")]
    assert bad_news(flat(*falls((0, 0.8), (2, -0.5), (7, 0.22)))) == [(0, "A", "opened", "critical")]


def test_a_fall_after_a_quarter_without_news_is_told_though_the_price_is_no_lower():
    listed = ("on_watch", (LATER, 0), 1)
    assert bad_news(flat(listed, *falls((0, 0.5), (20, -0.5), (61, 0.2))))[-1] == (61, "A", "worse", "warning")
    assert len(bad_news(flat(listed, *falls((0, 0.5), (20, -0.5), (58, 0.2))))) == 1


def test_a_relapse_into_a_general_fall_is_news_and_a_drift_only_a_tenth_lower():
    assert bad_news(flat(*falls((0, 0.05), (2, -0.3), (4, 0.065), firm=ALL)))[1] == (4, "", "worse", "warning")
    assert len(bad_news(flat(*falls((0, 0.05), (1, 0.05), firm=ALL)))) == 1
    drift = flat(*risk(LATER, 3), ("returns", slice(AT - 20, AT + 15), -0.01))
    assert bad_news(drift) == [(0, "", "opened", "warning"), (11, "", "worse", "warning")]


def test_an_incident_closes_after_the_quiet_days_and_says_where_prices_stand():
    monitor = flat(*falls((0, 0.4), (7, -0.25)))
    closing = monitor.told[-1]
    assert monitor.turns[-1] == (4 + QUIET, "A", "closed", "critical") and closing.rules == ("firm_loss",)
    assert closing.headline == "A: the incident has closed, with its price still 25% below its earlier high"
    assert "At the worst, its price was 40% below" in closing.detail
    assert flat(*falls((0, 0.4), (3, -0.7))).told[-1].headline.endswith("back at its earlier high")


def test_the_damage_counts_from_the_high_of_the_year_before_and_not_from_the_eve():
    earlier = [("returns", slice(AT - 200, AT - 100), np.log(0.7) / 100), ("returns", AT - 300, -0.04)]
    headline = flat(*earlier, *falls((0, 0.06), (3, -0.064), firm=ALL)).told[-1].headline
    assert headline == "The system's incident has closed, with the typical firm still 30% below its earlier high"


def test_an_incident_stays_open_while_its_firm_is_listed_unpriced_or_making_new_lows():
    def closed_on(*edits):
        return flat(*falls((0, 0.35)), *edits).turns[-1][0]

    assert closed_on(("on_watch", (slice(AT, AT + 40), 0), 1)) == 40
    assert closed_on(*gap(5, 39)) == 39 + QUIET
    assert closed_on(("returns", (slice(AT + 1, AT + 40), 0), -0.005)) == 39 + QUIET
    left = flat(*falls((0, 0.4)), ("on_watch", (slice(AT + 3, None), 0), np.nan))
    assert left.told[-1].headline == "A is no longer watched"


def test_the_systems_incident_does_not_close_while_an_exchange_is_shut():
    monitor = flat(*falls((0, 0.06), firm=ALL), *gap(1, 30, slice(2), Status.HOLIDAY))
    assert (31, "", "closed", "warning") in monitor.turns and (8, "A", "opened", "warning") in monitor.turns


def test_it_does_not_close_on_the_day_that_the_exchange_reopens_with_a_crash():
    shut = gap(1, 30, slice(2), Status.HOLIDAY)
    assert (36, "", "closed", "warning") in flat(*falls((0, 0.06), firm=ALL), *shut, *falls((31, 0.45))).turns


def test_a_halt_is_urgent_says_how_deep_the_fall_was_and_a_fall_across_it_counts():
    monitor = flat(*falls((0, 0.5)), *gap(1, 29, status=Status.HALTED), *falls((30, 0.95)))
    assert [item.headline for item in monitor.told if item.urgent] == [
        "A fell 50% in a day",
        "A is halted, down 50% from its high",
        "A fell 95% as trading resumed after 29 days",
    ]


def test_a_watch_opens_no_incident_and_is_minor_news_unless_an_incident_covers_it():
    jump, listed = ("sfi", (slice(AT, AT + 9), 0), 9), ("on_watch", (slice(AT, AT + 9), 0), 1)
    alone = flat(jump, listed, ("covar", AT, 0.09))
    assert not alone.incidents and not any(item.urgent for item in alone.told)
    assert {item.rules[0] for item in alone.told if item.kind == "remark"} == {
        "firm_sfi",
        "watchlist",
        "stress",
        "covar_surge",
    }
    covered = flat(jump, listed, *falls((0, 0.06), firm=ALL))
    assert {item.rules[0]: item.kind for item in covered.told[1:3]} == {"watchlist": "remark", "firm_sfi": "continues"}


def test_remarks_on_the_models_and_stale_series_open_no_incident():
    monitor = judged(("conditional", (LATER, 1), 0.0), ("state", slice(AT, AT + 9), np.nan))
    assert not monitor.incidents
    assert {(item.rules[0], item.kind, item.urgent) for item in monitor.told} == {
        ("data_stale", "remark", True),
        ("data_stale", "ended", False),
        ("model_backtest", "remark", False),
    }


def test_a_group_has_an_incident_for_its_own_fall_and_none_for_a_shared_one():
    own = flat(*falls((0, 0.09), firm=slice(3)), *falls((0, 0.09), firm=slice(6, 7)), groups=THIRDS)
    assert bad_news(own) == [(0, "North", "opened", "critical")] and not own.alerts
    assert own.told[0].headline == "North: the typical firm fell 9.0% in a day"
    assert bad_news(flat(*falls((0, 0.09), firm=ALL), groups=THIRDS)) == [(0, "", "opened", "critical")]


def test_a_group_that_is_named_later_gets_its_history_and_only_what_is_open_is_told():
    edits = [("returns", ALL, 1e-5), *falls((-100, 0.09), (0, 0.09), firm=slice(3))]
    figures = changed(*edits, ("var", ALL, 0.5), groups=THIRDS)
    monitor = Monitor().run(replace(figures, groups={}), through=1).run(figures, through=2)
    assert len(monitor.incidents) == 2 and monitor.turns == [(0, "North", "opened", "critical")]
    assert monitor.run(replace(figures, groups={}), through=3).told[-1].headline == "North is no longer watched"


def test_minor_news_waits_for_company_but_never_over_a_week():
    monday, friday = date(2024, 1, 8), date(2024, 1, 12)
    assert not is_due([(monday, False)], friday) and is_due([(monday, False)], date(2024, 1, 15))
    assert not is_due([(friday, False)], date(2024, 1, 18)) and is_due([(friday, False)], date(2024, 1, 19))
    assert is_due([(friday, True)], friday) and not is_due([], friday)
    minor = News(monday, SYSTEM, "remark", Level.WATCH, False, (), None, "", "")
    urgent, echo = replace(minor, day=friday, urgent=True), replace(minor, kind="continues", urgent=True)
    assert messages([minor, echo, urgent], [monday, friday]) == {friday: [minor, urgent]}
