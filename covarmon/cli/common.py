"""Options and output that the commands share. Results go to stdout; messages and progress to stderr."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covarmon import logs, wording
from covarmon.folder import Folder
from covarmon.presentation import export

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("covarmon")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def day_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=_parse_day, metavar="DATE", help=help)


Dir = Annotated[Path, typer.Option("--dir", metavar="DIR", help="The monitor's folder.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
AsOf = Annotated[date | None, day_option("--as-of", help="The day to show. Default: the newest.")]
From = Annotated[date | None, day_option("--from", help="The first day.")]
To = Annotated[date | None, day_option("--to", help="The last day.")]
Until = Annotated[date | None, day_option("--until", help="See no data after this day.")]
Start = Annotated[date | None, day_option("--start", help="The first day to estimate.")]
HERE = Path()


class Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if logs.wants_json():
            print(logs.JsonLines().format(record), file=sys.stderr)
        elif record.levelno >= logging.ERROR:
            print(f"Error: {record.getMessage()}", file=sys.stderr)
        elif record.name != logs.steps.name:
            prefix = "Warning: " if record.levelno >= logging.WARNING else ""
            print(prefix + wording.one_line(record.getMessage()), file=sys.stderr)


def labelled(folder: Path) -> Folder:
    """The monitor whose figures are about to be printed, after saying so if they are simulated."""
    from covarmon.store.snapshot import open_published

    monitor = Folder.at(folder)
    with open_published(monitor) as db:
        if db.state.simulated:
            log.info(wording.SIMULATED)
    return monitor


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else wording.one_line(str(value))


def print_rows(columns: Sequence[str], rows: export.Rows, form: Format = Format.table) -> None:
    """A table is never wrapped or cut short, since half a number would mislead."""
    if form != Format.table:
        (export.write_csv if form == Format.csv else export.write_json)(columns, rows, sys.stdout)
        return
    cells = [list(columns), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [
        all(not c or c[-1] in "0123456789%" and c[0] in "0123456789+-<" for c in column[1:])
        for column in zip(*cells, strict=True)
    ]
    for row in [cells[0], ["-" * width for width in widths], *cells[1:]]:
        print(
            "  ".join(
                c.rjust(w) if right else c.ljust(w) for c, w, right in zip(row, widths, numeric, strict=True)
            ).rstrip()
        )


def print_frame(frame: "pd.DataFrame", form: Format = Format.table) -> None:
    print_rows(list(frame.columns), export.frame_rows(frame), form)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal. In a log, a line for each quarter of long work."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console, quarters = Console(stderr=True, force_terminal=False if logs.wants_json() else None), set()
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        tasks: dict[tuple[str, int], Any] = {}

        def update(label: str, done: int, total: int) -> None:
            if (label, total) not in tasks:
                for task in bar.task_ids:
                    bar.remove_task(task)
                tasks[label, total] = bar.add_task(label, total=total or None)
            if tasks[label, total] in bar.task_ids:
                bar.update(tasks[label, total], completed=done)
            if not console.is_terminal and total >= 100 and (label, 4 * done // total) not in quarters:
                quarters.add((label, 4 * done // total))
                log.info(f"{label}: {done:,} of {total:,}")

        yield update
