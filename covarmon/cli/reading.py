"""Commands that read the published file and must answer at once."""

import json
from enum import StrEnum
from itertools import chain
from typing import TYPE_CHECKING, Annotated

import typer

from covarmon.cli.common import HERE, Dir, Format, FormatOption, labelled, log, print_rows
from covarmon.folder import Folder

if TYPE_CHECKING:
    from covarmon.store.database import Database


def print_reading(db: "Database", name: str) -> None:
    from covarmon.presentation.terminal import as_text
    from covarmon.store.reading import read_day

    print(as_text(read_day(db), name))


class StatusFormat(StrEnum):
    table = "table"
    json = "json"


def status(
    folder: Dir = HERE,
    form: Annotated[StatusFormat, typer.Option("--format", help="json gives one object.")] = StatusFormat.table,
) -> None:
    """Today's reading, data age, open alerts and undelivered messages.

    Exits with 1 if the monitor is late or its latest run failed, and with 3 if a message is undelivered.

    Example: covarmon status --dir banks
    """
    from covarmon.config import load_settings
    from covarmon.health import check_health, run_state, status_record, upgrade_advice
    from covarmon.store.snapshot import open_published

    monitor = Folder.at(folder)
    if form == StatusFormat.json:
        record = status_record(monitor)
        print(json.dumps(record, default=str))
        raise typer.Exit(record["exit_code"])
    settings = load_settings(monitor.config)
    for sentence in filter(None, () if monitor.published.exists() else run_state(monitor)):
        log.info(sentence)
    with open_published(monitor) as db:
        print_reading(db, settings.monitor.name)
        health, advice = check_health(db, monitor, settings.monitor), upgrade_advice(db, monitor)
    print(f"Undelivered messages: {len(health.undelivered) or 'none'}")
    for sentence in filter(None, [*health.problems, health.running, advice]):
        print(sentence)
    raise typer.Exit(health.exit_code)


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT on the public views.")],
    folder: Dir = HERE,
    form: FormatOption = Format.table,
) -> None:
    """Run read-only SQL on the published file.

    Example: covarmon sql "SELECT * FROM system_risk ORDER BY as_of DESC LIMIT 5" --dir demo
    """
    from covarmon.store.query import sandboxed

    with sandboxed(labelled(folder), query) as cursor:
        batches = iter(lambda: cursor.fetchmany(10_000), [])
        print_rows([column[0] for column in cursor.description], chain.from_iterable(batches), form)


def dictionary(folder: Dir = HERE, form: FormatOption = Format.table) -> None:
    """List every public view and column, with its meaning.

    Example: covarmon dictionary --dir demo
    """
    from covarmon.store.schema import data_dictionary
    from covarmon.store.snapshot import open_published

    with open_published(Folder.at(folder)) as db:
        columns = ["view", "name", "type", "meaning"]
        print_rows(columns, ([row[column] for column in columns] for row in data_dictionary(db)), form)
