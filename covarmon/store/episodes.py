"""Read what the alert rules need, and record what they find."""

from dataclasses import replace
from datetime import date
from itertools import compress

import numpy as np
import pandas as pd

from covarmon.alerts.engine import Episode, Episodes, Event
from covarmon.alerts.figures import Figures
from covarmon.store.database import Database
from covarmon.store.inputs import grid, load_panel


def load_figures(db: Database, after: date | None = None, lookback: int = 0) -> Figures:
    """All estimated days, or those after `after` and the `lookback` before them."""
    since = db.value(
        "SELECT date FROM internal.sessions WHERE date <= ? ORDER BY date DESC LIMIT 1 OFFSET ?", after, lookback
    )
    since = since or date.min
    panel = load_panel(db, db.day("estimated_through"), since)
    in_use = np.isin(panel.variables, db.fact("variables"))  # One that a restatement let go of is not stale.
    panel = replace(panel, variables=tuple(compress(panel.variables, in_use)), state=panel.state[:, in_use])
    system = db.frame("SELECT * FROM system_risk WHERE as_of >= ?", since).set_index("as_of")
    system = system.reindex(pd.DatetimeIndex(panel.dates))
    firms = db.frame(
        """
        SELECT as_of, firm, var, covar, sfi, shi, community, stability, top_source_weight, loss_quantile AS conditional,
               top_source, top_target, hazard_share
        FROM internal.firm_figures
        LEFT JOIN (SELECT * FROM internal.forecasts WHERE model = 'conditional_neural' AND as_of >= $1)
            USING (as_of, firm)
        WHERE as_of >= $1
        """,
        since,
    )
    blanks = {column: "" if column in ("top_source", "top_target") else np.nan for column in firms.columns[2:]}
    return Figures(
        panel,
        {
            column: system[column].to_numpy(float)
            for column in ("mean_covar", "mean_covar_comparable", "snri_comparable")
        },
        {column: grid(firms, panel.dates, panel.firms, column, blank) for column, blank in blanks.items()},
        dict(db.execute("SELECT firm, name FROM internal.firms").fetchall()),
    )


def load_episodes(db: Database) -> Episodes:
    rows = db.execute("SELECT rule, subject, opened, level, calm_days FROM internal.open_episodes").fetchall()
    return {(rule, subject): Episode(*rest) for rule, subject, *rest in rows}


def revised_returns(db: Database, days: int) -> list[tuple[date, str]]:
    """The day and series of each value that was filled in or restated, among the newest `days` estimated days."""
    return db.execute(
        "SELECT DISTINCT date, series FROM internal.revisions WHERE (applied OR restatement IS NOT NULL) "
        "AND date IN (SELECT as_of FROM system_risk ORDER BY as_of DESC LIMIT ?)",
        days,
    ).fetchall()


def last_resolutions(db: Database) -> dict[tuple[str, str], date]:
    sql = "SELECT rule, subject, max(as_of) FROM internal.alerts WHERE event = 'resolved' GROUP BY ALL"
    return {(rule, subject): day for rule, subject, day in db.execute(sql).fetchall()}


def save_events(db: Database, events: list[Event], episodes: Episodes, *, to_send: bool) -> None:
    """`held` marks an alert that has not yet been put in the outbox."""
    ids = db.next_id("alerts", "alert_id") + np.arange(len(events))
    db.append("alerts", pd.DataFrame(events, columns=Event._fields).assign(alert_id=ids, held=to_send))
    db.execute("DELETE FROM internal.open_episodes")
    rows = [{"rule": rule, "subject": subject} | vars(episode) for (rule, subject), episode in episodes.items()]
    db.append("open_episodes", pd.DataFrame(rows))
