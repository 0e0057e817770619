"""A table, described once for the dashboard, the reports and their downloads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.presentation.addresses import Target
from covarmon.presentation.export import frame_rows

IN_LOGS = {"fall": "log loss", "move": "log change"}


def cell(value: Any, form: str | None) -> str:
    """A value as people read it. See `Table.formats`."""
    if form == "fall":
        return wording.fall(value)
    if form == "move":
        return wording.short_move(value)
    if value is None:
        return ""
    if form == "level":
        return wording.capitalised(value)
    if form == "money":
        return wording.money(value)
    if form:
        return form % (100 * value if "%%" in form else value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else value.isoformat()
    return f"{value:g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Table:
    """The frame's columns are the headings. Its numbers stay numbers, so that they sort and download.

    `formats` gives a column one of these: "fall" for a log loss that is shown as a fall in price, "move" for a log
    change that is shown as a change in price, "money", "level", or a printf pattern in which %% makes a fraction a
    percentage. `links` gives a column the target of each row.
    """

    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    links: Mapping[str, Sequence[Target]] = field(default_factory=dict)
    empty: str = "None."

    @property
    def columns(self) -> list[str]:
        return [str(column) for column in self.frame.columns]

    def is_number(self, column: str) -> bool:
        if column in self.formats:
            return self.formats[column] != "level"
        return self.frame[column].dtype.kind in "iuf"

    def cells(self, most: int | None = None) -> list[list[str]]:
        forms = [self.formats.get(column) for column in self.columns]
        return [list(map(cell, row, forms)) for row in frame_rows(self.frame.iloc[:most])]

    def only(self, *columns: str) -> "Table":
        """Those of the columns that the table has."""
        return replace(self, frame=self.frame[[column for column in columns if column in self.frame]])

    def in_logs(self) -> pd.DataFrame:
        """The numbers as SQL and Python give them, under headings that say so."""
        units = {column: IN_LOGS[form] for column, form in self.formats.items() if form in IN_LOGS}
        return self.frame.rename(columns={column: f"{column} ({unit})" for column, unit in units.items()})

    def in_prices(self) -> pd.DataFrame:
        """The numbers as they are shown, unrounded: falls and moves are fractions of the price."""
        frame = self.frame.copy()
        for column in self.columns:
            if self.formats.get(column) in IN_LOGS:
                sign = -1 if self.formats[column] == "fall" else 1
                frame[column] = sign * np.expm1(sign * frame[column].astype(float))
        return frame


Columns = Mapping[str, str | tuple[str, str]]
"""For each key of the rows, its heading, or its heading and its format."""


def table_of(
    title: str,
    rows: pd.DataFrame | Sequence[Mapping[str, Any]],
    columns: Columns,
    links: Mapping[str, Sequence[Target]] | None = None,
    empty: str = "None.",
) -> Table:
    """The rows under their headings. A column in which nothing is known is left out."""
    headings = {key: entry if isinstance(entry, str) else entry[0] for key, entry in columns.items()}
    formats = dict(entry for entry in columns.values() if not isinstance(entry, str))
    frame = pd.DataFrame(rows).reindex(columns=list(columns)).dropna(axis=1, how="all")
    return Table(title, frame.rename(columns=headings).reset_index(drop=True), formats, links or {}, empty)
