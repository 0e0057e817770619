"""The command that writes reports."""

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

OTHER_KINDS = (".duckdb", ".toml", ".csv", ".parquet", ".pdf", ".doc", ".xls", ".odt", ".ods")
"""A report under such a name would overwrite data, or not open. Any other name gets the HTML page."""


def report(
    output: Annotated[Path, typer.Option(metavar="FILE", help="The file to write: .html, .docx or .xlsx.")],
    folder: Dir = HERE,
    as_of: Annotated[date | None, day_option("--as-of", "--to", help="The day to show. Default: the newest.")] = None,
    start: Annotated[date | None, day_option("--from", help="Review the period from this day on.")] = None,
    firm: Annotated[str | None, typer.Option(metavar="ID", help="Write a dossier on this firm.")] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Write a dossier on this group.")] = None,
) -> None:
    """Write the day's briefing, the review of a period, or a dossier on a firm or a group.

    An HTML page opens offline and prints on A4, a Word file can be edited, and a workbook holds the charts' numbers.

    Example: covarmon report --dir demo --firm ASH --output ash.docx
    """
    from covarmon.config import load_settings
    from covarmon.presentation import reports
    from covarmon.store.snapshot import open_published
    from covarmon.store.subjects import named_subject

    monitor, suffix = Folder.at(folder), output.suffix.lower()
    if output.is_dir() or suffix in OTHER_KINDS:
        raise InputError(f"A report cannot be written to {output}. Name a file that ends in .html, .docx or .xlsx.")
    if suffix == ".xlsx" and output.exists() and not reports.as_workbook.is_report(output):
        raise InputError(f"{output} is not one of covarmon's reports, and may hold data. Name another file.")
    settings = load_settings(monitor.config)
    with open_published(monitor) as db:
        described = reports.describe(db, settings.monitor.name, named_subject(db, firm, group), as_of, start)
    content = reports.FORMATS.get(suffix, reports.FORMATS[".html"]).write(described)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(content)
    log.info(f"Wrote {output}.")
