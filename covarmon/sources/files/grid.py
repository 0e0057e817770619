"""Open a text, workbook, Parquet, Feather or Stata file as a grid of cells, making no sense of them yet."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from typing import Any

import pandas as pd

from covarmon.config.data import FileSource
from covarmon.errors import InputError
from covarmon.sources.files import text_rows, workbooks
from covarmon.sources.files.dates import looks_like_date
from covarmon.sources.files.unpacking import MAX_CELLS, File, too_large

MAX_LINES = 15_000_000
UNREAD_FORMATS = {
    rb"MATLAB \d": ("a MATLAB file", "`writetable` or `writetimetable`"),
    rb"RD[XA][23]\n|X\n\0\0\0": ("a file of R objects", "`write.csv`"),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS data set", "`proc export`"),
    rb"FEA1": ("in the first version of Feather", "the program that wrote it"),
}
"""By their first bytes: what each is, and what saves it as CSV."""


@dataclass(frozen=True)
class Grid:
    """Columns of equal length. Cells are stripped text, or numbers and dates where the format has types."""

    label: str  # the file, and the sheet if any, for messages
    columns: list[list[Any]]
    delimiter: str | None = None
    note: str | None = None
    row_word: str = "row"  # what a row of the grid is in the file

    def error(self, problem: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", {self.row_word} {row + 1}"
        return InputError(f"{self.label}{place}: {problem}")

    def texts(self, row: int) -> dict[int, str]:
        return {k: as_text(column[row]) for k, column in enumerate(self.columns)}


def as_text(cell: Any) -> str:
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())


def _hold_to_limit(cells: int, file: File) -> None:
    if cells > MAX_CELLS:
        raise too_large(file.label, f"{MAX_CELLS:,} cells")


def _transposed(rows: list[list[Any]], file: File) -> list[list[Any]]:
    _hold_to_limit(len(rows) * max(map(len, rows), default=0), file)
    return [[c.strip() if isinstance(c, str) else c for c in column] for column in zip_longest(*rows, fillvalue="")]


def _decode(raw: bytes, encoding: str | None, file: File) -> tuple[str, str | None]:
    head = raw[:400]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    elif head.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = raw.decode(candidate)
        except (UnicodeError, LookupError):
            continue
        guessed = candidate == "cp1252" and not encoding
        note = f"{file.name} is not UTF-8 and was read as Windows-1252; if names look wrong, set `encoding`."
        return text.replace("\ufeff", "").rstrip("\x1a\x00"), note if guessed else None
    raise InputError(f'{file.label} is not readable text. Save it as UTF-8, or set `encoding`, such as "gbk".')


def _text(file: File, source: FileSource) -> Grid:
    text, note = _decode(file.content, source.encoding, file)
    text = re.sub("\r+\n?", "\n", text) if "\r" in text else text
    if text.count("\n") > MAX_LINES:
        raise too_large(file.label, f"{MAX_LINES:,} lines")
    try:
        mark = text_rows.delimiter(text)
        _hold_to_limit(text.count(mark), file)
        rows = text_rows.split_rows(text, mark, file)
    except csv.Error as error:
        raise InputError(
            f"{file.label} is not a table ({error}). Check it for an unclosed quote, or export it again."
        ) from None
    return Grid(file.label, _transposed(rows, file), mark, note, "line")


def _sheets(file: File, source: FileSource) -> Iterator[Grid]:
    book = workbooks.open_book(file)
    names = [name for name in book.sheet_names if name.strip().casefold() == (source.sheet or name).strip().casefold()]
    if not names:
        choices = ", ".join(book.sheet_names)
        raise InputError(f"{file.label} has no sheet {source.sheet!r}. Set `sheet` to one of: {choices}.")
    for name in names:
        note = f"{file.name} has {len(names)} sheets and {name!r} was read; `sheet` chooses another."
        columns = _transposed(workbooks.sheet_rows(file, book, name), file)
        yield Grid(f"{file.label}, sheet {name}", columns, note=note if len(names) > 1 else None)


def _from_frame(frame: pd.DataFrame, file: File) -> Grid:
    cells = frame.astype(object).where(frame.notna(), "")
    heads = [list(head) if isinstance(head, tuple) else [head] for head in frame.columns]
    return Grid(file.label, [[*map(str, head), *cells.iloc[:, k]] for k, head in enumerate(heads)])


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    is_named = not pd.api.types.is_integer_dtype(frame.index) or frame.index.name
    return frame.reset_index() if is_named else frame


def _parquet(file: File) -> Grid:
    import pyarrow.parquet

    size = pyarrow.parquet.read_metadata(io.BytesIO(file.content))
    _hold_to_limit(size.num_rows * size.num_columns, file)
    return _from_frame(_with_index(pd.read_parquet(io.BytesIO(file.content))), file)


def _feather(file: File) -> Grid:
    import pyarrow.dataset

    size = pyarrow.dataset.IpcFileFormat().make_fragment(pyarrow.py_buffer(file.content))
    _hold_to_limit(size.count_rows() * len(size.physical_schema), file)
    return _from_frame(_with_index(pd.read_feather(io.BytesIO(file.content))), file)


def _stata(file: File) -> Grid:
    frame = pd.read_stata(io.BytesIO(file.content))
    _hold_to_limit(frame.size, file)
    single = frame.select_dtypes("float32")  # Through text, 40.37 does not become 40.369999.
    return _from_frame(
        frame.assign(**{name: single[name].to_numpy().astype(str).astype(float) for name in single}), file
    )


def read_grid(file: File, source: FileSource) -> Grid:
    """The format is told by the content, since exports often carry the wrong suffix."""
    for start, (what, tool) in UNREAD_FORMATS.items():
        if re.match(start, file.content):
            raise InputError(f"{file.label} is {what}, which covarmon does not read. Save it as CSV with {tool}.")
    try:
        if file.content.startswith(b"PAR1"):
            return _parquet(file)
        if file.content.startswith(b"ARROW1"):
            return _feather(file)
        if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", file.content):
            return _stata(file)
        if not file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _text(file, source)
        for grid in _sheets(file, source):
            early = (cell for column in grid.columns for cell in column[:60])
            if source.sheet or any(isinstance(cell, date) or looks_like_date(cell, numbers=True) for cell in early):
                return grid
        raise InputError(f"{file.label} has no sheet with dates. It needs a column of dates and columns of values.")
    except InputError:
        raise
    except Exception as error:  # The readers of workbooks, Parquet, Feather and Stata each have their own errors.
        raise file.damaged(error) from None
