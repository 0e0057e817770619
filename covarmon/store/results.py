"""Write estimates, prune pairwise history, and set published days aside for a restatement."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from covarmon.clock import utc_now
from covarmon.estimation.conditional import Record
from covarmon.estimation.series import Carry
from covarmon.estimation.tables import Tables
from covarmon.models.arrays import Flags, Floats
from covarmon.panel.model import Panel
from covarmon.store.database import Database
from covarmon.store.inputs import grids

RESTATED = (
    "firm_figures",
    "system_figures",
    "pair_figures",
    "forecasts",
    "tuning",
    "opinions",
    "watch_figures",
    "size_figures",
    "assessments",
)
MOVED = {"firm_figures": ("var", "covar", "delta_covar", "sfi", "shi"), "system_figures": ("mean_covar", "snri")}


def save_block(db: Database, tables: Tables, through: date) -> None:
    with db.transaction():
        for table, frame in tables.items():
            if table == "issues":
                frame = frame.rename(columns={"as_of": "date"}).assign(origin="model")
            db.append(table, frame)
        with db.changing_state() as state:
            state.estimated_through = through


def load_carry(db: Database, tail: float) -> Carry:
    """Figures for another tail, from before a switch, say nothing about this one's fence."""
    system = db.frame("FROM internal.system_figures ORDER BY as_of")
    if system.empty:
        return Carry()
    labels = db.execute(
        "SELECT firm, arg_max(community, as_of) FROM internal.firm_figures WHERE community IS NOT NULL GROUP BY firm"
    ).fetchall()
    last = system.iloc[-1]
    counts = int(system["n_firms"].iloc[0]), int(last["n_firms"])
    comparable = system.loc[system["tail"] == tail, "mean_covar"].to_numpy()
    return Carry(comparable, *counts, last["snri_chain"], last["covar_chain"], dict(labels))


def load_record(db: Database, panel: Panel, tail: float) -> Record:
    """The calibrated forecasts so far. Those for another tail, from before a switch, say nothing about this one."""
    rows = db.frame(
        """
        SELECT as_of, firm, var, uncalibrated, loss_quantile
        FROM internal.forecasts JOIN internal.firm_figures USING (as_of, firm)
        JOIN internal.system_figures USING (as_of)
        WHERE uncalibrated IS NOT NULL AND tail = ?
        """,
        tail,
    )
    last = db.value(
        "SELECT max(as_of) FROM internal.forecasts WHERE model IN ('conditional_neural', 'conditional_linear')"
    )
    var, uncalibrated, calibrated = grids(rows, panel.dates, panel.firms).values()
    return Record(var, uncalibrated, calibrated, panel.rows_through(last) if last else 0)


def load_days_to_fill(db: Database, panel: Panel, tail: float) -> tuple[Flags, Floats]:
    """(days, firms): the members and their VaR, on the days that were stored without the losses beyond VaR."""
    rows = db.frame(
        """
        SELECT as_of, firm, var, 1 AS member FROM internal.firm_figures WHERE as_of IN (
            SELECT as_of FROM internal.firm_figures JOIN internal.system_figures USING (as_of)
            WHERE tail = ? GROUP BY as_of HAVING count(others_var) = 0
        )
        """,
        tail,
    )
    stored = grids(rows, panel.dates, panel.firms)
    return stored["member"] == 1, stored["var"]


def save_filled(db: Database, tables: Tables) -> None:
    """Give stored days the figures that they lack, all or none. No stored figure changes."""
    with db.transaction():
        with db.incoming(tables["firm_figures"]):
            db.execute(
                """
                UPDATE internal.firm_figures f
                SET es = n.es, others_var = n.others_var, covar_beyond = n.covar_beyond, mes = n.mes
                FROM incoming n WHERE f.as_of = n.as_of::DATE AND f.firm = n.firm
                """
            )
        if len(tables["forecasts"]):
            with db.incoming(tables["forecasts"]):
                db.execute(
                    "INSERT INTO internal.forecasts BY NAME "
                    "SELECT * FROM incoming ANTI JOIN internal.forecasts USING (as_of, firm, model)"
                )


def first_day(db: Database) -> date | None:
    return db.value("SELECT min(as_of) FROM system_risk")


def members_on(db: Database, day: date | None) -> list[str]:
    return db.column("SELECT firm FROM internal.firm_figures WHERE as_of = ?", day)


def models_on(db: Database, day: date) -> list[str]:
    return db.column("SELECT DISTINCT model FROM internal.forecasts WHERE as_of = ?", day)


def prune_pairs(db: Database, dropped_days: np.ndarray) -> None:
    if len(dropped_days):
        with db.incoming(pd.DataFrame({"day": dropped_days.astype("datetime64[s]")})):
            db.execute("DELETE FROM internal.pair_figures WHERE as_of IN (SELECT day::DATE FROM incoming)")


def set_aside(db: Database, start: date, reason: str, run_id: int, *, same_model: bool) -> int:
    """Move everything from `start` on to the superseded tables, and unfreeze those days."""
    number = db.next_id("restatements", "restatement")
    kept = db.value("SELECT max(as_of) FROM internal.system_figures WHERE as_of < ?", start)
    since = start if kept else date.min  # With no figure kept, the history before the first is free to change too.
    db.insert(
        "restatements",
        restatement=number,
        run_id=run_id,
        restated_at=utc_now(),
        from_date=start,
        through_date=db.state.estimated_through,
        reason=reason,
    )
    db.execute("INSERT INTO internal.old_firm_days SELECT ?, * FROM internal.firm_days WHERE date >= ?", number, since)
    for table in RESTATED:
        # The last kept day's conditional forecasts were evaluated at returns that are being restated. Only the model
        # that made them may do so again.
        again = table == "forecasts" and kept and same_model
        also = f"OR (as_of = DATE '{kept}' AND model LIKE 'conditional%')" if again else ""
        where = f"FROM internal.{table} WHERE as_of >= ? {also}"
        db.execute(f"INSERT INTO internal.old_{table} SELECT {number}, * {where}", start)
        db.execute(f"DELETE {where}", start)
    db.execute("DELETE FROM internal.issues WHERE origin = 'model' AND date >= ?", since)
    db.execute("UPDATE internal.revisions SET restatement = ? WHERE restatement IS NULL AND date >= ?", number, since)
    with db.changing_state() as state:
        state.estimated_through = kept
    return number


def what_moved(db: Database, restatement: int) -> list[dict[str, Any]]:
    """For each figure, how many values changed and the largest change."""
    moved = []
    for table, figures in MOVED.items():
        keys, firm = ("as_of, firm", "firm") if table == "firm_figures" else ("as_of", "NULL")
        for figure in figures:
            moved += db.rows(
                f"""
                WITH versions AS (
                    SELECT as_of, {firm} AS firm, o.{figure} AS was, n.{figure} AS now, abs(now - was) AS gap
                    FROM (SELECT * FROM internal.old_{table} WHERE restatement = $1) o
                    FULL JOIN internal.{table} n USING ({keys})
                    WHERE as_of >= (SELECT from_date FROM internal.restatements WHERE restatement = $1)
                )
                SELECT '{figure}' AS figure, count(*) AS compared,
                       count(*) FILTER (coalesce(gap > 1e-6 * abs(was), was IS DISTINCT FROM now)) AS changed,
                       arg_max(as_of, gap) AS largest_on, arg_max(firm, gap) AS firm,
                       arg_max(was, gap) AS was, arg_max(now, gap) AS now
                FROM versions
                """,
                restatement,
            )
    return moved


def stress_days_changed(db: Database, restatement: int) -> list[date]:
    return db.column(
        "SELECT as_of FROM superseded_system_risk o JOIN system_risk n USING (as_of) "
        "WHERE restatement = ? AND o.is_stress IS DISTINCT FROM n.is_stress ORDER BY as_of",
        restatement,
    )
