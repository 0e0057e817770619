"""Second opinions that a page computes when it is asked to. They are never stored."""

from datetime import date

import pandas as pd
import streamlit as st

from covarmon.analyses import METHODS, run_method
from covarmon.config import Settings
from covarmon.dashboards import widgets
from covarmon.store import opinions
from covarmon.store.database import Database


@st.cache_data(max_entries=100, show_spinner=False)
def _computed(
    _db: Database, _settings: Settings, root: str, publication: int, method: str, days: tuple[date, ...]
) -> tuple[pd.DataFrame, list[str]]:
    # No page shows the pairs, which are nearly all of the work.
    load = opinions.day_loader(_db, _settings.model_copy(update={"analyses": _settings.analyses.without_pairs()}))
    frames, notes = [], []
    for as_of in days:
        day = load(as_of)
        opinion = run_method(method, day)
        frames.append(opinion.rows(day.firms).assign(as_of=pd.Timestamp(as_of), method=method))
        notes = opinion.notes
    return pd.concat(frames, ignore_index=True), notes


def computed(view: widgets.View, method: str, *days: date) -> tuple[pd.DataFrame, list[str]]:
    """as_of, method, firm, source, measure, value; and the method's remarks on the last of the days."""
    with st.spinner(f"Computing: {METHODS[method].title}", show_time=True):
        return _computed(view.db, view.settings, str(view.folder.root), view.publication, method, days)
