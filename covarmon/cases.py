"""Take an incident in hand, or add to its record."""

import logging
from contextlib import suppress

from covarmon.errors import BusyError, InputError, explained
from covarmon.folder import Folder
from covarmon.store import notes
from covarmon.store.snapshot import open_published
from covarmon.store.working import locked_store

log = logging.getLogger("covarmon")
LONGEST_AUTHOR, LONGEST_NOTE = 200, 5000


def _checked(text: str, what: str, longest: int) -> str:
    if len(text) > longest:
        raise InputError(f"The {what} has {len(text):,} characters, and may have {longest:,}. Shorten it.")
    return text.encode(errors="replace").decode().strip()  # A terminal can pass on bytes that are no Unicode.


def _publish_if_idle(folder: Folder) -> None:
    """For SQL clients and backups, which read the published file alone. Otherwise the next publication does it."""
    try:
        with suppress(BusyError), locked_store(folder, briefly=True) as store:
            store.publish()
    except Exception as error:  # The note is safe, so failing now would only make its author write it twice.
        log.warning(f"The note is saved, but reaches {folder.published.name} with the next run. {explained(error)}")


def add_note(folder: Folder, incident_id: int, author: str, note: str = "", *, acknowledge: bool = False) -> None:
    """Works while a run is under way. Only an acknowledgement may be without text."""
    author, note = _checked(author, "author's name", LONGEST_AUTHOR), _checked(note, "note", LONGEST_NOTE)
    if not author:
        raise InputError("A note needs an author. Give a name.")
    if not (note or acknowledge):
        raise InputError("The note is blank. Write what is to go on the record.")
    with open_published(folder) as db:
        notes.write_note(db, folder, incident_id, author, "ack" if acknowledge else "note", note or None)
    _publish_if_idle(folder)
