"""Incidents, the alert record, and who suffers most on stress days."""

from datetime import date

from covarmon.dashboards import tables, widgets
from covarmon.presentation import charts, listings
from covarmon.presentation.tables import Columns, table_of
from covarmon.store import casework, history, logs
from covarmon.store.reading import alerts_between

GROUPS: Columns = {
    "firm_group": "Group",
    "kind": "Days",
    "days": "Count",
    "mean": ("Average", "fall"),
    "median": ("Median", "fall"),
    "high": ("Worst 5%", "fall"),
}
ALERTS: Columns = {"as_of": "Day", "event": "Event", "severity": ("Severity", "level"), "message": "Message"}
DELIVERIES = {
    "created_at": "Created (UTC)",
    "destination": "Destination",
    "status": "Status",
    "subject": "Subject",
    "attempts": "Attempts",
    "last_error": "Last error",
}
SILENCES = {
    "silence_id": "Number",
    "rule": "Rule",
    "firm": "Firm",
    "author": "Author",
    "reason": "Reason",
    "created_at": "From (UTC)",
    "expires_at": "Until (UTC)",
}
MOST_CHARTED = 20


def _incidents(view: widgets.View, since: date) -> None:
    incidents = widgets.remembered(view, casework.incidents, since, view.day)
    if incidents:
        names = list(dict.fromkeys(map(listings.whose, incidents)))
        charted = [row for row in incidents if listings.whose(row) in names[:MOST_CHARTED]]
        title = "Incidents" + f" of the {MOST_CHARTED} hit hardest, of {len(names)}" * (len(names) > MOST_CHARTED)
        widgets.chart(view, title, charts.incidents, charted, since, view.day, view.links, guide="incidents")
    newest_first = sorted(incidents, key=lambda row: row["opened"], reverse=True)
    notes = casework.notes(view.db, [row["incident_id"] for row in incidents])
    tables.show(
        view, listings.incidents("Incidents, newest first", newest_first, notes, "None was open in this period.")
    )


def _groups(view: widgets.View, since: date) -> None:
    groups = history.covar_by_group(view.db, since, view.day)
    if "Stress days" not in set(groups["kind"]):
        widgets.remark("There was no stress day in this period. Choose a longer one.")
        return
    widgets.chart(view, "CoVaR on stress days against calm days", charts.covar_by_group, groups, guide="groups")
    tables.show(view, table_of("Groups", groups, GROUPS), titled=False)


def _alerts(view: widgets.View, since: date) -> None:
    tables.show(view, table_of("Alert history", alerts_between(view.db, since, view.day)[::-1], ALERTS), titled=False)


def _deliveries(view: widgets.View) -> None:
    nothing_sent = "No message has been sent. The operator sets destinations."
    tables.show(view, table_of("Deliveries", logs.deliveries(view.db), DELIVERIES, empty=nothing_sent), titled=False)


def _silences(view: widgets.View) -> None:
    tables.show(view, table_of("Silences", logs.silences(view.db), SILENCES), titled=False)


def draw(view: widgets.View) -> None:
    since = widgets.period(view, "5 years")
    _incidents(view, since)
    widgets.fold("Who suffers most on stress days", _groups, view, since)
    widgets.fold("Alert history", _alerts, view, since)
    widgets.fold("Deliveries", _deliveries, view)
    widgets.fold("Silences", _silences, view)
