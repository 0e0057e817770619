"""What leads a message and what it gathers, given the demo's readings and news made for the purpose."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from covarmon.alerts.news import SYSTEM, News, Subject
from covarmon.config.alerts import Level
from covarmon.config.operation import MonitorSettings
from covarmon.delivery.digest import compose
from covarmon.folder import Folder
from covarmon.store.incidents import news_row
from covarmon.store.reading import read_day
from covarmon.store.snapshot import open_published

FAILURE, CRASH = date(2023, 4, 10), date(2023, 2, 27)
BALSA = Subject("firm", "BALSA")
FALL = News(
    FAILURE, BALSA, "worse", Level.CRITICAL, True, ("firm_loss",), "day", "BALSA fell 62%", "large fall", "", 0.97, 1
)
GENERAL = News(CRASH, SYSTEM, "opened", Level.CRITICAL, True, ("general_fall",), "day", "All fell", "", "", 0.1, 2)


def message(demo, day, *news):
    with open_published(Folder.at(demo)) as db:
        reading = read_day(db, day)
    groups = {row["firm"]: row["firm_group"] for row in reading.prices}
    rows = [
        news_row(item, date.min, day)
        | {"news_id": k, "superseded": None, "firm_group": item.subject.group or groups.get(item.subject.firm)}
        for k, item in enumerate(news)
    ]
    return compose(MonitorSettings(), reading, rows, [])


def test_a_fall_is_told_beside_the_typical_firms_and_another_firms_in_its_own_words(demo):
    first = message(demo, FAILURE, FALL).opening[0]
    assert first.startswith("On 2023-04-10 Simulated Balsa (BALSA) fell 62% in a day") and "typical firm fell" in first
    other = replace(FALL, subject=Subject("firm", "AL"), headline="AL fell 9.0%", fall=0.094)
    assert message(demo, FAILURE, other).opening[0] == "AL fell 9.0%."


def test_the_subject_of_a_general_fall_names_the_firm_that_fell_furthest(demo):
    told = message(demo, CRASH, GENERAL)
    furthest, its_fall = next(row for row in told.rows if not row.is_group).cells[:2]
    assert told.subject.endswith(f"CRITICAL: All fell; {furthest} fell {its_fall.removeprefix('-')}")
    assert message(demo, CRASH, replace(GENERAL, topic="week")).subject.endswith("CRITICAL: All fell")
    assert told.incident_url.endswith("/incident?incident=2")


def test_the_mark_in_the_subject_is_that_of_the_fact_beside_it(demo):
    larger_but_milder = replace(GENERAL, day=FAILURE, level=Level.WARNING, fall=0.6)
    assert "CRITICAL: BALSA fell 62%" in message(demo, FAILURE, larger_but_milder, FALL).subject


def test_firms_that_stop_together_are_one_item(demo):
    stop = replace(FALL, level=Level.WARNING, rules=("data_missing",), topic="missing", brief="no price", fall=None)
    firms = ["ASH", "BALSA", "CORK"]
    told = message(
        demo, FAILURE, *(replace(stop, subject=Subject("firm", f), incident_id=k + 1) for k, f in enumerate(firms))
    )
    assert told.subject.endswith("Warning: 3 firms have stopped trading, or have no price: ASH, BALSA, CORK")
    assert [row.cells[-1] for row in told.rows].count("no price") == 3


def test_a_groups_news_gathers_that_of_its_firms_unless_a_firms_is_graver(demo):
    group = next(row.cells[0] for row in message(demo, FAILURE, FALL).rows if row.is_group)
    of_group = replace(FALL, subject=Subject("group", group), headline="The group fell", fall=0.1, incident_id=3)
    told = message(demo, FAILURE, FALL, of_group)
    assert told.subject.endswith("CRITICAL: The group fell")
    assert [(row.cells[-1], row.is_indented) for row in told.rows[:2]] == [("large fall", False), ("large fall", True)]
    assert message(demo, FAILURE, FALL, replace(of_group, level=Level.WARNING)).subject.endswith("fell 62% (+1 more)")


def test_a_withdrawal_is_no_alarm_and_says_what_is_true(demo):
    taken_back = replace(
        FALL, kind="withdrawn", topic="withdrawn", headline="Withdrawn: it fell", detail="It rose.", fall=None
    )
    told = message(demo, FAILURE, taken_back)
    assert told.subject.endswith("] Withdrawn: it fell") and "It rose." in told.text()


@pytest.mark.parametrize(("subject", "day", "name"), [(SYSTEM, CRASH, "The system"), (BALSA, FAILURE, "(BALSA)")])
def test_a_closing_that_waited_is_taken_back_after_a_new_fall(demo, subject, day, name):
    closed = News(
        day - timedelta(days=5), subject, "closed", Level.WARNING, False, ("stress",), "closed", "It is over", ""
    )
    assert f"{name} had been quieter, but is now at the" in message(demo, day, closed).subject
    early = date(2023, 1, 30)
    assert "It is over" in message(demo, early + timedelta(days=1), replace(closed, day=early)).subject
