"""Read what second opinions need, and store what they find."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from covarmon.analyses.base import EXTRA_KINDS, Day, Opinion
from covarmon.config import Settings
from covarmon.panel.raw import Key
from covarmon.store.database import Database
from covarmon.store.inputs import load_observations, load_panel
from covarmon.store.results import members_on, models_on


def day_loader(db: Database, settings: Settings) -> Callable[[date], Day]:
    panel, extras = load_panel(db, db.day("estimated_through")), load_observations(db, EXTRA_KINDS)
    first = [key for name in db.fact("markets") or () if (key := Key("market", name)) in extras]
    extras = {key: extras[key] for key in (*first, *extras)}
    return lambda day: Day(panel, panel.rows_through(day) - 1, members_on(db, day), extras, settings)


def days_to_do(db: Database, method: str, since: date) -> list[date]:
    """The days that lack the method, each run of them with the day before, whose conditional forecasts are now due."""
    return db.column(
        """
        SELECT as_of FROM (
            SELECT as_of, as_of NOT IN (SELECT as_of FROM internal.opinions WHERE method = ?) AS lacking
            FROM internal.system_figures WHERE as_of >= ?
        ) QUALIFY lacking OR lead(lacking) OVER (ORDER BY as_of) ORDER BY as_of
        """,
        method,
        since,
    )


def save_opinion(db: Database, method: str, day: date, firms: tuple[str, ...], opinion: Opinion) -> None:
    """Adds what is not stored yet, and rewrites nothing."""
    with db.transaction():
        if not db.value("SELECT count(*) FROM internal.opinions WHERE method = ? AND as_of = ?", method, day):
            db.append("opinions", opinion.rows(firms).assign(as_of=day, method=method))
        stored = models_on(db, day)
        for model, quantiles in opinion.forecasts.items():
            if model not in stored:
                frame = pd.DataFrame({"as_of": day, "firm": firms, "model": model, "loss_quantile": quantiles})
                db.append("forecasts", frame[np.isfinite(quantiles)])
