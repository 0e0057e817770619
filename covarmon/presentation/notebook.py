"""A reading and a chart as objects that display in a notebook. They need no network and no extension.

What draws charts is imported only when one is asked for, since every program that opens a monitor loads this module.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from covarmon import wording
from covarmon.alerts.news import SYSTEM, Subject
from covarmon.errors import InputError
from covarmon.presentation.html import render
from covarmon.presentation.story import tell
from covarmon.store.database import Database
from covarmon.store.reading import read_day, trading_day
from covarmon.store.subjects import label_of

HISTORY = timedelta(days=365)
PLOT_SIZE, RING_SIZE = (640, 260), (560, 560)


@dataclass(frozen=True, repr=False)
class DailyReading:
    """What the monitor says about one day, in the words of its other surfaces."""

    as_of: date
    level: str
    headline: str
    opening: tuple[str, ...]
    sections: dict[str, str]
    dateline: str

    def __repr__(self) -> str:
        answers = [f"{question} {text}" for question, text in self.sections.items()]
        return "\n".join([f"System: {wording.capitalised(self.level)}. {self.headline}", *answers, self.dateline])

    def _repr_html_(self) -> str:
        return render("notebook.html", reading=self)


@dataclass(frozen=True, repr=False, eq=False)
class Chart:
    """One of the monitor's charts, with the numbers that it draws."""

    title: str
    numbers: pd.DataFrame
    altair: Any
    _size: tuple[int, int] = PLOT_SIZE

    def __repr__(self) -> str:
        return f"<covarmon.Chart: {self.title}>"

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        from covarmon.presentation import pictures

        return pictures.png(self.altair, *self._size), {"width": self._size[0] + 80}

    def save(self, path: str | Path) -> None:
        """Write it to a file that ends in .png or .svg."""
        from covarmon.presentation import pictures

        file = Path(path)
        if file.suffix.lower() not in (".png", ".svg"):
            raise InputError(f"A chart cannot be saved as {file}. Name a file that ends in .png or .svg.")
        is_png = file.suffix.lower() == ".png"
        file.write_bytes(self._repr_png_()[0] if is_png else pictures.svg(self.altair, *self._size, 12).encode())


def reading(db: Database, as_of: date | None) -> DailyReading:
    known = read_day(db, as_of)
    story = tell(known)
    sections = {section.question: section.text for section in [*story.sections, story.network]}
    return DailyReading(known.as_of, story.level, story.headline, tuple(story.opening), sections, story.dateline)


def chart(db: Database, name: str, subject: Subject, start: date | None, as_of: date | None) -> Chart:
    from covarmon.presentation.exhibits import BY_NAME

    if name not in BY_NAME:
        raise InputError(f"There is no chart {name!r}. Choose one of: {', '.join(BY_NAME)}.")
    if name == "network" and subject != SYSTEM:
        raise InputError("The chart 'network' shows all firms. Leave out the firm or group.")
    day = trading_day(db, as_of)
    if start and start > day:
        raise InputError(f"The start, {start}, is after the chart's last day, {day}. Choose an earlier one.")
    exhibit = BY_NAME[name](db, subject, start or day - HISTORY, day)
    if exhibit is None:
        raise InputError(f"{label_of(db, subject)} has no {name} to show up to {day}. Choose a later day.")
    return Chart(exhibit.title, exhibit.numbers, exhibit.chart, RING_SIZE if name == "network" else PLOT_SIZE)
