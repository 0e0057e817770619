"""A report as a Word file. Its text and tables can be edited, and its charts are pictures."""

import io
import re
from collections.abc import Sequence

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.table import Table

from covarmon import wording
from covarmon.presentation import pictures
from covarmon.presentation.palette import SEVERITY_COLOURS
from covarmon.presentation.reports.parts import PICTURE_SIZE, Charts, Facts, Grid, Listing, Report, Verdict

PAGE_MM, MARGIN_MM = (210, 297), 14
TEXT_MM = PAGE_MM[0] - 2 * MARGIN_MM
LABEL_MM = 32
INK, QUIET, RULE = "1B1F24", "555555", "D5D8DC"
STYLES = {
    # name: size, bold, colour, space before and after; all in points
    "Normal": (9, False, INK, 0, 2),
    "Title": (14, True, INK, 0, 2),
    "Heading 1": (10, True, INK, 7, 2),
    "Verdict": (11.5, True, INK, 4, 5),
    "Table Text": (8, False, INK, 1, 1),
    "Small Print": (7.5, False, QUIET, 3, 2),
}
CHARACTER_MM, GUTTER_MM = 1.55, 2.2
"""About how wide a table's text runs, and what a column needs besides."""
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _storable(text: str) -> str:
    return NOT_IN_XML.sub(" ", text)


def _element(tag: str, *children: BaseOxmlElement, **attributes: object) -> BaseOxmlElement:
    """python-docx has no words for borders, or for a table's rows that stay whole and repeat."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _blank_document(report: Report) -> Document:
    document = docx.Document()
    document.core_properties.title = _storable(report.title)[:255]
    document.core_properties.author, document.core_properties.comments = "covarmon", ""
    page = document.sections[0]
    page.page_width, page.page_height = map(Mm, PAGE_MM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
    for name, (size, bold, colour, before, after) in STYLES.items():
        known = name in document.styles
        style = document.styles[name] if known else document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr"):  # The template's own fonts and rules.
            inherited.getparent().remove(inherited)
        style.font.name, style.font.size, style.font.bold = "Arial", Pt(size), bold
        style.font.color.rgb = RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    return document


def _table(document: Document, rows: Sequence[Sequence[str]], shares: Sequence[float], style: str) -> Table:
    """Across the page, with a rule under each row. `shares` are the columns' widths, in any unit."""
    table = document.add_table(rows=0, cols=len(shares))
    table.autofit = False
    rules = [_element(side, val="single", sz=4, color=RULE) for side in ("bottom", "insideH")]
    margins = [_element(side, w=width, type="dxa") for side, width in (("left", 0), ("right", 70))]
    layout = table._tbl.tblPr.find(qn("w:tblLayout"))  # Word insists on the order of these three.
    layout.addprevious(_element("tblBorders", *rules))
    layout.addnext(_element("tblCellMar", *margins))
    for column, share in zip(table.columns, shares, strict=True):
        column.width = Mm(TEXT_MM * share / sum(shares))
    style_id = document.styles[style].style_id
    for texts in rows:
        row = table.add_row()
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        for cell, text in zip(row.cells, texts, strict=True):
            cell.text = _storable(text)
            cell.paragraphs[0]._p.style = style_id  # By its name, each cell would search all styles.
    return table


def _verdict(document: Document, verdict: Verdict) -> None:
    paragraph = document.add_paragraph(style="Verdict")
    colour = SEVERITY_COLOURS[verdict.tone or verdict.level].lstrip("#")
    stripe = _element("left", val="single", sz=36, space=6, color=colour)
    paragraph._p.get_or_add_pPr().append(_element("pBdr", stripe))
    paragraph.add_run(_storable(f"{verdict.subject}: {wording.capitalised(verdict.level)}. "))
    paragraph.add_run(_storable(verdict.text)).bold = False


def _facts(document: Document, facts: Facts) -> None:
    if facts.title:
        document.add_heading(_storable(facts.title))
    for row in _table(document, facts.lines, (LABEL_MM, TEXT_MM - LABEL_MM), "Normal").rows:
        row.cells[0].paragraphs[0].runs[0].bold = True


def _charts(document: Document, charts: Charts) -> None:
    for first in range(0, len(charts.exhibits), 2):
        paragraph = document.add_paragraph()
        paragraph.paragraph_format.space_before = Pt(6)
        for exhibit in charts.exhibits[first : first + 2]:
            picture = io.BytesIO(pictures.png(exhibit.chart, *PICTURE_SIZE, font=10, scale=3))
            inline = paragraph.add_run().add_picture(picture, width=Mm(TEXT_MM / 2 - 1))._inline
            inline.docPr.set("descr", _storable(f"{exhibit.title}. {exhibit.guide}"))
            inline.attrib.update({"distL": "0", "distR": "0"})  # LibreOffice's own margins leave no room for two.


def _side_by_side(left: Grid, right: Grid) -> Grid:
    """One table, with an empty column between its halves."""
    right_rows = right.rows + [[""] * len(right.headings)] * (len(left.rows) - len(right.rows))
    rows = [[*first, "", *second] for first, second in zip(left.rows, right_rows, strict=True)]
    return Grid([*left.headings, "", *right.headings], [*left.is_number, False, *right.is_number], rows)


def _needs(grid: Grid) -> list[tuple[float, float]]:
    """Each column's width in millimetres: the least that breaks no word, and that in which no cell wraps."""
    needs = []
    for heading, *cells in zip(grid.headings, *grid.rows, strict=True):
        longest_word = max((len(word) for text in (heading, *cells) for word in text.split()), default=0)
        least, wanted = min(longest_word, 20), max(longest_word, *map(len, cells))
        needs.append((least * CHARACTER_MM + GUTTER_MM, wanted * CHARACTER_MM + GUTTER_MM))
    return needs


def _widths(grid: Grid) -> list[float]:
    """Where the page is too narrow, the columns of long text give way."""
    least, wanted = zip(*_needs(grid), strict=True)
    room, wished = max(TEXT_MM - sum(least), 0), sum(wanted) - sum(least)
    granted = min(room / wished, 1) if wished else 1
    return [low + granted * (high - low) for low, high in zip(least, wanted, strict=True)]


def _one_grid(grids: Sequence[Grid]) -> Grid:
    """Halves stand side by side only if nothing then wraps."""
    if len(grids) == 2:
        both = _side_by_side(*grids)
        if sum(wanted for _, wanted in _needs(both)) <= TEXT_MM:
            return both
    return grids[0]._replace(rows=[row for grid in grids for row in grid.rows])


def _grid(document: Document, grid: Grid) -> None:
    table = _table(document, [grid.headings, *grid.rows], _widths(grid), "Table Text")
    table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    for cell in table.rows[0].cells:
        cell.paragraphs[0].runs[0].bold = True
        cell.paragraphs[0].paragraph_format.keep_with_next = True
    for row in table.rows:
        for cell, is_number in zip(row.cells, grid.is_number, strict=True):
            if is_number:
                cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT


def _listing(document: Document, listing: Listing) -> None:
    document.add_heading(_storable(listing.title))
    if len(listing.table.frame):
        _grid(document, _one_grid(listing.grids()))
    if listing.remark:
        document.add_paragraph(listing.remark, "Small Print")


def write(report: Report) -> bytes:
    document = _blank_document(report)
    document.add_paragraph(_storable(report.title), "Title")
    document.add_paragraph(report.dateline, "Small Print")
    for block in report.blocks:
        match block:
            case Verdict():
                _verdict(document, block)
            case Facts():
                _facts(document, block)
            case Charts():
                _charts(document, block)
            case Listing():
                _listing(document, block)
    document.add_paragraph(report.small_print, "Small Print")
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()
