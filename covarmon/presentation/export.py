"""Tables as CSV, JSON and xlsx. Text stays text: no spreadsheet will run it as a formula."""

import csv
import io
import json
import math
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd
    from xlsxwriter import Workbook

Rows = Iterable[Sequence[Any]]


def frame_rows(frame: "pd.DataFrame") -> list[list[Any]]:
    """Plain Python values: None for unknown, and dates for columns of midnights."""
    dated = frame.copy()
    for name, column in frame.select_dtypes("datetime").items():
        if (column.dropna() == column.dropna().dt.normalize()).all():
            dated[name] = column.dt.date
    return dated.astype(object).where(frame.notna(), None).to_numpy().tolist()


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value


def write_csv(columns: Sequence[str], rows: Rows, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([str(v).lower() if isinstance(v, bool) else _inert(v) for v in row] for row in rows)


def _jsonable(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    return value.isoformat() if isinstance(value, date) else value


def distinct(columns: Sequence[str]) -> list[str]:
    """A join can give two columns one name; a record would lose one of them."""
    names: list[str] = []
    for column in columns:
        names.append(
            next(n for n in (column, *(f"{column}_{k}" for k in range(1, len(columns) + 1))) if n not in names)
        )
    return names


def write_json(columns: Sequence[str], rows: Rows, out: TextIO) -> None:
    names = distinct(columns)
    out.write("[")
    for k, row in enumerate(rows):
        out.write(",\n " * bool(k) + json.dumps(dict(zip(names, map(_jsonable, row), strict=True)), default=str))
    out.write("]\n")


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    text = io.StringIO()
    write_csv(list(frame.columns), frame_rows(frame), text)
    return text.getvalue().encode("utf-8-sig")


def workbook(file: io.BytesIO) -> "Workbook":
    import xlsxwriter

    return xlsxwriter.Workbook(file, {"in_memory": True, "nan_inf_to_errors": True, "remove_timezone": True})


def add_sheet(book: "Workbook", name: str, frame: "pd.DataFrame", percentages: Collection[str] = ()) -> None:
    """`percentages` are the columns whose fractions are to be shown so."""
    sheet = book.add_worksheet(name)
    day, moment, percent = (
        book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm", "0.0%")
    )
    for r, row in enumerate([list(frame.columns), *frame_rows(frame)]):
        for c, (column, value) in enumerate(zip(frame.columns, row, strict=True)):
            if isinstance(value, date):
                sheet.write_datetime(r, c, value, moment if isinstance(value, datetime) else day)
            elif isinstance(value, int | float | Decimal):
                sheet.write(r, c, value, percent if column in percentages else None)
            elif value is not None:
                sheet.write_string(r, c, str(value))
    sheet.freeze_panes(1, 0)
    for c, column in enumerate(frame.columns):
        sheet.set_column(c, c, max(16, len(str(column)) + 2))


def xlsx_bytes(frame: "pd.DataFrame") -> bytes:
    file = io.BytesIO()
    with workbook(file) as book:
        add_sheet(book, "covarmon", frame)
    return file.getvalue()
