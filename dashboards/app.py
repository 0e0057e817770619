"""The one entry point. Every page is drawn from here, after the login check."""

import os
from collections.abc import Callable
from datetime import date

import streamlit as st

from covarmon import trust, wording
from covarmon.config import Settings, load_settings
from covarmon.dashboards import tables, widgets
from covarmon.dashboards.access import admit, login_has_expired
from covarmon.dashboards.pages import PAGES
from covarmon.errors import CovarmonError
from covarmon.folder import Folder
from covarmon.health import check_health, run_state
from covarmon.presentation.html import render
from covarmon.presentation.palette import LINK
from covarmon.presentation.story import dateline
from covarmon.store.database import Database
from covarmon.store.reading import published_days, read_day, trading_day
from covarmon.store.settings import monitor_settings
from covarmon.store.snapshot import open_published

REFRESH_SECONDS = 10
IN_ADDRESS = ("date", "firm", "group", "incident")


def publication(folder: Folder) -> int:
    return folder.published.stat().st_mtime_ns if folder.published.exists() else 0


@st.fragment(run_every=REFRESH_SECONDS)
def watch(folder: Folder, shown: int) -> None:
    """Redraw when a new file is published or the login expires, and follow a run's progress meanwhile."""
    if publication(folder) != shown or login_has_expired():
        st.rerun()
    failed, running = run_state(folder)
    if failed or running:
        widgets.banner(failed or running or "", "critical" if failed else "info")


def carry_address() -> None:
    """What is shown comes from the URL once. Streamlit drops it between pages, so it is put back."""
    if "address" not in st.session_state:
        st.session_state["address"] = {key: st.query_params[key] for key in IN_ADDRESS if key in st.query_params}
    st.query_params.from_dict(st.session_state["address"])


def pick_day(db: Database) -> tuple[date, str | None]:
    """The day to show, and why if it is not the one asked for. With no date in the URL, it follows the newest."""
    address, newest = st.session_state["address"], trading_day(db)
    first, remark = published_days(db)[0], None
    try:
        asked = date.fromisoformat(address.get("date", newest.isoformat()))
    except ValueError:
        asked, remark = newest, "The date in the link is not of the form YYYY-MM-DD, so the newest day is shown."
    day = trading_day(db, max(asked, first))
    if day != asked:
        remark = f"Nothing is published for {asked}, so {day} is shown."

    def choose(chosen: date | None) -> None:
        address.pop("date", None)
        if chosen and chosen != newest:
            address["date"] = chosen.isoformat()

    st.session_state["day"] = day
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="right"):
        st.date_input(
            "Date",
            min_value=first,
            max_value=newest,
            key="day",
            format="YYYY-MM-DD",
            width=150,
            label_visibility="collapsed",
            on_change=lambda: choose(st.session_state["day"]),
        )
        st.button("Newest", on_click=choose, args=(None,), disabled=day == newest)
    return day, remark


def draw_page(folder: Folder, settings: Settings, draw: Callable[[widgets.View], None]) -> None:
    shown = publication(folder)
    if not shown:
        widgets.panel("title", "Nothing has been published yet.", settings.monitor.name)
        st.markdown("The first run fills this page, which then refreshes by itself. To start one: `covarmon run`.")
        watch(folder, shown)
        return
    with open_published(folder) as db:
        heading, picker = st.columns([7, 2], vertical_alignment="center")
        with picker:
            day, remark = pick_day(db)
        reading = widgets.once(db, str(folder.root), shown, read_day, day)
        health, newest = check_health(db, folder, settings.monitor), trading_day(db)
        with heading:
            past = f"Looking back to {day}; the newest day is {newest}. {wording.SIMULATED * reading.simulated}"
            widgets.panel("title", dateline(reading) if day == newest else past, settings.monitor.name)
        watch(folder, shown)
        problems = [health.late, *health.undelivered] if day == newest else []
        for text in filter(None, [remark, *problems]):
            widgets.banner(text, "info" if text is remark else "warning")
        draw(widgets.View(db, folder, monitor_settings(db, folder), reading, shown))


def main() -> None:
    trust.apply_strictness()
    st.set_page_config("covarmon", layout="wide")
    st.html(render("dashboard.html", link=LINK, first_rows=tables.FIRST_ROWS))
    folder = Folder.at(os.environ.get("COVARMON_DIR", "."))
    pages = [
        st.Page(lambda: None, title=title, url_path=path, default=path == "today") for path, (title, _) in PAGES.items()
    ]
    current = st.navigation(pages, position="top")
    try:
        settings = load_settings(folder.config)
    except CovarmonError:  # Nobody has logged in yet, so the details stay out of the page.
        st.error("The monitor's configuration cannot be read. `covarmon status` says why.")
        return
    carry_address()
    if admit(settings.dashboard):
        try:
            draw_page(folder, settings, PAGES[current.url_path or "today"][1])
        except CovarmonError as error:
            widgets.banner(str(error), "critical")
        st.html(render("sorting.html"), unsafe_allow_javascript=True)


main()
