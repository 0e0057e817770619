"""What if a firm, or the system, fell tomorrow?"""

from datetime import date

import streamlit as st

from covarmon.dashboards import widgets
from covarmon.presentation import scenario as words
from covarmon.presentation.scenario import SYSTEM, Scenario
from covarmon.stages.scenario import GONE, run_scenario
from covarmon.store.database import Database
from covarmon.store.scenario import firms_on

COMPARABLE = {
    "date": "Day",
    "firm": "Firm that fell most",
    "fall": "Its fall",
    "median_fall": "Middle firm's fall",
    "system_fall": "System's fall",
}


@st.cache_data(max_entries=20, show_spinner="Working out the scenario")
def _answer(_db: Database, publication: int, falls: dict[str, float], day: date) -> Scenario:
    return run_scenario(_db, falls, day)


def _ask(view: widgets.View) -> dict[str, float]:
    """A firm's name is data, and a widget's label is Markdown, so each name is shown beside its field."""
    firms = firms_on(view.db, view.day)
    choices = list(dict.fromkeys([SYSTEM, *firms.index[~firms["status"].isin(GONE)]]))
    falls = {}
    for name in st.multiselect("Who falls", choices, default=[SYSTEM], key="scenario-names", width=700):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            percent = st.number_input(
                "Fall in price (%)", 0.1, 99.9, 5.0 if name == SYSTEM else 15.0, 1.0, "%.1f", f"fall-{name}", width=170
            )
            st.text("The system: all firms, equally weighted" if name == SYSTEM else name)
        falls[name] = percent / 100
    return falls


def draw(view: widgets.View) -> None:
    st.subheader("What if prices fell on the next trading day?", anchor=False)
    if not (falls := _ask(view)):
        st.caption("Choose the system, or one or more firms.")
        return
    answer = _answer(view.db, view.publication, falls, view.day)
    widgets.banner(words.headline(answer))
    widgets.banner(words.experience(answer), "warning" if answer.is_rough else "info")
    most = words.CHARTED_FIRMS
    widgets.chart("Each firm's fall" if len(answer.table) <= most else f"The {most} largest falls", words.chart(answer))
    st.caption(
        f"A firm would exceed its typical fall on half of such days, and its tail fall on {100 * answer.tail:g}%."
    )
    table = words.labelled_table(answer)
    formats = {name: "%.1f%%" if name.endswith(" fall") else "localized" for name in table.select_dtypes("number")}
    widgets.table(view, "scenario", table, formats)
    for remark in words.remarks(answer):
        st.text(remark)
    st.subheader("Comparable days", anchor=False)
    formats = {label: "%.1f%%" for label in COMPARABLE.values() if label.endswith("fall")}
    widgets.table(view, "comparable-days", answer.comparable.rename(columns=COMPARABLE), formats, "There is none.")
