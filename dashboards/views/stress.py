"""Episodes, the alert record, and who suffers most on stress days."""

import streamlit as st
from covarmon.dashboards import widgets

from covarmon.presentation import charts, wording
from covarmon.store import history

GROUP_COLUMNS = {
    "firm_group": "Group",
    "kind": "Days",
    "days": "Count",
    "mean": "Average",
    "median": "Median",
    "high": "Worst 5%",
}


def draw(view: widgets.View) -> None:
    since = widgets.period(view, "5 years")
    episodes = history.episodes(view.db, since, view.day)
    if len(episodes):
        widgets.chart("Episodes", charts.episodes(episodes, view.day), "episodes")
    named = episodes.assign(rule=episodes["rule"].map(wording.rule_name)).rename(columns=str.capitalize)
    widgets.table(view, "episodes", named, empty="No alert was open in this period.")

    groups = history.covar_by_group(view.db, view.day)
    if "Stress days" in set(groups["kind"]):
        widgets.chart("CoVaR on stress days against calm days", charts.covar_by_group(groups), "groups")
        formats = dict.fromkeys(("Average", "Median", "Worst 5%"), "%.1f%%")
        widgets.table(view, "groups", groups.rename(columns=GROUP_COLUMNS), formats)
    else:
        st.caption("There has been no stress day up to this date, so groups cannot be compared.")

    widgets.query_table(
        view,
        "Alert history",
        'SELECT as_of AS "Day", event AS "Event", severity AS "Severity", message AS "Message" '
        "FROM internal.alerts WHERE as_of BETWEEN ? AND ? ORDER BY alert_id DESC",
        since,
        view.day,
    )
    widgets.query_table(
        view,
        "Deliveries",
        'SELECT created_at AS "Created (UTC)", destination AS "Destination", status AS "Status", subject AS "Subject", '
        'attempts AS "Attempts", last_error AS "Last error" FROM deliveries ORDER BY message_id DESC',
        empty="No message has been sent. The operator sets destinations.",
    )
    widgets.query_table(
        view,
        "Silences",
        'SELECT silence_id AS "Number", rule AS "Rule", firm AS "Firm", author AS "Author", reason AS "Reason", '
        'created_at AS "From (UTC)", expires_at AS "Until (UTC)" FROM silences ORDER BY silence_id DESC',
    )
