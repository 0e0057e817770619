"""How prices have moved up to a day, and how the watchlist has done. Moves are log changes."""

from datetime import date

from covarmon.store.database import Database, Row

HORIZON = 120
"""Trading days within which a halving against the peers counts for the watchlist's record."""
HAS_PRICE = "(status IN ('ok', 'first', 'excluded', 'holiday') OR (status = 'resumed' AND move IS NOT NULL))"
_DAYS_AGO = """
    SELECT date, row_number() OVER (ORDER BY date DESC) - 1 AS ago FROM internal.sessions WHERE date <= $1
"""


def firm_moves(db: Database, day: date) -> list[Row]:
    """Each member's status, its moves over a day, a week and a month, its last price's date and the watchlist's view.

    `days_unpriced` counts the trading days since that price, and `last_in_network` those since its last figures.
    """
    return db.rows(
        f"""
        WITH days AS ({_DAYS_AGO}), moved AS (
            SELECT firm, max(status) FILTER (ago = 0) AS status, sum(move) FILTER (ago = 0) AS day,
                   sum(move) FILTER (ago < 5) AS week, sum(move) FILTER (ago < 21) AS month,
                   max(date) FILTER ({HAS_PRICE}) AS last_price, min(ago) FILTER ({HAS_PRICE}) AS days_unpriced
            FROM internal.firm_days JOIN days USING (date) GROUP BY firm
        ), networked AS (
            SELECT firm, min(ago) AS last_in_network FROM internal.firm_figures JOIN days ON date = as_of GROUP BY firm
        )
        SELECT moved.*, name, firm_group, last_in_network, drawdown, watch_score, listed_since
        FROM moved JOIN firms USING (firm) LEFT JOIN networked USING (firm)
        LEFT JOIN (FROM internal.watch_figures WHERE as_of = $1) USING (firm)
        WHERE status <> 'left' OR last_in_network <= 5 ORDER BY firm
        """,
        day,
    )


def typical_moves(db: Database, day: date) -> Row:
    """The median firm's return on the day, and the past year's median sizes of that and of a firm's move beyond it."""
    return db.rows(
        f"""
        WITH year AS (
            SELECT ago, log_return, median(log_return) OVER (PARTITION BY date) AS common
            FROM internal.firm_days JOIN ({_DAYS_AGO}) USING (date) WHERE ago <= 250 AND log_return IS NOT NULL
        )
        SELECT max(common) FILTER (ago = 0) AS day, median(abs(common)) AS usual_common,
               median(abs(log_return - common)) FILTER (log_return <> common) AS usual_own
        FROM year
        """,
        day,
    )[0]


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
