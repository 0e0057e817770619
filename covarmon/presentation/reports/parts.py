"""What a report is made of. The HTML page, the Word file and the workbook are all written from this description."""

from dataclasses import dataclass
from typing import NamedTuple

from covarmon.presentation.exhibits import Exhibit
from covarmon.presentation.tables import Table

PICTURE_SIZE = (300, 125)
"""Of the plot in a chart that takes half of a page's width, in points of the drawing."""


@dataclass(frozen=True)
class Verdict:
    """A level, whose it is, and the sentence that goes with it."""

    level: str
    subject: str
    text: str
    tone: str | None = None  # the level of what the text leads with, which colours the stripe


@dataclass(frozen=True)
class Facts:
    """Lines of a label and its text."""

    title: str
    lines: list[tuple[str, str]]


@dataclass(frozen=True)
class Charts:
    """Two to a row."""

    exhibits: list[Exhibit]


class Grid(NamedTuple):
    headings: list[str]
    is_number: list[bool]
    rows: list[list[str]]


@dataclass(frozen=True)
class Listing:
    """A table, of which paper takes the first rows. The workbook has them all."""

    table: Table
    most_rows: int | None = None
    in_halves: bool = False  # the second half of the rows stands beside the first

    @property
    def title(self) -> str:
        return self.table.title

    def grids(self) -> list[Grid]:
        rows, headings = self.table.cells(self.most_rows), self.table.columns
        half = (len(rows) + 1) // 2
        parts = [rows[:half], rows[half:]] if self.in_halves else [rows]
        return [Grid(headings, [self.table.is_number(heading) for heading in headings], part) for part in parts]

    @property
    def remark(self) -> str:
        """What stands under the table, or in its place."""
        rows = len(self.table.frame)
        if self.most_rows is not None and rows > self.most_rows:
            return f"These are the first {self.most_rows} of {rows:,}. The report's workbook has them all."
        return "" if rows else self.table.empty


Block = Verdict | Facts | Charts | Listing


@dataclass(frozen=True)
class Report:
    title: str
    dateline: str
    blocks: list[Block]
    small_print: str
