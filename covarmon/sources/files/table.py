"""Read the rows of one file, and say how it was read."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from covarmon.config.data import MAX_FIRMS, FileSource
from covarmon.errors import InputError
from covarmon.models.arrays import Floats
from covarmon.panel.raw import MONEY_KINDS, NUMBERS, STATE_KINDS
from covarmon.sources.files import currencies, headers, lookalikes
from covarmon.sources.files.date_columns import with_dates_down
from covarmon.sources.files.dates import Complain, looks_like_date, parse_dates
from covarmon.sources.files.description import Description, describe
from covarmon.sources.files.grid import as_text, read_grid
from covarmon.sources.files.identity import ID_COLUMNS, Found, only_firm
from covarmon.sources.files.layout import Columns, find_layout
from covarmon.sources.files.numbers import decimal_mark, is_missing, is_number, parse_extras, parse_numbers
from covarmon.sources.files.spare_columns import SPARE
from covarmon.sources.files.unpacking import File
from covarmon.wording import listing

ESSENTIAL = ("close", "volume", "split", "simple_return", "delisting_return", "divisor", "multiplier", "shares")
"""Beside the value, the roles in which a cell that is no number is an error."""
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt\w*|average|mean|median|moyenne|итого|合计|合計|总计)\b.*",
    re.IGNORECASE,
)


@dataclass
class Table:
    description: Description
    series: list[Found] = field(default_factory=list)
    long: list[pd.DataFrame] = field(default_factory=list)  # rows of many firms, whose ids all files settle together
    unread: list[str] = field(default_factory=list)  # series that the settings leave out, and columns that are none
    notes: list[str] = field(default_factory=list)


def wanted(names: Iterable[str], source: FileSource) -> bool:
    """Whether the settings choose a series that is known by these names."""

    def is_among(listed: tuple[str, ...]) -> bool:
        return any(headers.same(name, entry) for name in names for entry in listed)

    return (not source.columns or is_among(source.columns)) and not is_among(source.exclude)


def too_many(label: str) -> InputError:
    return InputError(f"{label} has over {MAX_FIRMS} series. Choose some with `columns`.")


class _Reader:
    def __init__(self, file: File, source: FileSource) -> None:
        grid = read_grid(file, source)
        if not grid.columns:
            raise grid.error("the file is empty. Export it again, or remove it.")
        self.source, self.grid = source, with_dates_down(grid, file.stem)
        self.layout = find_layout(self.grid, source, file.stem)
        self.form, self.notes = self.layout.form, [grid.note] if grid.note else []
        self.chosen = [s for s in self.layout.series if s.firm or wanted((s.name, *s.aliases), source)]
        self.dated = cache(self._dated_rows)
        used = [k for s in self.chosen for k in (s.value, *(s.extras.get(role) for role in ESSENTIAL)) if k is not None]
        columns, dates = self.grid.columns, {s.date for s in self.layout.series}
        self.point = source.decimal or decimal_mark(
            (columns[k] for k in used),
            (column for k, column in enumerate(columns) if k not in dates),
            self.layout.first_row,
            grid.delimiter,
            self.grid.error,
        )

    def _dated_rows(self, date: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows with a date, and their dates. Repeated headers, notes and totals are skipped."""
        cells = self.grid.columns[date]
        values = [self.grid.columns[series.value] for series in self.layout.series if series.date == date]
        rows = []
        for row in range(self.layout.first_row, len(cells)):
            cell = cells[row]
            is_dated = not isinstance(cell, str) or (cell[:1].isdigit() and values[0][row] != "")
            # A spreadsheet's closing total also adds up dates that are written as 20240328.
            is_sum = row == len(cells) - 1 and is_number(cell) and len(as_text(cell)) > len(as_text(cells[row - 1]))
            if is_sum or not (is_dated or looks_like_date(cell, True)):
                if not any(is_number(column[row]) for column in values):
                    continue
                if label := next(filter(_SUMMARY.fullmatch, self.grid.texts(row).values()), None):
                    self.notes.append(str(self.grid.error(f"the row {label!r} has no date and is skipped.", row)))
                    continue
                if is_missing(cell):
                    raise self.grid.error("there are figures but no date. Add the date or delete the row.", row)
            rows.append(row)
        dates = parse_dates([cells[row] for row in rows], self.source.date_order, self._complaint(rows))
        return np.array(rows, dtype=int), dates

    def _complaint(self, rows: Sequence[int] | np.ndarray) -> Complain:
        return lambda problem, k: self.grid.error(problem, None if k is None else rows[k])

    def _cells(self, k: int, rows: np.ndarray) -> list[Any]:
        return list(map(self.grid.columns[k].__getitem__, rows.tolist()))

    def _ids(self, k: int | None, rows: np.ndarray) -> np.ndarray:
        cells = [""] * len(rows) if k is None else self._cells(k, rows)
        texts = {cell: re.sub(r"^(\d+)\.0$", r"\1", as_text(cell)) for cell in set(cells)}
        texts = {cell: text.zfill(self.form.id_digits) if text.isdecimal() else text for cell, text in texts.items()}
        return np.array([texts[cell] for cell in cells], dtype=object)

    def _tickers(self, columns: Columns, rows: np.ndarray) -> np.ndarray:
        parts = [self._ids(k, rows) for k in columns.firm]
        if not self.form.keyed_by_dimensions:
            return parts[0]
        return np.array([".".join(code.partition(":")[0] for code in key) for key in zip(*parts, strict=True)], object)

    def _plays(self, k: int, *roles: str) -> bool:
        """Whether the column has one of the form's own names for one of the roles."""
        return headers.find({k: self.layout.headers[k]}, *roles, form=self.form, general=False) is not None

    def _numbers(self, k: int, rows: np.ndarray, is_essential: bool) -> Floats:
        cells, is_return = self._cells(k, rows), self._plays(k, "simple_return", "delisting_return")
        if is_return:  # A letter gives the reason why a return is missing.
            cells = ["" if isinstance(c, str) and len(c) < 3 and c.lstrip(".").isalpha() else c for c in cells]
        if is_essential:
            values = parse_numbers(cells, self.point, self.layout.headers[k], self._complaint(rows))
        else:
            values = parse_extras(cells, self.point)
        if is_return:
            return np.where(np.isin(values, self.form.missing_returns), np.nan, values)
        if self.form.signed_prices and self._plays(k, "close"):
            return np.where(values == 0, np.nan, np.abs(values))
        return values * next((scale for role, scale in self.form.to_millions.items() if self._plays(k, role)), 1)

    def _segment_ranks(self, columns: Columns, rows: np.ndarray) -> np.ndarray:
        """Each row's place among the form's segments of shares, or -1. All count if the file has no such segment."""
        if "segment" in columns.extras:
            segments = [headers.plain(cell).upper() for cell in self._ids(columns.extras["segment"], rows)]
            ranks = pd.Index(self.form.segments).get_indexer(segments)
            if (ranks == 0).any() or (ranks == 1).any():
                return ranks
        return np.zeros(len(rows), dtype=int)

    def _who(self, columns: Columns, rows: np.ndarray, dates: np.ndarray) -> dict[str, np.ndarray]:
        """The ids on each row of a long table. In one firm's file, its latest ticker serves as a permanent id."""
        ids = {role: self._ids(columns.extras.get(role), rows) for role in ID_COLUMNS[1:]}
        ids["ticker"] = self._tickers(columns, rows)
        if len(unnamed := rows[(ids["ticker"] == "") & (ids["permanent"] == "")]):
            raise self.grid.error("the firm is not named. Fill in its id.", unnamed[0])
        has_lasting_id = any(ids["permanent"]) or (len(set(ids["security"])) == 1 and all(ids["security"]))
        is_settled = has_lasting_id or self.source.firm_column or self.source.kind in STATE_KINDS
        if not is_settled and (firm := only_firm(ids["ticker"], dates)):
            ids["permanent"] = np.full(len(rows), firm, dtype=object)
        return ids

    def _figures(self, columns: Columns, rows: np.ndarray) -> dict[str, Floats]:
        """The numbers on each row, by their role."""
        unknown = np.full(len(rows), np.nan)
        numbers = {
            role: self._numbers(columns.extras[role], rows, role in ESSENTIAL) if role in columns.extras else unknown
            for role in (*NUMBERS[1:], "simple_return", "delisting_return", "divisor", "multiplier", "shares")
        }
        value, shares = self._numbers(columns.value, rows, True), numbers.pop("shares")
        numbers["value"] = value * shares if "shares" in columns.extras else value
        return numbers | {SPARE + header: self._numbers(k, rows, False) for header, k in columns.spare.items()}

    def _currencies(self, columns: Columns, rows: np.ndarray) -> list[str] | str:
        if self.source.kind not in MONEY_KINDS:
            return ""
        above = currencies.mark_above(self.layout.above, columns.date, columns.value, [columns.name])
        stated = self._ids(columns.extras.get("currency"), rows)
        return currencies.marks_in(self._cells(columns.value, rows), stated, above)

    def rows_of(self, columns: Columns, unread: list[str]) -> pd.DataFrame:
        rows, dates = self.dated(columns.date)
        ranks = self._segment_ranks(columns, rows)
        keep = ranks >= 0
        ids = self._who(columns, rows, dates) if columns.firm else {}
        if ids and "segment" in columns.extras and self.source.columns and not any(ids["permanent"]):
            others = [name for name in set(ids["ticker"]) if not wanted([name], self.source)]
            keep &= ~pd.Index(ids["ticker"]).isin(others)  # A whole exchange's day: drop the others early.
            unread += sorted(others)
        rows, is_returns = rows[keep], self.source.kind == "returns"
        return pd.DataFrame(
            self._figures(columns, rows)
            | {role: texts[keep] for role, texts in ids.items()}
            | {
                "linked": True,
                "vouched": self._plays(columns.value, "simple_return"),
                "is_delisting": self._ids(columns.extras.get("delisting_flag"), rows) == "Y",
                "percent_sign": is_returns and any("%" in str(cell) for cell in self._cells(columns.value, rows)),
                "currency": self._currencies(columns, rows),
                "rank": ranks[keep],
                "file": self.grid.label,
                "row_word": self.grid.row_word,
                "row": rows,
            },
            index=pd.DatetimeIndex(dates[keep], name="date").as_unit("s"),
        )

    def without_lookalikes(self, found: list[Found], table: Table) -> list[Found]:
        """Series that stand side by side, less the columns that are no series. `columns` overrules this."""
        kind = self.source.kind
        if self.source.columns or len(found) < 2 or kind not in ("prices", "market", "macro"):
            return found
        values = {one.name: one.rows["value"].sort_index().to_numpy() for one in found}
        if self.layout.is_wide and len({columns.date for columns in self.chosen}) == 1:
            lookalikes.refuse_one_firm_as_several(values, self.grid, are_firms=kind == "prices")
        if kind != "prices" or not (volumes := lookalikes.volumes_of_firms(values, self.grid)):
            return found
        table.unread += volumes.values()
        pairs = listing((f"{volume} of {firm}" for firm, volume in volumes.items()), 3)
        self.notes.append(f"{self.grid.label}: every second column is read as the volume of the one before: {pairs}.")
        by_day = {one.name: one.rows["value"].groupby(level=0).last() for one in found}
        firms = (one for one in found if one.name in volumes)
        return [replace(one, rows=one.rows.assign(volume=by_day[volumes[one.name]])) for one in firms]


def read_table(file: File, source: FileSource) -> Table:
    reader = _Reader(file, source)
    grid, layout = reader.grid, reader.layout
    if not layout.series:
        raise grid.error("no column of numbers was found beside the dates. Export it again with its values.")
    if len(reader.chosen) > MAX_FIRMS:
        raise too_many(grid.label)
    table = Table(describe(layout, reader.chosen))
    for columns in reader.chosen:
        rows = reader.rows_of(columns, table.unread)
        if not columns.firm:
            table.series.append(
                Found(columns.name, rows, columns.aliases, named_by_header=layout.is_wide, code=columns.code)
            )
        elif layout.form.keyed_by_dimensions and rows["ticker"].nunique() == 1:
            table.series.append(Found(rows["ticker"].iloc[0], rows.drop(columns=ID_COLUMNS), columns.aliases))
        else:
            table.long.append(rows)
    table.series = reader.without_lookalikes(table.series, table)
    table.unread += [series.name for series in layout.series if series not in reader.chosen]
    table.unread += [*layout.skipped, *(() if layout.is_wide else filter(None, layout.headers.values()))]
    skipped = [name for name in layout.skipped if wanted([name], source)]
    table.notes = [*dict.fromkeys(reader.notes)]
    table.notes += [f"{grid.label}: the column {name!r} holds no number and is left out." for name in skipped]
    return table
