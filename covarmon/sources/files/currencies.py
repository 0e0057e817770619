"""The marks of currency that a file shows for a column of money, as they are written."""

import re
from collections.abc import Iterable
from typing import Any

from covarmon.sources.files import headers
from covarmon.sources.files.header_rows import Row
from covarmon.sources.files.numbers import currency_sign

_MARK = (
    r"(?<![A-Za-z])(USD|EUR|GB[PpX]|CHF|JPY|INR|CAD|AUD|NZD|CNY|RMB|HKD|SGD|TWD|KRW|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY"
    r"|RUB|BRL|MXN|CLP|ZAR|SAR|AED|ILS|THB|MYR|IDR|[A-Z]{0,2}[$€£¥₹₩₽])(?![A-Z])"
)
_MULTIPLE = r"[\s,']*(?:(?i:k|mn?|mio|bn|[mb]illions?|thousands?)|000s?)?"
_AS_UNIT = re.compile(rf"(?:in )?{_MARK}{_MULTIPLE}")
_IN_BRACKETS = re.compile(rf".*[(\[]{_AS_UNIT.pattern}[)\]]")


def mark_above(rows: Iterable[Row], date: int, k: int, names: Iterable[str]) -> str:
    """From a row labelled Currency, a row of units, or brackets after a header. A firm's own name is no unit."""
    for row in rows:
        if headers.plays(row[date], "currency") and row[k] not in ("", "NA"):
            return row[k]
        if match := _IN_BRACKETS.fullmatch(row[k]) or (row[k] not in names and _AS_UNIT.fullmatch(row[k])):
            return match[1]
    return ""


def marks_in(cells: list[Any], stated: Iterable[str], above: str) -> list[str]:
    """For each row: the mark in its own cell, or in its column of currencies, or above. Empty where there is none."""
    return [currency_sign(cell) or mark or above for cell, mark in zip(cells, stated, strict=True)]
