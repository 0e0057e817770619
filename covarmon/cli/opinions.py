"""Commands that run the papers' other methods."""

import textwrap
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from covarmon import wording
from covarmon.cli.common import (
    HERE,
    AsOf,
    Dir,
    Format,
    FormatOption,
    labelled,
    log,
    print_frame,
    progress_bar,
)
from covarmon.errors import InputError
from covarmon.folder import Folder

METHOD_NAMES = "ranks, tail-contagion, forest, partial-linear, risk-beta, relations, connectedness or srisk"


def _print_paragraph(text: str) -> None:
    print(textwrap.fill(wording.one_line(text), 100), end="\n\n")


def _print_opinion(monitor: Folder, name: str, as_of: date | None, form: Format) -> None:
    from covarmon.analyses import METHODS
    from covarmon.analyses.findings import finding
    from covarmon.api import Monitor
    from covarmon.presentation.opinions import firm_table, system_table
    from covarmon.store.snapshot import open_published

    with progress_bar() as update:
        update(f"Fitting {name}", 0, 0)
        rows = Monitor(monitor.root).analyse(name, as_of)
    conclusion = finding(name, rows) if form == Format.table else None
    for note in rows.attrs["notes"]:
        if note != conclusion:
            log.info(note)
    if form != Format.table:
        print_frame(rows, form)
        return
    with open_published(monitor) as db:
        method, money_unit = METHODS[name], db.state.money_unit
    print(f"{method.title} on {rows['as_of'].iloc[0]:%Y-%m-%d}")
    _print_paragraph(method.adds)
    if conclusion:
        _print_paragraph(conclusion)
    for table in (system_table(method, rows, money_unit), firm_table(method, rows, money_unit)):
        print_frame(table)
        print()
    _print_paragraph(method.reading)


def _print_curve(monitor: Folder, firm: str, source: str, as_of: date | None, form: Format) -> None:
    from covarmon.analyses.partial_linear import fitted_curve
    from covarmon.presentation.opinions import curve_reading, curve_table
    from covarmon.store.opinions import published_day
    from covarmon.store.snapshot import open_published

    with open_published(monitor) as db:
        day = published_day(db, monitor, as_of)
    curve = fitted_curve(day, firm, source)
    if form != Format.table:
        print_frame(curve.points, form)
        return
    print(wording.one_line(f"The curve of {firm} given {curve.source}, on {day.dates[day.row]}"))
    _print_paragraph(curve_reading(curve))
    print_frame(curve_table(curve))


def analyse(
    name: Annotated[str, typer.Argument(help=f"{METHOD_NAMES}.")],
    folder: Dir = HERE,
    as_of: AsOf = None,
    form: FormatOption = Format.table,
    curve: Annotated[
        str | None, typer.Option(metavar="FIRM", help="With partial-linear: print this firm's curve and its band.")
    ] = None,
    given: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="What the curve is given: system (default), market or a firm.")
    ] = None,
) -> None:
    """Compute a second opinion for one day. CSV and JSON hold every measure, as log losses, and the pairs of firms.

    Example: covarmon analyse srisk --dir demo --as-of 2023-04-03
    """
    if curve is None and given is None:
        _print_opinion(labelled(folder), name, as_of, form)
    elif curve is not None and name == "partial-linear":
        _print_curve(labelled(folder), curve, given or "system", as_of, form)
    else:
        raise InputError("Only partial-linear has a curve. Use `covarmon analyse partial-linear --curve FIRM`.")


def reproduce(
    data: Annotated[Path, typer.Argument(help="A folder with the paper's returns.csv and macro_lagged.csv.")],
    folder: Dir = HERE,
) -> None:
    """Recompute Keilbar and Wang's Tables 2 to 5 beside the published figures, and Mathews' 70:30 comparison.

    Example: covarmon reproduce keilbar-wang/
    """
    from covarmon.sources.files import read_wide
    from covarmon.validation import papers

    returns, state = read_wide(data / "returns.csv", "returns"), read_wide(data / "macro_lagged.csv", "macro")
    if not (set(papers.FIRMS) <= set(returns) and returns.index.equals(state.index) and len(returns) >= 1000):
        raise InputError(
            f"These are not the paper's files: both need the same dates from 2007, for {', '.join(papers.FIRMS)}."
        )
    with progress_bar() as update:
        tables = papers.reproduce(returns, state, lambda done, total: update("Recomputing tables", done, total))
    for title, table in tables.items():
        print(title)
        print_frame(table.set_index("row").map("{:.2f}".format, na_action="ignore").reset_index())
        print()
    _print_paragraph(papers.SPECIFICATIONS_NOTE)
