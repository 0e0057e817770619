"""Reports. `describe` says once what a report holds, and `FORMATS` writes that as a page, in Word or as a workbook."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from covarmon.alerts.news import SYSTEM, Subject
from covarmon.presentation.reports import as_html, as_word, as_workbook, contents
from covarmon.presentation.reports.parts import Report
from covarmon.store.database import Database
from covarmon.store.reading import read_day

_OFFICE = "application/vnd.openxmlformats-officedocument"


class Format(NamedTuple):
    label: str
    media_type: str
    write: Callable[[Report], bytes]


FORMATS = {
    ".html": Format("Page", "text/html", as_html.write),
    ".docx": Format("Word", f"{_OFFICE}.wordprocessingml.document", as_word.write),
    ".xlsx": Format("Workbook", f"{_OFFICE}.spreadsheetml.sheet", as_workbook.write),
}


def describe(
    db: Database, name: str, subject: Subject = SYSTEM, as_of: date | None = None, start: date | None = None
) -> Report:
    """A firm's or a group's dossier. For the system, the day's briefing, or with `start` the review of a period."""
    reading = read_day(db, as_of)
    if subject != SYSTEM:
        return contents.dossier(db, name, reading, subject, start)
    return contents.review(db, name, reading, start) if start else contents.briefing(db, name, reading)
