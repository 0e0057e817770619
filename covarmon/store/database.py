"""Connections, with the few helpers that every query needs. pandas is not imported, to keep `status` quick."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from covarmon.errors import CovarmonError
from covarmon.store.state import MonitorState

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
NO_DOWNLOADS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._facts: dict[str, str] | None = None  # A run asks for them fifty times.

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def detach(self) -> None:
        """Close the file, and keep the connection for another."""
        self.execute("USE memory; DETACH covarmon")

    def execute(self, sql: str, *values: Any) -> duckdb.DuckDBPyConnection:
        return self.connection.execute(sql, values or None)

    def rows(self, sql: str, *values: Any) -> list[dict[str, Any]]:
        cursor = self.execute(sql, *values)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def column(self, sql: str, *values: Any) -> list[Any]:
        return [row[0] for row in self.execute(sql, *values).fetchall()]

    def value(self, sql: str, *values: Any) -> Any:
        return next(iter(self.column(sql, *values)), None)

    def frame(self, sql: str, *values: Any) -> "pd.DataFrame":
        return self.execute(sql, *values).df()

    @contextmanager
    def incoming(self, frame: "pd.DataFrame") -> Iterator[None]:
        """Offer a frame as the table `incoming`. NaN arrives as NULL."""
        self.connection.register("incoming", frame)
        yield
        self.connection.unregister("incoming")

    def append(self, table: str, frame: "pd.DataFrame") -> None:
        if len(frame):
            with self.incoming(frame):
                self.execute(f"INSERT INTO internal.{table} BY NAME SELECT * FROM incoming")

    def insert(self, table: str, **row: Any) -> None:
        self.execute(f"INSERT INTO internal.{table} ({', '.join(row)}) VALUES ({marks(list(row))})", *row.values())

    def next_id(self, table: str, column: str) -> int:
        return self.value(f"SELECT coalesce(max({column}), 0) + 1 FROM internal.{table}")

    @property
    def state(self) -> MonitorState:
        """A copy of the stored state. To change it, use `changing_state`."""
        if self._facts is None:
            self._facts = dict(self.execute("SELECT key, value FROM internal.facts").fetchall())
        return MonitorState.from_facts(self._facts)

    @contextmanager
    def changing_state(self) -> Iterator[MonitorState]:
        """Stores the fields that the block changed, as part of the transaction that is open."""
        state = self.state
        before = state.as_facts()
        yield state
        for key, text in state.as_facts().items():
            if text != before[key]:
                self._facts = None
                if not self.value("UPDATE internal.facts SET value = ? WHERE key = ?", text, key):
                    self.insert("facts", key=key, value=text)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
            self.connection.commit()
        except BaseException:
            self._facts = None
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise


def marks(values: Sequence[Any]) -> str:
    return ", ".join("?" * len(values))


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str, options: str) -> None:
    try:
        quoted = str(path).replace("'", "''")
        connection.execute(f"ATTACH '{quoted}' AS {name} ({options})")
    except duckdb.Error as error:
        connection.close()
        remedy = (
            "Close the program that has it open." if "lock" in str(error) else "docs/operations.md covers restoring."
        )
        raise CovarmonError(f"{path} cannot be opened: {str(error).splitlines()[0]} {remedy}") from None


def start_engine(config: dict[str, Any] | None = None) -> duckdb.DuckDBPyConnection:
    """A fresh in-memory database to attach files to: connecting to a path again would return the file it first saw."""
    connection = duckdb.connect(":memory:", config=NO_DOWNLOADS | (config or {}))
    # In a Jupyter kernel without ipywidgets the bar is already off, and setting it to anything raises.
    if Database(connection).value("SELECT current_setting('enable_progress_bar')"):
        connection.execute("SET enable_progress_bar = false")
    return connection


def attach_to(engine: duckdb.DuckDBPyConnection, path: Path, options: str) -> Database:
    """`path` becomes the database `covarmon`."""
    _attach(engine, path, "covarmon", options)
    engine.execute("USE covarmon")
    return Database(engine)


def attach(path: Path, options: str, config: dict[str, Any] | None = None, *, beside: Path | None = None) -> Database:
    """`path` on an engine of its own. `beside` becomes the read-only database `stored`."""
    db = attach_to(start_engine(config), path, options)
    if beside:
        _attach(db.connection, beside, "stored", "READ_ONLY")
    return db
