"""Users' own SQL on the published file. It can read that file and touch no other.

`python -m covarmon.store.query` is the subprocess behind `limited_query`: DuckDB's own limits are soft.
"""

import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import duckdb

from covarmon import host
from covarmon.errors import CovarmonError, InputError
from covarmon.folder import Folder
from covarmon.store.snapshot import open_published

READING = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)  # DuckDB makes several statements of a PIVOT.
OUT_OF_MEMORY = 99
MAX_RESULT_BYTES = 50 * 2**20


@dataclass(frozen=True)
class Result:
    columns: list[str]
    rows: list[tuple[Any, ...]]
    truncated: bool


def whole_view(name: str) -> str:
    """The query for all of a view, in date order."""
    return 'FROM "{}" ORDER BY ALL'.format(name.replace('"', '""'))


@contextmanager
def _stopped_by_ctrl_c(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Python handles a signal only once DuckDB hands control back, which a long query may never do.

    But it notes the signal on a socket at once. A thread listens there, and cancels the query.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    (listener, bell), pressed = socket.socketpair(), threading.Event()

    def listen() -> None:
        with listener:
            while signals := listener.recv(16):
                if signal.SIGINT in signals:
                    pressed.set()
                    connection.interrupt()

    bell.setblocking(False)
    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    earlier = signal.set_wakeup_fd(bell.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier)
        bell.close()
        thread.join()
        if pressed.is_set():  # In place of whichever error DuckDB made of it.
            raise KeyboardInterrupt from None


@contextmanager
def sandboxed(
    folder: Folder, sql: str, parameters: Sequence[Any] = (), config: dict[str, Any] | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """The cursor of one SELECT."""
    with open_published(folder, {"temp_directory": ""} | (config or {})) as db, _stopped_by_ctrl_c(db.connection):
        db.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = db.connection.extract_statements(sql)
            if len(statements) != 1 or statements[0].type not in READING:
                raise InputError(
                    "Give exactly one query that reads (SELECT, FROM, DESCRIBE or SHOW). The file is read-only."
                )
            yield db.execute(sql, *parameters)
        except duckdb.PermissionException:
            raise InputError(
                "A query can read the monitor's views and no other file. `SHOW TABLES` lists them."
            ) from None
        except duckdb.OutOfMemoryException:
            raise InputError("The query needs more memory than it may have. Narrow it with WHERE or LIMIT.") from None
        except duckdb.Error as error:
            raise InputError(
                f"The query failed: {error}\n`SHOW TABLES` lists the views and `DESCRIBE name` the columns."
            ) from None


def limited_query(folder: Folder, sql: str, seconds: float, megabytes: int, rows: int) -> Result:
    command = [sys.executable, "-I", "-m", __name__, str(folder.root), str(megabytes), str(rows)]
    try:  # The bare environment keeps every secret out of the query's reach.
        done = subprocess.run(
            command, input=sql.encode(), capture_output=True, timeout=seconds, env=host.bare_environment()
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"The query was stopped after {seconds:g} seconds. Narrow it with WHERE or LIMIT.") from None
    if done.returncode == OUT_OF_MEMORY:
        raise InputError(f"The query was stopped at {megabytes} MB of memory. Narrow it with WHERE or LIMIT.")
    if done.returncode:
        raise InputError("The query ended the process that ran it. Simplify it and try again.")
    answer = pickle.loads(done.stdout)
    if isinstance(answer, str):
        raise InputError(answer)
    return Result(*answer)


def _watch_memory(megabytes: int) -> None:
    import psutil

    process = psutil.Process()
    while process.memory_info().rss < megabytes * 2**20:
        time.sleep(0.02)
    os._exit(OUT_OF_MEMORY)


def _serve(root: str, megabytes: int, most: int) -> bytes:
    threading.Thread(target=_watch_memory, args=(megabytes,), daemon=True).start()
    limits = {"memory_limit": f"{megabytes * 3 // 4}MB", "threads": 2}
    try:
        with sandboxed(Folder.at(root), sys.stdin.buffer.read().decode(), config=limits) as cursor:
            rows = cursor.fetchmany(most + 1)
            answer = pickle.dumps(([column[0] for column in cursor.description], rows[:most], len(rows) > most))
    except CovarmonError as error:
        return pickle.dumps(str(error))
    return answer if len(answer) <= MAX_RESULT_BYTES else pickle.dumps("The result is too large to show. Select less.")


if __name__ == "__main__":
    sys.stdout.buffer.write(_serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
