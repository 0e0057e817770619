"""Tables on a page. Their text wraps, their names are links, and none hides a row without saying so."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import streamlit as st

from covarmon.dashboards.widgets import View, remark
from covarmon.presentation import export
from covarmon.presentation.html import render
from covarmon.presentation.level_map import gravity
from covarmon.presentation.palette import LEVEL_COLOURS
from covarmon.presentation.tables import Table

FIRST_ROWS = 15
"""A table of over twice as many rows shows these, and offers the rest."""
MOST_ROWS = 400


class Cell(NamedTuple):
    text: str
    order: int  # its place when the column is sorted, from 1; 0 if it is unknown
    address: str | None
    level: str | None


def _column(view: View, table: Table, heading: str, texts: Sequence[str]) -> list[Cell]:
    values, is_level = table.frame[heading].head(MOST_ROWS), table.formats.get(heading) == "level"
    order = (values.map(gravity) if is_level else values).rank(method="dense").fillna(0).astype(int)
    links, nothing = view.links, [None] * len(texts)
    addresses = [links.to(target) for target in table.links[heading][:MOST_ROWS]] if heading in table.links else nothing
    levels = [value if value in LEVEL_COLOURS else None for value in values] if is_level else nothing
    return list(map(Cell, texts, order, addresses, levels))


def downloads(view: View, name: str, frame: pd.DataFrame) -> None:
    stem = f"{'simulated-' * view.reading.simulated}{name}-{view.day}"
    with st.container(horizontal=True, horizontal_alignment="right"):
        for label, encode in (("CSV", export.csv_bytes), ("xlsx", export.xlsx_bytes)):
            st.download_button(
                f"Download {label}",
                lambda encode=encode: encode(frame),  # type: ignore[misc]
                f"{stem}.{label.lower()}",
                key=f"{name}-{label}",
                on_click="ignore",
                type="tertiary",
            )


def show(view: View, table: Table, columns: Sequence[str] = (), *, titled: bool = True, saved: bool = True) -> None:
    """`columns` are those that the page has room for; the downloads have them all. The title must hold no data."""
    if titled:
        st.subheader(table.title, anchor=False)
    if table.frame.empty:
        remark(table.empty)
        return
    shown = table.only(*columns) if columns else table
    texts = zip(*shown.cells(MOST_ROWS), strict=True)
    by_column = [_column(view, shown, heading, own) for heading, own in zip(shown.columns, texts, strict=True)]
    page = render(
        "table.html",
        title=table.title,
        headings=shown.columns,
        is_number=[shown.is_number(heading) for heading in shown.columns],
        rows=list(zip(*by_column, strict=True)),
        total=len(table.frame),
        is_folded=len(table.frame) > 2 * FIRST_ROWS,
    )
    st.html(page)
    if saved:
        downloads(view, "-".join(table.title.lower().replace(",", "").split()), table.in_logs())
