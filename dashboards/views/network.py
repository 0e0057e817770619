"""Who affects whom, and how that has changed."""

from datetime import timedelta

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covarmon.dashboards import widgets
from covarmon.presentation import charts, network_charts
from covarmon.presentation.guides import GUIDES
from covarmon.presentation.story import tell
from covarmon.store import history

EDGES = {
    "source": "From",
    "target": "To",
    "share": "Share",
    "is_clear": "Clear of noise",
    "delta_covar": "ΔCoVaR",
    "weight": "Effect of a 1% fall (%)",
}
FORMATS = {"Share": "%.1f%%", "ΔCoVaR": "fall", "Effect of a 1% fall (%)": "%.2f"}
SIDE_BY_SIDE_FIRMS = 20


def _places(firms: int) -> list[DeltaGenerator]:
    """Two charts stand side by side only while every label still has room."""
    return list(st.columns(2, gap="large")) if firms <= SIDE_BY_SIDE_FIRMS else [st.container(), st.container()]


def _ring(links: pd.DataFrame, firms: pd.DataFrame, order: list[str]) -> None:
    top, start = int(100 * links["share"].max()) + 1, round(100 * network_charts.default_threshold(links))
    threshold = st.slider("Also show unclear links with a share of at least", 0, top, min(start, top), format="%d%%")
    with st.container(width=network_charts.ring_size(len(order)) + 40):
        widgets.chart("Who affects whom", network_charts.graph(links, firms, order, threshold / 100))
    st.caption(f"{GUIDES['network']} {GUIDES['links']}")


def _two_periods(view: widgets.View, order: list[str]) -> None:
    st.subheader("Two periods", anchor=False)
    st.caption("Average shares in each period, on one colour scale.")
    first, places, spans = view.reading.first_day, _places(len(order)), []
    for place, label, back in zip(places, ("Earlier period", "Later period"), (365, 0), strict=True):
        default = [max(first, view.day - timedelta(days=back + days)) for days in (90, 0)]
        spans.append(place.date_input(label, (default[0], default[1]), first, view.day, format="YYYY-MM-DD"))
    means = [history.mean_links(view.db, *span) if len(span) == 2 else pd.DataFrame() for span in spans]
    top = max((mean["share"].max() for mean in means if len(mean)), default=None)
    for place, mean in zip(places, means, strict=True):
        with place:
            if len(mean):
                widgets.chart("Average links", network_charts.heat_map(mean, order, top))
            else:
                st.caption("Choose a first and a last day with stored links between them.")


def draw(view: widgets.View) -> None:
    widgets.panel("story", [tell(view.reading).network])
    links = history.links(view.db, view.day)
    if links.empty:
        widgets.banner("No links are stored up to this day; older days keep month ends only.")
        return
    day = links["as_of"].iloc[0].date()
    if day != view.day:
        widgets.banner(f"Older days keep their links at month ends only, so those of {day} are shown.")
    firms = history.network(view.db, day)
    order = network_charts.by_community(firms)
    left, right = _places(len(firms))
    with left:
        _ring(links, firms, order)
    with right:
        widgets.chart("All links", network_charts.heat_map(links, order), "heat_map")
    since = widgets.period(view, "5 years")
    widgets.chart("Network risk (SNRI)", charts.snri(history.system(view.db, since, view.day)), "snri")
    widgets.chart("Hazard against fragility", network_charts.hazard_against_fragility(firms), "hazard")
    spells = history.community_spells(view.db, since, view.day)
    widgets.chart("Communities through time", network_charts.communities_through_time(spells, order), "communities")
    _two_periods(view, order)
    st.subheader("Links, the clear ones first", anchor=False)
    widgets.table(view, "links", links[list(EDGES)].rename(columns=EDGES), FORMATS)
