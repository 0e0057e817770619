"""Find the dates in a grid: in one column, in a column for each series, across the top, or in the file's name."""

import re
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from covarmon.config.data import FileSource
from covarmon.sources.files import headers
from covarmon.sources.files.dates import has_time_of_day, looks_like_date, readings
from covarmon.sources.files.grid import Grid, as_text
from covarmon.sources.files.numbers import is_missing, is_number

SEARCH_ROWS = 100


def _runs_across(grid: Grid) -> bool:
    """Whether the first row with dates has three side by side, and the next row has none under them."""
    for row in range(min(20, len(grid.columns[0]) - 1)):
        dated = [looks_like_date(column[row]) for column in grid.columns[:50]]
        if (k := next((k for k in range(len(dated) - 2) if all(dated[k : k + 3])), None)) is not None:
            return not any(looks_like_date(column[row + 1]) for column in grid.columns[k : k + 3])
    return False


def with_dates_down(grid: Grid, stem: str) -> Grid:
    """The grid with its dates in a column, if they ran across the top or stood only in the file's name."""
    if _runs_across(grid):
        return replace(grid, columns=[list(row) for row in zip(*grid.columns, strict=True)], row_word="column")
    top = grid.texts(0)
    pattern = headers.find_form([top], 0)[0].date_in_file_name
    if pattern and headers.find_date(top) is None and (match := re.fullmatch(pattern, stem)):
        day = "20{2}-{1}-{0}".format(*match.groups())
        return replace(grid, columns=[*grid.columns, ["Date", *(cell and day for cell in grid.columns[0][1:])]])
    return grid


def is_stamp(cells: list[Any], beside: list[Any]) -> bool:
    """Whether a column says when each row was entered, and the one beside it to which day the row belongs.

    Unlike that one, a stamp has times of day, or the same day on most rows, or Saturdays after a night's delay.
    """
    step = max(len(cells) // SEARCH_ROWS, 1) | 1  # Odd, and no multiple of a week, so that every weekday is met.
    step += 2 * (step % 5 == 0)
    pairs = [(a, b) for a, b in zip(cells[::step], beside[::step], strict=True) if a != "" and b != ""]
    days = [(readings(a), readings(b)) for a, b in pairs]
    if len(days) < 3 or not all(any(a) and any(b) for a, b in days):
        return False
    own, other = ({pair[side] for pair in days} for side in (0, 1))
    if 2 * len(other) < len(own):
        return False
    own_times, other_times = (any(has_time_of_day(pair[side]) for pair in pairs) for side in (0, 1))
    own_saturdays, other_saturdays = (sum(a == b and a.weekday() == 5 for a, b in s if a) for s in (own, other))
    is_late = own_saturdays > len(own) / 10 and not other_saturdays
    return 2 * len(own) < len(other) or (own_times and not other_times) or is_late


def _is_compact(cell: Any) -> bool:
    """Written as 20240328."""
    return len(as_text(cell)) == 8 and as_text(cell).isdecimal() and looks_like_date(cell, numbers=True)


def _unless_stamp(grid: Grid, found: int, first: int) -> int:
    """The column of trading days, if the dates that were found under no known header are only a stamp."""
    for k, column in enumerate(grid.columns[:50]):
        is_dated = _is_compact(column[first]) or looks_like_date(column[first])
        if k != found and is_dated and is_stamp(grid.columns[found][first:], column[first:]):
            return k
    return found


def find_dates(grid: Grid, source: FileSource) -> tuple[int, int]:
    """The column of dates and its first row. Bare numbers count as dates only under a header, or as a last resort."""

    def start(column: list[Any], after: int, numbers: bool) -> int | None:
        filled = [(row, cell) for row, cell in enumerate(column[: after + SEARCH_ROWS]) if row >= after and cell != ""]
        dated = [looks_like_date(cell, numbers) for _, cell in filled]
        return next((row for k, (row, _) in enumerate(filled) if dated[k] and (after or all(dated[k : k + 3]))), None)

    for row in range(min(SEARCH_ROWS, len(grid.columns[0]))):
        cells = {k: as_text(column[row]) for k, column in enumerate(grid.columns) if isinstance(column[row], str)}
        if source.date_column:
            k = next((k for k, cell in cells.items() if headers.same(cell, source.date_column)), None)
        else:
            k = headers.find_date(cells)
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
                return _unless_stamp(grid, k, first), first
    for k, column in enumerate(grid.columns[:50]):
        if (first := start(column, 0, True)) is not None and all(map(_is_compact, column[first : first + 20])):
            return k, first
    raise grid.error("no dates were found. The file needs a column of dates, with a header, and columns of values.")


def counts_rows(cells: list[Any]) -> bool:
    texts = [as_text(cell) for cell in cells[:SEARCH_ROWS] if cell != ""]
    whole = len(texts) >= 10 and all(text.isdecimal() and len(text) < 10 for text in texts)
    steps = sorted(int(b) - int(a) for a, b in pairwise(texts)) if whole else [0]
    return abs(steps[len(steps) // 2]) == 1 and steps[0] * steps[-1] > 0  # Dropped rows leave longer steps.


def all_date_columns(grid: Grid, date: int, first: int, heads: dict[int, str]) -> list[int]:
    """The first column of dates, and those that later series have to themselves."""

    def sample(k: int) -> list[Any]:
        return list(islice((cell for cell in islice(grid.columns[k], first, None) if not is_missing(cell)), 20))

    def is_own_dates(k: int) -> bool:
        cells, is_headed = sample(k), headers.find({k: heads[k]}, "date") == k
        if not cells:  # A security that the vendor does not know has headers and nothing under them.
            return is_headed and k + 1 in heads and not sample(k + 1) and k > found[-1] + 1
        dated = [cell for cell in cells[:3] if looks_like_date(cell, numbers=True)]
        if 2 * len(dated) <= len(cells[:3]):
            return False
        if is_headed:
            return True
        follows_values = any(is_number(cell) for before in range(found[-1] + 1, k) for cell in sample(before))
        if not follows_values or len(set(cells)) < len(cells):
            return False
        return looks_like_date(dated[0]) or (is_number(sample(date)[0]) and counts_rows(cells))  # Excel's serial days

    found = [date]
    for k in heads:
        if k != date and is_own_dates(k):
            found.append(k)
    return found
