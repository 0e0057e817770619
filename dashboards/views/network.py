"""Who affects whom: the graph and the papers' indices, with the detail folded away."""

from datetime import date, timedelta

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covarmon.analyses import METHODS
from covarmon.analyses.findings import finding, rank_intervals
from covarmon.analyses.measures import RANKED
from covarmon.dashboards import on_request, tables, widgets
from covarmon.network.groups import group_links
from covarmon.presentation import exhibits, network_charts
from covarmon.presentation.addresses import Target
from covarmon.presentation.story import matters
from covarmon.presentation.tables import Columns, table_of
from covarmon.store import history
from covarmon.wording import FIGURES

EDGES: Columns = {
    "source": "From",
    "target": "To",
    "share": ("Share", "%.1f%%"),
    "is_clear": "Clear of noise",
    "delta_covar": ("ΔCoVaR", "fall"),
    "weight": ("Effect of a 1% fall (%)", "%.2f"),
}
GROUP_EDGES: Columns = {
    "source": "From",
    "target": "To",
    "share": ("Share", "%.1f%%"),
    "even_share": ("Share by its number of firms", "%.1f%%"),
    "links": "Links",
    "clear_links": "Clear of noise",
}
INDICES: Columns = {
    "firm": "Firm",
    "name": "Name",
    "delta_covar": (FIGURES["delta_covar"], "fall"),
    "shi": (FIGURES["shi"], "%.2f"),
    "sfi": (FIGURES["sfi"], "%.2f"),
}
SIDE_BY_SIDE_FIRMS = 20


def _places(firms: int) -> list[DeltaGenerator]:
    """Two charts stand side by side only while every label still has room."""
    return list(st.columns(2, gap="medium")) if firms <= SIDE_BY_SIDE_FIRMS else [st.container(), st.container()]


def _to_firms(names: pd.Series) -> list[Target]:
    return [("firm", name) for name in names]


def _graph(view: widgets.View, links: pd.DataFrame) -> None:
    ring = st.container()
    top, start = int(100 * links["share"].max()) + 1, round(100 * network_charts.default_threshold(links))
    threshold = st.slider("Also show unclear links with a share of at least", 0, top, min(start, top), format="%d%%")
    with ring:
        widgets.exhibit(view, exhibits.network, view.day, threshold / 100, view.links)


def _ranks(view: widgets.View, firms: pd.DataFrame, day: date) -> None:
    widgets.remark("Ranks by these figures are mostly sampling noise. Their intervals take a few seconds to compute.")
    if st.toggle("Show each rank's interval"):
        rows, _ = on_request.computed(view, "ranks", day)
        widgets.banner(finding("ranks", rows) or "")
        intervals = rank_intervals(rows)
        for column, (figure, label) in zip(st.columns(len(RANKED)), RANKED.items(), strict=True):
            with column:
                own = intervals[intervals["figure"] == figure].assign(as_of=pd.Timestamp(day))
                widgets.chart(view, f"Rank by {label}", network_charts.rank_intervals, own)
        widgets.remark(METHODS["ranks"].reading.replace("In brackets", "Along each bar"))
    tables.show(view, table_of("Indices", firms, INDICES, {"Firm": _to_firms(firms["firm"])}), titled=False)


def _between_groups(view: widgets.View, links: pd.DataFrame, firms: pd.DataFrame) -> None:
    summed = group_links(links, firms.set_index("firm")["firm_group"].to_dict()).assign(as_of=links["as_of"].iloc[0])
    widgets.chart(view, "Links between groups", network_charts.between_groups, summed, guide="group_links")
    tables.show(view, table_of("Links between groups", summed, GROUP_EDGES), titled=False)


def _communities(view: widgets.View, order: list[str], since: date) -> None:
    spells = history.community_spells(view.db, since, view.day)
    if (spells["state"] == 0).all():
        widgets.remark("On no day of this period did any firms move together more closely than the market explains.")
    elif not spells["firm"].duplicated().any():
        widgets.remark("No firm changed its community in this period. The graph's colours show them.")
    else:
        title = "Communities through time"
        widgets.chart(view, title, network_charts.communities_through_time, spells, order, guide="communities")


def _two_periods(view: widgets.View, order: list[str]) -> None:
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
                widgets.chart(view, "Average links", network_charts.heat_map, mean, order, top)
            else:
                st.caption("Choose a first and a last day with stored links between them.")


def _all_links(view: widgets.View, links: pd.DataFrame, order: list[str]) -> None:
    widgets.chart(view, "All links", network_charts.heat_map, links, order, guide="heat_map")
    ends = {"From": _to_firms(links["source"]), "To": _to_firms(links["target"])}
    tables.show(view, table_of("Links", links, EDGES, ends), titled=False)


def draw(view: widgets.View) -> None:
    links = widgets.remembered(view, history.links, view.day)
    widgets.banner(matters.network_section(view.reading).text)
    if links.empty:
        widgets.banner("No links are stored up to this day; older days keep month ends only.")
        return
    day = links["as_of"].iloc[0].date()
    if day != view.day:
        widgets.banner(f"Older days keep their links at month ends only, so those of {day} are shown.")
    firms = history.network(view.db, day)
    order = network_charts.by_community(firms)
    graph, indices = st.columns([4, 3], gap="medium")
    with graph:
        _graph(view, links)
    with indices:
        since = widgets.period(view, "5 years")
        widgets.exhibit(view, exhibits.snri, since, view.day, height=280)
        widgets.chart(view, "Hazard against fragility", network_charts.hazard_against_fragility, firms, guide="hazard")
    widgets.fold("Each firm's indices, and how sure its rank is", _ranks, view, firms, day)
    if firms["firm_group"].nunique() > 1:
        widgets.fold("Links between groups", _between_groups, view, links, firms)
    widgets.fold("Communities through time", _communities, view, order, since)
    widgets.fold("Two periods", _two_periods, view, order)
    widgets.fold("All links, the clear ones first", _all_links, view, links, order)
