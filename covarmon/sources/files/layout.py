"""Find the table in a grid: its form, its header, and which columns make up which series."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from covarmon.config.data import FileSource
from covarmon.panel.raw import MONEY_KINDS
from covarmon.sources.files import headers
from covarmon.sources.files.date_columns import all_date_columns, counts_rows, find_dates, is_stamp
from covarmon.sources.files.forms import DATASTREAM, Form
from covarmon.sources.files.grid import Grid
from covarmon.sources.files.header_rows import Row, block_headers, datastream_codes, header_rows, name_while_listed
from covarmon.sources.files.numbers import is_missing, is_number

COUNTERS = ("unnamed0", "index", "no", "nr", "n", "row", "obs", "sno", "srno", "x", "")
DELISTING = ("delisting_return", "delisting_flag")
LEAST_DAYS = 10
"""So many dates must each hold the same names before a column is taken for ids by its cells alone."""


@dataclass(frozen=True)
class Columns:
    """One series, or with `firm` a long table of many. `extras` are the other columns that are used, by role."""

    name: str
    date: int
    value: int
    extras: dict[str, int] = field(default_factory=dict)
    firm: tuple[int, ...] = ()  # several, where they make up a key
    aliases: tuple[str, ...] = ()
    spare: dict[str, int] = field(default_factory=dict)  # by header: its columns of numbers that have no role
    code: str = ""  # the vendor's lasting code


@dataclass(frozen=True)
class Layout:
    form: Form
    first_row: int
    headers: Row
    above: list[Row]  # every row over the data
    series: list[Columns]
    is_wide: bool = False  # each series is named by its column's header
    skipped: tuple[str, ...] = ()  # columns of a wide table that hold no number


class _Table:
    """A grid whose dates and header rows are found."""

    def __init__(self, grid: Grid, source: FileSource) -> None:
        self.grid, self.source = grid, source
        self.date, self.first = find_dates(grid, source)
        above = [grid.texts(row) for row in range(self.first)]
        self.rows = [row for row in above if any(cell for k, cell in row.items() if k != self.date)][::-1]
        if not self.rows:
            raise grid.error("there is no header above the data. Add a row that names the columns.", self.first)
        self.form, named = headers.find_form(self.rows[::-1], self.date)
        self.heads, self.owners, self.form = (
            (named, {}, self.form) if named else header_rows(self.rows, self.date, self.form)
        )
        self.filled = {k: next((c for c in self.cells(k) if not is_missing(c)), None) for k in self.heads}
        self.dates = [self.date] if named else all_date_columns(grid, self.date, self.first, self.heads)
        self.own_dates = [k for k in self.dates if k == self.date or self._dates_a_series(k)]

    def _dates_a_series(self, k: int) -> bool:
        """Whether further dates belong to the columns after them, rather than saying when each row was entered."""
        repeats_a_header = any(self.heads.get(k + step) == self.heads.get(self.date + step) for step in (0, 1))
        return repeats_a_header or not is_stamp(self.cells(k), self.cells(self.date))

    def cells(self, k: int) -> list[Any]:
        return self.grid.columns[k][self.first :]

    def find(self, names: Row, *roles: str, general: bool = True) -> int | None:
        return headers.find(names, *roles, form=self.form, general=general)

    def is_text(self, k: int) -> bool:
        return self.filled[k] is not None and not is_number(self.filled[k])

    def has_numbers(self, k: int) -> bool:
        return any(map(is_number, self.cells(k)))

    def date_of(self, k: int) -> int:
        return max((d for d in self.own_dates if d < k), default=self.date)

    def named(self, names: Row, wanted: str, setting: str) -> int:
        found = [k for k, name in names.items() if headers.same(name, wanted)]
        if not found:
            raise self.grid.error(f"no column {wanted!r}. Set `{setting}` to one of: {', '.join(names.values())}.")
        return found[0]

    def refuse_unnamed(self, names: Row) -> None:
        """Unnamed numbers before the dates are a saved row index; after them, the sign of a row split wrongly."""
        for k, cell in self.filled.items():
            if k > self.date and k not in self.dates and not names.get(k) and is_number(cell):
                raise self.grid.error(
                    f"{cell!r} stands in a column with no header. Name it, or quote numbers with commas.",
                    self.grid.columns[k].index(cell, self.first),
                )

    def refuse_values_before_their_dates(self) -> None:
        """Read as usual, each series would take its left neighbour's dates."""
        is_repeated = len(self.dates) > 1 and len({self.heads.get(k, "") for k in self.dates}) == 1
        ends_with_dates = not any(self.has_numbers(k) for k in self.heads if k > max(self.dates))
        if is_repeated and ends_with_dates and all(k > 0 and self.has_numbers(k - 1) for k in self.dates):
            raise self.grid.error("each series stands before its own dates. Move each column of dates to its left.")

    def usable(self) -> Row:
        """The headers of the columns that are neither dates, nor row numbers, nor ignored by the form."""
        ignored = self.form.columns.get("ignored")
        return {
            k: head
            for k, head in self.heads.items()
            if head
            and k not in self.dates
            and not (ignored and re.fullmatch(ignored, headers.plain(self.owners.get(k) or head)))
            and not ((k < self.date or headers.plain(head) in COUNTERS) and counts_rows(self.cells(k)))
        }


def _value_column(table: _Table, names: Row) -> tuple[int | None, tuple[str, ...]]:
    """The column of values, and the roles of the other columns that go with it."""
    kind, find = table.source.kind, table.find
    if table.source.value_column:
        value: int | None = table.named(names, table.source.value_column, "value_column")
    elif kind in MONEY_KINDS:
        value = find(names, kind)
        if value is None and kind == "market_values" and find(names, "shares") is not None:
            return find(names, "close"), ("shares", "currency")
        if value is None:  # A column called Close holds sizes only if it is all there is, and no vendor's price.
            alone = sum(not table.is_text(k) for k in names) == 1 and table.form.header_row != "signed"
            value = find({k: n for k, n in names.items() if alone or headers.plain(n).endswith("value")}, "close")
    else:
        roles = {"returns": ("simple_return", "return"), "volumes": ("volume",)}.get(kind, ("adjusted", "close"))
        value = find(names, *roles)
    if kind != "prices":
        return value, {"returns": DELISTING}.get(kind, ("currency",) if kind in MONEY_KINDS else ())
    extras = ("volume", "split", "high", "low", "dividend", *DELISTING)
    if value == find(names, "adjusted"):
        return value, (*extras, "close", "simple_return")
    return value, (*extras, "simple_return", "divisor", "multiplier") if value == find(names, "close") else extras


def _spare(table: _Table, names: Row, value: int, extras: dict[str, int]) -> dict[str, int]:
    """The other columns of numbers beside a price. None is needed where the vendor gives its own return or factor."""
    if table.source.kind != "prices" or extras.keys() & {"simple_return", "divisor"}:
        return {}
    opening = table.find(names, "open")
    return {
        "open" if k == opening else name: k
        for k, name in names.items()
        if k not in (value, *extras.values()) and is_number(table.filled[k])
        if not any(headers.same(name, excluded) for excluded in table.source.exclude)
    }


def _fields(table: _Table, names: Row, name: str, date: int) -> Columns | None:
    """The columns of one series, if the headers are fields such as Close rather than firms."""
    value, roles = _value_column(table, names)
    if value is None:
        return None
    if sum(headers.plain(header) == headers.plain(names[value]) for header in names.values()) > 1:
        raise table.grid.error(f"two columns are headed {names[value]!r}. Head each with its firm's id, or delete one.")
    extras = {role: k for role in roles if (k := table.find(names, role)) is not None}
    return Columns(name, date, value, extras, spare=_spare(table, names, value, extras))


def _by_owner(table: _Table, names: Row, owners: Row) -> list[Columns]:
    """Several firms side by side, each with its own fields. A lone column without a field's name is the value."""
    groups: dict[tuple[str, int], Row] = {}
    for k, name in names.items():
        is_remark = name == "value" and table.is_text(k) and not table.has_numbers(k)
        if owners.get(k) and not is_remark:
            groups.setdefault((owners[k], table.date_of(k)), {})[k] = name
    found = (
        Columns(owner, date, min(group)) if list(group.values()) == ["value"] else _fields(table, group, owner, date)
        for (owner, date), group in groups.items()
    )
    # Where a header holds both the firm and the field, a monitor may know the firm by all of it, or by a part.
    return [
        replace(columns, aliases=(columns.name.rstrip(")"), table.heads[columns.value]))
        if columns.name in table.heads[columns.value]
        else columns
        for columns in found
        if columns
    ]


def _in_blocks(table: _Table, stem: str) -> list[Columns]:
    """Series that each follow their own dates. None, if the further dates are only more columns of a long table."""
    if len(table.own_dates) < 2:
        return []
    others = [k for k in table.heads if k > table.date and k not in table.dates]
    values = [k for k in others if table.has_numbers(k) or (k - 1 in table.dates and not table.is_text(k))]
    blocks = {date: block for date in table.own_dates if (block := [k for k in values if table.date_of(k) == date])}
    if len(blocks) < 2 or len(set(table.cells(table.date)[:20])) < min(len(table.cells(table.date)), 20) / 2:
        return []
    wanted = table.source.value_column
    chosen = [k for k in values if wanted and headers.same(table.heads[k], wanted)]
    if len(chosen) == 1:  # `value_column` picks one series, and `date_column` overrules the dates before it.
        date = table.date_of(chosen[0])
        if table.source.date_column or date == table.date:
            return []
        return list(filter(None, [_fields(table, {k: table.heads[k] for k in blocks[date]}, stem, date)]))
    heads, owners = block_headers(table.rows, blocks, table.form)
    if not any(owners.values()):
        return []
    table.refuse_unnamed(owners)
    return _by_owner(table, heads, owners)


def _tells_rows_apart(table: _Table, k: int) -> bool:
    """Whether a column's names recur from day to day, and never within a day."""
    keys = [key for key in zip(table.cells(table.date), table.cells(k), strict=True) if key[0] != ""]
    return len(set(keys)) == len(keys) >= 5 * len({name for _, name in keys})


def _firm_columns(table: _Table, names: Row) -> tuple[int, ...]:
    """In a long table. Numbers serve as ids under a plain header, or where the dates repeat."""
    if table.source.firm_column:
        return (table.named(names, table.source.firm_column, "firm_column"),)
    if (firm := table.find(names, "firm", general=False)) is not None:
        return (firm,)
    if table.form.keyed_by_dimensions:
        return tuple(k for k, name in names.items() if k < table.date and re.match(r"[A-Z_]+(:|$)|[a-z_]+$", name))
    dates = [cell for cell in table.cells(table.date) if cell != ""]
    repeated = len(set(dates)) < 0.7 * len(dates)
    permanent = table.find(names, "permanent")
    if permanent is not None and len(set(table.cells(permanent)) - {""}) == 1 and not repeated:
        permanent = None
    ids = {
        k: name
        for k, name in names.items()
        if table.is_text(k) or repeated or k == permanent or headers.plain(name) in ("ticker", "symbol", "firm", "id")
        if not (headers.plain(name) == "series" and {"EQ", "BE"} & set(table.cells(k)))  # NSE's market segment
    }
    firm = table.find(ids, "firm", "permanent")
    if firm is None and repeated and len(set(dates)) >= LEAST_DAYS:
        firm = next((k for k in names if table.is_text(k) and _tells_rows_apart(table, k)), None)
    return () if firm is None else (firm,)


def _has_fields(table: _Table, values: Row) -> bool:
    """One field among many other headers is a firm that happens to be called LOW or RET."""
    recognised = sum(headers.is_field(name, table.form) for name in values.values())
    numeric = sum(not table.is_text(k) for k in values)
    has_price = table.find(values, "adjusted", "close") is not None
    if table.source.kind == "macro":  # Series may well be called `return` or `vol`.
        return has_price and (recognised > 1 or numeric <= 1 or table.form.keyed_by_dimensions)
    return (recognised > 1 and (has_price or 4 * recognised >= numeric)) or (recognised == 1 and numeric <= 2)


def _long_or_single(table: _Table, names: Row, firm: tuple[int, ...], stem: str) -> Columns:
    roles = ("segment", "issue", *(("permanent", "security") if firm and not table.source.firm_column else ()))
    ids = {role: k for role in roles if (k := table.find(names, role)) is not None}
    values = {k: name for k, name in names.items() if k not in (*firm, *ids.values())}
    columns, numeric = _fields(table, values, stem, table.date), [k for k in values if not table.is_text(k)]
    is_other_field = len(numeric) == 1 and table.form.name and headers.is_field(values[numeric[0]], table.form)
    if columns is None and firm and len(numeric) == 1 and not is_other_field:
        columns = Columns(stem, table.date, numeric[0])
    if columns is None:
        raise table.grid.error(
            f"no column of {table.source.kind} among {', '.join(values.values())}. Name it with `value_column`, "
            "or change `kind`."
        )
    return replace(columns, extras=columns.extras | ids, firm=firm, aliases=(stem, values[columns.value]))


def _arrange(table: _Table, stem: str) -> Layout:
    source, layout = table.source, Layout(table.form, table.first, table.heads, table.rows, [])
    if series := _in_blocks(table, stem):
        return replace(layout, series=series)
    table.refuse_unnamed(table.heads)
    names, owners = table.usable(), table.owners
    if not (owners or source.value_column or table.form.header_row != "found"):
        names, owners = headers.split_compound(names) or (names, owners)
    if owners:
        return replace(layout, series=_by_owner(table, names, owners))
    firm = _firm_columns(table, names)
    if firm or source.value_column or _has_fields(table, names):
        return replace(layout, series=[_long_or_single(table, names, firm, stem)])
    remarks = [k for k in names if table.is_text(k) and not table.has_numbers(k)]
    series = [
        Columns(name, table.date_of(k), k, aliases=(table.rows[0][k],) if table.form.header_row == "first" else ())
        for k, name in names.items()
        if k not in remarks
    ]
    return replace(layout, series=series, is_wide=True, skipped=tuple(names[k] for k in remarks))


def find_layout(grid: Grid, source: FileSource, stem: str) -> Layout:
    table = _Table(grid, source)
    table.refuse_values_before_their_dates()
    layout = _arrange(table, stem)
    if table.form is not DATASTREAM:
        return layout
    codes, series = datastream_codes(table.rows, table.date), []
    for columns in layout.series:
        code = codes.get(columns.value, "")
        aliases = filter(None, (*columns.aliases, name_while_listed(columns.name), code))
        series.append(replace(columns, aliases=tuple(aliases), code=code))
    return replace(layout, series=series)
