"""How bad it is, who is involved, and since when."""

import streamlit as st
from covarmon.dashboards import widgets

from covarmon.presentation import charts, summary, tables, wording
from covarmon.presentation.briefing import briefing
from covarmon.presentation.wording import change, number, percent
from covarmon.store import history
from covarmon.store.snapshot import open_published

FIRST_ALERTS = 3
FORMATS = (
    dict.fromkeys(("CoVaR", "VaR", "ΔCoVaR"), "%.1f%%")
    | dict.fromkeys(("CoVaR, 1-day change", "CoVaR, 5-day change"), "%+.1f%%")
    | dict.fromkeys(("Hazard (SHI)", "Fragility (SFI)"), "%.2f")
    | {"CoVaR, 60 days": "trend"}
)


def _headline(view: widgets.View) -> None:
    reading, today = view.reading, view.reading.today
    title = f"{reading.state}; {wording.count(len(reading.open_alerts), 'open alert')}"
    widgets.banner(f"{summary.in_history(reading)}.", summary.tone(reading), title)
    numbers, alerts = st.columns(2, gap="large")
    with numbers:
        with st.container(horizontal=True, gap="medium"):
            for label, value, column, meaning in (
                ("Mean CoVaR", percent(today["mean_covar"]), "mean_covar", "CoVaR"),
                ("Stress fence", percent(today["fence"]), None, "Stress day"),
                ("Network risk (SNRI)", number(today["snri_comparable"]), "snri", "Network risk (SNRI)"),
            ):
                moved = reading.change(column) if column else None
                basis = summary.basis_of_change(reading, 1) if column == "mean_covar" else ""
                delta = None if moved is None else f"{change(moved)} in a day{basis}"
                st.metric(label, value, delta, delta_color="off", help=wording.MEANINGS[meaning], width="content")
        widgets.panel("figures", summary.key_figures(reading)[2:])

        def page() -> str:
            with open_published(view.folder) as db:
                return briefing(db, view.settings.monitor.name, view.day)

        st.download_button("Download the briefing", page, f"briefing-{view.day}.html", "text/html", on_click="ignore")
    with alerts:
        latest = max((alert["as_of"] for alert in reading.open_alerts[:FIRST_ALERTS]), default=view.day)
        items = [
            summary.alert_item(a, None, as_news=False, brief=k < FIRST_ALERTS and a["as_of"] < latest)
            for k, a in enumerate(reading.open_alerts)
        ]
        if items:
            widgets.panel("alerts", items[:FIRST_ALERTS])
        else:
            st.caption("No alert is open.")
        if len(items) > FIRST_ALERTS:
            with st.expander(wording.count(len(items) - FIRST_ALERTS, "more open alert")):
                widgets.panel("alerts", items[FIRST_ALERTS:])


def draw(view: widgets.View) -> None:
    _headline(view)
    system = history.system(view.db, widgets.period(view, "5 years"), view.day)
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart("Mean CoVaR against its fence", charts.mean_covar(system), "mean_covar")
    with right:
        widgets.chart("Network risk (SNRI)", charts.snri(system), "snri")

    ranking = history.ranking(view.db, view.day)
    for column, days, title in zip(st.columns(2, gap="large"), (1, 5), ("yesterday", "last week"), strict=True):
        with column:
            st.subheader(f"What moved since {title}", anchor=False)
            widgets.panel("figures", tables.movers(ranking, days))
    st.subheader("Firms, by CoVaR", anchor=False)
    st.caption("Click a heading to sort. Changes are relative: from 4% to 5% is +25%.")
    widgets.table(view, "ranking", tables.ranking_table(ranking), FORMATS)
    with st.expander("What the terms mean"):
        widgets.panel("figures", wording.MEANINGS.items())
