"""Each row of the policy, on figures made to meet it or to fall just short."""

from dataclasses import replace

import numpy as np
import pytest
from support.figures import AT, LATER, SINKING, STEADY, THIRDS, Monitor, changed, falls, gap, judged, risk
from support.monitors import ROOT

from covarmon.config import Settings
from covarmon.config.alerts import AlertSettings, Policy
from covarmon.panel.model import Status

ALL, WEEK = slice(None), range(-4, 1)
HIGH_VAR = ("var", ALL, 0.5)
RALLY = ("returns", slice(AT - 15, AT), 0.03)


def verdict(name, *edits, on=0, **options):
    return tuple(judged(*edits, **options).levels(on).loc[(on, name), ["level", "reason"]])


def in_five_days(size, firm):
    return falls(*((day, 1 - (1 - size) ** 0.2) for day in WEEK), firm=firm)


@pytest.mark.parametrize(
    ("edits", "level", "reason"),
    [
        ([], "normal", "prices and risk are within all thresholds"),
        ([HIGH_VAR, *falls((0, 0.029), firm=ALL)], "normal", "prices and risk are within all thresholds"),
        ([HIGH_VAR, *falls((0, 0.049), firm=ALL)], "watch", "the typical firm fell 4.9% in a day"),
        ([HIGH_VAR, *falls((0, 0.05), firm=ALL)], "warning", "the typical firm fell 5.0% in a day"),
        ([HIGH_VAR, RALLY, *falls((0, 0.065), firm=ALL)], "warning", "the typical firm fell 6.5% in a day"),
        ([HIGH_VAR, *falls((0, 0.08), firm=slice(4))], "critical", "the typical firm fell 8.0% in a day"),
        ([HIGH_VAR, *in_five_days(0.119, ALL)], "normal", "prices and risk are within all thresholds"),
        ([HIGH_VAR, *in_five_days(0.12, ALL)], "warning", "the typical firm fell 12% in five days"),
        ([HIGH_VAR, *in_five_days(0.2, ALL)], "critical", "the typical firm fell 4.4% in a day, and 20% in five"),
        (falls((0, 0.035), firm=ALL), "warning", "the typical firm fell 3.5% in a day"),
        ([("var", ALL, 0.01), *falls((0, 0.025), firm=ALL)], "watch", "the typical firm fell 2.5% in a day"),
        (risk(AT, 2), "watch", "risk is above its usual range, which marks a stress day"),
        ([*risk(AT, 2), SINKING], "warning", "the typical firm fell 1"),
        ([("snri_comparable", AT, 14)], "watch", "network risk (SNRI) is far above"),
        ([("returns", slice(AT - 150, AT - 50), -0.004)], "watch", "the typical firm is 34% below its high"),
        ([("on_watch", (AT, slice(2)), 1)], "normal", "prices and risk are within all thresholds"),
        ([("on_watch", (AT, slice(3)), 1)], "watch", "many of the firms are on the watchlist"),
        (falls((0, 0.5)), "watch", "a part of it is at the critical level"),
        (gap(-2, 0), "watch", "1 of its 6 firms has had no price for days"),
        (gap(0, 0, slice(4)), "unknown", "the day's move is unknown for 4 of its 6 firms"),
        ([("covar", AT, np.nan)], "unknown", "the day's risk could not be estimated"),
    ],
)
def test_the_systems_level(edits, level, reason):
    found = verdict("", *edits)
    assert found[0] == level and found[1].startswith(reason)


@pytest.mark.parametrize(
    ("edits", "level", "reason"),
    [
        ([HIGH_VAR, *falls((0, 0.09))], "normal", "is within all thresholds"),
        ([HIGH_VAR, *falls((0, 0.14))], "watch", "fell 14% in a day"),
        ([HIGH_VAR, *falls((0, 0.15))], "warning", "fell 15% in a day"),
        ([HIGH_VAR, *falls((0, 0.15), firm=ALL)], "warning", "fell 15% in a day"),
        ([HIGH_VAR, *falls((0, 0.25))], "critical", "fell 25% in a day"),
        ([HIGH_VAR, *in_five_days(0.3, 0)], "warning", "fell 30% in five days"),
        ([HIGH_VAR, *in_five_days(0.4, 0)], "critical", "fell 40% in five days"),
        (falls((0, 0.11)), "warning", "fell 11% in a day"),
        (falls((0, 0.09)), "watch", "fell 9.0% in a day"),
        ([("on_watch", (AT, 0), 1)], "watch", "is on the watchlist"),
        ([("sfi", (slice(AT - 2, AT + 1), 0), 2.5)], "watch", "is now much more exposed to the other firms' losses"),
        (gap(0, 0), "unknown", "has had no price since 2021-07-13"),
        (gap(0, 0, status=Status.HALTED), "unknown", "is halted"),
        ([*falls((-1, 0.6)), *gap(0, 0)], "critical", "fell 6"),
        (gap(-6, 0, status=Status.HOLIDAY), "normal", "is within all thresholds"),
        (gap(-7, 0, status=Status.HOLIDAY), "unknown", "has had no price since 2021-07-02"),
        ([*gap(-1, -1), *gap(0, 0, status=Status.HOLIDAY)], "unknown", "has had no price since"),
    ],
)
def test_a_firms_level(edits, level, reason):
    found = verdict("A", *edits)
    assert found[0] == level and found[1].startswith(reason)


def test_a_crash_after_a_day_without_prices_is_seen_though_no_return_is_known():
    figures = changed(*gap(-1, -1, ALL), ("status", AT, Status.RESUMED), ("returns", AT, np.nan))
    moves = figures.panel.returns.copy()
    moves[AT] = np.log(0.91)
    monitor = Monitor().run(replace(figures, panel=replace(figures.panel, moves=moves)))
    assert monitor.turns[0] == (0, "", "opened", "critical")


def test_a_tick_or_two_is_no_crash_in_a_nearly_worthless_share_and_three_are():
    def level(before, *cents):
        prices = np.log([before] + [5] * 100 + [*cents])
        return verdict("A", ("returns", (slice(AT - len(prices) + 2, AT + 1), 0), np.diff(prices)))[0]

    assert level(1000, 4, 5, 3) == "watch"
    assert level(1000, 4, 5, 2) == "critical"
    assert level(50, 4, 5, 3) == "critical", "it had lost only nine tenths"


def test_the_thresholds_are_settings_and_a_rule_that_is_off_still_sets_the_level():
    fall = [HIGH_VAR, *falls((0, 0.04), firm=ALL)]
    assert verdict("", *fall, alerts={"general_fall": {"day": 0.03}})[0] == "warning"
    assert (
        verdict("", *fall, alerts={"general_fall": {"day": 0.03}}, policy={"system_critical_day": 0.04})[0]
        == "critical"
    )
    off = judged(HIGH_VAR, *falls((0, 0.1), firm=ALL), alerts={"general_fall": {"enabled": False}})
    assert off.levels().loc[(0, ""), "level"] == "critical" and not off.turns


def test_a_group_is_judged_as_the_system_is_and_a_small_one_by_its_gravest_firm():
    levels = (
        judged(HIGH_VAR, *falls((0, 0.09), firm=slice(3)), *falls((0, 0.16), firm=6), groups=THIRDS).levels().loc[0]
    )
    assert levels["level"][["", "North", "South", "East", "West"]].tolist() == [
        "watch", "critical", "normal", "warning", "normal",
    ]  # fmt: skip
    assert levels["reason"]["East"] == "G fell 16% in a day"
    assert tuple(levels.loc["North", ["n_firms", "mean_var"]]) == (3, 0.5)


def test_a_group_that_sinks_slowly_is_not_normal():
    sinking = ("returns", (slice(AT - 200, AT), slice(3)), -0.003)
    assert verdict("North", sinking, groups=THIRDS)[0] == "watch"


def test_a_firm_is_not_assessed_or_counted_before_it_joins():
    levels = judged(("on_watch", (slice(AT + 1), slice(4)), np.nan), *falls((0, 0.3), firm=slice(4))).levels()
    assert levels.loc[0, "level"].to_dict() == {"": "normal", "E": "normal", "F": "normal"} and (1, "A") in levels.index


def test_after_a_change_of_tail_risk_is_compared_only_with_figures_for_the_same_tail():
    switch = [STEADY, *risk(LATER, 2), ("conditional", (slice(AT), 1), 0.0)]
    raised = {rule for rule, _, event, day in judged(*switch).events if day >= 0 and event == "opened"}
    assert "covar_surge" in raised
    measures = judged(*switch, ("tail", LATER, 0.01)).last.case.measures
    assert all(np.isnan(measures[rule][AT + 50]).all() for rule in ("stress", "covar_surge", "model_backtest"))


def test_every_rule_has_settings_and_the_manual_gives_each_threshold():
    about_the_job = {"data_late", "data_revised", "run_failed", "weekly_summary"}
    assert set(judged().last.case.gauges) == set(AlertSettings.model_fields) - about_the_job
    manual = (ROOT / "docs/alerts.md").read_text()
    for name, value in Settings().policy.model_dump().items():
        assert (f"{value:.0%}" if value < 1 else f"{value} trading days") + f" (`{name}`)" in manual
    assert len(Policy.model_fields) < 20


def test_one_collapse_of_two_firms_with_a_price_is_no_general_fall():
    assert verdict("", *gap(0, 0, slice(2, None)), *falls((0, 0.6)))[0] == "unknown"
    assert verdict("", *gap(0, 0, slice(2, None)), *falls((0, 0.09), firm=slice(2)))[0] == "critical"
