"""Published forecasts beside what then happened."""

from datetime import date

import pandas as pd

from covarmon.store.database import Database


def scored_forecasts(db: Database, start: date, end: date) -> pd.DataFrame:
    """Each forecast with the firm's other figures of that day, and with how the next day went for the other firms.

    `others_loss` is their mean loss, and `others_distress` the mean of their losses, each over its own VaR.
    """
    return db.frame(
        """
        WITH outcomes AS (
            SELECT as_of, firm, covar, es, others_var, covar_beyond, mes,
                   (sum(next_loss) OVER day - next_loss) / nullif(count(*) OVER day - 1, 0) AS others_loss,
                   (sum(next_loss / var) OVER day - next_loss / var) / nullif(count(*) OVER day - 1, 0)
                       AS others_distress
            FROM internal.firm_figures JOIN internal.next_losses USING (as_of, firm)
            WHERE as_of BETWEEN $1 AND $2 AND next_loss IS NOT NULL AND var > 0 WINDOW day AS (PARTITION BY as_of)
        )
        SELECT f.*, tail, is_stress, o.* EXCLUDE (as_of, firm)
        FROM forecasts f JOIN system_risk USING (as_of) LEFT JOIN outcomes o ON o.as_of = f.as_of AND o.firm = f.firm
        WHERE f.as_of BETWEEN $1 AND $2 AND next_loss IS NOT NULL
        """,
        start,
        end,
    )


def loss_ratio(db: Database, benchmark: str, since: date, as_of: date) -> pd.DataFrame:
    """The network's pinball loss over another model's, in the 250 days up to each, as known on `as_of`."""
    return db.frame(
        """
        WITH losses AS (
            SELECT as_of, firm, model, (loss_quantile - next_loss) * (tail - (next_loss > loss_quantile)::INT) AS loss
            FROM forecasts JOIN system_risk USING (as_of) WHERE as_of < $2 AND next_loss IS NOT NULL
        ), daily AS (
            SELECT as_of, sum(n.loss) AS network, sum(b.loss) AS other FROM losses n JOIN losses b USING (as_of, firm)
            WHERE n.model = 'conditional_neural' AND b.model = $3 GROUP BY as_of
        )
        SELECT as_of, sum(network) OVER past / sum(other) OVER past AS ratio FROM daily
        WINDOW past AS (ORDER BY as_of ROWS 249 PRECEDING)
        QUALIFY as_of >= $1 AND count(*) OVER past >= 60 ORDER BY as_of
        """,
        since,
        as_of,
        benchmark,
    )


def breach_rates(db: Database, since: date, as_of: date) -> pd.DataFrame:
    """How often VaR and the network's forecast were exceeded, in the 250 days up to each, as known on `as_of`."""
    return db.frame(
        """
        WITH daily AS (
            SELECT as_of, model, count(*) AS forecasts, count(*) FILTER (next_loss > loss_quantile) AS breaches
            FROM forecasts WHERE as_of < $2 AND next_loss IS NOT NULL AND model IN ('var', 'conditional_neural')
            GROUP BY ALL
        ), rates AS (
            SELECT as_of, model, sum(breaches) OVER past / sum(forecasts) OVER past AS rate FROM daily
            WINDOW past AS (PARTITION BY model ORDER BY as_of ROWS 249 PRECEDING)
            QUALIFY as_of >= $1 AND count(*) OVER past >= 60
        )
        SELECT as_of, tail, max(rate) FILTER (model = 'var') AS var, max(rate) FILTER (model <> 'var') AS network
        FROM rates JOIN internal.system_figures USING (as_of) GROUP BY ALL ORDER BY as_of
        """,
        since,
        as_of,
    )
