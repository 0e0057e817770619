"""Read one file into named series."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from covarmon.config.data import MAX_FIRMS, FileSource
from covarmon.errors import InputError
from covarmon.models.arrays import Floats
from covarmon.panel.raw import bars
from covarmon.sources.files import headers
from covarmon.sources.files.dates import Complain, looks_like_date, parse_dates
from covarmon.sources.files.grid import Grid, read_grid
from covarmon.sources.files.layout import Columns, Layout, find_layout
from covarmon.sources.files.numbers import decimal_mark, is_missing, is_number, parse_numbers

MISSING_CODES = (-99, -99.99, -999, -9999)
LARGEST_RETURN = 15


@dataclass(frozen=True)
class Table:
    series: list[tuple[str, pd.DataFrame]]  # each frame has a `place` column, for messages
    seen: list[str]  # every series in the file, chosen or not
    notes: list[str]


def _data_rows(grid: Grid, layout: Layout, date: int) -> list[int]:
    """Rows with a date, less repeated headers and notes. Figures without a date are an error."""
    cells = grid.columns[date]
    values = [grid.columns[series.value] for series in layout.series if series.date == date]
    rows = []
    for row in range(layout.first_row, len(cells)):
        cell = cells[row]
        if (
            isinstance(cell, str)
            and not (cell[:1].isdigit() and values[0][row] != "")
            and not looks_like_date(cell, True)
        ):
            if not any(is_number(column[row]) for column in values):
                continue
            if is_missing(cell):
                raise grid.error("there are figures but no date. Add the date or delete the row.", row)
        rows.append(row)
    return rows


def wanted(name: str, source: FileSource) -> bool:
    chosen = not source.columns or any(headers.same(name, column) for column in source.columns)
    return chosen and not any(headers.same(name, column) for column in source.exclude)


def _log_returns(frame: pd.DataFrame, marked: bool, source: FileSource, name: str, grid: Grid) -> Floats:
    """Refuse what does not look like returns in the stated unit. `marked` says that cells carried a % sign."""
    values = frame["value"].to_numpy()
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) >= 20:
        typical = float(np.median(np.abs(known)))
        if (known > 0).all():
            raise grid.error(f'{name} is never negative, so it looks like prices. Set `kind = "prices"` (--prices).')
        if source.percent is None and not marked and typical > 0.1:
            raise grid.error(
                f"{name} typically moves by {typical:.2g} a day, which looks like percent. Set `percent = true` for "
                "this file in covarmon.toml, or `percent = false` if they are fractions."
            )
        if source.percent and not marked and typical < 0.05:
            raise grid.error(f"{name} typically moves by {typical:.2g}, which looks like fractions. Remove `percent`.")
    coded = np.isin(values, MISSING_CODES)
    values = values / 100 if source.percent and not marked else values
    if len(odd := frame[coded | (np.abs(values) > LARGEST_RETURN)]):
        problem = f"{name} has {odd['value'].iloc[0]:g}, which looks like a code for a missing value. Empty the cell."
        raise grid.error(problem, odd["row"].iloc[0])
    if source.returns == "log":
        return values
    if (values < -1).any():
        raise grid.error(f"{name} falls by more than 100%, which no simple return can. Check `returns` and `percent`.")
    with np.errstate(divide="ignore"):  # A total loss becomes -inf, which ends the firm.
        return np.log1p(values)


def _check_prices(values: Floats, name: str, grid: Grid) -> None:
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) >= 10 and np.mean(np.diff(np.sign(known)) != 0) > 0.2:
        raise grid.error(f'{name} keeps changing sign, so it looks like returns. Set `kind = "returns"` (--returns).')
    # A price near 1 moves far less in a day than it wanders; 1 + return does not.
    if len(known) >= 60 and abs(np.median(known) - 1) < 0.01 and np.diff(known).std() > 1.2 * known.std() > 1e-3:
        raise grid.error(
            f'{name} hovers at 1 like gross returns. Subtract 1 and set `kind = "returns"`, `returns = "simple"`.'
        )


class _Reader:
    def __init__(self, path: Path, source: FileSource) -> None:
        self.source, self.grid = source, read_grid(path, source)
        self.layout = find_layout(self.grid, source, path.stem)
        self.rows = cache(lambda date: _data_rows(self.grid, self.layout, date))
        self.dates = cache(lambda k: parse_dates(self.cells(k, k), source.date_order, self.complain(k)))
        chosen = [s for s in self.layout.series if s.firm is not None or wanted(s.name, source)]
        grid = self.grid
        numeric = (grid.columns[k] for s in chosen for k in (s.value, s.close, s.volume) if k is not None)
        self.point = source.decimal or decimal_mark(numeric, self.layout.first_row, grid.delimiter, grid.error)

    def cells(self, column: int, date: int) -> list:
        cells = self.grid.columns[column]
        return [cells[row] for row in self.rows(date)]

    def complain(self, date: int) -> Complain:
        return lambda problem, k: self.grid.error(problem, None if k is None else self.rows(date)[k])

    def frames(self, columns: Columns) -> Iterator[tuple[str, pd.DataFrame]]:
        complain = self.complain(columns.date)
        numbers = [
            np.nan
            if k is None
            else parse_numbers(self.cells(k, columns.date), self.point, self.layout.headers[k], complain)
            for k in (columns.value, columns.close, columns.volume, columns.split)
        ]
        frame = bars(self.dates(columns.date), *numbers).assign(row=self.rows(columns.date), file=self.grid.label)
        if columns.firm is None:
            yield columns.name, frame
            return
        ids = [
            str(int(cell)) if isinstance(cell, float) else str(cell) for cell in self.cells(columns.firm, columns.date)
        ]
        if "" in ids:
            raise complain("the firm is not named. Fill in its id.", ids.index(""))
        for name, part in frame.groupby(np.array(headers.usual_spellings(ids), dtype=object), sort=False):
            yield str(name), part


def read_table(path: Path, source: FileSource) -> Table:
    reader = _Reader(path, source)
    grid, found, seen = reader.grid, [], []
    if not reader.layout.series:
        raise grid.error("no column of numbers was found beside the dates. Export it again with its values.")
    too_many = InputError(f"{grid.label} has over {MAX_FIRMS} series. Choose some with `columns`.")
    if sum(wanted(columns.name, source) for columns in reader.layout.series) > MAX_FIRMS:
        raise too_many
    for columns in reader.layout.series:
        if columns.firm is None and not wanted(columns.name, source):
            seen.append(columns.name)
            continue
        marked = source.kind == "returns" and any("%" in str(c) for c in reader.cells(columns.value, columns.date))
        for name, frame in reader.frames(columns):
            seen.append(name)
            if not wanted(name, source):
                continue
            if source.kind == "returns":
                frame = frame.assign(value=_log_returns(frame, marked, source, name, grid))
            elif source.kind in ("prices", "market"):
                _check_prices(frame["value"].sort_index().to_numpy(), name, grid)
            found.append((name, frame))
            if len(found) > MAX_FIRMS:
                raise too_many
    skipped = [name for name in reader.layout.skipped if wanted(name, source)]
    notes = [f"{grid.label}: the column {name!r} holds no number and is left out." for name in skipped]
    return Table(found, [*seen, *reader.layout.skipped], [*filter(None, [grid.note]), *notes])
