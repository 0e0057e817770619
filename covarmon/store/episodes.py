"""Read what the alert rules need, and record what they find."""

from dataclasses import replace
from datetime import date
from itertools import compress

import numpy as np
import pandas as pd

from covarmon.alerts.engine import Episode, Episodes, Event
from covarmon.alerts.figures import Figures
from covarmon.store import outbox
from covarmon.store.database import Database
from covarmon.store.inputs import grid, load_panel


def load_figures(db: Database, after: date | None = None, lookback: int = 0) -> Figures:
    """All estimated days, or those after `after` and the `lookback` before them."""
    since = db.value(
        "SELECT date FROM internal.sessions WHERE date <= ? ORDER BY date DESC LIMIT 1 OFFSET ?", after, lookback
    )
    since = since or date.min
    panel = load_panel(db, db.state.estimated_through, since)
    in_use = np.isin(panel.variables, db.state.variables)  # One that a restatement let go of is not stale.
    panel = replace(panel, variables=tuple(compress(panel.variables, in_use)), state=panel.state[:, in_use])
    system = db.frame("SELECT * FROM system_risk WHERE as_of >= ?", since).set_index("as_of")
    system = system.reindex(pd.DatetimeIndex(panel.dates))
    firms = db.frame(
        """
        SELECT as_of, firm, var, covar, sfi, shi, community, stability, hazard_share, loss_quantile AS conditional
        FROM internal.firm_figures
        LEFT JOIN (SELECT * FROM internal.forecasts WHERE model = 'conditional_neural' AND as_of >= $1)
            USING (as_of, firm)
        WHERE as_of >= $1
        """,
        since,
    )
    watch = db.frame(
        "SELECT as_of, firm, watch_score, drawdown, (listed_since IS NOT NULL)::DOUBLE AS on_watch "
        "FROM internal.watch_figures WHERE as_of >= ?",
        since,
    )
    return Figures(
        panel,
        {column: system[column].to_numpy(float) for column in ("mean_covar", "snri_comparable")},
        {
            column: grid(rows, panel.dates, panel.firms, column)
            for rows in (firms, watch)
            for column in rows.columns[2:]
        },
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


def recorded_events(db: Database) -> list[Event]:
    sql = f"SELECT {', '.join(Event._fields)} FROM internal.alerts ORDER BY as_of, alert_id"
    return [Event(*row) for row in db.execute(sql).fetchall()]


def save_events(db: Database, events: list[Event], episodes: Episodes, *, to_send: bool) -> None:
    """An alert that would be sent is recorded with the silence that covers it."""
    ids, in_force = db.next_id("alerts", "alert_id") + np.arange(len(events)), outbox.silences_in_force(db) * to_send
    silences = pd.array([outbox.silence_of(in_force, event.rule, event.firm) for event in events], dtype="Int64")
    db.append(
        "alerts", pd.DataFrame(events, columns=Event._fields).assign(alert_id=ids, silence_id=silences, held=False)
    )
    db.execute("DELETE FROM internal.open_episodes")
    rows = [{"rule": rule, "subject": subject} | vars(episode) for (rule, subject), episode in episodes.items()]
    db.append("open_episodes", pd.DataFrame(rows))
