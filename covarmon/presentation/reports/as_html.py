"""A report as one HTML page that opens offline and prints on A4."""

from covarmon.presentation import pictures
from covarmon.presentation.html import render
from covarmon.presentation.reports.parts import PICTURE_SIZE, Report


def write(report: Report) -> bytes:
    blocks = [(type(block).__name__, block) for block in report.blocks]
    page = render("report.html", report=report, blocks=blocks, svg=lambda chart: pictures.svg(chart, *PICTURE_SIZE))
    return page.encode("utf-8")
