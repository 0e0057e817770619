"""How prices have moved up to a day, and how the watchlist has done. Moves are log changes."""

from datetime import date

from covarmon.store.database import Database, Row

HORIZON = 120
"""Trading days within which a halving against the peers counts for the watchlist's record."""
HAS_PRICE = "(status IN ('ok', 'first', 'excluded', 'holiday') OR (status = 'resumed' AND move IS NOT NULL))"
HAS_TRADED = f"({HAS_PRICE} AND status <> 'holiday')"
_DAYS_AGO = """
    SELECT date, row_number() OVER (ORDER BY date DESC) - 1 AS ago FROM internal.sessions WHERE date <= $1
"""


def firm_moves(db: Database, day: date) -> list[Row]:
    """Each member's status, its moves over a day and a week, its last price's date, the watchlist's view and its level.

    `days_unpriced` counts the trading days since that price, and `last_in_network` those since its last figures.
    A firm that was added later has prices for the day, but was no member.
    """
    return db.rows(
        f"""
        WITH days AS ({_DAYS_AGO}), moved AS (
            SELECT firm, max(status) FILTER (ago = 0) AS status, sum(move) FILTER (ago = 0) AS day,
                   sum(move) FILTER (ago < 5) AS week, max(date) FILTER ({HAS_TRADED}) AS last_price,
                   min(ago) FILTER ({HAS_TRADED}) AS days_unpriced
            FROM internal.firm_days JOIN days USING (date) GROUP BY firm
        ), networked AS (
            SELECT firm, min(ago) AS last_in_network FROM internal.firm_figures JOIN days ON date = as_of GROUP BY firm
        ), watched AS (FROM internal.watch_figures WHERE as_of = $1)
        SELECT moved.*, f.name, firm_group, last_in_network, w.drawdown, watch_score, listed_since, 'firm' AS scope,
               coalesce(level, 'unknown') AS level, reason, cause, is_own_fall,
               coalesce(has_price, days_unpriced = 0 OR status = 'holiday', false) AS has_price
        FROM moved JOIN firms f USING (firm) LEFT JOIN networked USING (firm) LEFT JOIN watched w USING (firm)
        LEFT JOIN (FROM internal.assessments WHERE as_of = $1 AND scope = 'firm') a ON a.name = moved.firm
        WHERE w.as_of IS NOT NULL OR last_in_network <= 5 OR (status <> 'left' AND NOT EXISTS (FROM watched))
        ORDER BY firm
        """,
        day,
    )


def watchlist_record(db: Database, day: date) -> Row:
    """Firm-days on and off the list, and the share of each that was followed by a halving against the median firm.

    A day counts only once its whole horizon has passed. Days of one firm are no independent evidence, so this also
    gives the number of firms that were listed, and those of them that halved.
    """
    return db.rows(
        f"""
        WITH days AS ({_DAYS_AGO}), typical AS (
            SELECT date, sum(median(log_return)) OVER (ORDER BY date) AS level
            FROM internal.firm_days WHERE date <= $1 GROUP BY date
        ), relative AS (
            SELECT date, firm, CASE WHEN {HAS_PRICE}
                THEN sum(coalesce(move, 0)) OVER (PARTITION BY firm ORDER BY date) - typical.level END AS level
            FROM internal.firm_days JOIN typical USING (date)
        ), followed AS (
            SELECT date, firm, level, level - min(level) OVER (
                PARTITION BY firm ORDER BY date ROWS BETWEEN CURRENT ROW AND {HORIZON} FOLLOWING
            ) >= ln(2) AS halved
            FROM relative WHERE date >= (SELECT min(as_of) FROM internal.watch_figures)
        )
        SELECT count(listed_since) AS listed_days, avg(halved::INT) FILTER (listed_since IS NOT NULL) AS listed_halved,
               count(*) - count(listed_since) AS other_days,
               avg(halved::INT) FILTER (listed_since IS NULL) AS other_halved,
               count(DISTINCT f.firm) FILTER (listed_since IS NOT NULL) AS listed_firms,
               coalesce(list_sort(list(DISTINCT f.firm) FILTER (listed_since IS NOT NULL AND halved)), [])
                   AS halved_firms
        FROM followed f JOIN days USING (date) JOIN internal.watch_figures w ON w.as_of = f.date AND w.firm = f.firm
        WHERE ago >= {HORIZON} AND level IS NOT NULL
        """,
        day,
    )[0]
