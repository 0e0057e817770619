"""A report as a workbook: its words on the first sheet, then a sheet for the numbers of each chart and each table."""

import io
import re
import zipfile
from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook

from covarmon import wording
from covarmon.presentation import export
from covarmon.presentation.reports.parts import Charts, Facts, Listing, Report, Verdict
from covarmon.presentation.tables import IN_LOGS, Table

UNITS = "Falls and moves are fractions of the price, as the report shows them. SQL and Python give them in logs."
NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\']")
LONGEST_SHEET_NAME = 31
CATEGORY = "covarmon report"


def _numbers(report: Report) -> list[tuple[str, pd.DataFrame, list[str]]]:
    """Each chart's and table's title, its numbers, and the columns among them that are shown as percentages."""

    def percentages(table: Table) -> list[str]:
        return [column for column, form in table.formats.items() if form in IN_LOGS or "%%" in form]

    sheets = []
    for block in report.blocks:
        if isinstance(block, Charts):
            sheets += [(each.title, each.numbers, list(each.percentages)) for each in block.exhibits]
        elif isinstance(block, Listing) and len(block.table.frame):
            sheets.append((block.title, block.table.in_prices(), percentages(block.table)))
    return sheets


def _sheet_name(number: int, title: str) -> str:
    """The number keeps apart titles that begin alike."""
    return f"{number} {NOT_IN_SHEET_NAMES.sub(' ', wording.one_line(title))}"[:LONGEST_SHEET_NAME].strip()


def _words(report: Report) -> list[tuple[str, str]]:
    lines = [("Report", report.title), ("Data", report.dateline)]
    for block in report.blocks:
        if isinstance(block, Verdict):
            lines.append((f"{block.subject}: {wording.capitalised(block.level)}", block.text))
        elif isinstance(block, Facts):
            lines += block.lines
    return [*lines, ("Terms", report.small_print), ("Units", UNITS)]


def _first_sheet(book: Workbook, lines: list[tuple[str, str]]) -> None:
    sheet = book.add_worksheet("Report")
    label, text = (book.add_format({"text_wrap": True, "valign": "top", "bold": bold}) for bold in (True, False))
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 110)
    for row, line in enumerate(lines):
        sheet.write_string(row, 0, line[0], label)
        sheet.write_string(row, 1, line[1], text)


def write(report: Report) -> bytes:
    file, numbers = io.BytesIO(), _numbers(report)
    names = [_sheet_name(number, title) for number, (title, _, _) in enumerate(numbers, 1)]
    contents = [(f"Sheet {number}", title) for number, (title, _, _) in enumerate(numbers, 1)]
    with export.workbook(file) as book:
        book.set_properties({"author": "covarmon", "category": CATEGORY})
        _first_sheet(book, _words(report) + contents)
        for name, (_, frame, percentages) in zip(names, numbers, strict=True):
            export.add_sheet(book, name, frame, percentages)
    return file.getvalue()


def is_report(path: Path) -> bool:
    """Whether a file is a workbook that `write` made, or is empty. Prices and balance sheets come in workbooks too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return CATEGORY.encode() in archive.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return path.stat().st_size == 0
