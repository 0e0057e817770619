"""A simulated monitor of format 2, with open incidents, a listed firm, a silence and a pending message."""

import shutil
from pathlib import Path

import pytest
from support.monitors import cli, edit_prices, ok, one, sql
from support.upgrades import KILLED, STORED_THROUGH, assert_continues_as_the_release, lost_rows, unpack
from support.warm import python

pytestmark = pytest.mark.slow
FIXTURE = Path(__file__).with_name("format_2")
OPEN = "SELECT incident_id, coalesce(firm, '') AS firm, opened FROM incidents WHERE closed IS NULL ORDER BY 1"


@pytest.fixture
def released(tmp_path, mailbox, monkeypatch):
    monkeypatch.setenv("DESK_URL", mailbox.url)
    return unpack(FIXTURE, tmp_path)


def test_a_file_that_no_run_has_migrated_is_read_and_never_called_normal(released, tmp_path):
    before = (released / "covarmon.duckdb").read_bytes()
    status = cli("status", "--dir", released).out
    assert "level is unknown" in status and "A fell 27%" in status and "E joined on" in status
    ok("report", "--dir", released, "--output", tmp_path / "briefing.html")
    assert ok("alerts", "replay", "--dir", released).out and sql(released, "FROM assessments").empty
    assert before == (released / "covarmon.duckdb").read_bytes()


def test_history_stays_and_the_open_incidents_go_on_under_the_new_policy(released, mailbox, tmp_path):
    original, was_open = shutil.copy(released / "covarmon.duckdb", tmp_path / "original.duckdb"), sql(released, OPEN)
    assert set(was_open["firm"]) == {"", "A", "B", "E"}
    run = ["run", "--dir", released, "--until", STORED_THROUGH]
    killed = python(KILLED, "INSERT INTO internal.assessments", *run)
    assert killed.returncode == 9
    ok(*run)
    assert lost_rows(original, released / "covarmon.duckdb") == {}
    assert len(mailbox.messages) == 1 and "A fell" in mailbox.subjects[0] and "upgraded" in mailbox.text()
    assert one(released, "SELECT level FROM assessments WHERE name = 'A' AND as_of = '2021-06-01'") == "critical"

    ok("run", "--dir", released, "--until", "2021-06-04")
    assert sql(released, OPEN).equals(was_open), "none is opened again, and the listed firm's does not close"
    assert len(mailbox.messages) == 1, "nothing is told twice, and B stays silenced"
    ok("alerts", "unsilence", "1", "--dir", released)
    ok("run", "--dir", released)
    assert "B fell" in mailbox.subjects[1] and "upgraded" not in mailbox.text()
    assert_continues_as_the_release(FIXTURE, released)


def test_a_false_fall_that_the_release_told_is_withdrawn_and_other_firms_keep_their_history(released, mailbox):
    ok("run", "--dir", released, "--until", STORED_THROUGH)
    others = "FROM incidents WHERE firm IN ('B', 'E') ORDER BY incident_id"
    before = sql(released, others)[["incident_id", "opened", "closed", "headline"]]

    def undo(prices):
        prices.loc["2021-06-01":, "A"] *= 1.25

    edit_prices(released, undo)
    ok("restate", "--dir", released)
    assert "Withdrawn: A fell 27%" in mailbox.text() + mailbox.subjects[-1]
    assert "General fall" not in mailbox.subjects[-1], "it is as true as it was"
    assert one(released, "SELECT count(*) FROM incidents WHERE firm = 'A' AND closed IS NULL") == 0
    assert sql(released, others)[list(before)].equals(before)
