"""The monitor's first screen: the level, three sentences and two charts. Under it, where to look next."""

from datetime import date

import streamlit as st

from covarmon import wording
from covarmon.alerts.news import SYSTEM
from covarmon.dashboards import tables, widgets
from covarmon.presentation import exhibits, listings
from covarmon.presentation.story import Story, capital, gaps, system, tell, weak
from covarmon.store import casework, history
from covarmon.store.database import Row
from covarmon.store.subjects import subject_of

CHART_HEIGHT = 385
MOST_LINKED = 4
FIRM_COLUMNS = (
    "Firm",
    "Name",
    "Group",
    "Level",
    "Day",
    "5 days",
    "From high",
    "Status",
    "CoVaR",
    "CoVaR a week ago",
    "Share of system loss",
)


def _incident_links(view: widgets.View, still_open: list[Row]) -> None:
    links = [
        (subject_of(row).name or "The system", view.links.to(("incident", row["incident_id"])), row["severity"])
        for row in still_open[:MOST_LINKED]
    ]
    if rest := still_open[MOST_LINKED:]:
        links.append((f"and {len(rest)} more", view.links.to(("incident", rest[0]["incident_id"])), None))
    widgets.panel("links", links, "Open incidents, at their worst:" if links else "No incident is open.")


def _first_screen(view: widgets.View, story: Story, still_open: list[Row]) -> date:
    widgets.verdict("The system", story.level, story.opening, story.tone)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        since = widgets.period(view)
        with st.container(width="stretch"):
            _incident_links(view, still_open)
        widgets.report_downloads(view)
    risk, levels = st.columns(2, gap="medium")
    with risk:
        peaks = tuple(system.earlier_peaks(view.reading))
        widgets.exhibit(view, exhibits.system_risk, since, view.day, peaks, height=CHART_HEIGHT)
    with levels:
        if not widgets.exhibit(view, exhibits.levels, SYSTEM, since, view.day, view.links, height=CHART_HEIGHT):
            widgets.remark("No level is stored for this period. The next run judges its days.")
    return since


def _tables(view: widgets.View, still_open: list[Row]) -> None:
    """One at a time, since the same firms recur in them. A list comes with its record."""
    reading = view.reading
    before = history.covars(view.db, reading.system[-1]["as_of"]) if len(reading.system) > 5 else {}
    notes = casework.notes(view.db, [row["incident_id"] for row in still_open])
    incidents = listings.incidents("Open incidents", still_open, notes)
    parts = [
        (listings.firms("All firms", listings.firm_rows(reading), before), FIRM_COLUMNS, ""),
        (incidents, tuple(column for column in incidents.columns if column != "Closed"), ""),
        (listings.groups(reading), (), ""),
        (listings.watchlist(reading), (), weak.record(reading) if weak.listed(reading) else ""),
        (listings.thin_capital(reading), (), capital.record(reading.firms)),
    ]
    parts = [part for part in parts if len(part[0].frame)]
    tabs = st.tabs([f"{table.title} ({len(table.frame)})" for table, _, _ in parts])
    for tab, (table, columns, record) in zip(tabs, parts, strict=True):
        with tab:
            if record:
                widgets.remark(record)
            tables.show(view, table, columns, titled=False)


def _every_firms_level(view: widgets.View, since: date) -> None:
    widgets.exhibit(view, exhibits.levels, SYSTEM, since, view.day, view.links, True)


def draw(view: widgets.View) -> None:
    story = tell(view.reading)
    still_open = list(filter(casework.is_open, widgets.remembered(view, casework.incidents_up_to, view.day)))
    since = _first_screen(view, story, still_open)
    if story.unknown.answer != gaps.NOTHING:
        widgets.banner(story.unknown.text, "unknown")
    _tables(view, still_open)
    answers = [(section.question, section.text) for section in story.sections]
    widgets.fold("The reading in full", widgets.panel, "figures", answers)
    widgets.fold("Every firm's level through time", _every_firms_level, view, since)
    widgets.fold("What the terms mean", widgets.panel, "figures", wording.MEANINGS.items())
