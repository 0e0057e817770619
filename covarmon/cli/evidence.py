"""Commands that test the figures, compare methods and write them up."""

from pathlib import Path
from typing import Annotated

import typer

from covarmon.cli.common import (
    HERE,
    AsOf,
    Dir,
    Format,
    FormatOption,
    From,
    To,
    labelled,
    log,
    print_frame,
    progress_bar,
)
from covarmon.errors import InputError
from covarmon.folder import Folder


def backtest(
    folder: Dir = HERE,
    start: From = None,
    end: To = None,
    firm: Annotated[list[str] | None, typer.Option(help="Only this firm. Repeatable.")] = None,
    model: Annotated[list[str] | None, typer.Option(help="Only this model, such as var. Repeatable.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Test each firm's and model's forecasts against what happened, and give a verdict.

    Example: covarmon backtest --dir demo --from 2023-01-02 --model var
    """
    from covarmon.api import Monitor
    from covarmon.presentation.tables import backtest_tables

    table = Monitor(labelled(folder).root).backtest(start, end, firms=firm or (), models=model or ())
    if form != Format.table:
        print_frame(table, form)
        return
    for title, part in backtest_tables(table).items():
        print(title)
        print_frame(part)
        print()


def analyse(
    name: Annotated[str, typer.Argument(help="forest, partial-linear, risk-beta, relations, connectedness or srisk.")],
    folder: Dir = HERE,
    as_of: AsOf = None,
    form: FormatOption = Format.table,
) -> None:
    """Compute a second opinion for one day. CSV and JSON include the pairs of firms.

    Example: covarmon analyse srisk --dir demo --as-of 2023-04-03
    """
    from covarmon.api import Monitor

    monitor = Monitor(labelled(folder).root)
    with progress_bar() as update:
        update(f"Fitting {name}", 0, 0)
        table = monitor.analyse(name, as_of)
    for note in table.attrs["notes"]:
        log.info(note)
    if form != Format.table:
        print_frame(table, form)
        return
    print(f"{name} on {table['as_of'].iloc[0]:%Y-%m-%d}\n")
    print_frame(table.loc[table["firm"].isna(), ["measure", "value"]])
    print()
    firms = table[table["firm"].notna() & table["source"].isna()]
    wide = firms.pivot(index="firm", columns="measure", values="value")[firms["measure"].unique()]
    print_frame((wide.sort_values("rank") if "rank" in wide else wide).reset_index())


def report(
    output: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    folder: Dir = HERE,
    as_of: AsOf = None,
) -> None:
    """Write a briefing: one HTML page that opens offline and prints well.

    Example: covarmon report --dir demo --output briefing.html
    """
    from covarmon.config import load_settings
    from covarmon.presentation.briefing import briefing
    from covarmon.store.snapshot import open_published

    monitor = Folder.at(folder)
    if output.is_dir() or output.suffix.lower() in (".duckdb", ".toml", ".csv", ".xlsx", ".parquet", ".pdf"):
        raise InputError(
            f"The briefing is an HTML page and cannot be written to {output}. Name a file that ends in .html."
        )
    settings = load_settings(monitor.config)
    with open_published(monitor) as db:
        page = briefing(db, settings.monitor.name, as_of)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(page, encoding="utf-8")
    log.info(f"Wrote {output}.")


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
        print_frame(table.assign(**{firm: table[firm].map("{:.2f}".format) for firm in papers.FIRMS}))
        print()
