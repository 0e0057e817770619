"""One group: its level, its prices and its risk against the system's, and its firms."""

import streamlit as st

from covarmon.alerts.news import Subject
from covarmon.dashboards import tables, widgets
from covarmon.dashboards.views import subject
from covarmon.dashboards.views.today import FIRM_COLUMNS
from covarmon.presentation import exhibits, listings
from covarmon.store.subjects import group_names, members

NO_GROUPS = (
    "This monitor's firms have no groups. With a table of each firm's country or kind of business, every group gets "
    "its own level and incidents. The operator adds it with the setting data.firms_file."
)


def draw(view: widgets.View) -> None:
    names = group_names(view.db)
    if not names:
        widgets.banner(NO_GROUPS)
        return
    gravest = [*(row["firm_group"] for row in view.reading.groups), *names][0]
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        name = widgets.pick("group", {name: name for name in names}, gravest, "which is not a group of this monitor")
        since, group = widgets.period(view), Subject("group", name)
        widgets.report_downloads(view, group)
    subject.overview(view, group, since)
    widgets.exhibit(view, exhibits.levels, group, since, view.day, view.links)
    firms = listings.firms("Its firms", listings.firm_rows(view.reading, members(view.db, group)), {})
    tables.show(view, firms, [column for column in FIRM_COLUMNS if column != "Group"])
    subject.incidents(view, group)
