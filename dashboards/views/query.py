"""A query box."""

import pandas as pd
import streamlit as st

from covarmon.dashboards import tables, widgets
from covarmon.errors import InputError
from covarmon.presentation.export import distinct
from covarmon.presentation.tables import Table
from covarmon.store.query import Result, limited_query
from covarmon.store.schema import data_dictionary, example_queries
from covarmon.wording import count

GRID_ROWS = 14


def _frame(result: Result) -> pd.DataFrame:
    """Lists, structs and other types that a grid or a spreadsheet cannot hold become text."""
    frame = pd.DataFrame(result.rows, columns=distinct(result.columns))
    for name, column in frame.select_dtypes("object", exclude="str").items():
        if pd.api.types.infer_dtype(column) not in ("date", "datetime", "boolean", "decimal", "empty"):
            frame[name] = column.map(str, na_action="ignore")
    return frame


def _result(view: widgets.View, frame: pd.DataFrame) -> None:
    """A grid, since a result can have thousands of rows."""
    if frame.empty:
        widgets.remark("The query returned no rows.")
        return
    st.dataframe(frame, hide_index=True, placeholder="", height=35 * min(len(frame), GRID_ROWS) + 38)
    scroll = "; scroll in the grid for the rest" * (len(frame) > GRID_ROWS)
    widgets.remark(f"{count(len(frame), 'row')}{scroll}. A double click on a cell shows all of its text.")
    tables.downloads(view, "query", frame)


def draw(view: widgets.View) -> None:
    limits, examples = view.settings.dashboard, example_queries()
    example = st.selectbox("Start from a question", list(examples))
    with st.form("query", border=False):
        sql = st.text_area("Query", examples[str(example)], height=260)
        if st.form_submit_button("Run the query", type="primary"):
            try:
                st.session_state["result"] = limited_query(
                    view.folder, sql, limits.sql_seconds, limits.sql_megabytes, limits.sql_rows
                )
            except InputError as error:
                st.session_state["result"] = str(error)
    st.caption(
        "Queries are read-only and see all published days, whatever the date above. Limits: "
        f"{limits.sql_seconds:g} seconds, "
        f"{limits.sql_megabytes:,} MB and {limits.sql_rows:,} rows."
    )
    result = st.session_state.get("result")
    if isinstance(result, str):
        widgets.banner(result, "critical")
    elif result is not None:
        if result.truncated:
            widgets.banner(f"Only the first {limits.sql_rows:,} rows are shown and downloaded.", "warning")
        _result(view, _frame(result))
    st.subheader("Views and columns", anchor=False)
    schema = pd.DataFrame(widgets.remembered(view, data_dictionary))
    columns = schema[
        schema["view"]
        == st.selectbox(
            "View", schema["view"].unique(), index=list(schema["view"].unique()).index("firm_risk"), width=360
        )
    ]
    st.text(columns["about"].iloc[0])
    tables.show(
        view, Table("Columns", columns[["name", "type", "meaning"]].rename(columns=str.capitalize)), titled=False
    )
