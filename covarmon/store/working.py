"""The private working database, and the lock that makes one process its only writer."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
from filelock import FileLock, Timeout

from covarmon.errors import BusyError
from covarmon.folder import Folder
from covarmon.store.database import Database, attach
from covarmon.store.notes import take_in_waiting
from covarmon.store.schema import check_format, migrate, migrations
from covarmon.store.snapshot import copy_whole, open_published

log = logging.getLogger("covarmon")
QUEUE_SECONDS = 300


class Store:
    """Opens the database when it is first needed, and again after each publication."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._db: Database | None = None

    @property
    def db(self) -> Database:
        if self._db is None:
            # This storage version is what older DuckDB clients can read. The limit keeps a backfill's memory flat.
            limits = {"memory_limit": "1GB", "temp_directory": str(self.folder.state / "spill")}
            db = attach(self.folder.working, "STORAGE_VERSION 'v1.0.0'", limits)
            try:
                migrate(db, self.folder.working)
            except BaseException:
                db.connection.close()
                raise
            self._db = db
        return self._db

    def close(self) -> None:
        db, self._db = self._db, None
        if db:
            with suppress(duckdb.Error):
                db.connection.close()

    def begin_changes(self) -> None:
        """From here until the alerts are evaluated, the store is not fit to publish."""
        with self.db.changing_state() as state:
            state.complete = False

    def publish(self) -> bool:
        """Publish, unless a run that stopped halfway has left figures without their alerts."""
        if not self.db.state.complete:
            return False
        take_in_waiting(self.db, self.folder)
        self.db.execute("CHECKPOINT covarmon")
        self.close()
        copy_whole(self.folder.working, self.folder.published, 0o444)
        return True

    def prepare(self) -> None:
        """Refuse a newer format before anything is written, keep a copy before a migration, and restore a lost file."""
        working, published = self.folder.working, self.folder.published
        if not working.exists():
            if published.exists():
                open_published(self.folder).connection.close()
                copy_whole(published, working, 0o600)
                log.warning("The working database was missing and has been restored from the published file.")
            return
        with attach(working, "READ_ONLY") as db:
            found = check_format(db, working)
        if 0 < found < migrations()[-1][0] and published.exists():
            copy_whole(published, self.folder.state / f"format-{found}.duckdb", 0o444)


@contextmanager
def locked_store(folder: Folder, *, briefly: bool = False) -> Iterator[Store]:
    """Others wait for work that is done `briefly`, so that it never costs the day's run. Otherwise they are refused."""
    folder.state.mkdir(mode=0o700, exist_ok=True)
    queue, lock, store = FileLock(folder.queue_lock), FileLock(folder.lock), Store(folder)
    try:
        try:
            queue.acquire(timeout=QUEUE_SECONDS)
            lock.acquire(timeout=0.5)  # `status` takes it for an instant, to see whether a run is alive.
        except Timeout:
            raise BusyError(
                f"Another run is already working on {folder.root} and holds its lock. It will catch up by itself; "
                "try again when it has finished."
            ) from None
        if not briefly:
            queue.release()
        store.prepare()
        yield store
    finally:
        store.close()
        lock.release()
        queue.release()
