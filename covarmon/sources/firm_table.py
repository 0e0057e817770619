"""A table with a row for each firm: its name, group and exchange, or its Yahoo symbol."""

from collections.abc import Collection
from pathlib import Path

from covarmon.config import Settings, check_routed_groups
from covarmon.config.data import FileSource, Firm
from covarmon.errors import InputError
from covarmon.panel.exchanges import exchange_of
from covarmon.sources.files import workbooks
from covarmon.sources.files.grid import Grid, as_text, read_grid
from covarmon.sources.files.unpacking import tables_in
from covarmon.wording import listing

HEADERS = {"ticker": "symbol"} | {name: name for name in ("id", "symbol", "name", "group", "exchange")}
DETAILS = ("name", "group", "exchange")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def _open(path: Path) -> Grid:
    """Of a workbook, the first sheet, unless the path ends in #SHEET."""
    sheet = None
    if not path.exists() and "#" in path.name:
        name, _, sheet = path.name.rpartition("#")
        path = path.with_name(name)
    if not path.is_file():
        raise InputError(f"{path} cannot be read. Check the path of the table of firms.")
    file = next(tables_in(path, []))
    if not sheet and file.name.lower().endswith(WORKBOOKS):
        try:
            sheet = workbooks.open_book(file).sheet_names[0]
        except Exception as error:  # The reader of workbooks has errors of its own.
            raise file.damaged(error) from None
    return read_grid(file, FileSource(path=str(path), sheet=sheet))


def read_rows(path: Path, keys: Collection[str]) -> dict[int, dict[str, str]]:
    """The filled cells of the known columns, by the number of their line. One of `keys` must be a column."""
    grid = _open(path)
    lines = enumerate(([as_text(cell) for cell in row] for row in zip(*grid.columns, strict=True)), 1)
    filled = {line: cells for line, cells in lines if any(cells)}
    header = filled.pop(min(filled)) if filled else []
    columns = [HEADERS.get(cell.lower()) for cell in header]
    if not any(key in columns for key in keys):
        key = next(iter(keys))
        raise InputError(f"{path} has no column `{key}`. Its first line must be a header, such as {key},name,group.")
    width = max(k for k, cell in enumerate(header) if cell) + 1
    rows = {}
    for line, cells in filled.items():
        if any(cells[width:]):
            raise InputError(f"Line {line} of {path} has too many cells. Put a name with a comma in double quotes.")
        rows[line] = {column: cell for column, cell in zip(columns, cells, strict=True) if column and cell}
    return rows


def read_firms(path: Path) -> dict[str, Firm]:
    """Firms by their ids. A symbol stands in for a missing id, and is never asked of Yahoo."""
    firms: dict[str, Firm] = {}
    for line, row in read_rows(path, ("id", "symbol")).items():
        name = row.get("id") or row.get("symbol")
        if not name:
            raise InputError(f"Line {line} of {path} has no id. Give the firm's id as the prices have it.")
        firm = Firm.model_validate({"id": name} | {detail: row.get(detail) for detail in DETAILS})
        if firms.setdefault(name, firm) != firm:
            raise InputError(f"Line {line} of {path} lists {name} a second time. Keep one line for each firm.")
        try:
            exchange_of(name, firm, None)
        except InputError as error:
            raise InputError(f"Line {line} of {path}: {error}") from None
    return firms


def listed_firms(settings: Settings, root: Path) -> dict[str, Firm]:
    """The firms of the monitor's table, if it has one."""
    given = settings.data.firms_file
    return read_firms(root / Path(given).expanduser()) if given else {}


def with_listed_firms(settings: Settings, table: dict[str, Firm]) -> Settings:
    """The settings, as if the table had been written under [[firms]]. What does stand there comes first."""
    firms = dict(table)
    for firm in settings.firms:
        row = table.get(firm.id, firm)
        firms[firm.id] = firm.model_copy(update={key: getattr(firm, key) or getattr(row, key) for key in DETAILS})
    in_order = [*(firms.pop(firm.id) for firm in settings.firms), *firms.values()]
    try:
        check_routed_groups(in_order, settings.destinations)
    except ValueError as error:
        raise InputError(f"Wrong setting in covarmon.toml: {error}.") from None
    return settings.model_copy(update={"firms": tuple(in_order)})


def table_remarks(settings: Settings, table: dict[str, Firm], monitored: Collection[str]) -> list[str]:
    """Where the table has no effect though one was meant. It may well list more firms than are monitored."""
    if not settings.data.firms_file:
        return []
    file, remarks = Path(settings.data.firms_file).name, []
    described = table.keys() | {firm.id for firm in settings.firms if firm.name or firm.group}
    if lacking := [name for name in monitored if name not in described]:
        unused = [name for name in table if name not in monitored]
        hint = f" Its ids {listing(unused)} match no firm." if unused else ""
        remarks.append(f"{file} has no line for {listing(lacking)}, so no name or group is known for them.{hint}")
    overruled = [firm.id for firm in settings.firms if table.get(firm.id, firm).group not in (None, firm.group)]
    if overruled:
        remarks.append(f"The group of {listing(overruled)} under [[firms]] differs from that in {file}, and counts.")
    return remarks
