"""One incident: how it compares with earlier ones, who has it in hand, and what was said of it."""

import streamlit as st

from covarmon.dashboards import notes, tables, widgets
from covarmon.presentation import exhibits, listings
from covarmon.presentation.tables import Columns, table_of
from covarmon.store import casework
from covarmon.store.database import Row
from covarmon.store.subjects import subject_of

NEWS: Columns = {
    "as_of": "Day",
    "kind": "Turn",
    "severity": ("Severity", "level"),
    "text": "What was said",
    "superseded": "Superseded on",
}


def _label(incident: Row) -> str:
    span = f"{incident['opened']} to {incident['closed']}" if incident["closed"] else f"open since {incident['opened']}"
    return f"No. {incident['incident_id']}: {listings.whose(incident)}, {span}"


def _verdict(incident: Row, written: list[Row]) -> None:
    state = f"closed on {incident['closed']}" if incident["closed"] else "is still open"
    if casework.is_withdrawn(incident):
        state = "was withdrawn, since corrected prices did not bear it out"
    in_hand = listings.acknowledged_by(incident["incident_id"], written)
    sentences = [
        f"{listings.whose(incident)}: it opened on {incident['opened']}, and {state}.",
        f"Its gravest news, on {incident['as_of']}: {incident['headline']}.",
        f"Acknowledged by {in_hand}." if in_hand else "Nobody has acknowledged it.",
    ]
    widgets.verdict(f"Incident {incident['incident_id']}, at its worst", incident["severity"], sentences)


def draw(view: widgets.View) -> None:
    every = {str(row["incident_id"]): row for row in widgets.remembered(view, casework.incidents_up_to, view.day)}
    if not every:
        widgets.banner(f"No incident had opened by {view.day}.")
        return
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        labels, why_not = {key: _label(row) for key, row in every.items()}, f"which was no incident by {view.day}"
        incident = every[widgets.pick("incident", labels, next(iter(every)), why_not, width=560)]
        widgets.report_downloads(view, subject := subject_of(incident))
    written = casework.notes(view.db, [incident["incident_id"]])
    _verdict(incident, written)
    comparison, record = st.columns([11, 9], gap="medium")
    with comparison:
        widgets.exhibit(view, exhibits.incident_against_earlier, incident, view.day, height=400)
        widgets.panel("links", [(listings.whose(incident), view.links.to(subject), None)], "More on:")
    with record:
        notes.form(view, incident["incident_id"])
        if written:
            tables.show(view, listings.notes(written), saved=False)
    news = [
        row | {"text": f"{row['headline']}. {row['detail']}".strip()}
        for row in casework.news(view.db, incident["incident_id"], view.day)
    ]
    tables.show(view, table_of("Its news", news, NEWS))
