"""The rule in plain prices, where VaR is so swollen that no other rule about the system sees anything."""

import numpy as np
import pytest
from support.figures import AT, DAYS, changed

from covarmon.alerts import engine
from covarmon.alerts.incidents import Tracker
from covarmon.alerts.rules import RULES
from covarmon.config import Settings

SETTINGS = Settings()
UP_AND_DOWN = np.array([1, -1] * (DAYS // 2))[:, None]
WEEK = slice(AT - 4, AT + 1)


def market(*edits, usual=0.005):
    return changed(("returns", slice(None), usual * UP_AND_DOWN), ("var", slice(None), 0.5), *edits)


def story(figures, settings=SETTINGS):
    """The system's news: its day, kind, severity, headline and topic."""
    tracker = Tracker(figures, settings, [], {}, 1)
    tracker.follow(engine.evaluate(figures, settings, 0, {})[0], 0)
    return [
        (figures.panel.rows_through(item.as_of) - 1 - AT, item.kind, item.severity, item.headline, item.topic)
        for item in tracker.news
        if item.firm is None
    ]


@pytest.mark.parametrize(
    ("edit", "opened"),
    [
        ((AT, -0.06), ("warning", "General fall: the typical firm fell 5.8%", "general_fall")),
        (((AT, slice(4)), -0.06), ("warning", "General fall: the typical firm fell 5.8%", "general_fall")),
        ((AT, -0.11), ("critical", "General fall: the typical firm fell 10%", "general_fall")),
        ((WEEK, -0.028), ("warning", "General fall: the typical firm fell 13% in five days", "weeks_fall")),
    ],
)
def test_a_fall_of_most_firms_opens_the_systems_incident(edit, opened):
    assert story(market(("returns", *edit)))[0] == (0, "opened", *opened)


@pytest.mark.parametrize(
    "edits",
    [
        pytest.param([(AT, -0.05)], id="just under 5%"),
        pytest.param([(WEEK, -0.025)], id="just under 12% in a week"),
        pytest.param([((AT, slice(3)), -0.2)], id="only half of the firms"),
        pytest.param([((AT, slice(2)), -0.08), ((AT, slice(2, None)), np.nan)], id="the others' holiday"),
        pytest.param([(slice(AT - 15, AT), 0.01), (AT, -0.06)], id="a pullback in a rally"),
        pytest.param([(slice(AT - 15, AT - 4), 0.03), (WEEK, -0.028)], id="a week's pullback"),
    ],
)
def test_what_opens_nothing(edits):
    assert story(market(*(("returns", *edit) for edit in edits))) == []


def test_the_thresholds_are_settings_and_grow_in_a_market_that_always_swings():
    def measure(edit, usual, settings=SETTINGS):
        return RULES["general_fall"](market(("returns", *edit), usual=usual), settings).measure[AT, 0]

    assert measure((AT, -0.12), 0.03) == pytest.approx(0.12 / 0.09)
    assert measure((WEEK, -0.05), 0.03) == pytest.approx(0.25 / (0.09 * np.sqrt(5)))
    wary = Settings(alerts={"general_fall": {"day": 0.03}})
    assert measure((AT, -0.04), 0.005, wary) == pytest.approx(-0.04 / np.log(0.97))


def test_the_incident_lasts_while_prices_swing_and_then_closes():
    swings = ("returns", slice(AT + 1, AT + 41), 0.019 * UP_AND_DOWN[:40])
    assert story(market(("returns", AT, -0.06)))[-1][:2] == (9, "closed")
    # Ten days' mean is below 2.5 usual moves on the fifth quiet day, which is the first of five calm ones.
    assert story(market(("returns", AT, -0.06), swings))[-1][:2] == (40 + 5 + 4, "closed")


def test_a_further_fall_is_news_only_if_it_reaches_a_new_low():
    again = [("returns", AT, -0.11), ("returns", AT + 7, -0.06)]
    assert story(market(*again))[1][:4] == (7, "worse", "warning", "General fall: the typical firm fell 5.8%")
    assert [kind for _, kind, *_ in story(market(*again, ("returns", AT + 3, 0.09)))] == ["opened", "closed"]


def test_one_wild_firm_does_not_keep_it_open():
    wild = ("returns", (slice(AT + 1, AT + 41), slice(1)), 0.3 * UP_AND_DOWN[:40])
    assert story(market(("returns", AT, -0.06), wild))[-1][:2] == (9, "closed")


def test_no_episode_of_the_system_ends_on_a_day_when_most_firms_are_falling():
    def closed_on(*edits):
        joint = [("var", slice(None), 0.02), ("returns", AT, -0.035)]
        return story(market(*joint, *edits))[-1][0]

    assert closed_on() == 5
    assert closed_on(("returns", AT + 5, -0.018)) == 5
    assert closed_on(("var", slice(AT, None), 0.1), ("returns", AT + 5, -0.022)) == 6
    assert closed_on(("returns", slice(AT + 1, AT + 6), -0.012)) == 10, "the week's fall is over 5% until the sixth"


@pytest.mark.parametrize(("firms", "trading", "is_system"), [(6, 3, True), (6, 2, False), (2, 1, False), (2, 2, True)])
def test_those_that_trade_stand_for_the_system_if_they_are_half_of_it_and_two(firms, trading, is_system):
    figures = market(
        ("var", (slice(None), slice(firms, None)), np.nan), ("returns", (AT, slice(trading, None)), np.nan)
    )
    assert figures.is_representative[AT] == is_system


def test_a_weeks_fall_opens_nothing_on_a_day_of_gains():
    figures = market(("returns", WEEK, -0.04), ("returns", AT, 0.001))
    assert RULES["general_fall"](figures, SETTINGS).measure[AT, 0] == 1


def test_news_takes_the_routes_of_the_rules_behind_it():
    figures = market(("returns", AT, -0.11), ("returns", AT + 7, -0.06))
    tracker = Tracker(figures, SETTINGS, [], {}, 1)
    tracker.follow(engine.evaluate(figures, SETTINGS, 0, {})[0], 0)
    assert [item.rules for item in tracker.news if item.firm is None][:2] == [
        "general_fall",
        "general_fall joint_breach",
    ]
