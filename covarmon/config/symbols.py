"""The firms of a monitor on one's own Yahoo symbols, from a list and a small table."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from covarmon.errors import InputError

SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=&-]*")
HEADERS = {"symbol": "symbol", "ticker": "symbol", "id": "id", "name": "name", "group": "group"}


def _checked(symbol: str, origin: str) -> str:
    if not SYMBOL.fullmatch(symbol.upper()):
        raise InputError(f"{symbol!r} in {origin} is no Yahoo symbol. They look like JPM, BRK-B or HSBA.L.")
    return symbol.upper()


def _rows(path: Path) -> list[list[str]]:
    try:
        raw = path.read_bytes()
        try:
            text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252")
        lines = text.splitlines() or [""]
        rows = list(csv.reader(lines, delimiter=max(",;\t", key=lines[0].count)))
    except OSError:
        raise InputError(f"{path} cannot be read. Check the path of the table of firms.") from None
    except (UnicodeError, csv.Error):
        raise InputError(f"{path} is not a CSV file. Save the table of firms as CSV.") from None
    return [[cell.strip() for cell in row] for row in rows]


def read_table(path: Path) -> list[dict[str, str]]:
    """A CSV file with a column `symbol`, and any of `id`, `name` and `group`. Other columns are ignored."""
    header, *rows = _rows(path)
    columns = [HEADERS.get(cell.lower()) for cell in header]
    if "symbol" not in columns:
        raise InputError(f"{path} has no column `symbol`. It must be CSV, with a first line such as symbol,name,group.")
    firms = []
    for line, row in enumerate(rows, 2):
        if any(row[len(columns) :]):
            raise InputError(f"Line {line} of {path} has too many cells. Put a name with a comma in double quotes.")
        if any(row):
            firm = {column: cell for column, cell in zip(columns, row, strict=False) if column and cell}
            firms.append(firm | {"symbol": _checked(firm.get("symbol", ""), f"line {line} of {path}")})
    return firms


def firm_entries(lists: Sequence[str], table: Path | None) -> list[dict[str, str]]:
    """[[firms]] entries for the listed symbols, or for all of the table's if none is listed."""
    known = {firm["symbol"]: firm for firm in read_table(table)} if table else {}
    listed = [_checked(symbol, "--symbols") for text in lists for symbol in re.findall(r"[^\s,;]+", text)]
    symbols = list(dict.fromkeys(listed or known))
    if len(symbols) < 2:
        raise InputError("A monitor needs at least two firms. Give them as in --symbols JPM,BAC,C.")
    return [{"id": symbol, "symbol": symbol} | known.get(symbol, {}) for symbol in symbols]
