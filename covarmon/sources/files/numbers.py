"""Read numbers as spreadsheets and vendors write them."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from covarmon.models.arrays import Floats
from covarmon.sources.files.dates import Complain

_MISSING = re.compile(
    r"|\.{1,2}|[-–—?:]|--+|null|none|nil|nan|nat|n\.?[ad]\.?|n/a|<na>|nd|\\n|missing"
    r"|#n/?[av].*|#(value|ref|num|div/0)!|\$\$er.*",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽¢]|[A-Z]{3}|GB[pX]|Rs\.?|Fr\.|kr\.?|zł|p)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?{_CURRENCY}?(?P<inner>[-+(])?(?P<digits>[\d.,]*\d\.?)(?P<power>[eE][-+]?\d+)?"
    rf"(?P<unit>[KkMB%])?{_CURRENCY}?(?P<trailing>-)?\)?"
)
_IGNORED = dict.fromkeys(map(ord, " \xa0\u202f\u2009\u200b'’=\"")) | {0x2212: "-", 0x2013: "-"}
_UNITS = {"K": 1e3, "k": 1e3, "M": 1e6, "B": 1e9, "%": 0.01, None: 1.0}
_VALID = {
    point: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}})(?:\{point}\d*)?")
    for point, group in (".,", ",.")
}


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.translate(_IGNORED))


def is_number(cell: Any) -> bool:
    return _match(cell) is not None if isinstance(cell, str) else isinstance(cell, int | float | Decimal)


def currency_sign(cell: Any) -> str:
    """The sign or code beside a number, or nothing."""
    sign = re.search(_CURRENCY, cell) if isinstance(cell, str) else None
    return sign[0] if sign and is_number(cell) else ""


def _readings(cell: Any) -> list[str]:
    """The decimal marks with which a cell can be read; none if it shows no mark."""
    match = _match(cell) if isinstance(cell, str) else None
    if not match or match["digits"].isdigit():
        return []
    return [point for point, valid in _VALID.items() if valid.fullmatch(match["digits"])]


def decimal_mark(
    columns: Iterable[Sequence[Any]],
    others: Iterable[Sequence[Any]],
    first: int,
    delimiter: str | None,
    complain: Complain,
) -> str:
    """The mark shown by the first cell, from row `first` on, that can be read only one way.

    If all of `columns` leave it open, the file's `others` are asked.
    """
    doubt: tuple[int, str] | None = None
    is_open = False
    for column in columns:
        # Without semicolons a point is decimal, unless 1.005 stands in one column with the likes of 987.
        point_in_doubt = delimiter == ";" or any(
            isinstance(c, str) and len(c) == 3 and c.isdigit() for c in column[first:]
        )
        for row, cell in enumerate(column[first:], first):
            if len(fits := _readings(cell)) == 1:
                return fits[0]
            is_open = is_open or bool(fits)
            if fits and doubt is None and ("," in cell or point_in_doubt):
                doubt = row, cell
    for cell in (cell for column in others for cell in column[first:]) if is_open else ():
        if len(fits := _readings(cell)) == 1:
            return fits[0]
    if doubt:
        raise complain(
            f"in {doubt[1]!r} the mark may be decimal or separate thousands, and no other number tells. "
            'Set `decimal = "."` or `decimal = ","` for this file in covarmon.toml.',
            doubt[0],
        )
    return "."


def _parse(cell: Any, point: str) -> float | None:
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) and not isinstance(cell, bool) else None
    if is_missing(cell):
        return np.nan
    match = _match(cell)
    if not match or not _VALID[point].fullmatch(match["digits"]):
        return None
    digits = match["digits"].replace("," if point == "." else ".", "").replace(",", ".")
    negative = match["open"] or match["trailing"] or match["sign"] == "-" or match["inner"] in ("-", "(")
    return float(digits + (match["power"] or "")) * _UNITS[match["unit"]] * (-1 if negative else 1)


def _plain_floats(cells: Sequence[Any]) -> Floats | None:
    """The quick way, for a column that needs no interpreting."""
    try:
        values = np.array([float(cell) if cell != "" else np.nan for cell in cells])
    except (TypeError, ValueError):
        return None
    return None if np.isinf(values).any() else values


def parse_numbers(cells: Sequence[Any], point: str, header: str, complain: Complain) -> Floats:
    """NaN where a cell says that nothing is known. Any other text is an error, never a gap."""
    if point == "." and (values := _plain_floats(cells)) is not None:
        return values
    parsed = [_parse(cell, point) for cell in cells]
    for k, value in enumerate(parsed):
        if value is None or np.isinf(value):
            raise complain(
                f"{cells[k]!r} under {header!r} is not a number with {point!r} as the decimal mark. Mend or empty the "
                "cell, set `decimal`, or leave the column out with `exclude`.",
                k,
            )
    return np.array(parsed, dtype=float)


def parse_extras(cells: Sequence[Any], point: str) -> Floats:
    """For a column that only adds detail, such as the day's high: what is no number is unknown."""
    if point == "." and (values := _plain_floats(cells)) is not None:
        return values
    values = np.array([_parse(cell, point) for cell in cells], dtype=float)
    return np.where(np.isinf(values), np.nan, values)
