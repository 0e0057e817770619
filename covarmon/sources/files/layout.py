"""Find the table in a grid: its dates, its header, and which columns make up which series."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from covarmon.config.data import FileSource
from covarmon.sources.files import headers
from covarmon.sources.files.dates import looks_like_date
from covarmon.sources.files.grid import Grid
from covarmon.sources.files.numbers import is_missing, is_number

SEARCH_ROWS = 100
COUNTERS = ("unnamed0", "index", "no", "nr", "n", "row", "obs", "sno", "srno", "x", "")
DATASTREAM_ROWS = ("name", "code", "currency")


@dataclass(frozen=True)
class Columns:
    """One series, or with `firm` a long table of many."""

    name: str
    date: int
    value: int
    close: int | None = None
    volume: int | None = None
    split: int | None = None
    firm: int | None = None


@dataclass(frozen=True)
class Layout:
    first_row: int
    headers: dict[int, str]
    series: list[Columns]
    skipped: tuple[str, ...] = ()  # columns of a wide table that hold no number


def _text(cell: Any) -> str:
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())


def _find_dates(grid: Grid, source: FileSource) -> tuple[int, int]:
    """The column of dates and its first row. Bare numbers count as dates only under a header, or as a last resort."""

    def start(column: list[Any], after: int, numbers: bool) -> int | None:
        filled = [(row, cell) for row, cell in enumerate(column[: after + SEARCH_ROWS]) if row >= after and cell != ""]
        dated = [looks_like_date(cell, numbers) for _, cell in filled]
        return next((row for k, (row, _) in enumerate(filled) if dated[k] and (after or all(dated[k : k + 3]))), None)

    for row in range(min(SEARCH_ROWS, len(grid.columns[0]))):
        cells = {k: _text(column[row]) for k, column in enumerate(grid.columns) if isinstance(column[row], str)}
        if source.date_column:
            k = next((k for k, cell in cells.items() if headers.same(cell, source.date_column)), None)
        else:
            k = headers.find(cells, "date")
        if k is None or any(looks_like_date(column[row]) for column in grid.columns):
            continue
        if (first := start(grid.columns[k], row + 1, True)) is not None:
            # A row with figures but a broken date is data too, and must be reported rather than skipped.
            figures = (r for r in range(row + 1, first) if sum(is_number(c[r]) for c in grid.columns) > 0)
            return k, next(figures, first)
    if source.date_column:
        raise grid.error(f"no column {source.date_column!r} with dates under it. Mend `date_column`.")
    for numbers, candidates in ((False, grid.columns[:50]), (True, grid.columns[:1])):
        for k, column in enumerate(candidates):
            if (first := start(column, 0, numbers)) is not None:
                return k, first
    raise grid.error("no dates were found. The file needs a column of dates, with a header, and columns of values.")


def _unmerged(row: dict[int, str]) -> dict[int, str]:
    """A header that spans several columns is written in the first only."""
    name = ""
    return {k: (name := cell or name) for k, cell in row.items()}


def _counts_rows(cells: list[Any]) -> bool:
    texts = [_text(cell) for cell in cells[:SEARCH_ROWS] if cell != ""]
    whole = len(texts) >= 10 and all(text.isdecimal() and len(text) < 10 for text in texts)
    steps = sorted(int(b) - int(a) for a, b in pairwise(texts)) if whole else [0]
    return abs(steps[len(steps) // 2]) == 1 and steps[0] * steps[-1] > 0  # Dropped rows leave longer steps.


def _firm_column(names: dict[int, str], texts: Collection[int], dates: list[Any]) -> int | None:
    """In a long table. Numbers serve as ids under a plain header, or where the dates repeat."""
    repeated = len(set(dates)) < 0.7 * len(dates)
    ids = ("ticker", "symbol", "firm", "id")
    return headers.find({k: n for k, n in names.items() if k in texts or repeated or headers.plain(n) in ids}, "firm")


def _header_rows(grid: Grid, date: int, first: int) -> tuple[dict[int, str], dict[int, str]]:
    """Each column's header, and the firm it belongs to when a second header row gives one."""
    rows = [{k: _text(column[row]) for k, column in enumerate(grid.columns)} for row in range(first)][::-1]
    rows = [row for row in rows if any(cell for k, cell in row.items() if k != date)]
    if not rows:
        raise grid.error("there is no header above the data. Add a row that names the columns.", first)
    if (
        len(rows) > 1
        and all(headers.is_unit(cell) for k, cell in rows[0].items() if k != date)
        and not headers.find({1: rows[0][date]}, "date")
    ):
        rows = rows[1:]
    labels = {headers.plain(row[date]): row for row in rows[:3]}
    if headers.plain(rows[0][date]) in DATASTREAM_ROWS:
        return labels.get("name") or labels.get("code") or rows[0], {}

    def fields(row: dict[int, str]) -> list[str]:
        return [name for k, cell in row.items() if k != date and (name := headers.plain(cell)) in headers.FIELDS]

    def is_fields(row: dict[int, str]) -> bool:
        return 2 * len(fields(row)) >= sum(bool(cell) for k, cell in row.items() if k != date) > 0

    if "ticker" in labels and "price" in labels:  # yfinance, grouped either way
        return _unmerged(labels["price"]), _unmerged(labels["ticker"])
    if len(rows) > 1 and is_fields(rows[1]) and not fields(rows[0]) and len(fields(rows[1])) > 1:
        return rows[1], rows[0]
    found = fields(rows[0])
    if len(found) > len(set(found)) and is_fields(rows[0]):  # Bloomberg: the same fields under each security
        above = (row for row in rows[1:] if not fields(row) and sum(map(bool, row.values())) > 1)
        if owners := next(above, None):
            return rows[0], _unmerged(owners)
    return rows[0], {}


def _named(grid: Grid, names: dict[int, str], wanted: str, setting: str) -> int:
    found = [k for k, name in names.items() if headers.same(name, wanted)]
    if not found:
        raise grid.error(f"no column {wanted!r}. Set `{setting}` to one of: {', '.join(filter(None, names.values()))}.")
    return found[0]


def _fields(grid: Grid, source: FileSource, names: dict[int, str], name: str, date: int) -> Columns | None:
    """The columns of one series, if the headers are fields such as Close rather than firms."""
    if source.value_column:
        value: int | None = _named(grid, names, source.value_column, "value_column")
    else:
        roles = {"returns": ("return",), "volumes": ("volume",)}.get(source.kind, ("adjusted", "close"))
        value = headers.find(names, *roles)
    if value is None:
        return None
    if sum(headers.plain(header) == headers.plain(names[value]) for header in names.values()) > 1:
        raise grid.error(f"two columns are headed {names[value]!r}. Head each with its firm's id, or delete one.")
    if source.kind != "prices":
        return Columns(name, date, value)
    close = headers.find(names, "close") if value == headers.find(names, "adjusted") else None
    return Columns(name, date, value, close, headers.find(names, "volume"), headers.find(names, "split"))


def find_layout(grid: Grid, source: FileSource, stem: str) -> Layout:
    if not grid.columns:
        raise grid.error("the file is empty. Export it again, or remove it.")
    date, first = _find_dates(grid, source)
    heads, owners = _header_rows(grid, date, first)
    filled = {k: next((c for c in column[first:] if not is_missing(c)), None) for k, column in enumerate(grid.columns)}
    dates = [date] + [
        k for k in heads if k != date and headers.find({k: heads[k]}, "date") == k and looks_like_date(filled[k], True)
    ]
    names = {k: head for k, head in heads.items() if k not in dates and head}
    for k in heads:
        # Unnamed numbers before the dates are a saved row index; after them, the sign of a row split wrongly.
        if k > date and k not in dates and k not in names and is_number(filled[k]):
            row = grid.columns[k].index(filled[k], first)
            raise grid.error(
                f"{filled[k]!r} stands in a column with no header. Name it, or quote numbers with commas.", row
            )

    for k in [k for k, name in names.items() if k < date or headers.plain(name) in COUNTERS]:
        if _counts_rows(grid.columns[k][first:]):
            del names[k]
    if not owners and not source.value_column and (compound := headers.split_compound(names)):
        names, owners = compound

    def date_of(k: int) -> int:
        return max((d for d in dates if d < k), default=date)

    if owners:
        groups = {owner: {k: n for k, n in names.items() if owners[k] == owner} for owner in owners.values() if owner}
        found = [_fields(grid, source, group, owner, date_of(min(group))) for owner, group in groups.items() if group]
        return Layout(first, heads, [columns for columns in found if columns])
    texts = {k: name for k, name in names.items() if filled[k] is not None and not is_number(filled[k])}
    firm = _named(grid, names, source.firm_column, "firm_column") if source.firm_column else None
    if firm is None:
        firm = _firm_column(names, texts, [cell for cell in grid.columns[date][first:] if cell != ""])
    if firm is not None and headers.plain(names[firm]) == "series" and filled[firm] in ("EQ", "BE"):
        firm = None  # NSE's market segment
    values = {k: name for k, name in names.items() if k != firm}
    recognised = sum(headers.plain(name) in headers.FIELDS for name in values.values())
    if source.kind == "macro" and headers.find(values, "adjusted", "close") is None:
        recognised = 0  # Series may well be called `return` or `vol`.
    # One field among many other headers is a firm that happens to be called LOW or RET.
    if (
        firm is not None
        or source.value_column
        or recognised > 1
        or (recognised and len(values.keys() - texts.keys()) <= (1 if source.kind == "macro" else 2))
    ):
        columns = _fields(grid, source, values, stem, date)
        numeric = [k for k in values if k not in texts]
        if columns is None and firm is not None and len(numeric) == 1:
            columns = Columns(stem, date, numeric[0])
        if columns is None:
            raise grid.error(
                f"no column of {source.kind} among {', '.join(values.values())}. Name it with `value_column`, "
                "or change `kind`."
            )
        return Layout(first, heads, [replace(columns, firm=firm)])
    remarks = {k for k in texts if not any(is_number(cell) for cell in grid.columns[k][first:])}
    series = [Columns(name, date_of(k), k) for k, name in names.items() if k not in remarks]
    return Layout(first, heads, series, tuple(names[k] for k in sorted(remarks)))
