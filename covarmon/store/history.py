"""The published figures up to a day, in the shapes that charts and tables need."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from covarmon.store.database import Database
from covarmon.store.moves import HAS_PRICE


def system(db: Database, since: date, as_of: date) -> pd.DataFrame:
    return db.frame("SELECT * FROM system_risk WHERE as_of BETWEEN ? AND ? ORDER BY as_of", since, as_of)


def firm(db: Database, firm_id: str, since: date, as_of: date) -> pd.DataFrame:
    """Every trading day, with the day's return beside the forecasts made the evening before."""
    return db.frame(
        """
        SELECT * FROM (
            SELECT d.date AS as_of, d.log_return AS move, f.* EXCLUDE (as_of, firm),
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


def prices(db: Database, firms: Sequence[str], since: date, as_of: date) -> pd.DataFrame:
    """The median `price` of these firms, and that of all the period's members (`typical`).

    Each firm is at 100 at its first price in the period.
    """
    return db.frame(
        f"""
        WITH levels AS (
            SELECT date, firm, sum(coalesce(move, 0)) OVER days - first(coalesce(move, 0)) OVER days AS level
            FROM internal.firm_days WHERE date BETWEEN $2 AND $3 AND {HAS_PRICE} AND (
                list_contains($1::VARCHAR[], firm)
                OR firm IN (SELECT firm FROM internal.firm_figures WHERE as_of BETWEEN $2 AND $3)
            )
            WINDOW days AS (PARTITION BY firm ORDER BY date)
        )
        SELECT date AS as_of, 100 * exp(median(level) FILTER (list_contains($1::VARCHAR[], firm))) AS price,
               100 * exp(median(level)) AS typical
        FROM levels GROUP BY date ORDER BY date
        """,
        list(firms),
        since,
        as_of,
    )


def bad_news(db: Database, firm_id: str, since: date, as_of: date) -> pd.DataFrame:
    sql = (
        "SELECT day AS as_of, headline FROM internal.turns WHERE firm = ? AND day BETWEEN ? AND ? AND kind <> 'closed'"
    )
    return db.frame(sql, firm_id, since, as_of)


def group_risk(db: Database, group: str, since: date, as_of: date) -> pd.DataFrame:
    """The group's mean CoVaR (`own`) beside that of all firms (`system`)."""
    return db.frame(
        """
        SELECT as_of, g.mean_covar AS own, s.mean_covar AS system
        FROM internal.system_figures s LEFT JOIN (FROM group_risk WHERE firm_group = ?) g USING (as_of)
        WHERE as_of BETWEEN ? AND ? ORDER BY as_of
        """,
        group,
        since,
        as_of,
    )


def leverage(db: Database, firm_id: str, since: date, as_of: date) -> pd.DataFrame:
    return db.frame(
        """
        SELECT as_of, market_leverage, book_leverage
        FROM internal.system_figures LEFT JOIN (FROM firm_risk WHERE firm = ?) USING (as_of)
        WHERE as_of BETWEEN ? AND ? ORDER BY as_of
        """,
        firm_id,
        since,
        as_of,
    )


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


def level_spells(db: Database, scope: str, since: date, as_of: date) -> pd.DataFrame:
    """scope, name, level, first, until. The system's name is empty."""
    rows = "SELECT coalesce(name, '') AS firm, as_of AS day, level AS state FROM assessments WHERE scope = ?"
    spells = db.frame(_spells(rows), scope, since, as_of)
    return spells.rename(columns={"firm": "name", "state": "level"}).assign(scope=scope)


def covar_by_group(db: Database, since: date, as_of: date) -> pd.DataFrame:
    """By firm when no groups are set."""
    return db.frame(
        """
        SELECT coalesce(firm_group, firm) AS firm_group,
               CASE WHEN is_stress THEN 'Stress days' ELSE 'Calm days' END AS kind,
               min(as_of) AS first, max(as_of) AS last, count(DISTINCT as_of) AS days,
               avg(covar) AS mean, median(covar) AS median, quantile_cont(covar, 0.95) AS high
        FROM internal.firm_figures JOIN system_risk USING (as_of) JOIN firms USING (firm)
        WHERE as_of BETWEEN ? AND ? AND is_stress IS NOT NULL GROUP BY ALL ORDER BY ALL
        """,
        since,
        as_of,
    )
