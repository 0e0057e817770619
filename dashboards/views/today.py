"""The story of the day: what happened, how bad it is, who is weak, who matters and what is unknown."""

import streamlit as st

from covarmon import wording
from covarmon.dashboards import widgets
from covarmon.presentation import charts, tables
from covarmon.presentation.briefing import briefing
from covarmon.presentation.story import Story, system, tell
from covarmon.store import history
from covarmon.store.snapshot import open_published
from covarmon.wording import fall, number

NOTABLE_FIRMS = 10


def _first_screen(view: widgets.View, story: Story) -> None:
    widgets.banner("", story.tone, story.headline)
    words, firms = st.columns([6, 5], gap="large")
    with words:
        widgets.panel("story", story.sections)
    with firms:
        rows = tables.notable_firms(view.reading, story.fallers, NOTABLE_FIRMS)
        widgets.panel("rows", [tables.NOTABLE_COLUMNS, *rows])

        def page() -> str:
            with open_published(view.folder) as db:
                return briefing(db, view.settings.monitor.name, view.day)

        st.download_button("Download the briefing", page, f"briefing-{view.day}.html", "text/html", on_click="ignore")


def _levels(view: widgets.View) -> None:
    """Each level beside the same series the day before."""
    today, before = view.reading.today, view.reading.system[:2][-1]
    with st.container(horizontal=True, gap="large"):
        for label, column, shown, meaning in (
            ("Mean CoVaR", "mean_covar", fall, "CoVaR"),
            ("Stress fence", "fence", fall, "Stress day"),
            ("Network risk (SNRI)", "snri_comparable", number, "Network risk (SNRI)"),
        ):
            change = f"from {shown(before[column])} the day before" if before is not today else None
            if change and column == "mean_covar" and before["n_firms"] != today["n_firms"]:
                change += f", with {before['n_firms']} firms"
            level, tip = shown(today[column]), wording.MEANINGS[meaning]
            st.metric(label, level, change, delta_color="off", delta_arrow="off", width="content", help=tip)


def _firms(view: widgets.View) -> None:
    st.subheader("All firms, by their fall over five days", anchor=False)
    reading = view.reading
    before = history.covars(view.db, reading.system[-1]["as_of"]) if len(reading.system) > 5 else {}
    widgets.table(view, "firms", tables.firm_table(reading, before), tables.FIRM_FORMATS)
    if reading.today["mean_covar_weighted"] is not None:
        st.text(f"Market value and SRISK are in {reading.money_unit or 'the unit of the files of market values'}.")


def draw(view: widgets.View) -> None:
    reading, story = view.reading, tell(view.reading)
    _first_screen(view, story)
    if listed := tables.watchlist_lines(reading):
        st.subheader("The watchlist", anchor=False)
        widgets.panel("figures", listed)
    st.subheader("System risk", anchor=False)
    _levels(view)
    days = history.system(view.db, widgets.period(view, "All"), view.day)
    widgets.chart("Mean CoVaR against its fence", charts.mean_covar(days, system.earlier_peaks(reading)), "mean_covar")
    _firms(view)
    if reading.incidents:
        st.subheader("Open incidents, and their latest news", anchor=False)
        widgets.panel("figures", [(f"{row['as_of']}, {row['severity']}", row["headline"]) for row in reading.incidents])
    with st.expander("What the terms mean"):
        widgets.panel("figures", wording.MEANINGS.items())
