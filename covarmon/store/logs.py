"""The published records of the data and of the job: coverage, issues, restatements, runs, deliveries and silences."""

from datetime import date

import pandas as pd

from covarmon.store.database import Database


def coverage(db: Database, as_of: date) -> pd.DataFrame:
    """One row for each firm, those without a return on the day first. A holiday is no gap."""
    return db.frame(
        """
        SELECT firm, arg_max(status, date) AS latest_status, min(date) AS first_price,
               max(date) FILTER (status = 'ok') AS latest_return, count(*) FILTER (status = 'ok') AS returns,
               count(*) FILTER (status NOT IN ('ok', 'first', 'left', 'holiday')) AS days_without
        FROM firm_status WHERE date <= ? GROUP BY firm ORDER BY latest_status IN ('ok', 'holiday'), firm
        """,
        as_of,
    )


def status_on(db: Database, firm: str, day: date) -> tuple[str | None, list[str]]:
    """A firm's status, and the details of its data issues on that day."""
    return (
        db.value("SELECT status FROM firm_status WHERE firm = ? AND date = ?", firm, day),
        db.column("SELECT detail FROM data_issues WHERE series = ? AND date = ?", firm, day),
    )


def data_issues(db: Database, since: date, as_of: date) -> pd.DataFrame:
    """On the newest day, also those of later days that wait to be published."""
    return db.frame(
        "SELECT date, series, kind, detail FROM data_issues "
        "WHERE date >= $1 AND (date <= $2 OR $2 = (SELECT max(as_of) FROM system_risk)) ORDER BY date DESC, series",
        since,
        as_of,
    )


def revisions_waiting(db: Database) -> int:
    return db.value("SELECT count(*) FROM revisions WHERE restatement IS NULL")


def restatements(db: Database) -> pd.DataFrame:
    return db.frame("FROM restatements ORDER BY restatement DESC")


def runs(db: Database) -> pd.DataFrame:
    return db.frame("FROM runs ORDER BY run_id DESC")


def deliveries(db: Database) -> pd.DataFrame:
    return db.frame("FROM deliveries ORDER BY message_id DESC")


def silences(db: Database) -> pd.DataFrame:
    return db.frame("FROM silences ORDER BY silence_id DESC")
