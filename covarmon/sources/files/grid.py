"""Open a CSV, TSV, workbook or Parquet file as a grid of cells, making no sense of them yet."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from covarmon.config.data import FileSource
from covarmon.errors import InputError
from covarmon.sources.files.dates import looks_like_date

MAX_BYTES = 250 * 2**20
MAX_UNPACKED_BYTES = 4 * MAX_BYTES
MAX_CELLS = 50_000_000
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")


@dataclass(frozen=True)
class Grid:
    """Columns of equal length. Cells are stripped text, or numbers and dates where the format has types."""

    label: str  # the file, and the sheet if any, for messages
    columns: list[list[Any]]
    delimiter: str | None = None
    note: str | None = None

    def error(self, problem: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", {'line' if self.delimiter else 'row'} {row + 1}"
        return InputError(f"{self.label}{place}: {problem}")


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path} is beyond the limit of {limit}. Split it into several files, or drop unused columns.")


def _transposed(rows: list[list[Any]], path: Path) -> list[list[Any]]:
    if len(rows) * max(map(len, rows), default=0) > MAX_CELLS:
        raise _too_large(path, f"{MAX_CELLS:,} cells")
    return [[c.strip() if isinstance(c, str) else c for c in column] for column in zip_longest(*rows, fillvalue="")]


def _decode(raw: bytes, encoding: str | None, path: Path) -> tuple[str, str | None]:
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
        note = f"{path.name} is not UTF-8 and was read as Windows-1252; if names look wrong, set `encoding`."
        return text.replace("\ufeff", "").rstrip("\x1a\x00"), note if guessed else None
    raise InputError(f'{path} is not readable text. Save it as UTF-8, or set `encoding` (such as "cp1251").')


def _delimiter(text: str) -> str:
    """The mark under which the most early lines hold a date among several cells."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]

    def score(mark: str) -> tuple[int, int]:
        rows = [row for row in islice(csv.reader(io.StringIO(text[:2_000_000]), delimiter=mark), 60) if len(row) > 1]
        return sum(any(looks_like_date(cell.strip()) for cell in row[:12]) for row in rows), len(rows)

    return max("\t;,|", key=score)


def _text(path: Path, source: FileSource) -> Grid:
    text, note = _decode(path.read_bytes(), source.encoding, path)
    text = re.sub("\r+\n?", "\n", text) if "\r" in text else text
    try:
        mark = _delimiter(text)
        rows = list(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(
            f"{path} is not a table ({error}). Check it for an unclosed quote, or export it again."
        ) from None
    return Grid(str(path), _transposed(rows, path), mark, note)


def _sheets(path: Path, source: FileSource) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _too_large(path, f"{MAX_UNPACKED_BYTES // 2**20} MB unpacked")
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [name for name in book.sheet_names if name.strip().casefold() == (source.sheet or name).strip().casefold()]
    if not names:
        raise InputError(f"{path} has no sheet {source.sheet!r}. Set `sheet` to one of: {', '.join(book.sheet_names)}.")
    for name in names:
        note = f"{path.name} has {len(names)} sheets and {name!r} was read; `sheet` chooses another."
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        yield Grid(f"{path}, sheet {name}", _transposed(rows, path), note=note if len(names) > 1 else None)


def _parquet(path: Path) -> Grid:
    import pandas as pd
    import pyarrow.parquet

    size = pyarrow.parquet.read_metadata(path)
    if size.num_rows * size.num_columns > MAX_CELLS:
        raise _too_large(path, f"{MAX_CELLS:,} cells")
    frame = pd.read_parquet(path)
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name:
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "")
    heads = [list(head) if isinstance(head, tuple) else [head] for head in frame.columns]
    return Grid(str(path), [[*map(str, head), *cells.iloc[:, k]] for k, head in enumerate(heads)])


def read_grid(path: Path, source: FileSource) -> Grid:
    """The format is told by the content, since exports often carry the wrong suffix."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path, f"{MAX_BYTES // 2**20} MB")
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"PAR1":
            return _parquet(path)
        if magic not in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _text(path, source)
        for grid in _sheets(path, source):
            early = (cell for column in grid.columns for cell in column[:60])
            if source.sheet or any(isinstance(cell, date) or looks_like_date(cell, numbers=True) for cell in early):
                return grid
        raise InputError(f"{path} has no sheet with dates. It needs a column of dates and columns of values.")
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}. Check the path and its permissions."
        ) from None
    except Exception as error:  # The workbook and Parquet readers each have their own errors for a damaged file.
        raise InputError(f"{path} is damaged or protected ({error}). Export it again, without a password.") from None
