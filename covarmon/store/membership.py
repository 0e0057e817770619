"""Which firms joined a monitor that was already running."""

from datetime import date

from covarmon.store.database import Database


def added_later(db: Database) -> dict[str, date]:
    """The first day with figures, or else the next to be estimated, of each firm whose whole past arrived late."""
    sql = """
        WITH late AS (SELECT series AS firm, min(date) AS first FROM internal.revisions WHERE applied GROUP BY series),
        estimated AS (
            SELECT firm, as_of FROM internal.firm_figures UNION ALL SELECT firm, as_of FROM internal.old_firm_figures
        )
        SELECT firm, coalesce(min(as_of), ?::DATE + 1) FROM late LEFT JOIN estimated USING (firm)
        WHERE NOT EXISTS (
            FROM internal.firm_days d WHERE d.firm = late.firm AND d.date < late.first AND d.log_return IS NOT NULL
        )
        GROUP BY firm ORDER BY firm
        """
    return dict(db.execute(sql, db.state.estimated_through).fetchall())
