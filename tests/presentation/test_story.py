"""What a reader is told, on simulated markets where it is easy to tell it wrongly."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.monitors import configure, files_monitor, ok, one, quiet_market, sql

from covarmon import wording
from covarmon.folder import Folder
from covarmon.presentation.story import matters, tell
from covarmon.presentation.terminal import as_text
from covarmon.store.reading import published_days, read_day
from covarmon.store.snapshot import open_published

slow = pytest.mark.slow
LIGHT = "[model]\nnetwork = { steps = 20, members = 1 }\n[stress]\nmin_days = 40"


def monitor(folder, prices, start, settings=LIGHT):
    configure(files_monitor(folder, prices, start), settings)
    ok("run", "--dir", folder)
    return folder


def readings(folder, first=date.min, last=date.max, every=1):
    with open_published(Folder.at(folder)) as db:
        return [read_day(db, day) for day in published_days(db, first, last)[::every]]


def story(folder, day):
    return tell(readings(folder, date.fromisoformat(day), date.fromisoformat(day))[0])


@given(st.floats(0, 1e3))
def test_no_loss_is_shown_as_100_percent_or_more(loss):
    for text in (wording.fall(loss), wording.plain_fall(loss), wording.short_move(-loss), wording.price_move(-loss)):
        assert abs(float(text.rstrip("%"))) < 100


def test_losses_are_shown_as_falls_in_price():
    assert [wording.plain_fall(loss) for loss in (0.04, 0.9263, 5.58)] == ["3.9%", "60%", "99.6%"]
    assert (wording.moved(np.log(1.25)), wording.short_move(np.log(0.5))) == ("rose 25%", "-50%")


@pytest.mark.parametrize(
    ("values", "count"), [([1, 1.2, 0.9, 1.4], 0), ([1, 1.2, 0.9, 3], 1), ([1, 1, 1, 1, 4, 5], 2), ([1, None], 0)]
)
def test_leaders_are_named_only_when_they_stand_clear(values, count):
    assert len(matters.leaders([{"x": value} for value in values], "x")) == count


@pytest.fixture(scope="module")
def failure(tmp_path_factory):
    """Of four calm firms, A falls 70% on 2021-04-01 and is halted; from 04-20 it trades as a wild penny stock."""
    prices = quiet_market(380, "ABCD", crash=False)
    prices.loc["2021-04-01":, "A"] = 0.3 * prices.loc["2021-03-31", "A"]
    penny = prices.loc["2021-04-20":, "A"]
    prices.loc["2021-04-20":, "A"] = 0.004 * penny * np.exp(np.random.default_rng(0).normal(0, 0.1, len(penny)))
    prices.loc["2021-04-02":"2021-04-19", "A"] = np.nan
    return monitor(tmp_path_factory.mktemp("failure") / "m", prices, "2021-01-04")


@slow
def test_one_firms_failure_is_its_own_incident_and_not_the_systems(failure):
    assert sql(
        failure, "SELECT firm, severity, closed IS NULL FROM incidents WHERE opened > '2021-03-01'"
    ).to_numpy().tolist() == [["A", "critical", True]]
    told = story(failure, "2021-04-01")
    assert (told.headline, told.tone) == ("A fell 70% in a day; the system's level is watch", "critical")
    assert "without A" in told.how_bad.answer and "has a 1 in 20 chance of falling" in told.how_bad.answer
    assert "A is down 7" in told.weak.answer and "A (" in told.network.answer


@slow
def test_an_exit_does_not_read_as_calm_and_a_resumption_not_as_good_news(failure):
    gone = story(failure, "2021-04-08")
    assert gone.headline.startswith("A has no price") and gone.tone == "warning"
    assert "no longer counting A" in gone.how_bad.answer and "a week ago" not in gone.how_bad.answer
    assert "unknown, not low" in gone.unknown.answer and "A is down" in gone.weak.answer
    assert story(failure, "2021-04-20").headline.startswith("A fell 99.")
    news = sql(failure, "SELECT kind, severity, headline FROM incident_news WHERE as_of = '2021-04-20'").iloc[0]
    assert tuple(news[:2]) == ("worse", "critical") and "as trading resumed after 12 days" in news["headline"]


@slow
def test_every_level_and_change_is_the_stored_figure_as_a_fall_and_none_passes_100_percent(failure):
    assert one(failure, "SELECT max(covar) FROM firm_risk") > 0.7
    for reading in readings(failure, date(2021, 3, 25), date(2021, 4, 30), every=2):
        now, before = (f"{1 - np.exp(-row['mean_covar']):.1%}" for row in (reading.today, reading.system[5]))
        assert re.search(f"falling {now} .*({before} a week ago|no longer counting A)", tell(reading).how_bad.answer)
        assert max(map(float, re.findall(r"([\d.]+)%", as_text(reading, "m")))) < 100
    messages = " ".join(sql(failure, "SELECT message FROM alerts")["message"])
    assert max(map(float, re.findall(r"([\d.]+)%", messages))) < 100


@slow
def test_the_stress_days_of_a_rally_are_a_watch_and_its_falls_are_warnings(tmp_path):
    prices = quiet_market(340, crash=False)
    rally = pd.Series(0.0, prices.index)
    rally["2021-05-03":"2021-05-12"] = [0.14, 0.09, 0.02, 0.12, 0.08, -0.07, 0.1, 0.07]
    folder = monitor(tmp_path / "m", prices.mul(np.exp(rally.cumsum()), axis=0), "2021-02-15")
    assert sql(folder, "SELECT opened::VARCHAR FROM incidents WHERE opened >= '2021-05-03'").values == [["2021-05-10"]]
    assert one(folder, "SELECT is_stress FROM system_risk WHERE as_of = '2021-05-07'")
    assert story(folder, "2021-05-07").headline.startswith("The system's level is watch: risk is above its usual")


@slow
def test_a_system_that_sank_slowly_is_called_weak_and_not_calm(tmp_path):
    prices = quiet_market(340, crash=False)
    sinking = pd.Series(0.0, prices.index)
    sinking["2020-11-02":"2021-04-30"] = -0.005
    folder = monitor(tmp_path / "m", prices.mul(np.exp(sinking.cumsum()), axis=0), "2021-05-03")
    told = story(folder, "2021-05-14")
    assert re.fullmatch(r"The system's level is watch: .*", told.headline) and told.tone == "watch"
    assert re.search(r"typical firm( is)? [45]\d% below its high|against [45]\d% for", " ".join(told.opening))


@slow
def test_among_alike_firms_no_faller_leader_or_link_is_named_on_nine_days_in_ten(tmp_path):
    folder = monitor(tmp_path / "m", quiet_market(450, "ABCDEFGH", seed=5, crash=False), "2020-09-07")
    stories = [tell(reading) for reading in readings(folder, every=4)]
    quiet = [not (s.fallers or "contribute" in s.network.answer or "clearest link" in s.network.text) for s in stories]
    assert len(quiet) >= 50 and np.mean(quiet) >= 0.9
    sums = sql(folder, "SELECT sum(share) FROM spillovers GROUP BY as_of, target").iloc[:, 0]
    assert np.allclose(sums, 1)


@slow
def test_a_planted_link_is_named_with_its_share(tmp_path):
    returns = np.log(quiet_market(270, "ABCDEFGH", crash=False)).diff().fillna(0)
    returns["C"] = 0.3 * returns["C"] + 0.8 * returns["F"]
    folder = monitor(tmp_path / "m", 100 * np.exp(returns.cumsum()), "2021-06-10")
    source, target, share = re.search(r"link is (.) to (.): (\d+)%", story(folder, "2021-06-11").network.text).groups()
    parts = sql(
        folder,
        "SELECT source, weight * var AS part FROM spillovers JOIN firm_risk USING (as_of) "
        "WHERE firm = source AND target = ? AND as_of = '2021-06-11'",
        target,
    ).set_index("source")["part"]
    assert {source, target} == {"C", "F"} and int(share) == round(100 * parts[source] / parts.sum())


@slow
def test_the_demo_tells_of_a_slow_decline_a_failure_a_general_fall_and_sizes(demo):
    assert "(BALSA) is down" in story(demo, "2023-01-31").weak.answer
    assert story(demo, "2023-02-27").headline.startswith("General fall: the typical firm fell")
    assert story(demo, "2023-04-10").headline.startswith("Simulated Balsa (BALSA) fell 62%")
    last = story(demo, "2024-06-14")
    assert "(CORK) is down" in last.weak.answer and "1 of the 2 firms listed so far" in last.weak.text
    assert "SRISK, simulated money" in last.matters.text and re.search(r"earlier peak.* on 2023-0", last.how_bad.text)
