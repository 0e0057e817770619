"""From the rows above the data to each column's header, and the firm that it belongs to where a second row says."""

import re

from covarmon.sources.files import headers
from covarmon.sources.files.dates import looks_like_date
from covarmon.sources.files.forms import DATASTREAM, Form
from covarmon.sources.files.numbers import is_number

Row = dict[int, str]
_SECURITY = re.compile(r".+ (Equity|Index|Curncy|Comdty|Govt|Corp)", re.IGNORECASE)
_DATATYPE = re.compile(r"(.+?)\((\w+)(#\w)?\)(~\S+)?")


def _unmerged(row: Row) -> Row:
    """A header that spans several columns is written in the first only."""
    name = ""
    return {k: (name := cell or name) for k, cell in row.items()}


def _datastream(names: Row, codes: Row) -> tuple[Row, Row] | None:
    """Fields and firms from codes like `902242(RI)` or names like `BANK - MARKET VALUE`, if a firm has several."""
    fields, firms = {}, {}
    for k, name in names.items():
        code, (start, _, end) = _DATATYPE.fullmatch(codes.get(k, "")), name.rpartition(" - ")
        has_suffix = start and (headers.is_field(end, DATASTREAM) or (code and code[2] != "P"))
        fields[k] = code[2] if code else end if has_suffix else "P"
        firms[k] = start if has_suffix else code[1] if code and code[0] == name else name
    pairs = {(firms[k], fields[k]) for k in names if headers.is_field(fields[k], DATASTREAM)}
    return (fields, firms) if len({firm for firm, _ in pairs}) < len(pairs) else None


def datastream_codes(rows: list[Row], date: int) -> Row:
    """Each column's code without its datatype. A firm keeps it when its name changes."""
    codes = next((row for row in rows[:3] if headers.plain(row[date]) == "code"), {})
    return {k: code[1] if (code := _DATATYPE.fullmatch(cell)) else cell for k, cell in codes.items() if k != date}


def name_while_listed(name: str) -> str:
    """Datastream adds a remark such as `DEAD - DELIST.01/02/24` to the name of a firm that stops trading."""
    return re.sub(r" (DEAD|SUSP) - .*| (DEAD|SUSP)$", "", name)


def header_rows(rows: list[Row], date: int, form: Form) -> tuple[Row, Row, Form]:
    """For a table with one column of dates. `rows` run upwards from the data."""
    if (
        len(rows) > 1
        and all(headers.is_unit(cell) for k, cell in rows[0].items() if k != date)
        and not headers.find({1: rows[0][date]}, "date")
    ):
        rows = rows[1:]
    labels = {headers.plain(row[date]): row for row in rows[:3]}
    if headers.plain(rows[0][date]) in DATASTREAM.corner.split():
        names = labels.get("name") or labels.get("code") or rows[0]
        return *(_datastream(names, labels.get("code", names)) or (names, {})), DATASTREAM
    if any(map(_DATATYPE.fullmatch, rows[0].values())) and (coded := _datastream(rows[0], rows[0])):
        return *coded, DATASTREAM

    def fields(row: Row) -> list[str]:
        return [headers.plain(cell) for k, cell in row.items() if k != date and headers.is_field(cell, form)]

    def is_fields(row: Row) -> bool:
        return 2 * len(fields(row)) >= sum(bool(cell) for k, cell in row.items() if k != date) > 0

    if "ticker" in labels and "price" in labels:  # yfinance, grouped either way
        return _unmerged(labels["price"]), _unmerged(labels["ticker"]), form
    if len(rows) > 1 and is_fields(rows[1]) and not fields(rows[0]) and len(fields(rows[1])) > 1:
        return rows[1], rows[0], form
    found = fields(rows[0])
    if len(found) > len(set(found)) and is_fields(rows[0]):  # Bloomberg: the same fields under each security
        above = (row for row in rows[1:] if not fields(row) and sum(map(bool, row.values())) > 1)
        if owners := next(above, None):
            return rows[0], _unmerged(owners), form
    return rows[0], {}, form


def block_headers(rows: list[Row], blocks: dict[int, list[int]], form: Form) -> tuple[Row, Row]:
    """For series with dates of their own. `blocks` gives the columns of values that follow each column of dates.

    A series' name stands over its dates or over its values, in any row. `rows` run upwards from the data.
    """

    def bare(cell: str) -> str:
        """Without what pandas adds to blank and repeated headers."""
        stem = re.sub(r"\.\d+$", "", cell)
        is_repeated = headers.is_field(stem, form) or headers.find_date({0: stem}) is not None
        return "" if cell.startswith("Unnamed: ") else stem if is_repeated else cell

    def is_name(cell: str) -> bool:
        is_label = headers.is_field(cell, form) or headers.find_date({0: cell}) is not None
        return not (is_label or headers.is_unit(cell) or looks_like_date(cell) or (is_number(cell) and "." in cell))

    heads, owners = {}, {}
    for date, values in blocks.items():
        cells = [cell for row in rows for k in (*values, date) if is_name(cell := bare(row[k]))]
        owner = next(filter(_SECURITY.fullmatch, cells), cells[0] if cells else "")
        own = {k: next((cell for row in rows[:2] if not headers.is_unit(cell := bare(row[k]))), "") for k in values}
        if len(values) == 1:
            field = next((cell for row in rows if headers.is_field(cell := bare(row[values[0]]), form)), "value")
            heads[values[0]], owners[values[0]] = field, owner
        elif any(headers.is_field(head, form) for head in own.values()):
            heads |= own
            owners |= dict.fromkeys(values, owner)
        else:
            heads |= dict.fromkeys(values, "value")
            owners |= own
    return heads, owners
