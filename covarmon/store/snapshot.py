"""The published file: a closed copy of the working database, swapped in by an atomic rename."""

import os
import shutil
from pathlib import Path
from typing import Any

from covarmon import host
from covarmon.errors import CovarmonError, InputError
from covarmon.folder import Folder
from covarmon.store.database import Database, attach
from covarmon.store.notes import show_waiting
from covarmon.store.schema import check_format, migrations, show_as_current


def copy_whole(source: Path, target: Path, mode: int) -> None:
    """`target` is at all times either its old self or the complete copy."""
    partial = target.with_name(f".{target.name}.partial")
    try:
        host.remove(partial)
        shutil.copyfile(source, partial)
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.chmod(mode)
        # A client that opened the old file for writing leaves a log, which would silently apply to the new one.
        log = target.with_name(f"{target.name}.wal")
        if log.exists():
            log.replace(log.with_name(f"{log.name}.stray"))
        host.replace(partial, target)
    finally:
        host.remove(partial)


def open_published(folder: Folder, config: dict[str, Any] | None = None) -> Database:
    if not folder.published.exists():
        if not folder.config.exists():
            raise InputError(f"There is no monitor in {folder.root}. Name the monitor's folder with --dir.")
        raise CovarmonError(f"Nothing is published in {folder.root} yet. Run `covarmon run` first.")
    db = attach(folder.published, "READ_ONLY", config)
    try:
        found = check_format(db, folder.published)
    except CovarmonError:
        db.connection.close()
        raise
    if found < migrations()[-1][0]:  # No run has migrated it yet, and a reader must not.
        db.connection.close()
        db = attach(Path(":memory:"), "READ_WRITE", config, beside=folder.published)
        show_as_current(db)
    show_waiting(db, folder)
    return db
