"""Read and write the watchlist's figures and the sizes."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from covarmon.panel.raw import Issue, Key
from covarmon.store.database import Database
from covarmon.store.inputs import add_issues, load_with_markets


def has_sizes(db: Database, figure: str = "market_value") -> bool:
    """Whether any stored day has the figure."""
    return db.value(f"SELECT count({figure}) > 0 FROM internal.size_figures")


def load_sizes(db: Database) -> dict[Key, pd.DataFrame]:
    """Market values, balance sheets, and the market indices in the order of the configuration."""
    return load_with_markets(db, ("market", "market_values", "assets", "equity"))


def has_issue(db: Database, series: str, kind: str, first: date, last: date) -> bool:
    sql = "SELECT count(*) > 0 FROM internal.issues WHERE series = ? AND kind = ? AND date BETWEEN ? AND ?"
    return db.value(sql, series, kind, first, last)


def add_size_issues(db: Database, issues: Sequence[Issue]) -> None:
    """They go with their days in a restatement, like the figures."""
    add_issues(db, issues, "model")


def replace_file_issues(db: Database, issues: Sequence[Issue]) -> None:
    db.execute("DELETE FROM internal.issues WHERE kind IN ('size_currency', 'size_unmatched')")
    add_issues(db, issues, "source")


def watched_through(db: Database) -> date | None:
    return db.value("SELECT max(as_of) FROM internal.watch_figures")


def listed_on(db: Database, day: date) -> dict[str, date]:
    """Each listed firm, and the day it joined."""
    return dict(db.execute("SELECT firm, listed_since FROM watchlist WHERE as_of = ?", day).fetchall())


def save_watch(db: Database, rows: pd.DataFrame) -> None:
    db.append("watch_figures", rows)


def save_sizes(db: Database, rows: pd.DataFrame) -> None:
    """Only for the firms that are in each day's network."""
    if len(rows):
        with db.incoming(rows):
            db.execute(
                "INSERT INTO internal.size_figures BY NAME "
                "SELECT * FROM incoming SEMI JOIN internal.firm_figures USING (as_of, firm)"
            )
