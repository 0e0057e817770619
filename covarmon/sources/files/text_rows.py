"""Cut text into rows of cells: at the mark that separates them, or at spaces as R writes them."""

import csv
import io
import re
from itertools import islice

from covarmon.errors import InputError
from covarmon.sources.files.dates import looks_like_date
from covarmon.sources.files.unpacking import File

Rows = list[list[str]]
SAMPLE_LINES = 60


def _is_dated(row: list[str]) -> bool:
    return len(row) > 1 and any(looks_like_date(cell.strip()) for cell in row[:12])


def _split(text: str, mark: str) -> Rows:
    text = re.sub(r"(?m) +$", "", text) if mark == " " else text
    return list(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True))


def delimiter(text: str) -> str:
    """The mark under which the most early lines hold a date among several cells. A space is the last resort."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]

    def score(mark: str) -> tuple[int, int]:
        early = islice(csv.reader(io.StringIO(text[:2_000_000]), delimiter=mark), SAMPLE_LINES)
        rows = [row for row in early if len(row) > 1]
        return sum(map(_is_dated, rows)), len(rows)

    dated, rows = score(best := max("\t;,|", key=score))
    return " " if not dated and score(" ")[0] > max(rows / 2, 1) else best


def _fixed_width(file: File) -> InputError:
    return InputError(
        f"{file.label} seems to be fixed-width text, whose columns no mark separates. Import it into a spreadsheet "
        "with the publisher's layout, and save the dates, the ids and the prices as CSV."
    )


def _refuse_unseparated(text: str, rows: Rows, mark: str, file: File) -> None:
    """Between spaces, a blank cell or a name of two words would move every later cell to another column."""
    if mark == " ":
        if len({len(row) for row in rows if row}) > 1:
            raise _fixed_width(file)
    elif all(len(row) < 2 for row in rows[:SAMPLE_LINES]):
        widths = [len(line) for line in text[:100_000].splitlines()[1:SAMPLE_LINES]]
        if len(widths) > 3 and len(set(widths[:-1])) == 1 and widths[0] > 30:
            raise _fixed_width(file)


def _mend_header(text: str, rows: Rows, mark: str) -> None:
    """Give the header as many cells as the rows under it, where it is plain how."""
    first = next((r for r, row in enumerate(rows[:SAMPLE_LINES]) if _is_dated(row)), 0)
    above = next((r for r in reversed(range(first)) if rows[r]), None)
    if above is None:
        return
    header, width = rows[above], len(rows[first])
    # R writes no header over the names of the rows. It quotes them, unless told not to.
    is_from_r = mark == " " or re.match(r'"[^\n]*"\n"[^\n]*[^"\n]\n', text)
    if is_from_r and above == 0 and {len(row) for row in rows[1:] if row} == {len(header) + 1} and rows[first][-1]:
        rows[above] = ["", *header]
    # A table that is copied from a web page has tabs in its rows, and may have spaces in its header.
    elif len(header) == 1 and len(names := re.split(r"\s{2,}", header[0].strip())) == width:
        rows[above] = names


def split_rows(text: str, mark: str, file: File) -> Rows:
    rows = _split(text, mark)
    _mend_header(text, rows, mark)
    _refuse_unseparated(text, rows, mark, file)
    return rows
