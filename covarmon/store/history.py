"""The published figures up to a day, in the shapes that charts and tables need."""

from datetime import date

import pandas as pd

from covarmon.store.database import Database


def system(db: Database, since: date, as_of: date) -> pd.DataFrame:
    return db.frame("SELECT * FROM system_risk WHERE as_of BETWEEN ? AND ? ORDER BY as_of", since, as_of)


def firm(db: Database, firm_id: str, since: date, as_of: date) -> pd.DataFrame:
    """Every trading day, with the day's loss beside the forecasts made the evening before, and the day's ranks."""
    return db.frame(
        """
        WITH ranked AS (
            SELECT *, rank() OVER (PARTITION BY as_of ORDER BY sfi DESC) AS sfi_rank,
                   rank() OVER (PARTITION BY as_of ORDER BY shi DESC) AS shi_rank,
                   rank() OVER (PARTITION BY as_of ORDER BY delta_covar DESC) AS delta_covar_rank
            FROM internal.firm_figures WHERE as_of BETWEEN $2::DATE - 10 AND $3
        )
        SELECT * FROM (
            SELECT d.date AS as_of, -d.log_return AS loss, r.* EXCLUDE (as_of, firm),
                   lag(var) OVER days AS var_forecast, lag(covar) OVER days AS covar_forecast
            FROM internal.firm_days d LEFT JOIN ranked r ON r.as_of = d.date AND r.firm = d.firm
            WHERE d.firm = $1 AND d.date <= $3 AND d.date >= (SELECT min(as_of) FROM system_risk)
            WINDOW days AS (ORDER BY d.date)
        ) WHERE as_of >= $2 ORDER BY as_of
        """,
        firm_id,
        since,
        as_of,
    )


def ranking(db: Database, as_of: date) -> pd.DataFrame:
    """Each firm in the network, its figures one and five trading days before, and 60 days of CoVaR."""
    return db.frame(
        """
        WITH days AS (
            SELECT as_of, row_number() OVER (ORDER BY as_of DESC) - 1 AS ago FROM system_risk WHERE as_of <= $1
            ORDER BY as_of DESC LIMIT 60
        ), recent AS (SELECT * FROM internal.firm_figures JOIN days USING (as_of)),
        before AS (
            SELECT firm, max(covar) FILTER (ago = 1) AS covar_1, max(covar) FILTER (ago = 5) AS covar_5,
                   max(shi) FILTER (ago = 1) AS shi_1, max(shi) FILTER (ago = 5) AS shi_5,
                   max(sfi) FILTER (ago = 1) AS sfi_1, max(sfi) FILTER (ago = 5) AS sfi_5,
                   list(round(100 * covar, 2) ORDER BY as_of) FILTER (covar IS NOT NULL) AS trend
            FROM recent GROUP BY firm
        )
        SELECT * FROM recent JOIN before USING (firm) JOIN firms USING (firm)
        JOIN (SELECT firm, status FROM firm_status WHERE date = $1) USING (firm)
        WHERE ago = 0 ORDER BY covar DESC
        """,
        as_of,
    )


def seats(db: Database) -> list[str]:
    """Every firm, in an order that does not depend on the day."""
    return db.column("SELECT firm FROM firms ORDER BY firm_group, firm")


def links(db: Database, as_of: date) -> pd.DataFrame:
    """From the latest day up to `as_of` whose pairs are kept."""
    day = db.value("SELECT max(as_of) FROM spillovers WHERE as_of <= ?", as_of)
    return db.frame("SELECT * FROM spillovers WHERE as_of = ? AND weight IS NOT NULL ORDER BY weight DESC", day)


def mean_links(db: Database, first: date, last: date) -> pd.DataFrame:
    sql = "SELECT source, target, avg(weight) AS weight FROM spillovers WHERE as_of BETWEEN ? AND ? GROUP BY ALL"
    return db.frame(sql, first, last)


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


def episodes(db: Database, since: date, as_of: date) -> pd.DataFrame:
    """As they stood on `as_of`."""
    return db.frame(
        """
        SELECT opened, max(as_of) FILTER (event = 'resolved') AS resolved, rule, max(firm) AS firm,
               arg_max(severity, alert_id) AS severity, arg_min(headline, alert_id) AS headline
        FROM internal.alerts WHERE as_of <= $2 GROUP BY rule, subject, opened
        HAVING coalesce(resolved, $2) >= $1 ORDER BY opened DESC, rule
        """,
        since,
        as_of,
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


def loss_ratio(db: Database, since: date, as_of: date) -> pd.DataFrame:
    """The network's pinball loss over the linear model's, in the 250 days up to each, as known on `as_of`."""
    return db.frame(
        """
        WITH losses AS (
            SELECT as_of, firm, model, (loss_quantile - next_loss) * (tail - (next_loss > loss_quantile)::INT) AS loss
            FROM forecasts JOIN system_risk USING (as_of) WHERE as_of < $2 AND next_loss IS NOT NULL
        ), daily AS (
            SELECT as_of, sum(n.loss) AS network, sum(l.loss) AS linear FROM losses n JOIN losses l USING (as_of, firm)
            WHERE n.model = 'conditional_neural' AND l.model = 'conditional_linear' GROUP BY as_of
        )
        SELECT as_of, sum(network) OVER past / sum(linear) OVER past AS ratio FROM daily
        WINDOW past AS (ORDER BY as_of ROWS 249 PRECEDING)
        QUALIFY as_of >= $1 AND count(*) OVER past >= 60 ORDER BY as_of
        """,
        since,
        as_of,
    )
