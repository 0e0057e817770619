"""Commands that create a monitor and show how it is set up."""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from covarmon import wording
from covarmon.cli.common import HERE, Dir, Format, FormatOption, Start, Until, log, print_frame, print_rows
from covarmon.errors import InputError
from covarmon.folder import Folder

if TYPE_CHECKING:
    from covarmon.stages.context import Run


class DateOrder(StrEnum):
    day_first = "day-first"
    month_first = "month-first"


def _paths(help: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="PATH", help=help)


def _head_for_symbols(name: str, symbols: list[str], table: str | None) -> str:
    from covarmon.config import template
    from covarmon.config.symbols import firm_entries
    from covarmon.sources.firm_table import read_rows

    entries = firm_entries(symbols, read_rows(Path(table).expanduser(), ["symbol"]) if table else {}, table)
    if abroad := [entry["symbol"] for entry in entries if "." in entry["symbol"]]:
        log.warning(
            f"The clock and the state variables are those of the US, which may not suit {wording.listing(abroad)}. "
            "Change them in covarmon.toml before the first run."
        )
    return template.symbols_text(name, entries)


def _with_firms_file(head: str, monitor: Folder, table: str | None) -> str:
    if not table:
        return head
    from covarmon.config import template
    from covarmon.sources.firm_table import read_firms

    path = Path(table).expanduser()
    firms = read_firms(path).values()
    groups = {firm.group for firm in firms if firm.group}
    grouping = f"in {wording.count(len(groups), 'group')}" if groups else "and no groups, which need a column `group`"
    log.info(f"{path.name} lists {wording.count(len(firms), 'firm')} {grouping}.")
    return template.with_data_setting(head, "firms_file", template.stored_path(monitor, path), "names and groups")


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
    symbols: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Your own Yahoo symbols, such as JPM,BAC,C.")
    ] = None,
    firms: Annotated[
        str | None, _paths("A table of firms: id, name, group, exchange. Without your own files: symbol, name, group.")
    ] = None,
    market_values: Annotated[list[str] | None, _paths("The firms' market values, by day, quarter or year.")] = None,
    assets: Annotated[list[str] | None, _paths("Total assets, by the date of the balance sheet.")] = None,
    equity: Annotated[list[str] | None, _paths("Book equity, by the date of the balance sheet.")] = None,
    money_unit: Annotated[
        str | None, typer.Option(metavar="TEXT", help='The one unit of those three, such as "USD million".')
    ] = None,
) -> None:
    """Write a commented covarmon.toml, from a preset, for your own Yahoo symbols or for your own files.

    Example: covarmon init --dir banks --prices prices/ --macro vix.csv --start 2010-01-04
    """
    from covarmon.config import template

    monitor = Folder.at(folder)
    own_symbols = symbols is not None or (firms is not None and not (prices or returns))
    if sum(map(bool, (preset, own_symbols, prices or returns))) > 1:
        raise InputError(
            "Give only one of: --preset; --symbols, or --firms with symbols; your own --prices or --returns."
        )
    if money_unit and not (market_values or assets or equity):
        raise InputError("--money-unit describes your own files. Add --market-values, --assets or --equity.")
    if (sheet or exclude or date_order) and not (prices or returns):
        raise InputError("--sheet, --exclude and --date-order describe your own files. Add --prices or --returns.")
    name = monitor.root.name or "covarmon"
    if own_symbols:
        head = _head_for_symbols(name, symbols or [], firms)
    elif prices or returns:
        head = _with_firms_file(template.own_files_text(name), monitor, firms)
    else:
        head = template.preset_text(preset or "us-gsib")
    if money_unit:
        head = template.with_data_setting(head, "money_unit", money_unit, "of market values and balance sheets")
    files = {"prices": prices, "returns": returns, "macro": macro, "market": market}
    files |= {"market_values": market_values, "assets": assets, "equity": equity}
    reading = {"sheet": sheet, "exclude": exclude, "date_order": date_order}
    entries = [
        template.file_entry(monitor, kind, path, **(reading if kind in ("prices", "returns") else {}))
        for kind, paths in files.items()
        for path in paths or ()
    ]
    template.write_config(monitor, head, entries, start)
    log.info(f"Wrote {monitor.config}. Next: `covarmon check` to see what is read, then `covarmon run`.")


def _print_review(run: "Run", form: Format) -> None:
    from covarmon.panel import review

    if run.raw and run.built:
        print_frame(review.series_table(run.raw, run.built, run.settings), form)
        if form == Format.table and run.built.issues + run.built.waiting:
            print()
            print_frame(review.issues_table(run.built))
        for remark in review.remarks(run.raw, run.built, run.settings):
            log.info(remark)


def check(folder: Dir = HERE, until: Until = None, form: FormatOption = Format.table) -> None:
    """Show what the sources give, what is wrong with it and what the next run would do. Fails if that run would.

    It fits no model, stores nothing and sends nothing.

    Example: covarmon check --dir banks
    """
    from covarmon.stages.ingest import Incomplete, ingest
    from covarmon.stages.preview import check_connections, next_steps, trial_run
    from covarmon.stages.size_files import preview_sizes

    with trial_run(Folder.at(folder), until) as run:
        check_connections(run)
        try:
            with suppress(Incomplete):
                ingest(run)
        finally:
            _print_review(run, form)
        preview_sizes(run)
        log.info(next_steps(run))


def settings(folder: Dir = HERE, form: FormatOption = Format.table) -> None:
    """List every setting of covarmon.toml, with its default and meaning.

    Example: covarmon settings --format csv
    """
    from covarmon.config.reference import settings_reference

    print_rows(["table", "key", "default", "meaning"], settings_reference(), form)
