"""Read and write what goes into the models: raw series, the panel, data issues and revisions."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from covarmon.config.data import Firm
from covarmon.models.arrays import Floats, known_or
from covarmon.panel.model import STATUS_NAMES, Panel, Status
from covarmon.panel.raw import DOUBTS, NUMBERS, Issue, Key
from covarmon.panel.revisions import Revision
from covarmon.store.database import Database, marks


def load_observations(db: Database, kinds: Sequence[str] = ()) -> dict[Key, pd.DataFrame]:
    where = f"WHERE kind IN ({marks(kinds)})" if kinds else ""
    frame = db.frame(f"SELECT * FROM internal.observations {where} ORDER BY kind, series, date", *kinds)
    frame.index = pd.DatetimeIndex(frame["date"], name="date").as_unit("s")
    return {Key(*key): part[[*NUMBERS, "linked"]] for key, part in frame.groupby(["kind", "series"], sort=False)}


def load_with_markets(db: Database, kinds: Sequence[str]) -> dict[Key, pd.DataFrame]:
    """The series of these kinds, with the market indices first and in the order of the configuration.

    Sizes in a foreign currency are left out.
    """
    series, state = load_observations(db, kinds), db.state
    first = [key for name in state.markets if (key := Key("market", name)) in series]
    return {key: series[key] for key in (*first, *series) if list(key) not in state.foreign_sizes}


def observed_series(db: Database) -> set[Key]:
    return {Key(*row) for row in db.execute("SELECT DISTINCT kind, series FROM internal.observations").fetchall()}


def save_observations(
    db: Database, series: dict[Key, pd.DataFrame], stored: dict[Key, pd.DataFrame], *, forget_others: bool
) -> None:
    """Rewrite each series from the first day on which it differs from what is stored."""
    for key in stored.keys() - series.keys() if forget_others else ():
        db.execute("DELETE FROM internal.observations WHERE kind = ? AND series = ?", *key)
    tails = []
    for key, frame in series.items():
        old = stored.get(key, frame[:0])
        shared = min(len(old), len(frame))
        before, after = (part.to_numpy(dtype=float)[:shared] for part in (old, frame))
        same = ((before == after) | (np.isnan(before) & np.isnan(after))).all(axis=1)
        same &= old.index[:shared] == frame.index[:shared]
        first = shared if same.all() else int(same.argmin())
        if first < len(old):
            db.execute(
                "DELETE FROM internal.observations WHERE kind = ? AND series = ? AND date >= ?",
                *key,
                old.index[first].date(),
            )
        if first < len(frame):
            tails.append(frame[first:].reset_index().assign(kind=key.kind, series=key.name))
    if tails:
        db.append("observations", pd.concat(tails))


def grids(frame: pd.DataFrame, dates: np.ndarray, names: Sequence[str]) -> dict[str, Floats]:
    """Each column as (dates, names), from a long frame whose first two columns are the date and the name."""
    codes, distinct = pd.factorize(frame.iloc[:, 1])
    cells = (
        np.searchsorted(dates, frame.iloc[:, 0].to_numpy("datetime64[D]")),
        pd.Index(names).get_indexer(distinct)[codes],
    )
    found = {column: np.full((len(dates), len(names)), np.nan) for column in frame.columns[2:]}
    for column, values in found.items():
        values[cells] = frame[column].to_numpy(float, na_value=np.nan)
    return found


def load_panel(db: Database, through: date | None = date.max, since: date = date.min) -> Panel:
    """Empty if `through` is None."""
    days = db.frame("SELECT date FROM internal.sessions WHERE date BETWEEN ? AND ? ORDER BY date", since, through)
    dates = days["date"].to_numpy("datetime64[D]")
    cells = db.frame(
        "SELECT date, firm, list_position(?, status) - 1 AS status, log_return, move, true_range, time_zone "
        "FROM internal.firm_days WHERE date BETWEEN ? AND ?",
        list(STATUS_NAMES),
        since,
        through,
    )
    state = db.frame("SELECT date, series, value FROM internal.state_days WHERE date BETWEEN ? AND ?", since, through)
    doubts = db.execute(
        "SELECT date, series, detail FROM internal.issues WHERE list_contains(?, kind) AND date BETWEEN ? AND ?",
        list(DOUBTS),
        since,
        through,
    ).fetchall()
    firms, variables = tuple(sorted(cells["firm"].unique())), tuple(sorted(state["series"].unique()))
    of_firms = grids(cells, dates, firms)
    return Panel(
        dates,
        firms,
        known_or(of_firms["status"], Status.UNLISTED).astype(np.int8),
        of_firms["log_return"],
        of_firms["move"],
        variables,
        grids(state, dates, variables)["value"],
        of_firms["true_range"],
        {(day, firm): detail for day, firm, detail in doubts},
        known_or(of_firms["time_zone"], 0).astype(int),
    )


def save_panel(db: Database, panel: Panel, first: int) -> None:
    """Replace the rows from `first` on."""
    after = panel.dates[first - 1].item() if first else date.min
    for table in ("sessions", "firm_days", "state_days"):
        db.execute(f"DELETE FROM internal.{table} WHERE date > ?", after)
    dates = panel.dates[first:].astype("datetime64[s]")
    db.append("sessions", pd.DataFrame({"date": dates}))
    t, j = np.nonzero(panel.status[first:] != Status.UNLISTED)
    cells = {
        "date": dates[t],
        "firm": np.array(panel.firms, dtype=object)[j],
        "status": STATUS_NAMES[panel.status[first:][t, j]],
        "log_return": panel.returns[first:][t, j],
        "move": panel.moves[first:][t, j],
        "true_range": panel.ranges[first:][t, j],
        "time_zone": panel.zones[first:][t, j],
    }
    db.append("firm_days", pd.DataFrame(cells))
    t, k = np.indices(panel.state[first:].shape).reshape(2, -1)
    names = np.array(panel.variables, dtype=object)[k]
    db.append("state_days", pd.DataFrame({"date": dates[t], "series": names, "value": panel.state[first:][t, k]}))


def save_firms(db: Database, ids: Iterable[str], firms: Sequence[Firm]) -> None:
    listed = {firm.id: firm for firm in firms}
    known = {row["firm"]: tuple(row.values()) for row in db.rows("SELECT * FROM internal.firms")}
    rows = {
        i: (i, f.name, f.group, f.symbol) if (f := listed.get(i)) else known.get(i, (i, None, None, None)) for i in ids
    }
    if rows != known:
        db.execute("DELETE FROM internal.firms")
        db.append("firms", pd.DataFrame(rows.values(), columns=["firm", "name", "firm_group", "symbol"], dtype=object))


def add_issues(db: Database, issues: Sequence[Issue], origin: str) -> None:
    """Those already recorded are not added again."""
    if issues:
        with db.incoming(pd.DataFrame(issues)):
            db.execute(
                "INSERT INTO internal.issues SELECT n.*, ? FROM incoming n ANTI JOIN internal.issues USING "
                "(date, series, kind)",
                origin,
            )


def drop_provisional_issues(db: Database, frozen_through: date | None) -> None:
    """The note on time zones is about today's firms, so each run writes it anew."""
    db.execute(
        "DELETE FROM internal.issues WHERE origin = 'cleaning' AND (date > ? OR kind = 'time_zones')",
        frozen_through or date.min,
    )


def drop_waiting_issues(db: Database) -> None:
    db.execute("DELETE FROM internal.issues WHERE kind = 'waiting'")


def add_revisions(db: Database, revisions: Sequence[Revision], run_id: int) -> None:
    if revisions:
        with db.incoming(pd.DataFrame(revisions)):
            db.execute(
                """
                INSERT INTO internal.revisions SELECT n.*, ?, NULL FROM incoming n
                WHERE NOT EXISTS (
                    SELECT 1 FROM internal.revisions r
                    WHERE r.date = n.date AND r.series = n.series AND r.restatement IS NULL
                      AND coalesce(abs(r.revised - n.revised) < 1e-4, r.revised IS NULL AND n.revised IS NULL)
                )
                """,
                run_id,
            )


def large_revisions(db: Database, run_id: int, size: float) -> list[tuple[date, str, float | None, float]]:
    """The day, firm, stored and revised return of what a run found changed and left as it was, largest first."""
    return db.execute(
        "SELECT date, series, stored, revised FROM internal.revisions WHERE run_id = ? AND NOT applied "
        "AND series IN (SELECT firm FROM internal.firms) AND abs(revised - coalesce(stored, 0)) > ? "
        "ORDER BY abs(revised - coalesce(stored, 0)) DESC",
        run_id,
        size,
    ).fetchall()


def days_filled_late(db: Database) -> list[date]:
    """Days with a value that arrived after they were published, and that no restatement has taken in."""
    return db.column("SELECT date FROM internal.revisions WHERE applied AND restatement IS NULL")
