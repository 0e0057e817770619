"""Read dates as people spell them. The date written counts, whatever time and zone follow it."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

Complain = Callable[[str, int | None], Exception]

BUDDHIST_LEAD = 543
"""Thailand's year 2567 is 2024."""
ROC_LAG = 1911
"""Taiwan's year 113 is 2024."""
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
_QUARTER = re.compile(r"(?:q|(?=\dq))([1-4])q?[-/ ]?(\d{4})|(\d{4})[-/ ]?q([1-4])")
_MONTH = re.compile(r"(\d{4})[-/m](\d\d?)|(\d\d?)[-/](\d{4})|([a-z]{3,})\.?[-/ ](\d{4})")
_SHORT = re.compile(r"(\d\d)[-/.]\d\d[-/.](\d\d)")
_UTC_EVENING = re.compile(r"[T ](1[3-9]|2\d):[03]0(:00(\.0+)?)? ?(Z|UTC|\+00:?00)$")
_MARKS = dict.fromkeys(map(ord, "‐‑‒–—年月년월"), "-")
_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d\n)+")


def _century(year: int) -> int:
    return 20 if year <= date.today().year % 100 + 1 else 19


def _date(year: int, month: int, day: int) -> date | None:
    if year < 100:
        year += 100 * _century(year)
    elif year > 2400:
        year -= BUDDHIST_LEAD
    try:
        return date(year, month, day) if 1800 <= year <= 2200 else None
    except ValueError:
        return None


def _month_end(year: int, month: int) -> date | None:
    """A month's or a quarter's figure cannot be known before its end."""
    return _date(year, month, calendar.monthrange(year, month)[1]) if 1 <= month <= 12 and year >= 1800 else None


def _month_number(name: str) -> int:
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)


def _from_number(number: float) -> date | None:
    if 10_000 <= number < 80_000:  # Excel's serial days
        return date(1899, 12, 30) + timedelta(days=int(number))
    if 190_000 < number < 210_000 and number == int(number):
        return _month_end(*divmod(int(number), 100))
    if 18_000_000 < number < 22_000_000 and number == int(number):
        return _date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    for per_day in (86_400, 86_400_000):  # Unix seconds or milliseconds
        if 3_000 <= number / per_day < 50_000:
            return date(1970, 1, 1) + timedelta(days=int(number // per_day))
    return None


def _from_words(text: str) -> date | None:
    if match := _QUARTER.fullmatch(text):
        return _month_end(int(match[2] or match[3]), 3 * int(match[1] or match[4]))
    if match := _MONTH.fullmatch(text):
        month = _month_number(match[5]) if match[5] else int(match[2] or match[3])
        return _month_end(int(match[1] or match[4] or match[6]), month)
    if match := _DAY_FIRST.fullmatch(text):
        day, name, year_text = match.groups() if len(match[1]) < 3 else match.groups()[::-1]
    elif match := _MONTH_FIRST.fullmatch(text):
        name, day, year_text = match.groups()
    else:
        return None
    return _date(int(year_text), _month_number(name), int(day))


def readings(cell: Any, numbers: bool = True) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does. They are equal unless the spelling leaves it open."""
    found: date | None = None
    if isinstance(cell, date):
        found = cell.date() if isinstance(cell, datetime) else cell
    elif isinstance(cell, int | float):
        found = _from_number(cell) if numbers else None
    elif isinstance(cell, str) and len(cell) < 50:
        text = unicodedata.normalize("NFKD", cell.translate(_MARKS) if not cell.isascii() else cell)
        text = _WEEKDAY.sub("", _TIME.sub("", text.encode("ascii", "ignore").decode().lower().strip(" '=\"")))
        text = text.removesuffix("()").rstrip("- ")  # what is left of a Japanese weekday, or of a month with no day
        if match := _NUMERIC.fullmatch(text):
            first, second, third = int(match[1]), int(match[3]), int(match[4])
            if len(match[1]) == 4:
                found = _date(first, second, third)
            elif len(match[1]) == 3 and len(match[4]) < 3:
                found = _date(first + ROC_LAG, second, third)
            elif len(match[4]) in (2, 4):
                return _date(third, second, first), _date(third, first, second)
        elif re.fullmatch(r"(19|20)([,. ])\d{3}\2\d{3}", text):  # 20240328, with a spreadsheet's separators
            found = _from_number(int(re.sub(r"\D", "", text))) if numbers else None
        elif re.fullmatch(r"\d+([.,]\d+)?", text):
            found = _from_number(float(text.replace(",", "."))) if numbers else None
        else:
            found = _from_words(text)
    return found, found


def has_time_of_day(cell: Any) -> bool:
    return re.search(r"(?<![\d:+-])(?!0?0:00)\d?\d:\d\d", str(cell).replace("T", " ")) is not None


def looks_like_date(cell: Any, numbers: bool = False) -> bool:
    return any(readings(cell, numbers))


def _with_century(cells: Sequence[Any]) -> Sequence[Any]:
    """In 24/01/15, the year comes first if it is the last number that changes from row to row."""
    parts = [_SHORT.fullmatch(cell) if isinstance(cell, str) else None for cell in dict.fromkeys(cells)]
    if len(parts) < 10 or not all(parts):
        return cells
    first, last = (np.mean(np.diff([int(part[k]) for part in parts if part]) != 0) for k in (1, 2))
    return [f"{_century(int(cell[:2]))}{cell}" for cell in cells] if first < 0.2 < 0.5 < last else cells


def _in_common_era(cells: Sequence[Any]) -> Sequence[Any]:
    """Years of two digits are Taiwanese beside ones of three, and Thai if only then no day falls on a weekend."""
    parts = [_NUMERIC.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    if not all(parts):
        return cells
    numbers = [(int(part[1]), int(part[3]), int(part[4])) for part in parts if part]
    if any(100 <= first < 200 for first, _, _ in numbers):
        return [f"0{cell}" if part and len(part[1]) == 2 else cell for cell, part in zip(cells, parts, strict=True)]
    if len(set(numbers)) < 10 or not all(40 <= year < 100 for _, _, year in numbers):
        return cells

    def are_weekdays(century: int) -> bool:
        days = (_date(century + year, month, day) for day, month, year in set(numbers))
        return all(day and day.weekday() < 5 and day.year <= date.today().year + 1 for day in days)

    is_thai = are_weekdays(2500) and not are_weekdays(1900)
    return [f"{2500 + year}-{month}-{day}" for day, month, year in numbers] if is_thai else cells


def _refuse_swapped(cells: Sequence[Any], both: Sequence[tuple[Any, Any]], complain: Complain) -> None:
    """Excel in another locale swaps day and month where it can, and leaves the other dates as text."""
    typed = [k for k, cell in enumerate(cells) if not isinstance(cell, str)]
    texts = [pair for cell, pair in zip(cells, both, strict=True) if isinstance(cell, str)]
    if len(typed) > 2 and texts and not any(map(all, texts)) and all(both[k][0].day <= 12 for k in typed):
        raise complain(
            "the dates up to the 12th are Excel dates and the later ones are text, so Excel has probably swapped day "
            "and month. Use the original export, or import it into Excel again with the dates as text.",
            typed[0],
        )


def _is_utc_evening(text: str) -> bool:
    if unix := re.fullmatch(r"(\d{9,10})(000)?(\.0)?", text):
        text = str(datetime.fromtimestamp(int(unix[1]), UTC))
    return _UTC_EVENING.search(text) is not None


def _local_days(cells: Sequence[Any], days: np.ndarray) -> np.ndarray:
    """An eastern exchange's midnight, written in UTC, is the evening before: the weeks then begin on Sunday."""
    evening = np.array([_is_utc_evening(str(cell)) for cell in cells], dtype=bool)
    return days + evening if np.is_busday(days[evening], "Sun").any() else days


def parse_dates(cells: Sequence[Any], order: str | None, complain: Complain) -> np.ndarray:
    """datetime64[D] for each cell. `complain(problem, position)` makes the error for a cell."""
    try:
        if _ISO.fullmatch("\n".join(cells) + "\n"):
            return np.array(cells, dtype="datetime64[D]")
    except (TypeError, ValueError):
        pass
    cells = _in_common_era(_with_century(cells))
    known = {cell: readings(cell) for cell in set(cells)}
    both = [known[cell] for cell in cells]
    if (k := next((k for k, pair in enumerate(both) if not any(pair)), None)) is not None:
        raise complain(f"{cells[k]!r} is not a date. Mend or delete the row, or name the dates with `date_column`.", k)
    _refuse_swapped(cells, both, complain)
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
    return _local_days(cells, np.array([pair[side] for pair in both], dtype="datetime64[D]"))
