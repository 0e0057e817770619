"""What changed over a period, from its first day through its last."""

from datetime import date

from covarmon.store.database import Database, Row


def price_moves(db: Database, first: date, last: date) -> list[Row]:
    """Each firm's log change since the close before the period, furthest fall first."""
    return db.rows(
        "SELECT firm, name, sum(move) AS move FROM internal.firm_days JOIN firms USING (firm) "
        "WHERE date BETWEEN ? AND ? AND move IS NOT NULL GROUP BY ALL ORDER BY move",
        first,
        last,
    )


def system_risk(db: Database, first: date, last: date) -> Row:
    return db.rows(
        """
        SELECT count(*) AS days, count(*) FILTER (is_stress) AS stress_days, max(tail) AS tail,
               arg_min(mean_covar, as_of) AS at_start, arg_max(mean_covar, as_of) AS at_end,
               arg_min(n_firms, as_of) AS firms_at_start, arg_max(n_firms, as_of) AS firms_at_end,
               max(mean_covar) AS peak, arg_max(as_of, mean_covar) AS peak_on
        FROM system_risk WHERE as_of BETWEEN ? AND ?
        """,
        first,
        last,
    )[0]


def watch_spells(db: Database, first: date, last: date) -> list[Row]:
    """Spells on the watchlist that touch the period. `left_on` is NULL for one that lasts to its end."""
    return db.rows(
        """
        WITH spells AS (SELECT firm, listed_since, max(as_of) AS latest FROM watchlist WHERE as_of <= $2 GROUP BY ALL)
        SELECT firm, name, listed_since, (
            SELECT min(date) FROM internal.sessions WHERE date > latest AND date <= $2
        ) AS left_on
        FROM spells JOIN firms USING (firm) WHERE left_on IS NULL OR left_on >= $1 ORDER BY listed_since, firm
        """,
        first,
        last,
    )


def breaches(db: Database, first: date, last: date) -> dict[str, Row]:
    """For each model, the forecasts whose outcome fell within the period, and how many of them it exceeded."""
    rows = db.rows(
        """
        SELECT model, count(*) AS forecasts, count(*) FILTER (next_loss > loss_quantile) AS breaches
        FROM forecasts WHERE next_loss IS NOT NULL AND as_of < $2
          AND as_of >= coalesce((SELECT max(date) FROM internal.sessions WHERE date < $1), $1)
        GROUP BY model
        """,
        first,
        last,
    )
    return {row["model"]: row for row in rows}
