"""The command that writes the briefing."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from covarmon.cli.common import (
    HERE,
    Dir,
    day_option,
    log,
)
from covarmon.errors import InputError
from covarmon.folder import Folder


def report(
    output: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    folder: Dir = HERE,
    as_of: Annotated[date | None, day_option("--as-of", "--to", help="The day to show. Default: the newest.")] = None,
    start: Annotated[date | None, day_option("--from", help="Review the period from this day on.")] = None,
) -> None:
    """Write a briefing: one HTML page that opens offline and prints on A4. With --from, it reviews a period.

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
        page = briefing(db, settings.monitor.name, as_of, start)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(page, encoding="utf-8")
    log.info(f"Wrote {output}.")
