"""The published figures up to a day, in the shapes that charts and tables need."""

from datetime import date

import pandas as pd

from covarmon.store.database import Database
from covarmon.store.moves import HAS_PRICE


def system(db: Database, since: date, as_of: date) -> pd.DataFrame:
    return db.frame("SELECT * FROM system_risk WHERE as_of BETWEEN ? AND ? ORDER BY as_of", since, as_of)


def firm(db: Database, firm_id: str, since: date, as_of: date) -> pd.DataFrame:
    """Every trading day, with the day's loss beside the forecasts made the evening before."""
    return db.frame(
        """
        SELECT * FROM (
            SELECT d.date AS as_of, -d.log_return AS loss, f.* EXCLUDE (as_of, firm),
                   lag(var) OVER days AS var_forecast, lag(covar) OVER days AS covar_forecast
            FROM internal.firm_days d LEFT JOIN internal.firm_figures f ON f.as_of = d.date AND f.firm = d.firm
            WHERE d.firm = $1 AND d.date <= $3 AND d.date >= (SELECT min(as_of) FROM internal.system_figures)
            WINDOW days AS (ORDER BY d.date)
        ) WHERE as_of >= $2 ORDER BY as_of
        """,
        firm_id,
        since,
        as_of,
    )


def prices(db: Database, firm_id: str | None, since: date, as_of: date) -> pd.DataFrame:
    """A firm's `price` and the median of all firms' (`typical`), each from 100 at its first price in the period."""
    return db.frame(
        f"""
        WITH levels AS (
            SELECT date, firm, sum(coalesce(move, 0)) OVER days - first(coalesce(move, 0)) OVER days AS level
            FROM internal.firm_days WHERE date BETWEEN $2 AND $3 AND {HAS_PRICE}
            WINDOW days AS (PARTITION BY firm ORDER BY date)
        )
        SELECT date AS as_of, 100 * exp(max(level) FILTER (firm = $1)) AS price, 100 * exp(median(level)) AS typical
        FROM levels GROUP BY date ORDER BY date
        """,
        firm_id,
        since,
        as_of,
    )


def bad_news(db: Database, firm_id: str, since: date, as_of: date) -> pd.DataFrame:
    sql = "SELECT as_of, headline FROM incident_news WHERE firm = ? AND as_of BETWEEN ? AND ? AND kind <> 'closed'"
    return db.frame(sql, firm_id, since, as_of)


def covars(db: Database, day: date) -> dict[str, float]:
    return dict(db.execute("SELECT firm, covar FROM internal.firm_figures WHERE as_of = ?", day).fetchall())


def network(db: Database, day: date) -> pd.DataFrame:
    """Each firm in the day's network."""
    return db.frame("FROM internal.firm_figures JOIN firms USING (firm) WHERE as_of = ? ORDER BY firm", day)


def links(db: Database, as_of: date) -> pd.DataFrame:
    """From the latest day up to `as_of` whose pairs are kept."""
    return db.frame(
        """
        SELECT * REPLACE (coalesce(is_clear, false) AS is_clear) FROM spillovers
        WHERE as_of = ? AND share IS NOT NULL ORDER BY is_clear DESC, share DESC
        """,
        db.value("SELECT max(as_of) FROM internal.pair_figures WHERE as_of <= ?", as_of),
    )


def mean_links(db: Database, first: date, last: date) -> pd.DataFrame:
    return db.frame(
        "SELECT min(as_of) AS first, max(as_of) AS as_of, source, target, avg(share) AS share FROM spillovers "
        "WHERE as_of BETWEEN ? AND ? GROUP BY source, target",
        first,
        last,
    )


def _spells(rows: str) -> str:
    """Stretches of trading days on which a firm's `state` stays the same, from a query of firm, day and state."""
    return f"""
        SELECT firm, state, min(day) AS first, max(next_day) AS until FROM (
            SELECT *, n - row_number() OVER (PARTITION BY firm, state ORDER BY day) AS spell
            FROM ({rows}) JOIN (
                SELECT date AS day, row_number() OVER days AS n, coalesce(lead(date) OVER days, date + 1) AS next_day
                FROM internal.sessions WINDOW days AS (ORDER BY date)
            ) USING (day)
            WHERE day BETWEEN ? AND ?
        ) GROUP BY firm, state, spell ORDER BY firm, first
    """


def community_spells(db: Database, since: date, as_of: date) -> pd.DataFrame:
    return db.frame(
        _spells("SELECT firm, as_of AS day, coalesce(community, 0) AS state FROM internal.firm_figures"), since, as_of
    )


def status_spells(db: Database, since: date, as_of: date) -> pd.DataFrame:
    return db.frame(
        _spells("SELECT firm, date AS day, status AS state FROM firm_status WHERE status <> 'left'"), since, as_of
    )


def covar_by_group(db: Database, as_of: date) -> pd.DataFrame:
    """By firm when no groups are set."""
    return db.frame(
        """
        SELECT coalesce(firm_group, firm) AS firm_group,
               CASE WHEN is_stress THEN 'Stress days' ELSE 'Calm days' END AS kind,
               count(DISTINCT as_of) AS days, avg(covar) AS mean, median(covar) AS median,
               quantile_cont(covar, 0.95) AS high
        FROM internal.firm_figures JOIN system_risk USING (as_of) JOIN firms USING (firm)
        WHERE as_of <= ? AND is_stress IS NOT NULL GROUP BY ALL ORDER BY ALL
        """,
        as_of,
    )
