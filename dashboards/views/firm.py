"""One firm: its price against its peers, its moves against its forecasts, and its place in the network."""

from datetime import date

import streamlit as st

from covarmon import wording
from covarmon.alerts.news import Subject
from covarmon.dashboards import tables, widgets
from covarmon.dashboards.views import subject
from covarmon.presentation import charts, exhibits, listings, network_charts
from covarmon.presentation.palette import BLUE, ORANGE
from covarmon.presentation.tables import Columns, table_of
from covarmon.store import history
from covarmon.store.reading import firm_names
from covarmon.wording import FIGURES

DAY_BY_DAY: Columns = {
    "as_of": "Day",
    "move": ("Move", "move"),
    **{key: (label, "%.2f" if key in ("shi", "sfi") else "fall") for key, label in FIGURES.items()},
}


def _in_the_network(view: widgets.View, firm: str, since: date) -> None:
    days, links = history.firm(view.db, firm, since, view.day), history.links(view.db, view.day)
    indices = {"shi": (FIGURES["shi"], BLUE), "sfi": (FIGURES["sfi"], ORANGE)}
    deltas = {"delta_covar": ("Contribution", BLUE), "exposure_delta_covar": ("Exposure", ORANGE)}
    left, right = st.columns(2, gap="medium")
    with left:
        falls = charts.as_falls(days, deltas), deltas, "Extra fall in a day (%)", ".1%"
        widgets.chart(view, f"{firm}: ΔCoVaR with the system", charts.lines, *falls, guide="delta_covar")
    with right:
        points = days, indices, "Index points", ".1f"
        widgets.chart(view, f"{firm}: hazard and fragility", charts.lines, *points, guide="indices")
    sides = (("source", "target", f"Whom {firm} affects"), ("target", "source", f"Who affects {firm}"))
    for column, (own, other, title) in zip(st.columns(2, gap="medium"), sides, strict=True):
        if len(chosen := links[links[own] == firm]):
            with column:
                widgets.chart(view, title, network_charts.strongest_links, chosen, other, guide="links")


def _level_and_leverage(view: widgets.View, firm: str, since: date) -> None:
    widgets.exhibit(view, exhibits.levels, Subject("firm", firm), since, view.day)
    if not widgets.exhibit(view, exhibits.leverage, firm, since, view.day):
        widgets.remark("Its leverage is unknown: that needs its market value, assets and equity.")


def _day_by_day(view: widgets.View, firm: str, since: date) -> None:
    days = history.firm(view.db, firm, since, view.day)
    tested = days.dropna(subset=["move", "var_forecast"])
    breaches, expected = (-tested["move"] > tested["var_forecast"]).sum(), view.reading.today["tail"] * len(tested)
    widgets.remark(f"VaR was breached on {breaches:,} of {len(tested):,} days; about {expected:.0f} would be expected.")
    tables.show(view, table_of("Day by day", days[::-1], DAY_BY_DAY), titled=False)


def draw(view: widgets.View) -> None:
    labels = {firm: wording.label(firm, name) for firm, name in firm_names(view.db).items()}
    gravest = [*(row["firm"] for row in listings.firm_rows(view.reading)), *labels][0]
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        name = widgets.pick("firm", labels, gravest, "which is not a firm of this monitor")
        since, firm = widgets.period(view), Subject("firm", name)
        widgets.report_downloads(view, firm)
    subject.overview(view, firm, since)
    if group := next((row["firm_group"] for row in view.reading.prices if row["firm"] == name), None):
        widgets.panel("links", [(group, view.links.to(("group", group)), None)], "Its group:")
    subject.incidents(view, firm)
    widgets.fold("Its place in the network", _in_the_network, view, name, since)
    widgets.fold("Its level and its leverage through time", _level_and_leverage, view, name, since)
    widgets.fold("Day by day", _day_by_day, view, name, since)
