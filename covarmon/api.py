"""The public Python interface: read a monitor, or run the estimators on a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from covarmon.analyses import METHODS, run_method
from covarmon.config import Settings, explain
from covarmon.config.model import ModelSettings
from covarmon.config.operation import MonitorSettings, StoreSettings
from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.presentation import notebook
from covarmon.presentation.notebook import Chart, DailyReading
from covarmon.store.query import sandboxed, whole_view
from covarmon.store.reading import trading_day
from covarmon.store.scoring import scored_forecasts
from covarmon.store.settings import monitor_settings
from covarmon.store.snapshot import open_published
from covarmon.store.subjects import named_subject


def _day(value: date | str | None) -> date | None:
    try:
        return None if value is None else date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"{value!r} is not a date. Write it as YYYY-MM-DD.") from None


class Monitor:
    """A monitor's published results. Each call reads the newest publication and holds no file open."""

    def __init__(self, folder: str | Path = ".") -> None:
        self._folder = Folder.at(folder)
        open_published(self._folder).connection.close()

    def sql(self, query: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        """One read-only query, with `?` for each of `parameters`."""
        with sandboxed(self._folder, query, parameters) as cursor:
            return cursor.df()

    def view(self, name: str) -> pd.DataFrame:
        """A whole public view, such as `system_risk`, in date order."""
        return self.sql(whole_view(name))

    def reading(self, as_of: date | str | None = None) -> DailyReading:
        """The level, the headline and the answers of the last trading day up to `as_of`. It displays in a notebook."""
        with open_published(self._folder) as db:
            return notebook.reading(db, _day(as_of))

    def chart(
        self,
        name: str = "risk",
        as_of: date | str | None = None,
        *,
        start: date | str | None = None,
        firm: str | None = None,
        group: str | None = None,
    ) -> Chart:
        """The chart "risk", "prices", "levels", "incident" or "network", of the system, a firm or a group.

        It reaches from `start`, by default a year back, to `as_of`. It displays in a notebook.
        """
        with open_published(self._folder) as db:
            return notebook.chart(db, name, named_subject(db, firm, group), _day(start), _day(as_of))

    def backtest(
        self,
        start: date | str | None = None,
        end: date | str | None = None,
        *,
        firms: Sequence[str] = (),
        models: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Tests and verdicts for each firm and model, on the forecasts made from `start` to `end`."""
        from covarmon.validation.backtest import backtest

        with open_published(self._folder) as db:
            forecasts = scored_forecasts(db, _day(start) or date.min, _day(end) or date.max)
        if forecasts.empty:
            raise InputError("No forecast in that period has been followed by a trading day. Choose a wider period.")
        for column, chosen in (("firm", firms), ("model", models)):
            known = sorted(forecasts[column].unique())
            if unknown := [name for name in chosen if name not in known]:
                raise InputError(
                    f"There is no {column} {unknown[0]!r} in that period. Choose from: {', '.join(known)}."
                )
        table = backtest(forecasts[forecasts["firm"].isin(firms)] if firms else forecasts)
        return table[table["model"].isin(models)].reset_index(drop=True) if models else table

    def scenario(self, falls: Mapping[str, float], as_of: date | str | None = None) -> pd.DataFrame:
        """Each other firm's typical and tail fall, if the `falls` came on the trading day after `as_of`.

        `falls` gives fractions of the price, by firm or "system": {"ASH": 0.3}. Remarks are in `.attrs["notes"]`.
        """
        from covarmon.presentation.scenario import full_table, notes
        from covarmon.stages.scenario import run_scenario

        with open_published(self._folder) as db:
            answer = run_scenario(db, falls, _day(as_of))
        table = full_table(answer)
        table.attrs["notes"] = notes(answer)
        return table

    def analyse(self, name: str, as_of: date | str | None = None) -> pd.DataFrame:
        """A second opinion for the last trading day up to `as_of`: as_of, firm, source, measure, value.

        Remarks on the result are in `.attrs["notes"]`. Nothing is stored.
        """
        from covarmon.store.opinions import day_loader

        if name not in METHODS:
            raise InputError(f"There is no method {name!r}. Choose one of: {', '.join(METHODS)}.")
        with open_published(self._folder) as db:
            when = trading_day(db, _day(as_of))
            day = day_loader(db, monitor_settings(db, self._folder))(when)
        opinion = run_method(name, day)
        table = opinion.rows(day.firms)
        table.insert(0, "as_of", pd.Timestamp(when))
        table.attrs["notes"] = opinion.notes
        return table


def open_monitor(folder: str | Path = ".") -> Monitor:
    """Open the monitor in a folder for reading."""
    return Monitor(folder)


@dataclass(frozen=True)
class Estimates:
    """Each frame has the columns of the view of the same name."""

    firm_risk: pd.DataFrame
    system_risk: pd.DataFrame
    spillovers: pd.DataFrame
    communities: pd.DataFrame
    forecasts: pd.DataFrame
    data_issues: pd.DataFrame


def _checked(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame) or not isinstance(frame.index, pd.DatetimeIndex) or frame.index.hasnans:
        raise InputError(f"{what} must be a DataFrame with a DatetimeIndex and no missing date.")
    frame = frame.set_axis(frame.index.tz_localize(None).normalize()).rename(columns=str).sort_index()
    if frame.index.has_duplicates or frame.columns.has_duplicates:
        raise InputError(f"{what} has a date or a column twice. Keep one of each.")
    if not all(map(pd.api.types.is_numeric_dtype, frame.dtypes)) or np.isinf(frame.astype(float)).any(axis=None):
        raise InputError(f"{what} must hold finite numbers only, with NaN for unknown.")
    return frame.astype(float)


def estimate(
    returns: pd.DataFrame, state: pd.DataFrame | None = None, *, start: date | str | None = None, **model: Any
) -> Estimates:
    """Run the daily estimators without a monitor.

    `returns` holds daily log returns, one column for each firm, with NaN for unknown. `state` holds state variables,
    each known on its date. `start` is the first `as_of`. Other keywords are the settings of `[model]`.
    """
    from covarmon.panel.raw import Key, Raw, bars
    from covarmon.stages.estimate import estimate_in_memory

    try:
        settings = Settings.model_construct(
            model=ModelSettings(**model),
            monitor=MonitorSettings(start=_day(start)),
            store=StoreSettings(pair_history_days="all"),
        )
    except ValidationError as error:
        raise InputError(f"Wrong model setting:\n{explain(error, ModelSettings)}") from None
    frames = {"returns": _checked(returns, "returns")} | ({} if state is None else {"macro": _checked(state, "state")})
    if (frames["returns"].abs().median() > 0.1).any():
        raise InputError("returns looks like prices or percentages. Give log returns as fractions: 0.01 for 1%.")
    series = {Key(kind, name): bars(f.index, column) for kind, f in frames.items() for name, column in f.items()}
    with estimate_in_memory(Raw(series), settings) as db:
        return Estimates(*(db.frame(whole_view(field.name)) for field in fields(Estimates)))
