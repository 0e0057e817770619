"""Commands that create a monitor and show how it is set up."""

from enum import StrEnum
from typing import Annotated

import typer

from covarmon.cli.common import HERE, Dir, Format, FormatOption, Start, Until, log, print_frame, print_rows
from covarmon.errors import InputError
from covarmon.folder import Folder


class DateOrder(StrEnum):
    day_first = "day-first"
    month_first = "month-first"


def _paths(help: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="PATH", help=help)


def init(
    folder: Dir = HERE,
    preset: Annotated[
        str | None, typer.Option(help="us-gsib (the default), us-banks, europe, india or simulated.")
    ] = None,
    prices: Annotated[list[str] | None, _paths("A file or folder of prices. Repeatable.")] = None,
    returns: Annotated[list[str] | None, _paths("A file of daily log returns.")] = None,
    macro: Annotated[list[str] | None, _paths("State variables, each known on its date. Repeatable.")] = None,
    market: Annotated[list[str] | None, _paths("Index prices; the 5-day return is a state variable.")] = None,
    start: Start = None,
    sheet: Annotated[
        str | None, typer.Option(help="The sheet of prices or returns. Any PATH may also end in #SHEET.")
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A column that is no firm. Repeatable.")
    ] = None,
    date_order: Annotated[DateOrder | None, typer.Option(help="How to read 01/02/2024 in prices or returns.")] = None,
) -> None:
    """Write a commented covarmon.toml, from a preset or for your own files.

    Example: covarmon init --dir banks --prices prices/ --macro vix.csv --start 2010-01-04
    """
    from covarmon.config import template

    monitor = Folder.at(folder)
    if preset and (prices or returns):
        raise InputError("Give either --preset or your own --prices or --returns, not both.")
    if (sheet or exclude or date_order) and not (prices or returns):
        raise InputError("--sheet, --exclude and --date-order describe your own files. Add --prices or --returns.")
    head = (
        template.own_files_text(monitor.root.name or "covarmon")
        if prices or returns
        else template.preset_text(preset or "us-gsib")
    )
    reading = {"sheet": sheet, "exclude": exclude, "date_order": date_order}
    entries = [
        template.file_entry(monitor, kind, path, **(reading if kind in ("prices", "returns") else {}))
        for kind, paths in (("prices", prices), ("returns", returns), ("macro", macro), ("market", market))
        for path in paths or ()
    ]
    template.write_config(monitor, head, entries, start)
    log.info(f"Wrote {monitor.config}. Next: `covarmon check` to see what is read, then `covarmon run`.")


def check(folder: Dir = HERE, until: Until = None, form: FormatOption = Format.table) -> None:
    """Show what the sources give and what is wrong with it. Fits no model and stores nothing.

    Example: covarmon check --dir banks
    """
    from covarmon.alerts.destinations import find_destinations
    from covarmon.config import load_settings
    from covarmon.estimation.plan import plan_blocks
    from covarmon.panel import review
    from covarmon.panel.build import build_panel
    from covarmon.sources import fetch_all

    monitor = Folder.at(folder)
    settings = load_settings(monitor.config)
    for destination in find_destinations(settings.destinations):
        if destination.service is None:
            log.warning(f"{destination.name} can get no message: the variable {destination.route.url_env} is not set.")
    raw = fetch_all(settings, monitor, until)
    for note in [*raw.notes, *(f"{key.name}: {cause}." for key, cause in raw.failed.items())]:
        log.warning(note)
    built = build_panel(raw, settings)
    print_frame(review.series_table(raw, built, settings), form)
    if form == Format.table and built.issues + built.waiting:
        print()
        print_frame(review.issues_table(built))
    blocks = plan_blocks(built.panel, settings)
    log.info(f"A first run would estimate {built.panel.dates[blocks[0].rows[1]]} to {built.panel.dates[-1]}.")


def settings(folder: Dir = HERE, form: FormatOption = Format.table) -> None:
    """List every setting of covarmon.toml, with its default and meaning.

    Example: covarmon settings --format csv
    """
    from covarmon.config.reference import settings_reference

    print_rows(["table", "key", "default", "meaning"], settings_reference(), form)
