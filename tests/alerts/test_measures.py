"""The rules' measures and episodes, pinned to figures worked out by hand."""

from datetime import date

import numpy as np
import pytest
from support.figures import AT, LATER, STEADY, Monitor, changed, day, falls, gap, judged, risk

from covarmon.config import Settings
from covarmon.panel.evidence import KEPT
from covarmon.panel.model import Status

THREE_DAYS = (slice(AT, AT + 3), 0)


def alerts(rule, *edits):
    return [alert for alert in judged(*edits).alerts if alert.rule == rule]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([], []),
        (
            risk(AT, 1.8),
            [(r, "", e, t) for e, t in (("opened", 0), ("resolved", 5)) for r in ("stress", "covar_surge")],
        ),
        (risk(AT, 9, firm=0), [("stress", "", "opened", 0), ("stress", "", "resolved", 5)]),
        ([("snri_comparable", AT, 14)], [("snri_outlier", "", "opened", 0), ("snri_outlier", "", "resolved", 5)]),
        (falls((0, 0.035), firm=slice(5)), [("joint_breach", "", "opened", 0), ("joint_breach", "", "resolved", 5)]),
        pytest.param(
            [("var", AT - 1, 0.03), ("returns", AT, -0.035)],
            [("joint_breach", "", "opened", 0), ("joint_breach", "", "resolved", 5)],
            id="VaR leapt the day before",
        ),
        (falls((0, 0.035), firm=slice(4)), []),
        (falls((0, 0.11)), [("firm_loss", "A", "opened", 0), ("firm_loss", "A", "resolved", 5)]),
        ([*falls((0, 0.11)), *gap(3, 4)], [("firm_loss", "A", "opened", 0), ("firm_loss", "A", "resolved", 7)]),
        ([("sfi", (slice(AT, AT + 2), 0), 3)], []),
        ([("sfi", LATER, 3)], []),
        ([("sfi", THREE_DAYS, 2.5)], [("firm_sfi", "A", "opened", 2), ("firm_sfi", "A", "resolved", 7)]),
        ([("shi", THREE_DAYS, 2.5)], []),
        (
            [("shi", THREE_DAYS, 2.5), ("hazard_share", THREE_DAYS, 2.5)],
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
        (gap(0, 1), []),
        (gap(0, 2), [("data_missing", "A", "opened", 2), ("data_missing", "A", "resolved", 3)]),
        (gap(0, 6, status=Status.HOLIDAY), []),
        (gap(0, 8, status=Status.HOLIDAY), [("data_missing", "A", "opened", 7), ("data_missing", "A", "resolved", 9)]),
        (gap(0, None, status=Status.ENDED), [("data_missing", "A", "opened", 0)]),
        (
            [("state", slice(AT, AT + 9), np.nan)],
            [("data_stale", "VIX", "opened", 0), ("data_stale", "VIX", "resolved", 9)],
        ),
    ],
)
def test_episodes(edits, expected):
    assert judged(*edits).events == expected


def test_a_loss_is_measured_against_var_up_to_four_times_the_usual():
    found = alerts("firm_loss", STEADY, ("returns", (AT, slice(2)), -0.2), ("var", (AT - 1, slice(2)), [0.02, 0.5]))
    assert [alert.measure for alert in found[:2]] == pytest.approx([10, 0.2 / (4 * 0.02439)], rel=1e-3)
    assert found[0].message == "A fell 18% in a day. The typical firm rose 1.0% that day."


def test_a_fall_across_three_missing_days_is_measured_against_twice_var():
    (opened, _) = alerts("firm_loss", STEADY, ("var", slice(None), 0.02), *gap(-3, -1), ("returns", (AT, 0), -0.2))
    assert (opened.measure, opened.headline) == (pytest.approx(5), "A fell 18% as trading resumed after 3 days")


def test_exactly_the_share_of_firms_is_enough_for_joint_losses_against_the_var_of_the_day_before():
    edits = [
        STEADY,
        ("var", slice(None), 0.02),
        ("var", AT, 0.01),
        ("returns", AT, [-0.1, -0.05, -0.04, 0, *[np.nan] * 2]),
    ]
    (opened, *_) = alerts("joint_breach", *edits)
    assert opened.measure == pytest.approx(2) and "Largest falls of the day: A 9.5%, B 4.9%, C 3.9%" in opened.message


def test_the_systems_risk_is_given_with_what_it_is_compared_with():
    edits = [*risk(AT, 2), ("snri_comparable", [AT - 1, AT], [9.25, 14])]
    assert "a fall of 8.6% in a day; the upper limit of its usual range is 5.3%" in alerts("stress", *edits)[0].message
    assert "from 9.25 to 14.00 in a day" in alerts("snri_outlier", *edits)[0].message


def test_a_surge_is_measured_against_its_own_window_only():
    assert alerts("covar_surge", *risk(slice(140), 5), *risk(AT, 2))[-2].as_of == day(0)
    assert not alerts("stress", *risk(slice(140), 5), *risk(AT, 2))


def test_a_jump_is_measured_against_the_firms_own_level_which_one_earlier_collapse_does_not_change():
    edits = [("covar", slice(None), 0.04), ("covar", (AT - 40, 0), 0.9), ("covar", THREE_DAYS, 0.1)]
    (opened, _) = alerts("firm_covar", *edits)
    assert opened.measure == pytest.approx(1.5) and "from a usual 3.9% to 9.5%" in opened.message


def test_failing_forecasts_are_counted_in_binomial_standard_deviations():
    measure = judged(STEADY, ("conditional", (slice(AT, AT + 60), 1), 0.0)).last.case.measures["model_backtest"]
    assert measure[AT + 70, 2] == pytest.approx((30 - 12.5) / np.sqrt(250 * 0.05 * 0.95))


@pytest.mark.parametrize("forecast", ["var", "conditional"])
def test_forecasts_are_judged_by_the_next_days_loss(forecast):
    low_before_falls, low_before_rises = ((forecast, (slice(first, AT + 80, 2), 1), 0.001) for first in (AT, AT + 1))
    assert alerts("model_backtest", STEADY, low_before_falls) and not alerts("model_backtest", STEADY, low_before_rises)


def test_a_community_has_changed_when_under_half_of_the_peers_are_the_same():
    def changed_firms(labels):
        edits = [("community", LATER, labels), ("stability", LATER, np.isfinite(labels))]
        return {alert.subject.name for alert in alerts("community_change", *edits)}

    assert changed_firms([1, 1, 1, 1, 2, 2]) == {"D"}
    assert changed_firms([1, 1, 1, 1, 1, 2]) == {"D", "E", "F"}
    assert changed_firms([1, 1, 1, 2, np.nan, np.nan]) == set()
    message = alerts("community_change", ("community", (LATER, 0), 2))[0].message
    assert f"now D, E, F; on {day(-61)} they were B, C" in message


def test_the_end_of_a_gap_says_what_the_price_did_across_it():
    ended = alerts("data_missing", *gap(-4, -1), ("returns", (AT, 0), -0.3))[-1]
    assert ended.headline == "A is trading again, -25.9% from its last price" and str(day(0)) in ended.message


@pytest.mark.parametrize(("ending", "action"), [("", "keep"), (KEPT, "exclude")])
def test_each_doubt_comes_with_the_correction_that_would_reverse_the_decision(ending, action):
    figures = changed(*falls((0, 0.5)))
    figures.panel.doubts.update(
        {(day(row), "A"): f"The price fell {row}%, unless it split. Why. {ending}" for row in (0, 2)}
    )
    figures.panel.doubts[day(0), "gone"] = figures.panel.doubts[date(1999, 1, 4), "B"] = "Not ours. Why."
    monitor = Monitor().run(figures)
    opened, again, _ = (alert for alert in monitor.alerts if alert.rule == "data_suspect")
    assert f'action = "{action}"' in opened.message and again.event == "escalated" and "fell 2%" in again.headline
    assert monitor.told[0].headline == "A fell 50% in a day, a move that is in doubt"


def test_the_watchlist_tells_of_joining_of_each_further_halving_and_of_leaving():
    found = alerts(
        "watchlist", ("returns", (slice(AT - 50, AT + 50), 0), -0.015), ("on_watch", (slice(AT, AT + 60), 0), 1)
    )
    assert [(alert.event, alert.as_of) for alert in found] == [
        ("opened", day(0)),
        ("escalated", day(41)),
        ("resolved", day(60)),
    ]
    assert found[0].headline.startswith("A joins the watchlist: down 54% from its high, against ")
    assert found[1].headline.startswith("A has sunk much further: down 75%")
    assert found[2].headline.startswith("A leaves the watchlist, with its price still 78% below")


def test_an_episode_ends_when_its_firm_leaves_or_its_rule_is_switched_off():
    left = judged(*gap(0, None, status=Status.ENDED), ("on_watch", (slice(AT + 9, None), 0), np.nan))
    assert left.events[-1] == ("data_missing", "A", "resolved", 9)
    figures = changed(*falls((0, 0.3)))
    monitor = Monitor().run(figures, through=0)
    monitor.settings = Settings(alerts={"firm_loss": {"enabled": False}})
    ended = monitor.run(figures, through=1).alerts[-1]
    assert "switched off" in ended.message and ended.level.severity == "critical" and not monitor.record.episodes
