"""The firms of a monitor on one's own Yahoo symbols, from a list and a small table."""

import re
from collections.abc import Sequence

from covarmon.errors import InputError

SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=&-]*")


def _checked(symbol: str, origin: str) -> str:
    if not SYMBOL.fullmatch(symbol.upper()):
        raise InputError(f"{symbol!r} in {origin} is no Yahoo symbol. They look like JPM, BRK-B or HSBA.L.")
    return symbol.upper()


def firm_entries(lists: Sequence[str], rows: dict[int, dict[str, str]], table: str | None) -> list[dict[str, str]]:
    """[[firms]] entries for the listed symbols, or for all of the table's rows if none is listed."""
    known = {}
    for line, row in rows.items():
        symbol = _checked(row.get("symbol", ""), f"line {line} of {table}")
        known[symbol] = {key: row[key] for key in ("id", "name", "group") if key in row}
    listed = [_checked(symbol, "--symbols") for text in lists for symbol in re.findall(r"[^\s,;]+", text)]
    symbols = list(dict.fromkeys(listed or known))
    if len(symbols) < 2:
        raise InputError("A monitor needs at least two firms. Give them as in --symbols JPM,BAC,C.")
    return [{"id": symbol, "symbol": symbol} | known.get(symbol, {}) for symbol in symbols]
