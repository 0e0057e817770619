"""The pieces that pages are made of. Streamlit's own text elements render Markdown, so data never goes into them."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from covarmon.config import Settings
from covarmon.folder import Folder
from covarmon.presentation import export
from covarmon.presentation.charts import Chart, titled
from covarmon.presentation.guides import GUIDES
from covarmon.presentation.html import render
from covarmon.store.database import Database
from covarmon.store.reading import Reading

PERIODS = {"3 months": 91, "1 year": 365, "5 years": 1826, "All": 73_000}
ANY_PERIOD = "From a date"
IN_DOWNLOADS = {"fall": "log loss", "move": "log change"}
MOST_ROWS = 5000
SHORT_TEXT = 40


@dataclass(frozen=True)
class View:
    """What every page is given."""

    db: Database
    folder: Folder
    settings: Settings
    reading: Reading
    publication: int  # changes with each new published file; the key of anything cached

    def __post_init__(self) -> None:
        st.session_state["shown"] = self.reading.as_of, self.reading.simulated  # for the charts' subtitles

    @property
    def day(self) -> date:
        return self.reading.as_of


def panel(kind: str, content: Any, title: str = "", tone: str = "info") -> None:
    """`kind` is "title", "banner", "figures", "story" or "rows"."""
    st.html(render("panel.html", kind=kind, content=content, title=title, tone=tone))


def banner(text: str, tone: str = "info", title: str = "") -> None:
    panel("banner", text, title, tone)


def chart(title: str, drawing: Chart, guide: str = "") -> None:
    day, simulated = st.session_state["shown"]
    st.altair_chart(titled(drawing, title, day, simulated=simulated), width="stretch")
    if guide:
        st.caption(GUIDES[guide])


def period(view: View, default: str = "1 year") -> date:
    """The first day that the page shows. The last is the date at the top."""
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        chosen = st.segmented_control("History shown", [*PERIODS, ANY_PERIOD], default=default, required=True)
        if chosen != ANY_PERIOD:
            return view.day - timedelta(days=PERIODS[chosen or default])
        first = view.reading.first_day
        suggested, meaning = max(first, view.day - timedelta(days=91)), "The period ends on the date at the top."
        return st.date_input("From", suggested, first, view.day, format="YYYY-MM-DD", width=170, help=meaning)


def _display(frame: pd.DataFrame, formats: dict[str, str]) -> tuple[pd.DataFrame, dict[str, Any]]:
    shown, columns = frame.head(MOST_ROWS).copy(), {}
    for name, column in shown.items():
        form = formats.get(str(name))
        if form in IN_DOWNLOADS:
            sign = -1 if form == "fall" else 1
            shown[name] = 100 * sign * np.expm1(sign * column.astype(float)).clip(lower=-0.999)
            columns[name] = st.column_config.NumberColumn(format="%.1f%%" if form == "fall" else "%+.1f%%")
        elif form == "localized":
            shown[name] = column.astype(float).round(0 if column.abs().max() >= 100 else 2)
            columns[name] = st.column_config.NumberColumn(format=form)
        elif form:
            shown[name] = 100 * column.astype(float) if "%%" in form else column
            columns[name] = st.column_config.NumberColumn(format=form)
        elif pd.api.types.is_datetime64_any_dtype(column):
            daily = (column.dropna() == column.dropna().dt.normalize()).all()
            columns[name] = st.column_config.DatetimeColumn(format="YYYY-MM-DD" if daily else "YYYY-MM-DD HH:mm")
        elif pd.api.types.is_string_dtype(column) and len(str(name)) < column.str.len().max() <= SHORT_TEXT:
            # The grid fits its typical cell, and would cut "right rate, but breaches cluster" to "right rate".
            columns[name] = st.column_config.TextColumn(width=30 + 7 * int(column.str.len().max()))
    return shown, columns


def table(
    view: View, name: str, frame: pd.DataFrame, formats: dict[str, str] | None = None, empty: str = "Nothing to show."
) -> None:
    """A sortable table with its downloads. `formats` are printf patterns; %% makes a fraction a percentage.

    "fall" shows a log loss as a fall in price, and "move" a log change as a change in price. Downloads keep the logs.
    """
    if frame.empty:
        st.caption(empty)
        return
    formats = formats or {}
    shown, columns = _display(frame, formats)
    st.dataframe(shown, column_config=columns, hide_index=True, placeholder="", height=35 * min(len(shown), 14) + 38)
    in_logs = {column: f"{column} ({IN_DOWNLOADS[form]})" for column, form in formats.items() if form in IN_DOWNLOADS}
    saved = frame.rename(columns=in_logs)
    stem = f"{'simulated-' * view.reading.simulated}{name}-{view.day}"
    with st.container(horizontal=True, vertical_alignment="center"):
        for suffix, encode in (("csv", export.csv_bytes), ("xlsx", export.xlsx_bytes)):
            st.download_button(
                f"Download {suffix.upper() if suffix == 'csv' else suffix}",
                lambda encode=encode: encode(saved),  # type: ignore[misc]
                f"{stem}.{suffix}",
                key=f"{name}-{suffix}",
                on_click="ignore",
                type="tertiary",
            )
        if len(frame) > MOST_ROWS:
            st.caption(f"Showing {MOST_ROWS:,} of {len(frame):,} rows; the downloads hold them all.")


def record(view: View, title: str, frame: pd.DataFrame, labels: dict[str, str], empty: str = "None.") -> None:
    """A titled table of the columns that have a label."""
    st.subheader(title, anchor=False)
    table(
        view, title.lower().replace(" ", "-"), frame.reindex(columns=list(labels)).rename(columns=labels), empty=empty
    )
