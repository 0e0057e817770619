"""Read dates as people spell them. A time and a zone are ignored: the date written is the exchange's own."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

Complain = Callable[[str, int | None], Exception]

_MONTH_STEMS = (
    "jan ene gen", "feb fev", "mar mrz maa", "apr avr abr", "may mai mag mei", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {stem: number for number, stems in enumerate(_MONTH_STEMS, 1) for stem in stems.split()}
_TIME = re.compile(r"(?:[T ]|, )\s*\d{1,2}:\d{2}.*$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4})\s?([-/. ])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
_DAY_FIRST = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?(?: de |[-/. ]*)([a-z]{3,})\.?(?: de |[-/., ]*)(\d{1,4})")
_MONTH_FIRST = re.compile(r"([a-z]{3,})\.?[-/ ]*(\d{1,2})(?:st|nd|rd|th)?[-/, ]+(\d{2}|\d{4})")
_QUARTER = re.compile(r"q([1-4])[-/ ]?(\d{4})|(\d{4})[-/ ]?q([1-4])")
_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d\n)+")


def _date(year: int, month: int, day: int) -> date | None:
    if year < 100:
        year += 2000 if year <= date.today().year % 100 + 1 else 1900
    try:
        return date(year, month, day) if 1800 <= year <= 2200 else None
    except ValueError:
        return None


def _from_number(number: float) -> date | None:
    if 10_000 <= number < 80_000:  # Excel's serial days
        return date(1899, 12, 30) + timedelta(days=int(number))
    if 18_000_000 < number < 22_000_000 and number == int(number):
        return _date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    for per_day in (86_400, 86_400_000):  # Unix seconds or milliseconds
        if 3_000 <= number / per_day < 50_000:
            return date(1970, 1, 1) + timedelta(days=int(number // per_day))
    return None


def _from_words(text: str) -> date | None:
    if match := _QUARTER.fullmatch(text):
        year, month = int(match[2] or match[3]), 3 * int(match[1] or match[4])
        return _date(year, month, calendar.monthrange(2001, month)[1])
    if match := _DAY_FIRST.fullmatch(text):
        day, name, year_text = match.groups() if len(match[1]) < 3 else match.groups()[::-1]
    elif match := _MONTH_FIRST.fullmatch(text):
        name, day, year_text = match.groups()
    else:
        return None
    return _date(int(year_text), _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0), int(day))


def readings(cell: Any, numbers: bool = True) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does. They are equal unless the spelling leaves it open."""
    found: date | None = None
    if isinstance(cell, date):
        found = cell.date() if isinstance(cell, datetime) else cell
    elif isinstance(cell, int | float):
        found = _from_number(cell) if numbers else None
    elif isinstance(cell, str) and len(cell) < 50:
        text = unicodedata.normalize(
            "NFKD", cell.translate({0x2010 + k: "-" for k in range(5)}) if not cell.isascii() else cell
        )
        text = _WEEKDAY.sub("", _TIME.sub("", text.encode("ascii", "ignore").decode().lower().strip(" '=\"")))
        if match := _NUMERIC.fullmatch(text):
            first, second, third = int(match[1]), int(match[3]), int(match[4])
            if len(match[1]) == 4:
                found = _date(first, second, third)
            elif len(match[4]) in (2, 4):
                return _date(third, second, first), _date(third, first, second)
        elif re.fullmatch(r"\d+([.,]\d+)?", text):
            found = _from_number(float(text.replace(",", "."))) if numbers else None
        else:
            found = _from_words(text)
    return found, found


def looks_like_date(cell: Any, numbers: bool = False) -> bool:
    return any(readings(cell, numbers))


def parse_dates(cells: Sequence[Any], order: str | None, complain: Complain) -> np.ndarray:
    """datetime64[D] for each cell. `complain(problem, position)` makes the error for a cell."""
    try:
        if _ISO.fullmatch("\n".join(cells) + "\n"):
            return np.array(cells, dtype="datetime64[D]")
    except (TypeError, ValueError):
        pass
    known = {cell: readings(cell) for cell in set(cells)}
    both = [known[cell] for cell in cells]
    if (k := next((k for k, pair in enumerate(both) if not any(pair)), None)) is not None:
        raise complain(f"{cells[k]!r} is not a date. Mend or delete the row, or name the dates with `date_column`.", k)
    misfit = [next((k for k, pair in enumerate(both) if pair[side] is None), None) for side in (0, 1)]
    if order:
        side = ("day-first", "month-first").index(order)
        if (k := misfit[side]) is not None:
            raise complain(f"{cells[k]!r} is not a {order} date. Mend it, or change `date_order`.", k)
    elif misfit[0] is not None and misfit[1] is not None:
        raise complain(
            f"{cells[misfit[0]]!r} has the month first but {cells[misfit[1]]!r} the day. Write all dates one way.",
            max(misfit[0], misfit[1]),
        )
    else:
        side = 0 if misfit[0] is None else 1
        k = next((k for k, pair in enumerate(both) if pair[0] != pair[1]), None)
        if misfit == [None, None] and k is not None:
            raise complain(
                f"{cells[k]!r} may have the day or the month first, and no other date tells. "
                'Set `date_order = "day-first"` or `"month-first"` for this file in covarmon.toml.',
                k,
            )
    return np.array([pair[side] for pair in both], dtype="datetime64[D]")
