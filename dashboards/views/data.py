"""What the figures rest on."""

from datetime import date

from covarmon import wording
from covarmon.dashboards import tables, widgets
from covarmon.presentation import charts
from covarmon.presentation.tables import table_of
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


def _coverage(view: widgets.View, since: date) -> None:
    spells = widgets.remembered(view, history.status_spells, since, view.day)
    with_gaps = spells.loc[~spells["state"].isin(["ok", "holiday"]), "firm"]
    if spells["firm"].nunique() <= MOST_BARS:
        widgets.chart(view, "Coverage", charts.coverage, spells, guide="coverage")
    elif len(gappy := spells[spells["firm"].isin(with_gaps)]):
        widgets.chart(view, "Coverage of the firms with gaps", charts.coverage, gappy, guide="coverage")
    firms = widgets.remembered(view, logs.coverage, view.day)
    firms = firms.assign(latest_status=firms["latest_status"].map(wording.STATUSES))
    tables.show(view, table_of("Each firm", firms, COVERAGE, {"Firm": [("firm", firm) for firm in firms["firm"]]}))


def draw(view: widgets.View) -> None:
    since = widgets.period(view, "5 years")
    _coverage(view, since)
    tables.show(view, table_of("Data issues", logs.data_issues(view.db, since, view.day), ISSUES))
    tables.show(view, table_of("Restatements", logs.restatements(view.db), RESTATEMENTS))
    if waiting := logs.revisions_waiting(view.db):
        revised = wording.count(waiting, "revised or late value")
        widgets.remark(f"{revised} would change published figures; `covarmon restate` takes them in.")
    tables.show(view, table_of("Runs", logs.runs(view.db), RUNS))
