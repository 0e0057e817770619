"""Incidents, the alert record, and who suffers most on stress days."""

import pandas as pd
import streamlit as st

from covarmon.dashboards import widgets
from covarmon.presentation import charts
from covarmon.store import history, logs, review
from covarmon.store.reading import alerts_between

GROUP_COLUMNS = {
    "firm_group": "Group",
    "kind": "Days",
    "days": "Count",
    "mean": "Average",
    "median": "Median",
    "high": "Worst 5%",
}
INCIDENTS = {
    "firm": "Of",
    "name": "Name",
    "opened": "Opened",
    "closed": "Closed",
    "severity": "Severity",
    "as_of": "Worst on",
    "headline": "What happened",
}
ALERTS = {"as_of": "Day", "event": "Event", "severity": "Severity", "message": "Message"}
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


def draw(view: widgets.View) -> None:
    since = widgets.period(view, "5 years")
    incidents = pd.DataFrame(review.incidents(view.db, since, view.day), columns=list(INCIDENTS))
    if len(incidents):
        widgets.chart("Incidents", charts.incidents(incidents, since, view.day), "incidents")
    named = incidents.assign(firm=incidents["firm"].fillna("The system"), name=incidents["name"].fillna(""))
    widgets.table(view, "incidents", named.rename(columns=INCIDENTS), empty="No incident was open in this period.")

    groups = history.covar_by_group(view.db, view.day)
    if "Stress days" in set(groups["kind"]):
        widgets.chart("CoVaR on stress days against calm days", charts.covar_by_group(groups), "groups")
        formats = dict.fromkeys(("Average", "Median", "Worst 5%"), "fall")
        widgets.table(view, "groups", groups.rename(columns=GROUP_COLUMNS), formats)
    else:
        st.caption("There has been no stress day up to this date, so groups cannot be compared.")

    alerts = pd.DataFrame(alerts_between(view.db, since, view.day)[::-1])
    widgets.record(view, "Alert history", alerts, ALERTS)
    nothing_sent = "No message has been sent. The operator sets destinations."
    widgets.record(view, "Deliveries", logs.deliveries(view.db), DELIVERIES, nothing_sent)
    widgets.record(view, "Silences", logs.silences(view.db), SILENCES)
