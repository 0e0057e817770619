"""Commands that test the forecasts."""

from typing import Annotated

import typer

from covarmon.cli.common import (
    HERE,
    Dir,
    Format,
    FormatOption,
    From,
    To,
    labelled,
    print_frame,
)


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
    from covarmon.presentation.trust import conclusion, findings
    from covarmon.presentation.verdicts import backtest_tables

    table = Monitor(labelled(folder).root).backtest(start, end, firms=firm or (), models=model or ())
    if form != Format.table:
        print_frame(table, form)
        return
    found = findings(table)
    if found:
        lead = conclusion(found)
        print(f"{lead.title} {lead.text}", "", *(f"{each.label}: {each.text}" for each in found), "", sep="\n")
    for title, part in backtest_tables(table).items():
        print(title)
        print_frame(part)
        print()
