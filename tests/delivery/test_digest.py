"""What leads a message, given the demo's readings and news made for the purpose."""

from dataclasses import asdict, replace
from datetime import date, timedelta

import pytest

from covarmon.alerts.news import News
from covarmon.config.operation import MonitorSettings
from covarmon.delivery.digest import compose
from covarmon.folder import Folder
from covarmon.store.reading import read_day
from covarmon.store.snapshot import open_published

FAILURE, CRASH = date(2023, 4, 10), date(2023, 2, 27)
FALL = News(FAILURE, 1, "BALSA", "worse", "critical", True, "firm_loss", "BALSA fell 62%", "extreme loss", fall=0.97)
GENERAL = News(CRASH, 2, None, "opened", "critical", True, "joint_breach", "All fell", "", "", 0.2, "general_fall")


def message(demo, day, *news):
    with open_published(Folder.at(demo)) as db:
        reading = read_day(db, day)
    return compose(MonitorSettings(), reading, [asdict(item) | {"news_id": k} for k, item in enumerate(news)], [])


def test_a_clear_fall_is_told_beside_its_peers_and_a_resumption_in_its_own_words(demo):
    first = message(demo, FAILURE, FALL).opening[0]
    assert first.startswith("On 2023-04-10 Simulated Balsa (BALSA) fell 62%, in a general fall")
    assert message(demo, FAILURE, replace(FALL, topic="resumed")).opening[0] == "BALSA fell 62%."


def test_a_firm_whose_id_is_part_of_anothers_is_not_taken_for_it(demo):
    other = replace(FALL, firm="AL", headline="AL fell 9.0%", fall=0.094)
    assert message(demo, FAILURE, other).opening[0] == "AL fell 9.0%."


def test_the_subject_of_a_general_fall_names_the_firm_that_fell_furthest(demo):
    told = message(demo, CRASH, GENERAL)
    furthest, its_fall = told.rows[0].cells[:2]
    assert told.subject.endswith(f"CRITICAL: All fell, and {furthest} {its_fall.removeprefix('-')}")
    assert message(demo, CRASH, replace(GENERAL, topic=None)).subject.endswith("CRITICAL: All fell")


def test_a_weeks_fall_opens_with_the_week(demo):
    assert message(demo, CRASH, GENERAL).opening[0].startswith("On 2023-02-27")
    assert message(demo, CRASH, replace(GENERAL, topic="weeks_fall")).opening[0].startswith("In the five days to")


def test_an_all_clear_that_waited_is_taken_back_after_a_general_fall(demo):
    eased = News(date(2023, 1, 30), 2, None, "closed", "warning", False, "stress", "All clear", "", topic="calmer")
    assert "System risk had eased, but the typical firm has fallen since" in message(demo, CRASH, eased).subject
    assert "All clear" in message(demo, date(2023, 1, 31), eased).subject


@pytest.mark.parametrize(("topic", "was"), [("calmer", "had been quieter"), ("off_list", "had left the watchlist")])
def test_good_news_that_waited_is_taken_back_if_its_firm_has_fallen_since(demo, topic, was):
    earlier = FAILURE - timedelta(days=5)
    good = News(earlier, 1, "BALSA", "closed", "warning", False, "firm_loss", "It has recovered", "", topic=topic)
    assert f"(BALSA) {was}, but has fallen since" in message(demo, FAILURE, good).subject
    assert "It has recovered" in message(demo, FAILURE, replace(good, firm="CEDAR")).subject
