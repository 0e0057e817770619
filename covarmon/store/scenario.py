"""What a scenario may know on a day."""

from datetime import date

import pandas as pd

from covarmon.store.database import Database


def returns_through(db: Database, day: date) -> pd.DataFrame:
    """Log returns by date and firm, with NaN where unknown."""
    rows = db.frame("SELECT date, firm, log_return FROM internal.firm_days WHERE date <= ?", day)
    return rows.pivot(index="date", columns="firm", values="log_return").astype(float)


def firms_on(db: Database, day: date) -> pd.DataFrame:
    """By firm: status, in_network, market_value, firm_group, time_zone and the monitor's tail."""
    return db.frame(
        """
        SELECT d.firm, d.status, f.firm IS NOT NULL AS in_network, s.market_value, g.firm_group,
               coalesce(d.time_zone, 0) AS time_zone,
               (SELECT tail FROM internal.system_figures WHERE as_of = $1) AS tail
        FROM internal.firm_days d
        LEFT JOIN internal.firm_figures f ON f.as_of = d.date AND f.firm = d.firm
        LEFT JOIN internal.size_figures s ON s.as_of = d.date AND s.firm = d.firm
        LEFT JOIN internal.firms g ON g.firm = d.firm
        WHERE d.date = $1 ORDER BY d.firm
        """,
        day,
    ).set_index("firm")
