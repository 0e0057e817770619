"""Notes on incidents.

A note is first a small file in the monitor's folder `notes/`, which needs no lock, and so neither waits for a run nor
dies with one. Each publication takes in the files that the database lacks. The files stay, so that a database that was
restored from an older backup gets its notes back.
"""

import json
import logging
import os
import secrets
from dataclasses import asdict, dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from covarmon.errors import CovarmonError, InputError
from covarmon.folder import Folder
from covarmon.store.database import Database, Row, marks
from covarmon.wording import listing

log = logging.getLogger("covarmon")
Action = Literal["ack", "note"]


@dataclass(frozen=True)
class Note:
    note_id: str  # the name of its file
    incident_id: int
    created_at: datetime  # in UTC
    author: str
    action: Action
    note: str | None  # an acknowledgement needs no text


@dataclass(frozen=True)
class _Case:
    """What identifies an incident without its number, which can change when a restored monitor catches up."""

    incident_id: int
    firm: str | None
    group: str | None
    first_day: date
    last_day: date  # so far, if it is open

    def is_same_as(self, other: "_Case") -> bool:
        overlaps = self.first_day <= other.last_day and other.first_day <= self.last_day
        return overlaps and (self.firm, self.group) == (other.firm, other.group)


@dataclass(frozen=True)
class _NoteFile:
    incident: _Case
    created_at: datetime
    author: str
    action: Action
    note: str | None


def _incidents(db: Database) -> list[Row]:
    return db.rows("FROM internal.incidents ORDER BY incident_id")


def _case(incident: Row, today: date | None) -> _Case:
    opened = incident["opened"]
    last_day = max(opened, incident["closed"] or today or opened)
    return _Case(incident["incident_id"], incident["firm"], incident.get("firm_group"), opened, last_day)


def find_incident(db: Database, incident_id: int) -> Row:
    incidents = _incidents(db)
    if found := [incident for incident in incidents if incident["incident_id"] == incident_id]:
        return found[0]
    still_open = [f"{row['incident_id']} ({row['headline']})" for row in incidents if not row["closed"]]
    choices = f"Open are: {listing(still_open, 10)}." if still_open else "None is open."
    raise InputError(f"There is no incident {incident_id}. {choices} The view `incidents` lists earlier ones too.")


def write_note(db: Database, folder: Folder, incident_id: int, author: str, action: Action, text: str | None) -> None:
    """When this returns, the note is on the disk. `db` is only read."""
    from covarmon.clock import utc_now  # It loads the settings' classes, which a query does without.

    case = _case(find_incident(db, incident_id), db.state.estimated_through)
    note = _NoteFile(case, utc_now(), author, action, text)
    path = folder.notes / f"{note.created_at:%Y%m%dT%H%M%S%f}-{secrets.token_hex(4)}.json"
    partial = path.with_suffix(".partial")
    try:
        folder.notes.mkdir(exist_ok=True)
        with partial.open("w", encoding="utf-8") as file:
            json.dump(asdict(note), file, default=str, ensure_ascii=False, indent=1)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise CovarmonError(
            f"The note was not saved, since {folder.notes} cannot be written to ({error.strerror}). "
            "Check its permissions and free space, and write the note again."
        ) from None


def _read(path: Path) -> _NoteFile | None:
    """A damaged note must stop neither a run nor a reader."""
    from pydantic import TypeAdapter

    try:
        return TypeAdapter(_NoteFile).validate_json(path.read_bytes())
    except (OSError, ValueError):
        log.warning(f"The note {path} cannot be read and is left out. Restore it from a backup, or remove it.")
        return None


def _incident_now(noted: _Case, cases: list[_Case]) -> _Case | None:
    """None while a restored monitor has not yet reached the incident."""
    return max(
        filter(noted.is_same_as, cases),
        key=lambda case: (case.first_day == noted.first_day, case.incident_id == noted.incident_id),
        default=None,
    )


def _waiting(db: Database, folder: Folder) -> list[Note]:
    """The notes that are in the folder and not yet in the database."""
    paths = sorted(folder.notes.glob("*.json"))
    stored = set(db.column("SELECT note_id FROM internal.incident_notes")) if paths else set()
    files = {path.stem: file for path in paths if path.stem not in stored and (file := _read(path))}
    if not files:
        return []
    today = db.state.estimated_through
    cases = [_case(incident, today) for incident in _incidents(db)]
    return [
        Note(name, case.incident_id, file.created_at, file.author, file.action, file.note)
        for name, file in files.items()
        if (case := _incident_now(file.incident, cases))
    ]


def take_in_waiting(db: Database, folder: Folder) -> None:
    for note in _waiting(db, folder):
        db.insert("incident_notes", **asdict(note))


def show_waiting(db: Database, folder: Folder) -> None:
    """For this connection alone, make the view `incident_notes` show the waiting notes as well."""
    if waiting := _waiting(db, folder):
        db.execute("CREATE TEMP TABLE waiting_notes AS FROM internal.incident_notes LIMIT 0")
        for note in waiting:
            values = list(asdict(note).values())
            db.execute(f"INSERT INTO waiting_notes VALUES ({marks(values)})", *values)
        db.execute(
            "CREATE TEMP VIEW incident_notes AS FROM covarmon.main.incident_notes "
            "UNION ALL BY NAME SELECT * EXCLUDE (note_id) FROM waiting_notes"
        )


def notes_on(db: Database, folder: Folder, incident_id: int) -> list[Note]:
    """An incident's notes, oldest first, in the working or the published database or still waiting."""
    stored = [Note(**row) for row in db.rows("FROM internal.incident_notes WHERE incident_id = ?", incident_id)]
    waiting = [note for note in _waiting(db, folder) if note.incident_id == incident_id]
    return sorted([*stored, *waiting], key=lambda note: (note.created_at, note.note_id))
