"""Bring a database up to this version's tables and views, or refuse one from a newer version."""

import hashlib
import tomllib
from collections import defaultdict
from importlib.resources import files
from pathlib import Path

from covarmon import __version__
from covarmon.errors import CovarmonError
from covarmon.store.database import Database

SQL = files("covarmon.sql")


def migrations() -> list[tuple[int, str]]:
    """Each format's number and its script. Files that begin with the same number make one script."""
    scripts: dict[int, str] = defaultdict(str)
    for file in sorted((SQL / "migrations").iterdir(), key=lambda file: file.name):
        scripts[int(file.name[:3])] += file.read_text(encoding="utf-8") + "\n"
    return list(scripts.items())


def _tables(db: Database, database: str) -> list[str]:
    return db.column("SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = ?", database)


def check_format(db: Database, path: Path) -> int:
    """The database's format version; 0 if it is empty."""
    tables = _tables(db, "covarmon")
    if "internal.migrations" not in tables:
        if tables:
            raise CovarmonError(f"{path} is not a covarmon database and was left untouched. Move it elsewhere.")
        return 0
    found, known = db.value("SELECT coalesce(max(version), 0) FROM internal.migrations"), migrations()[-1][0]
    if found > known:
        raise CovarmonError(
            f"{path} was written by a newer covarmon (format {found}; this version reads up to {known}) and was left "
            "untouched. Upgrade covarmon."
        )
    return found


def migrate(db: Database, path: Path) -> None:
    """Each migration commits together with its log row."""
    found = check_format(db, path)
    for version, script in migrations():
        if version > found:
            with db.transaction():
                db.execute("CREATE SCHEMA IF NOT EXISTS internal")
                db.execute("CREATE TABLE IF NOT EXISTS internal.migrations (version INTEGER, applied_by VARCHAR)")
                db.execute(script)
                db.insert("migrations", version=version, applied_by=__version__)
    views, dictionary = ((SQL / name).read_text(encoding="utf-8") for name in ("views.sql", "dictionary.toml"))
    digest = hashlib.sha256((views + dictionary).encode()).hexdigest()
    if db.state.views != digest:
        with db.transaction():
            db.execute(views)
            _comment(db, tomllib.loads(dictionary))
            with db.changing_state() as state:
                state.views = digest


def show_as_current(db: Database) -> None:
    """Give the older file `stored` today's shape in the empty database `covarmon`, without copying or changing it.

    Each table becomes a view of its older self, with NULL in the columns that it lacked. New tables stay empty.
    """
    migrate(db, Path(":memory:"))
    db.execute("CREATE SCHEMA blank")
    for table in _tables(db, "stored"):
        blank = table.replace("internal.", "blank.")
        db.execute(
            f"CREATE TABLE {blank} AS FROM {table} LIMIT 0; DROP TABLE {table}; "
            f"CREATE VIEW {table} AS FROM covarmon.{blank} UNION ALL BY NAME FROM stored.{table}"
        )


def _comment(db: Database, dictionary: dict) -> None:
    def literal(text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    for view, entry in dictionary["views"].items():
        comments = dictionary["columns"] | entry.get("columns", {})
        db.execute(f"COMMENT ON VIEW {view} IS {literal(entry['about'])}")
        for column in db.column(f"DESCRIBE {view}"):
            db.execute(f'COMMENT ON COLUMN {view}."{column}" IS {literal(comments[column])}')


def data_dictionary(db: Database) -> list[dict[str, str]]:
    """Each public column, with its view and both comments, as the database itself gives them."""
    return db.rows(
        """
        SELECT v.view_name AS view, v.comment AS about, c.column_name AS name, c.data_type AS type, c.comment AS meaning
        FROM duckdb_views() v JOIN duckdb_columns() c ON c.table_oid = v.view_oid AND c.database_name = v.database_name
        WHERE v.database_name = 'covarmon' AND v.schema_name = 'main' AND NOT v.internal
        ORDER BY v.view_name, c.column_index
        """
    )


def example_queries() -> dict[str, str]:
    """By the question in each file's first line."""
    texts = [file.read_text(encoding="utf-8") for file in sorted((SQL / "examples").iterdir(), key=lambda f: f.name)]
    return {text.splitlines()[0].removeprefix("-- "): text for text in texts}
