"""What the figures rest on."""

import streamlit as st
from covarmon.dashboards import widgets

from covarmon.presentation import charts, wording
from covarmon.store import history

MOST_BARS = 30


def draw(view: widgets.View) -> None:
    since = widgets.period(view, "5 years")
    spells = history.status_spells(view.db, since, view.day)
    gappy = spells[spells["firm"].isin(spells.loc[spells["state"] != "ok", "firm"])]
    if spells["firm"].nunique() <= MOST_BARS:
        widgets.chart("Coverage", charts.coverage(spells), "coverage")
    elif len(gappy):
        widgets.chart("Coverage of the firms with gaps", charts.coverage(gappy), "coverage")
    firms = view.db.frame(
        """
        SELECT firm AS "Firm", arg_max(status, date) AS "Status", min(date) AS "First price",
               max(date) FILTER (status = 'ok') AS "Latest return", count(*) FILTER (status = 'ok') AS "Returns",
               count(*) FILTER (status NOT IN ('ok', 'first', 'left')) AS "Days without"
        FROM firm_status WHERE date <= ? GROUP BY firm ORDER BY arg_max(status, date) = 'ok', firm
        """,
        view.day,
    )
    widgets.table(view, "coverage", firms.assign(Status=firms["Status"].map(wording.STATUSES)))
    widgets.query_table(
        view,
        "Data issues",
        'SELECT date AS "Day", series AS "Series", kind AS "Kind", detail AS "Detail" FROM data_issues '
        "WHERE date >= $1 AND (date <= $2 OR $2 = (SELECT max(as_of) FROM system_risk)) ORDER BY date DESC, series",
        since,
        view.day,
    )
    widgets.query_table(
        view,
        "Restatements",
        'SELECT restatement AS "Number", restated_at AS "Made (UTC)", from_date AS "From", through_date AS "Through", '
        'reason AS "Reason" FROM restatements ORDER BY restatement DESC',
    )
    if waiting := view.db.value("SELECT count(*) FROM revisions WHERE restatement IS NULL"):
        st.caption(
            f"{wording.count(waiting, 'revised or late value')} would change published figures; `covarmon "
            "restate` takes them in."
        )
    widgets.query_table(
        view,
        "Runs",
        'SELECT run_id AS "Run", command AS "Command", started_at AS "Started (UTC)", outcome AS "Outcome", '
        'days_estimated AS "Days estimated", version AS "Version", error AS "Error" FROM runs ORDER BY run_id DESC',
    )
