"""The rules' arithmetic and words, pinned to figures worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from support.figures import AT, DAYS, SINKING, changed, risk

from covarmon.alerts import engine
from covarmon.alerts.figures import Figures
from covarmon.alerts.incidents import Tracker, rules_by_subject
from covarmon.alerts.rules import RULES
from covarmon.config import Settings
from covarmon.panel.evidence import KEPT
from covarmon.panel.model import Status

SETTINGS = Settings()
STEADY = ("returns", slice(None), 0.01 * np.array([1, -1] * (DAYS // 2))[:, None])
"""Every price is 1% higher on even days, so the median move is 1% and the usual VaR 2.439%."""


def events(figures, rule):
    return [event for event in engine.evaluate(figures, SETTINGS, 0, {})[0] if event.rule == rule]


def news(figures):
    tracker = Tracker(figures, SETTINGS, [], {}, 1)
    tracker.follow(engine.evaluate(figures, SETTINGS, 0, {})[0], 0)
    return tracker.news


def day(figures, row):
    return figures.panel.dates[row].item()


def test_a_loss_is_measured_against_var_up_to_four_times_the_usual():
    figures = changed(STEADY, ("returns", (AT, slice(2)), -0.2), ("var", (AT - 1, slice(2)), [0.02, 0.5]))
    assert RULES["firm_loss"](figures, SETTINGS).measure[AT, :2] == pytest.approx([10, 0.2 / (4 * 0.02439)], rel=1e-3)
    (opened, *_) = events(figures, "firm_loss")
    assert (opened.measure, opened.threshold, opened.severity) == (pytest.approx(10), 8, "critical")
    assert opened.message == "A fell 18%. An ordinary bad day for it is a fall of 2.0%. The typical firm rose 1.0%."


def test_a_fall_across_three_missing_days_is_measured_against_twice_var():
    gap = (slice(AT - 3, AT), 0)
    figures = changed(STEADY, ("var", slice(None), 0.02), ("status", gap, Status.MISSING), ("returns", gap, np.nan))
    figures.panel.status[AT, 0], figures.panel.returns[AT, 0] = Status.RESUMED, -0.2
    assert RULES["firm_loss"](figures, SETTINGS).measure[AT, 0] == pytest.approx(5)


def test_exactly_the_share_of_firms_is_enough_for_joint_losses():
    edits = [STEADY, ("var", slice(None), 0.02), ("returns", AT, [-0.1, -0.05, -0.04, 0, np.nan, np.nan])]
    (opened, *_) = events(changed(*edits), "joint_breach")
    assert opened.measure == pytest.approx(2)
    assert (
        "3 of 4 firms lost at least 2 times their VaR. Largest falls of the day: A 9.5%, B 4.9%, C 3.9%"
        in opened.message
    )


def test_the_system_rules_give_yesterdays_level_and_todays():
    before = [("mean_covar", AT - 1, 0.046), ("snri_comparable", AT - 1, 9.25)]
    figures = changed(*risk(AT, 2), ("snri_comparable", AT, 14), ("sfi", AT, 1.5), SINKING, *before)
    assert "from 4.5% to 8.6% in a day; the fence is 5.3%" in events(figures, "stress")[0].message
    assert "from 9.25 to 14.00 in a day" in events(figures, "snri_outlier")[0].message


def test_a_firm_without_a_price_does_not_count_towards_most_being_down():
    halted = (slice(AT - 1, None), slice(3))
    edits = [("returns", (slice(AT - 30, AT), slice(4)), -0.005), ("returns", (slice(AT - 30, AT), slice(4, 6)), 0.005)]
    figures = changed(*edits, ("returns", AT, -0.001), ("status", halted, Status.HALTED), ("returns", halted, np.nan))
    assert not figures.prices.is_sinking[AT] and changed(*edits, ("returns", AT, -0.001)).prices.is_sinking[AT]


def test_the_systems_news_says_how_far_the_typical_firm_has_fallen():
    figures = changed(STEADY, ("returns", 10, 0.5), ("returns", slice(AT - 9, AT + 1), -0.01), *risk(AT, 2))
    opened, closed = news(figures)
    assert opened.headline.startswith("System risk has risen sharply: the typical firm fell 9.5% since 2021-")
    peaked = changed(("returns", slice(None), 0.001), ("returns", slice(AT - 9, AT + 1), -0.01))
    assert peaked.prices.typical_fall(AT) == (pytest.approx(0.1), AT - 10)
    assert (
        peaked.prices.typical_fall(AT - 10) == (0, AT - 10) and peaked.prices.fall_since_high(0, AT - 10, AT - 10) == 0
    )
    assert closed.headline.endswith(f"is still 2.0% below its price from before {day(figures, AT)}")


def late_loss(resolved=None, episodes=None, firm="A"):
    figures = changed(("returns", (AT, 0), -0.3)).head(AT + 4)
    revised, episodes = [(day(figures, AT), firm)], {} if episodes is None else episodes
    last = {("firm_loss", "A"): day(figures, resolved)} if resolved else {}
    return figures, engine.revisit(figures, SETTINGS, revised, last, episodes)


def test_a_late_loss_is_told_on_the_newest_day_with_its_own_date():
    episodes = {}
    figures, found = late_loss(episodes=episodes)
    headline = f"A fell 26%, on {day(figures, AT)}"
    assert [(event.as_of, event.headline) for event in found] == [(day(figures, AT + 3), headline)]
    tracker = Tracker(figures, SETTINGS, [], {}, 7)
    tracker.follow(found, AT + 4)
    assert [(item.incident_id, item.kind, item.severity, item.headline) for item in tracker.news] == [
        (7, "opened", "critical", headline)
    ]
    assert late_loss(episodes=episodes)[1] == [], "it is told once"
    assert late_loss(resolved=AT + 1)[1] == late_loss(firm="VIX")[1] == [] != late_loss(resolved=AT - 1)[1]


def test_open_incidents_and_their_episodes_carry_over_to_the_next_run():
    figures = changed(("returns", (AT, slice(2)), -0.3), ("returns", (AT + 2, 1), -0.4))
    eve = figures.head(AT + 1)
    found, episodes = engine.evaluate(eve, SETTINGS, 0, {})
    first = Tracker(eve, SETTINGS, [], {}, 1)
    first.follow(found, 0)
    assert [(incident.incident_id, incident.firm) for incident in first.incidents] == [(1, "A"), (2, "B")]
    open_rules = rules_by_subject([*episodes, ("stress", ""), ("data_stale", "VIX")])
    assert open_rules == {"A": {"firm_loss"}, "B": {"firm_loss"}, "": {"stress"}}
    second = Tracker(figures, SETTINGS, first.incidents, rules_by_subject(episodes), 3)
    second.follow(engine.evaluate(figures, SETTINGS, AT + 1, episodes)[0], AT + 1)
    assert [(item.incident_id, item.kind) for item in second.news] == [(2, "worse"), (1, "closed"), (2, "closed")]


def test_the_systems_incident_ends_when_its_rule_is_switched_off():
    figures = changed(("returns", AT, -0.045))
    found, episodes = engine.evaluate(figures.head(AT + 1), SETTINGS, 0, {})
    off = Settings(alerts={"joint_breach": {"enabled": False}})
    tracker = Tracker(figures, SETTINGS, [], {}, 1)
    tracker.follow(found + engine.evaluate(figures, off, AT + 1, episodes)[0], 0)
    assert tracker.news[-1].headline == "The system's incident is no longer watched"


def test_the_lookback_is_enough_to_read_a_day_as_with_all_of_history():
    short = Settings(stress={"window": 60, "min_days": 20})
    assert engine.lookback(short) >= 250 + 250 and engine.lookback(SETTINGS) > 1260


def test_a_firms_high_is_that_of_exactly_one_year():
    figures = changed(("returns", slice(None), 0.0), ("returns", (AT - 249, 0), -0.5), ("returns", (AT - 9, 0), -0.1))
    prices = figures.prices
    assert (prices.fall_since_high(0, AT, AT), prices.fall_since_high(0, AT - 1, AT)) == pytest.approx((0.1, 0.6))


def test_failing_forecasts_are_counted_in_binomial_standard_deviations():
    figures = changed(STEADY, ("conditional", (slice(AT, AT + 60), 1), 0.0))
    measure = RULES["model_backtest"](figures, SETTINGS).measure[AT + 70, 1]
    assert measure == pytest.approx((30 - 12.5) / np.sqrt(250 * 0.05 * 0.95))
    assert "of the last 250 days, where 12.5 were expected" in events(figures, "model_backtest")[0].message


def test_a_new_community_names_the_peers_then_and_now():
    figures = changed(("community", (slice(AT, None), 0), 2))
    assert f"now D, E, F; on {day(figures, AT - 61)} they were B, C" in events(figures, "community_change")[0].message


def test_a_jump_is_measured_against_the_firms_own_level_whatever_that_is():
    figures = changed(("covar", slice(None), 0.04), ("covar", (slice(AT, AT + 3), 0), 0.1), SINKING)
    (opened, _) = events(figures, "firm_covar")
    assert (opened.measure, opened.headline) == (pytest.approx(1.5), "A: CoVaR rose from 3.9% to 9.5%")


def test_a_firm_is_swollen_against_its_own_usual_var():
    figures = changed(("var", slice(None), 0.02), ("var", (slice(None), 0), 0.06), ("var", (AT, 0), 0.13))
    assert not figures.swollen[AT - 1].any() and figures.swollen[AT + 20].tolist() == [True] + [False] * 5
    assert not figures.swollen[AT + 21].any()


def test_a_young_monitors_fence_says_how_many_days_it_rests_on():
    assert "above its 400-day fence" in events(changed(*risk(AT, 2), SINKING), "stress")[0].headline


def test_a_general_fall_ranks_as_twice_its_size_and_a_milder_one_in_a_grave_incident_is_a_warning():
    figures = changed(STEADY, *risk(slice(AT, AT + 30), 2), ("returns", AT, -0.12), ("returns", AT + 9, -0.07))
    first, *_, second = (item for item in news(figures) if item.firm is None and item.kind in ("opened", "worse"))
    assert (first.severity, first.fall) == ("critical", pytest.approx(0.24))
    assert (second.as_of, second.severity) == (day(figures, AT + 9), "warning")


@pytest.mark.parametrize(("drawdown", "headline"), [(0.1, "A is halted"), (0.7, "A is halted, down 50% from its high")])
def test_a_halt_after_a_deep_fall_says_how_deep(drawdown, headline):
    halt = (slice(AT, None), 0)
    figures = changed(("status", halt, Status.HALTED), ("returns", halt, np.nan), ("drawdown", halt, drawdown))
    assert news(figures)[0].headline == headline


def test_joint_losses_are_measured_against_the_var_of_the_day_before():
    figures = changed(STEADY, ("var", slice(None), 0.02), ("var", AT, 0.01), ("returns", AT, -0.04))
    assert figures.loss_multiple[AT] == pytest.approx(2)


def test_a_rise_in_risk_counts_as_far_as_it_shows_in_three_days_mean():
    figures = changed(*risk(slice(AT, AT + 3), 2), SINKING)
    first, second, third = RULES["stress"](figures, SETTINGS).measure[AT : AT + 3, 0]
    assert (first, second) == pytest.approx((third / 3, 2 * third / 3), abs=0.7) and third > 8


def test_a_fence_rests_on_its_own_window_only():
    figures = changed(*risk(slice(100), 5), *risk(AT, 2), SINKING)
    assert "one-year fence" in events(figures, "covar_surge")[-2].headline


def test_one_earlier_collapse_changes_neither_the_usual_var_nor_the_usual_level():
    earlier = [("returns", (AT - 40, 0), -0.7), ("var", (AT - 40, 0), 0.5), ("covar", (AT - 40, 0), 0.9)]
    now = [("returns", (AT, 0), -0.2), ("var", (AT - 1, 0), 0.5), ("covar", (slice(AT, AT + 3), 0), 0.1)]
    figures = changed(STEADY, ("var", slice(None), 0.02), ("covar", slice(None), 0.04), *earlier, *now)
    assert RULES["firm_loss"](figures, SETTINGS).measure[AT, 0] == pytest.approx(0.2 / (4 * 0.02439), rel=1e-3)
    assert RULES["firm_covar"](figures, SETTINGS).measure[AT + 2, 0] == pytest.approx(1.5)
    assert not figures.swollen[AT - 2, 0] and figures.swollen[AT - 1, 0]


def test_the_system_can_be_calm_without_one_firm_in_fifty_but_not_without_two():
    def is_complete(lacking):
        narrow = changed()
        wide = {name: np.tile(getattr(narrow.panel, name), 9) for name in ("status", "returns", "moves")}
        wide["returns"][AT, :lacking] = np.nan
        panel = replace(narrow.panel, firms=tuple(map(str, range(54))), **wide)
        return Figures(panel, {}, {"var": np.tile(narrow.firm["var"], 9)}).complete[AT]

    assert is_complete(1) and not is_complete(2)


def test_the_record_begins_with_the_first_day_on_which_any_firm_has_a_var():
    assert changed(("var", slice(30), np.nan), ("var", (slice(90), 0), np.nan)).first_estimated == 30


def test_forecasts_are_judged_by_the_next_days_loss():
    for forecast, model in (("var", "VaR"), ("conditional", "network")):
        low_before_falls = (forecast, (slice(AT, AT + 80, 2), 1), 0.001)
        low_before_rises = (forecast, (slice(AT + 1, AT + 80, 2), 1), 0.001)
        assert f"its {model} forecasts" in events(changed(STEADY, low_before_falls), "model_backtest")[0].headline
        assert not events(changed(STEADY, low_before_rises), "model_backtest")


def test_a_community_has_changed_when_under_half_of_the_peers_are_the_same():
    def changed_firms(labels):
        edits = [("community", slice(AT, None), labels), ("stability", slice(AT, None), np.isfinite(labels))]
        return {event.firm for event in events(changed(*edits), "community_change")}

    assert changed_firms([1, 1, 1, 1, 2, 2]) == {"D"}
    assert changed_firms([1, 1, 1, 1, 1, 2]) == {"D", "E", "F"}
    assert changed_firms([1, 1, 1, 2, np.nan, np.nan]) == set()


@pytest.mark.parametrize(
    ("move", "headline"),
    [(-0.3, "A lost 25.9% while it had no price"), (-0.02, "A is trading again, -2.0% from its last price")],
)
def test_the_end_of_a_gap_says_what_the_price_did_across_it(move, headline):
    gap = (slice(AT - 4, AT), 0)
    figures = changed(("status", gap, Status.MISSING), ("returns", gap, np.nan), ("returns", (AT, 0), move))
    ended = events(figures, "data_missing")[-1]
    assert ended.headline == headline and f"Prices resumed on {day(figures, AT)}." in ended.message


@pytest.mark.parametrize(("ending", "action"), [("", "keep"), (KEPT, "exclude")])
def test_a_doubt_comes_with_the_correction_that_would_reverse_the_decision(ending, action):
    figures = changed()
    figures.panel.doubts[day(figures, AT), "A"] = f"The price fell 50%, unless it split. Why. {ending}"
    figures.panel.doubts[day(figures, AT), "gone"] = figures.panel.doubts[date(1999, 1, 4), "B"] = "Not ours. Why."
    (opened, _) = events(figures, "data_suspect")
    assert f'action = "{action}"' in opened.message


def test_a_rule_that_is_switched_off_ends_at_its_severity_and_tells_of_no_late_loss():
    figures, off = changed(("returns", (AT, 0), -0.3)), Settings(alerts={"firm_loss": {"enabled": False}})
    before = {("firm_loss", firm): engine.Episode(day(figures, 9), level) for firm, level in (("A", 1), ("B", 2))}
    assert [event.severity for event in engine.evaluate(figures, off, AT, before)[0]] == ["warning", "critical"]
    assert engine.revisit(figures, off, [(day(figures, AT), "A")], {}, {}) == []


def test_joining_the_list_can_wait_and_a_halt_cannot():
    (joins, _) = news(changed(("on_watch", (slice(AT, AT + 9), 0), 1)))
    halted = news(changed(("status", (slice(AT, None), 0), Status.HALTED)))[0]
    assert (joins.brief, joins.urgent) == ("joins the watchlist", False)
    assert (halted.brief, halted.urgent) == ("no price", True)


def test_leaving_the_list_is_told_while_the_incident_goes_on():
    figures = changed(("on_watch", (slice(AT, AT + 5), 0), 1), ("returns", (AT + 2, 0), -0.3))
    told = [(item.kind, item.topic) for item in news(figures)]
    assert told == [("opened", None), ("worse", None), ("remark", "off_list"), ("closed", "calmer")]


def test_an_incident_keeps_its_gravest_severity_and_the_headline_that_brought_it():
    figures = changed(("returns", (AT, 0), -0.1), ("returns", (AT + 2, 0), -0.7), ("returns", (AT + 3, 0), -0.25))
    tracker = Tracker(figures, SETTINGS, [], {}, 1)
    tracker.follow(engine.evaluate(figures, SETTINGS, 0, {})[0], 0)
    assert [item.severity for item in tracker.news] == ["warning", "critical", "warning", "critical"]
    assert [(incident.severity, incident.headline) for incident in tracker.incidents] == [("critical", "A fell 50%")]


def test_a_fall_after_a_rebound_is_not_taken_for_a_new_low():
    moves = [("returns", (AT + days, 0), move) for days, move in enumerate([-1.0, 0.9, -0.3, -0.25])]
    assert [item.headline for item in news(changed(*moves))][:-1] == ["A fell 63%", "A fell 26%"]


def test_a_crash_of_half_of_the_firms_is_no_crash_of_the_system():
    figures = changed(*risk(slice(AT, AT + 20), 9), SINKING, ("returns", (AT + 8, slice(3)), -0.12))
    assert [item.kind for item in news(figures) if item.firm is None and item.as_of == day(figures, AT + 8)] == []


def test_a_firm_that_is_still_a_member_is_no_longer_watched_once_its_rule_is_off():
    figures, off = changed(("on_watch", (slice(AT, AT + 2), 0), 1)), Settings(alerts={"watchlist": {"enabled": False}})
    found, episodes = engine.evaluate(figures.head(AT + 2), SETTINGS, 0, {})
    tracker = Tracker(figures, SETTINGS, [], {}, 1)
    tracker.follow(found + engine.evaluate(figures, off, AT + 2, episodes)[0], 0)
    assert (tracker.news[-1].headline, tracker.news[-1].topic) == ("A is no longer watched", None)
