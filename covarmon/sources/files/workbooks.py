"""Open a workbook's sheets without being made to hold billions of empty cells.

calamine allocates a sheet's whole rectangle, and aborts the process if it cannot. So the rectangle is measured first.
"""

import io
import re
import zipfile
from dataclasses import dataclass
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from covarmon.errors import InputError
from covarmon.sources.files.unpacking import MAX_CELLS, File, checked_archive, too_large

SMALL_SHEET = 2_000_000
"""Cells. A larger rectangle must not be nearly empty."""
EMPTIEST = 50


@dataclass
class _Extent:
    """Follows a sheet's XML, in Excel's format or OpenDocument's, to find how far its values reach."""

    row: int = 0
    column: int = 0
    rows_at_once: int = 1
    last_row: int = 0
    last_column: int = 0
    filled: int = 0

    def _fill(self, cells: int) -> None:
        self.last_row, self.last_column = max(self.last_row, self.row), max(self.last_column, self.column)
        self.filled += cells

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "is"):
            self._fill(1)
        elif tag == "c":
            self.column += 1
            if place := re.fullmatch(r"\$?([A-Z]+)\$?(\d+)", attributes.get("r", "").upper()):
                self.row, self.column = int(place[2]), _column_number(place[1])
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "table":
            self.row = 0
        elif tag == "table-row":
            self.rows_at_once = int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column = self.row + self.rows_at_once, 0
        elif tag in ("table-cell", "covered-table-cell"):
            columns_at_once = int(attributes.get("table:number-columns-repeated", 1))
            self.column += columns_at_once
            if "office:value-type" in attributes:
                self._fill(columns_at_once * self.rows_at_once)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> str:
    return _column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def _refuse_vast(xml: IO[bytes], label: str) -> None:
    extent, parser = _Extent(), expat.ParserCreate()
    parser.StartElementHandler = extent.start
    parser.ParseFile(xml)
    cells = extent.last_row * extent.last_column
    if cells > max(SMALL_SHEET, EMPTIEST * extent.filled):
        raise InputError(
            f"{label} reaches to row {extent.last_row:,} and column {_column_letters(extent.last_column)}, but is "
            "nearly empty. Delete the stray cell far from the table (Ctrl+End leads there), and save it again."
        )
    if cells > MAX_CELLS:
        raise too_large(label, f"{MAX_CELLS:,} cells")


def _sheet_parts(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    """Where the sheet's XML lies in an Excel workbook."""
    parts = {name.lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        return []
    book, links = (
        ElementTree.parse(archive.open(parts[f"xl/{n}"])) for n in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    entries = (entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    ids = {value for entry in entries for key, value in entry.items() if key.endswith("}id")}
    targets = (link.get("Target", "").lower() for link in links.iter() if link.get("Id") in ids)
    return [parts["xl/" + target.removeprefix("/").removeprefix("xl/")] for target in targets]


def _is_zipped(file: File) -> bool:
    return file.content.startswith(b"PK")


def open_book(file: File) -> Any:
    from python_calamine import CalamineWorkbook

    if _is_zipped(file):
        archive = checked_archive(file)
        if broken := archive.testzip():  # calamine would unpack an entry beyond its declared size.
            raise file.damaged(ValueError(f"{broken} is not as its header says"))
        if "content.xml" in archive.namelist():  # OpenDocument, whose sheets are all read on opening
            _refuse_vast(archive.open("content.xml"), file.label)
    return CalamineWorkbook.from_filelike(io.BytesIO(file.content))


def sheet_rows(file: File, book: Any, name: str) -> list[list[Any]]:
    if _is_zipped(file):
        archive = checked_archive(file)
        for part in _sheet_parts(archive, name):
            _refuse_vast(archive.open(part), f"{file.label}, sheet {name}")
    return book.get_sheet_by_name(name).to_python(skip_empty_area=False)
