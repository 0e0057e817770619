"""What if a firm, a group or the system fell tomorrow?"""

import streamlit as st

from covarmon.dashboards import tables, widgets
from covarmon.presentation import scenario as words
from covarmon.presentation.scenario import SYSTEM
from covarmon.presentation.tables import Table
from covarmon.stages.scenario import GONE, run_scenario
from covarmon.store.scenario import firms_on

COMPARABLE = {
    "date": "Day",
    "firm": "Firm that fell most",
    "fall": "Its fall",
    "median_fall": "Middle firm's fall",
    "system_fall": "System's fall",
}


def _ask(view: widgets.View) -> dict[str, float]:
    """A firm's name is data, and a widget's label is Markdown, so each name is shown beside its field."""
    firms = firms_on(view.db, view.day)
    firms = firms[~firms["status"].isin(GONE)]
    choices = list(dict.fromkeys([SYSTEM, *sorted(firms["firm_group"].dropna()), *firms.index]))
    falls = {}
    for name in st.multiselect("Who falls", choices, default=[SYSTEM], key="scenario-names", width=700):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            percent = st.number_input(
                "Fall in price (%)", 0.1, 99.9, 5.0 if name == SYSTEM else 15.0, 1.0, "%.1f", f"fall-{name}", width=170
            )
            whole = "The system: all firms, equally weighted" if name == SYSTEM else f"Each firm of {name}"
            st.text(name if name in firms.index else whole)
        falls[name] = percent / 100
    return falls


def draw(view: widgets.View) -> None:
    st.subheader("What if prices fell on the next trading day?", anchor=False)
    if not (falls := _ask(view)):
        st.caption("Choose the system, or one or more groups or firms.")
        return
    with st.spinner("Working out the scenario"):
        answer = widgets.remembered(view, run_scenario, falls, view.day)
    widgets.banner(words.headline(answer))
    widgets.banner(words.experience(answer), "warning" if answer.is_rough else "info")
    most = words.CHARTED_FIRMS
    title = "Each firm's fall" if len(answer.table) <= most else f"The {most} largest falls"
    widgets.chart(view, title, words.chart, answer)
    st.caption(
        f"A firm would exceed its typical fall on half of such days, and its tail fall on {100 * answer.tail:g}%."
    )
    table = words.labelled_table(answer)
    formats = {name: "%.1f%%" if name.endswith(" fall") else "money" for name in table.select_dtypes("number")}
    links = {"Firm": [("firm", firm) for firm in answer.table["firm"]]}
    tables.show(view, Table("Scenario", table, formats, links), titled=False)
    for remark in words.remarks(answer):
        widgets.remark(remark)
    formats = {label: "%.1f%%" for label in COMPARABLE.values() if label.endswith("fall")}
    days = answer.comparable.rename(columns=COMPARABLE)
    tables.show(view, Table("Comparable days", days, formats, empty="There is none."))
