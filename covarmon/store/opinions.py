"""Read what second opinions need, and store what they find."""

from collections.abc import Callable, Hashable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from covarmon.analyses.base import EXTRA_KINDS, Day, Opinion
from covarmon.analyses.measures import RANKED
from covarmon.config import Settings
from covarmon.folder import Folder
from covarmon.store.database import Database
from covarmon.store.inputs import load_panel, load_with_markets
from covarmon.store.reading import trading_day
from covarmon.store.results import models_on
from covarmon.store.settings import monitor_settings


def day_loader(db: Database, settings: Settings) -> Callable[[date], Day]:
    panel, extras = load_panel(db, db.state.estimated_through), load_with_markets(db, EXTRA_KINDS)
    shared: dict[Hashable, Any] = {}

    def load(day: date) -> Day:
        firms = db.frame(f"SELECT firm, {', '.join(RANKED)} FROM internal.firm_figures WHERE as_of = ?", day)
        firms = firms.set_index("firm").sort_index()
        published = {name: firms[name].to_numpy(float) for name in RANKED}
        return Day(panel, panel.rows_through(day) - 1, list(firms.index), extras, settings, shared, published)

    return load


def published_day(db: Database, folder: Folder, as_of: date | None) -> Day:
    """The last published day up to `as_of`, with the monitor's own settings."""
    return day_loader(db, monitor_settings(db, folder))(trading_day(db, as_of))


def days_to_do(db: Database, method: str, since: date) -> list[date]:
    """The days that lack the method, and the neighbours of each run of them.

    The day before has conditional forecasts that are now due. The day after may be a weekly one, without pairs.
    """
    return db.column(
        """
        SELECT as_of FROM (
            SELECT as_of, as_of NOT IN (SELECT as_of FROM internal.opinions WHERE method = ?) AS lacking
            FROM internal.system_figures WHERE as_of >= ?
        ) QUALIFY lacking OR lead(lacking) OVER (ORDER BY as_of) OR lag(lacking) OVER (ORDER BY as_of) ORDER BY as_of
        """,
        method,
        since,
    )


def weeks_to_do(db: Database, method: str, since: date, before: date) -> list[date]:
    """The last trading day of each week in a period, where it lacks the method."""
    return db.column(
        """
        SELECT max(as_of) AS last FROM internal.system_figures WHERE as_of >= ? AND as_of < ?
        GROUP BY date_trunc('week', as_of)
        HAVING last NOT IN (SELECT as_of FROM internal.opinions WHERE method = ?) ORDER BY last
        """,
        since,
        before,
        method,
    )


def save_opinion(db: Database, method: str, day: date, firms: tuple[str, ...], opinion: Opinion) -> None:
    """Adds what is not stored yet, and rewrites nothing. A day of the weekly history may still lack its pairs."""
    rows = opinion.rows(firms).assign(as_of=day, method=method)
    with db.transaction():
        has_pairs = db.value(
            "SELECT bool_or(source IS NOT NULL) FROM internal.opinions WHERE method = ? AND as_of = ?", method, day
        )
        if has_pairs is None:
            db.append("opinions", rows)
        elif not has_pairs:
            db.append("opinions", rows[rows["source"].notna()])
        stored = models_on(db, day)
        for model, quantiles in opinion.forecasts.items():
            if model not in stored:
                frame = pd.DataFrame({"as_of": day, "firm": firms, "model": model, "loss_quantile": quantiles})
                db.append("forecasts", frame[np.isfinite(quantiles)])


def stored_methods(db: Database, since: date = date.min, until: date = date.max) -> list[str]:
    return db.column("SELECT DISTINCT method FROM internal.opinions WHERE as_of BETWEEN ? AND ?", since, until)


def newest_opinion(db: Database, method: str, as_of: date) -> pd.DataFrame:
    """A method's rows on the last day up to `as_of` that has any."""
    return db.frame(
        "SELECT as_of, firm, source, measure, value FROM second_opinions WHERE method = $1 "
        "AND as_of = (SELECT max(as_of) FROM second_opinions WHERE method = $1 AND as_of <= $2) ORDER BY ALL",
        method,
        as_of,
    )


def stored_measures(db: Database, since: date, as_of: date, *, of_firms: bool) -> pd.DataFrame:
    """Every method's measures for single firms, or for the system."""
    return db.frame(
        "SELECT as_of, firm, method, measure, value FROM second_opinions "
        "WHERE source IS NULL AND (firm IS NOT NULL) = ? AND as_of BETWEEN ? AND ?",
        of_firms,
        since,
        as_of,
    )
