"""The commands that write on an incident's record."""

from typing import Annotated

import typer

from covarmon import wording
from covarmon.cli.common import HERE, Dir, print_rows
from covarmon.folder import Folder

IncidentId = Annotated[int, typer.Argument(metavar="ID", help="The incident's number.")]
Author = Annotated[str, typer.Option(help="Who writes.")]


def _add_and_show(monitor: Folder, incident_id: int, author: str, text: str, *, acknowledge: bool) -> None:
    from covarmon.cases import add_note
    from covarmon.store.notes import find_incident, notes_on
    from covarmon.store.snapshot import open_published

    add_note(monitor, incident_id, author, text, acknowledge=acknowledge)
    with open_published(monitor) as db:
        incident, record = find_incident(db, incident_id), notes_on(db, monitor, incident_id)
    closed = f", closed on {incident['closed']}" if incident["closed"] else ""
    print(f"Incident {incident_id}, opened on {incident['opened']}{closed}: {wording.one_line(incident['headline'])}\n")
    rows = [(entry.created_at, entry.author, entry.action, entry.note) for entry in record]
    print_rows(["time (UTC)", "author", "action", "note"], rows)


def ack(
    incident_id: IncidentId,
    author: Author,
    note: Annotated[str, typer.Option(help="What is being done, if there is anything to say.")] = "",
    folder: Dir = HERE,
) -> None:
    """Put on record that someone has taken an incident in hand. This silences nothing.

    Example: covarmon alerts ack 1 --dir demo --author "Duty officer" --note "Asked for liquidity figures"
    """
    _add_and_show(Folder.at(folder), incident_id, author, note, acknowledge=True)


def note(
    incident_id: IncidentId, author: Author, note: Annotated[str, typer.Option(help="The text.")], folder: Dir = HERE
) -> None:
    """Add a note to an incident's record. A note cannot be changed or removed.

    Example: covarmon alerts note 1 --dir demo --author "Duty officer" --note "Deposits are stable"
    """
    _add_and_show(Folder.at(folder), incident_id, author, note, acknowledge=False)
