"""Read and write the watchlist's figures and the sizes."""

from datetime import date

import pandas as pd

from covarmon.panel.raw import Key
from covarmon.store.database import Database
from covarmon.store.inputs import load_with_markets


def days_without_sizes(db: Database) -> list[date]:
    """The estimated days after the last one with any size. A monitor that first gets sizes gets their history too."""
    return db.column(
        "SELECT as_of FROM internal.system_figures "
        "WHERE as_of > (SELECT coalesce(max(as_of), DATE '1800-01-01') FROM internal.size_figures) ORDER BY as_of"
    )


def load_sizes(db: Database) -> dict[Key, pd.DataFrame]:
    """Market values, balance sheets, and the market indices in the order of the configuration."""
    return load_with_markets(db, ("market", "market_values", "assets", "equity"))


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
