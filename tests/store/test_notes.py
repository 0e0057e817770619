"""Notes, on a store that holds incidents and nothing else."""

import shutil
import threading
import time
from datetime import date

import duckdb
import pytest
from support.monitors import cli, ok, sql

from covarmon.cases import add_note
from covarmon.folder import Folder
from covarmon.store.notes import notes_on
from covarmon.store.snapshot import open_published
from covarmon.store.working import locked_store

MARKUP = "<b>'); DROP TABLE x; --\n=SUM(A1) Ελλάδα"


def add_incident(folder, number, firm, day):
    with locked_store(folder) as store:
        incident = {"severity": "warning", "headline": f"{firm} fell", "rules": "firm_loss"}
        store.db.insert("incidents", incident_id=number, firm=firm, opened=day, told_on=day, **incident)
        with store.db.changing_state() as state:
            state.complete, state.estimated_through = True, day
        store.publish()


@pytest.fixture
def folder(tmp_path):
    folder = Folder.at(tmp_path)
    folder.config.write_text("")
    add_incident(folder, 1, "A", date(2024, 1, 2))
    return folder


def shown(folder):
    return sql(folder.root, "SELECT incident_id, note FROM incident_notes ORDER BY created_at").to_numpy().tolist()


def in_the_file(folder):
    with duckdb.connect(folder.published, read_only=True) as client:
        return client.execute("SELECT action, author, note FROM incident_notes ORDER BY created_at").fetchall()


@pytest.mark.slow
def test_the_commands_add_to_the_published_record(folder):
    ok("alerts", "ack", 1, "--dir", folder.root, "--author", "Desk")
    printed = ok("alerts", "note", 1, "--dir", folder.root, "--author", "Chief", "--note", MARKUP).out
    assert in_the_file(folder) == [("ack", "Desk", None), ("note", "Chief", MARKUP)]
    assert all(part in printed for part in ("A fell", "Desk", "Ελλάδα"))


@pytest.mark.parametrize(
    ("number", "author", "text", "cause"),
    [(7, "Desk", "x", "Open are: 1 (A fell)"), (1, " ", "x", "author"), (1, "Desk", " ", "blank")]
    + [(1, "Desk", "x" * 5001, "Shorten")],
    ids=["unknown", "no author", "no text", "too long"],
)
def test_a_wrong_note_is_refused(folder, number, author, text, cause):
    done = cli("alerts", "note", number, "--dir", folder.root, "--author", author, "--note", text)
    assert done.code == 2 and cause in done.err and not folder.notes.exists()


@pytest.mark.slow
def test_a_note_during_a_run_shows_at_once_outlives_a_kill_and_is_stored_once(folder):
    with locked_store(folder) as store:
        store.begin_changes()
        add_note(folder, 1, "Desk", "during")
        assert shown(folder) == [[1, "during"]] and not in_the_file(folder)
        assert [note.note for note in notes_on(store.db, folder, 1)] == ["during"]
    add_note(folder, 1, "Desk", "after the kill")  # The run never finished, so nothing may be published.
    assert shown(folder) == [[1, "during"], [1, "after the kill"]] and not in_the_file(folder)
    add_incident(folder, 2, "B", date(2024, 1, 3))
    add_incident(folder, 3, "C", date(2024, 1, 4))
    with open_published(folder) as db:
        assert len(in_the_file(folder)) == len(shown(folder)) == len(notes_on(db, folder, 1)) == 2


@pytest.mark.slow
def test_after_a_restore_a_note_finds_its_incident_under_a_new_number(folder):
    backup = shutil.copy(folder.published, folder.root / "backup")
    add_incident(folder, 2, "B", date(2024, 1, 3))
    add_note(folder, 2, "Desk", "about B")
    shutil.rmtree(folder.state)
    backup.replace(folder.published)
    add_incident(folder, 2, "C", date(2024, 1, 3))
    assert shown(folder) == []
    add_incident(folder, 3, "B", date(2024, 1, 3))
    assert shown(folder) == [[3, "about B"]] and len(in_the_file(folder)) == 1


def test_a_damaged_note_stops_nothing(folder):
    add_note(folder, 1, "Desk", "good \udcff")
    (folder.notes / "bad.json").write_text('{"author": 1}')
    assert "bad.json cannot be read" in ok("alerts", "ack", 1, "--dir", folder.root, "--author", "Desk").err
    assert [row[2] for row in in_the_file(folder)] == ["good ?", None]


def test_a_run_waits_for_a_note_that_is_being_published(folder):
    holding = threading.Event()

    def publish_slowly():
        with locked_store(folder, briefly=True):
            holding.set()
            time.sleep(0.8)

    writer = threading.Thread(target=publish_slowly)
    writer.start()
    holding.wait()
    with locked_store(folder) as store:
        assert store.publish()
    writer.join()
