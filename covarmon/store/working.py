"""The private working database, and the lock that makes one process its only writer."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
from filelock import FileLock, Timeout

from covarmon.errors import BusyError
from covarmon.folder import Folder
from covarmon.store.database import Database, attach_to, start_engine
from covarmon.store.notes import take_in_waiting
from covarmon.store.schema import check_format, migrate, migrations
from covarmon.store.snapshot import copy_whole, open_published

log = logging.getLogger("covarmon")
QUEUE_SECONDS = 300


class Store:
    """Opens the database when it is first needed, and again after each publication."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._engine: duckdb.DuckDBPyConnection | None = None  # It takes longer to start than a file takes to open.
        self._db: Database | None = None

    def _open(self, options: str) -> Database:
        limits = {"memory_limit": "1GB", "temp_directory": str(self.folder.state / "spill")}  # For long backfills.
        self._engine = self._engine or start_engine(limits)
        return attach_to(self._engine, self.folder.working, options)

    @property
    def db(self) -> Database:
        if self._db is None:
            try:
                db = self._open("STORAGE_VERSION 'v1.0.0'")  # This is what older DuckDB clients can read.
                migrate(db, self.folder.working)
            except BaseException:
                self.close()
                raise
            self._db = db
        return self._db

    def close(self) -> None:
        engine, self._engine, self._db = self._engine, None, None
        if engine:
            with suppress(duckdb.Error):
                engine.close()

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
        db, self._db = self.db, None
        db.detach()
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
        db = self._open("READ_ONLY")
        found = check_format(db, working)
        db.detach()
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
