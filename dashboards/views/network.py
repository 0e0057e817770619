"""Who affects whom, and how that has changed."""

from datetime import timedelta

import pandas as pd
import streamlit as st
from covarmon.dashboards import widgets

from covarmon.presentation import network_charts
from covarmon.presentation.guides import GUIDES
from covarmon.store import history

EDGES = {
    "source": "From",
    "target": "To",
    "weight": "Link",
    "adjusted_weight": "Risk-adjusted link",
    "delta_covar": "ΔCoVaR",
}


def _two_periods(view: widgets.View, order: list[str]) -> None:
    st.subheader("Two periods side by side", anchor=False)
    st.caption("Average links in each period, on one colour scale.")
    first, columns, means = view.reading.percentiles["since"], st.columns(2, gap="large"), []
    for column, label, back in zip(columns, ("Earlier period", "Later period"), (365, 0), strict=True):
        default = [max(first, view.day - timedelta(days=back + days)) for days in (90, 0)]
        span = column.date_input(label, (default[0], default[1]), first, view.day, format="YYYY-MM-DD")
        means.append(history.mean_links(view.db, *span) if len(span) == 2 else pd.DataFrame())
    top = max((mean["weight"].max() for mean in means if len(mean)), default=None)
    for column, mean in zip(columns, means, strict=True):
        if len(mean):
            column.altair_chart(network_charts.heat_map(mean, order, top), width="stretch")
        else:
            column.caption("Choose a first and a last day with stored links between them.")


def draw(view: widgets.View) -> None:
    links = history.links(view.db, view.day)
    if links.empty:
        widgets.banner("No links are stored up to this day; older days keep month ends only.")
        return
    day = links["as_of"].iloc[0].date()
    if day != view.day:
        widgets.banner(f"Older days keep their links at month ends only, so those of {day} are shown.")
    firms = history.ranking(view.db, day)
    order = network_charts.by_community(firms)
    left, right = st.columns(2, gap="large") if len(firms) <= 30 else (st.container(), st.container())
    with left:
        st.subheader("Who affects whom", anchor=False)
        top, start = int(100 * links["weight"].max()) + 1, round(100 * network_charts.default_threshold(links))
        threshold = st.slider("Show links of at least", 0, top, start, format="%d%%") / 100
        graph = network_charts.graph(links, firms, history.seats(view.db), threshold)
        st.container(width=660).altair_chart(graph, width="stretch")
        shown = min(int((links["weight"] >= threshold).sum()), network_charts.MOST_ARROWS)
        st.caption(f"The strongest {shown:,} of {len(links):,} links are shown. {GUIDES['network']} {GUIDES['links']}")
    with right:
        widgets.chart("All links", network_charts.heat_map(links, order), "heat_map")
    widgets.chart("Hazard against fragility", network_charts.hazard_against_fragility(firms), "hazard")
    _two_periods(view, order)
    spells = history.community_spells(view.db, widgets.period(view, "5 years"), view.day)
    widgets.chart("Communities through time", network_charts.communities_through_time(spells, order), "communities")
    st.subheader("Links, strongest first", anchor=False)
    formats = dict.fromkeys(("Link", "Risk-adjusted link", "ΔCoVaR"), "%.1f%%")
    widgets.table(view, "links", links[list(EDGES)].rename(columns=EDGES), formats)
