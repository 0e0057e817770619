"""Incidents as people look into them: each as it stood on a day, with its news, its notes and its prices."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from covarmon.alerts.news import Subject
from covarmon.store.database import Database, Row
from covarmon.store.moves import HAS_PRICE
from covarmon.store.subjects import subject_of


def incidents(db: Database, first: date, last: date) -> list[Row]:
    """Those open in the period, as they stood at its end, each with its gravest news of the period if it had any.

    The system's come first, then the groups', then the firms'; within each, the gravest. One that corrected prices
    did not bear out has the severity "withdrawn".
    """
    return db.rows(
        """
        WITH standing AS (
            SELECT incident_id, day, severity, headline, fall, news_id FROM internal.turns WHERE kind <> 'closed'
            UNION ALL BY NAME
            SELECT incident_id, opened AS day, 'withdrawn' AS severity, headline
            FROM internal.incidents WHERE withdrawn IS NOT NULL
        )
        SELECT incident_id, i.firm, i.firm_group, name, opened, CASE WHEN closed <= $2 THEN closed END AS closed,
               n.severity, n.headline, n.day AS as_of, n.fall
        FROM internal.incidents i JOIN standing n USING (incident_id) LEFT JOIN firms f ON f.firm = i.firm
        WHERE (closed IS NULL OR closed >= $1) AND n.day <= $2
        QUALIFY row_number() OVER (
            PARTITION BY incident_id
            ORDER BY n.day >= $1 DESC, n.severity = 'critical' DESC, n.fall DESC NULLS LAST, news_id
        ) = 1
        ORDER BY i.firm IS NOT NULL, i.firm_group IS NOT NULL, n.day >= $1 DESC, n.severity = 'critical' DESC,
                 n.fall DESC NULLS LAST, opened
        """,
        first,
        last,
    )


def is_withdrawn(incident: Row) -> bool:
    return incident["severity"] == "withdrawn"


def is_open(incident: Row) -> bool:
    return not (incident["closed"] or is_withdrawn(incident))


def incidents_up_to(db: Database, as_of: date, subject: Subject | None = None) -> list[Row]:
    """The open ones first, and then the newest."""
    rows = [row for row in incidents(db, date.min, as_of) if subject in (None, subject_of(row))]
    over = sorted((row for row in rows if not is_open(row)), key=lambda row: row["opened"], reverse=True)
    return [*filter(is_open, rows), *over]


def news(db: Database, incident_id: int, as_of: date) -> list[Row]:
    """All that was said of it, also what was later taken back. Newest first."""
    return db.rows(
        "SELECT as_of, kind, severity, headline, detail, superseded FROM internal.news "
        "WHERE incident_id = ? AND as_of <= ? AND kind IN ('opened', 'worse', 'closed', 'withdrawn') "
        "ORDER BY as_of DESC, news_id DESC",
        incident_id,
        as_of,
    )


def notes(db: Database, incident_ids: Sequence[int]) -> list[Row]:
    """Oldest first. Like the other logs, they reach to the present whichever day is shown."""
    sql = "FROM incident_notes WHERE list_contains(?::INTEGER[], incident_id) ORDER BY created_at"
    return db.rows(sql, list(incident_ids))


def log_prices(db: Database, as_of: date) -> pd.DataFrame:
    """By trading day and member, up to a constant for each firm; NaN on a day without a price."""
    rows = db.frame(
        f"""
        SELECT date, firm, CASE WHEN {HAS_PRICE} THEN sum(coalesce(move, 0)) OVER days END AS level
        FROM internal.firm_days
        WHERE date <= $1 AND firm IN (SELECT firm FROM internal.watch_figures WHERE as_of <= $1)
        WINDOW days AS (PARTITION BY firm ORDER BY date)
        """,
        as_of,
    )
    return rows.pivot(index="date", columns="firm", values="level").astype(float)
