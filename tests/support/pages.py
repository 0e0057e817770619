"""Draw a page of the dashboard without a browser, for the monitor in COVARMON_DIR."""

from streamlit.testing.v1 import AppTest

from covarmon.dashboards.pages import PAGES

__all__ = ["PAGES", "drawn"]


def _script(name, day):
    import os

    import streamlit as st

    from covarmon.dashboards import widgets
    from covarmon.dashboards.pages import PAGES
    from covarmon.folder import Folder
    from covarmon.store.reading import read_day
    from covarmon.store.settings import monitor_settings
    from covarmon.store.snapshot import open_published

    folder = Folder.at(os.environ["COVARMON_DIR"])
    st.session_state.setdefault("address", {})
    with open_published(folder) as db:
        PAGES[name][1](widgets.View(db, folder, monitor_settings(db, folder), read_day(db, day), 1))


def drawn(name, day=None):
    return AppTest.from_function(_script, args=(name, day), default_timeout=300).run()
