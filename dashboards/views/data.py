"""What the figures rest on."""

import streamlit as st

from covarmon import wording
from covarmon.dashboards import widgets
from covarmon.presentation import charts
from covarmon.store import history, logs

MOST_BARS = 30
COVERAGE = {
    "firm": "Firm",
    "latest_status": "Status",
    "first_price": "First price",
    "latest_return": "Latest return",
    "returns": "Returns",
    "days_without": "Days without",
}
ISSUES = {"date": "Day", "series": "Series", "kind": "Kind", "detail": "Detail"}
RESTATEMENTS = {
    "restatement": "Number",
    "restated_at": "Made (UTC)",
    "from_date": "From",
    "through_date": "Through",
    "reason": "Reason",
}
RUNS = {
    "run_id": "Run",
    "command": "Command",
    "started_at": "Started (UTC)",
    "outcome": "Outcome",
    "days_estimated": "Days estimated",
    "version": "Version",
    "error": "Error",
}


def draw(view: widgets.View) -> None:
    since = widgets.period(view, "5 years")
    spells = history.status_spells(view.db, since, view.day)
    gappy = spells[spells["firm"].isin(spells.loc[spells["state"] != "ok", "firm"])]
    if spells["firm"].nunique() <= MOST_BARS:
        widgets.chart("Coverage", charts.coverage(spells), "coverage")
    elif len(gappy):
        widgets.chart("Coverage of the firms with gaps", charts.coverage(gappy), "coverage")
    firms = logs.coverage(view.db, view.day).rename(columns=COVERAGE)
    widgets.table(view, "coverage", firms.assign(Status=firms["Status"].map(wording.STATUSES)))
    widgets.record(view, "Data issues", logs.data_issues(view.db, since, view.day), ISSUES)
    widgets.record(view, "Restatements", logs.restatements(view.db), RESTATEMENTS)
    if waiting := logs.revisions_waiting(view.db):
        st.caption(
            f"{wording.count(waiting, 'revised or late value')} would change published figures; `covarmon "
            "restate` takes them in."
        )
    widgets.record(view, "Runs", logs.runs(view.db), RUNS)
