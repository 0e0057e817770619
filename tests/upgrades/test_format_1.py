"""A simulated monitor that the first release wrote, in the hands of this version."""

import json
import shutil
from pathlib import Path

import pytest
from support.monitors import assert_same, cli, configure, ok, one, sql, views
from support.upgrades import KILLED, STORED_THROUGH, assert_continues_as_the_release, lost_rows, unpack
from support.warm import python

import covarmon

pytestmark = pytest.mark.slow
FIXTURE = Path(__file__).with_name("format_1")


@pytest.fixture
def released(tmp_path):
    return unpack(FIXTURE, tmp_path)


@pytest.fixture
def desk(mailbox, monkeypatch):
    monkeypatch.setenv("DESK_URL", mailbox.url)
    return mailbox


def test_a_file_that_no_run_has_migrated_is_read_and_left_as_it_is(released, tmp_path):
    files = [released / "covarmon.duckdb", released / "state/working.duckdb"]
    before = [path.read_bytes() for path in files]
    status = cli("status", "--dir", released)
    assert (
        "A fell 27.3%" in status.out
        and "level is unknown: this version has not judged" in status.out
        and "next run adds it" in status.out
    )
    assert "covarmon restate --adopt-defaults" in status.out
    ok("report", "--dir", released, "--output", tmp_path / "briefing.html")
    ok("report", "--dir", released, "--output", tmp_path / "review.html", "--from", "2021-04-01")
    for command in (["backtest"], ["alerts", "list"], ["alerts", "replay"], ["analyse", "srisk"], ["dictionary"]):
        assert ok(*command, "--dir", released).out
    query = "SELECT count(covar) AS old, count(es) + count(on_watch) AS new FROM firm_risk"
    assert json.loads(ok("sql", query, "--dir", released, "--format", "json").out) == [{"old": 225, "new": 0}]
    assert covarmon.open_monitor(released).view("incidents").empty
    assert before == [path.read_bytes() for path in files]


def test_the_dashboard_draws_every_page_of_such_a_file(released, monkeypatch):
    from support.pages import PAGES, drawn

    monkeypatch.setenv("COVARMON_DIR", str(released))
    for name in PAGES:
        assert not drawn(name).exception, name


def test_a_run_keeps_every_row_fills_in_the_new_figures_and_continues_as_the_release(released, desk, tmp_path):
    original = shutil.copy(released / "covarmon.duckdb", tmp_path / "original.duckdb")
    ok("run", "--dir", released, "--until", STORED_THROUGH)
    assert lost_rows(original, released / "covarmon.duckdb") == {}
    new = "es, others_var, covar_beyond, mes, own_fall, watch_score, on_watch, market_value, system_share"
    assert sql(released, f"SELECT {new} FROM firm_risk").notna().all(axis=None)
    assert one(released, "SELECT count(*) FROM forecasts WHERE model = 'conditional_gaussian'") == 220
    assert sql(released, "SELECT DISTINCT firm FROM watchlist")["firm"].tolist() == ["E"]

    assert len(desk.messages) == 1, "the pending message and the one summary travel together"
    assert "A fell" in desk.subjects[0] and "upgraded" in desk.text()
    open_incidents = sql(released, "SELECT coalesce(firm, '') AS firm FROM incidents WHERE closed IS NULL")
    assert set(open_incidents["firm"]) == {"", "A", "B"}

    ok("run", "--dir", released)
    assert_continues_as_the_release(FIXTURE, released)
    assert one(released, "SELECT count(*) FROM episodes WHERE rule = 'joint_breach' AND resolved IS NOT NULL") == 1
    assert not any("upgraded" in message.as_string() for message in desk.messages[1:])


def test_what_a_silence_held_back_is_sent_when_it_ends(released, desk):
    ok("run", "--dir", released, "--until", STORED_THROUGH)
    ok("alerts", "unsilence", "1", "--dir", released)
    ok("run", "--dir", released, "--until", STORED_THROUGH)
    assert len(desk.messages) == 2 and "B fell" in desk.subjects[1]


def test_kills_during_the_migration_lose_nothing(released, desk, tmp_path):
    original = shutil.copy(released / "covarmon.duckdb", tmp_path / "original.duckdb")
    for moment in ("ADD COLUMN", "CREATE OR REPLACE VIEW", "INSERT INTO internal.incidents"):
        run = ["run", "--dir", released, "--until", STORED_THROUGH]
        assert python(KILLED, moment, *run).returncode == 9
        assert lost_rows(original, released / "covarmon.duckdb") == {}
    ok(*run)
    assert lost_rows(original, released / "covarmon.duckdb") == {}
    assert "A fell" in desk.text()
    ok("run", "--dir", released)
    assert_continues_as_the_release(FIXTURE, released)


def test_adopting_the_new_defaults_gives_a_new_monitors_figures_and_keeps_the_old(released, desk, tmp_path):
    fresh = unpack(FIXTURE, tmp_path / "fresh")
    shutil.rmtree(fresh / "state")
    (fresh / "covarmon.duckdb").unlink()
    ok("run", "--dir", fresh, "--until", STORED_THROUGH)
    old = sql(released, "SELECT var FROM firm_risk ORDER BY as_of, firm")

    ok("restate", "--adopt-defaults", "--dir", released)
    names = ("firm_risk", "system_risk", "spillovers")
    assert_same(views(fresh, names), views(released, names))
    assert old.equals(sql(released, "SELECT var FROM superseded_firm_risk WHERE restatement = 2 ORDER BY as_of, firm"))
    assert not old.equals(sql(released, "SELECT var FROM firm_risk ORDER BY as_of, firm"))
    assert "adopt-defaults" not in cli("status", "--dir", released).out
    assert cli("restate", "--adopt-defaults", "--dir", released).code == 2
    ok("run", "--dir", released)


def test_a_new_model_that_is_set_by_hand_is_not_spliced_in(released):
    configure(released, '[model]\nvar = "pooled"')
    done = cli("run", "--dir", released)
    assert done.code == 2 and "model.var: combined -> pooled" in done.err
