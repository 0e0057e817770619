"""The pieces that pages are made of. Streamlit's own text elements render Markdown, so data never goes into them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from types import FunctionType
from typing import Any, TypeVar

import streamlit as st

from covarmon.alerts.news import SYSTEM, Subject
from covarmon.config import Settings
from covarmon.folder import Folder
from covarmon.presentation import charts
from covarmon.presentation.addresses import Links
from covarmon.presentation.exhibits import Exhibit
from covarmon.presentation.guides import GUIDES
from covarmon.presentation.html import render
from covarmon.store.database import Database
from covarmon.store.reading import Reading
from covarmon.store.snapshot import open_published

PERIODS = {"3 months": 91, "1 year": 365, "5 years": 1826, "All": 73_000}
ANY_PERIOD = "From a date"
Result = TypeVar("Result")


@dataclass(frozen=True)
class View:
    """What every page is given."""

    db: Database
    folder: Folder
    settings: Settings
    reading: Reading
    publication: int  # changes with each new published file; the key of anything cached

    @property
    def day(self) -> date:
        return self.reading.as_of

    @property
    def links(self) -> Links:
        """They keep the date that the reader chose, or follow the newest."""
        return Links(self.day if "date" in st.session_state["address"] else None)


def _by_name(function: FunctionType) -> str:
    return f"{function.__module__}.{function.__qualname__}"


@st.cache_data(max_entries=300, show_spinner=False, hash_funcs={FunctionType: _by_name})
def once(_db: Database, root: str, publication: int, work: Callable[..., Result], *arguments: Any) -> Result:
    """`work(db, *arguments)`, done once for each publication. Streamlit draws again whatever it drew.

    `work` is known by its name, so it must be no lambda or closure. Notes arrive between publications: keep them out.
    """
    return work(_db, *arguments)


def remembered(view: View, work: Callable[..., Result], *arguments: Any) -> Result:
    return once(view.db, str(view.folder.root), view.publication, work, *arguments)


def panel(kind: str, content: Any, title: str = "", tone: str = "info") -> None:
    """`kind` is "title", "banner", "verdict", "links", "figures" or "remark"; see panel.html."""
    st.html(render("panel.html", kind=kind, content=content, title=title, tone=tone))


def banner(text: str, tone: str = "info", title: str = "") -> None:
    panel("banner", text, title, tone)


def verdict(whose: str, level: str, sentences: list[str], tone: str | None = None) -> None:
    """`tone` is the level of what the sentences lead with, if that can be graver: a firm's fall in a calm system."""
    panel("verdict", {"level": level, "sentences": sentences}, whose, tone or level)


def remark(text: str) -> None:
    panel("remark", text)


def _show(titled: charts.Chart, guide: str) -> None:
    # On a phone, a title or a legend in one long line would squeeze the plot or be cut off.
    title_width, legend_columns = {"expr": "containerSize()[0] - 12"}, {"expr": "containerSize()[0] < 480 ? 2 : 0"}
    fitted = titled.configure_title(fontSize=16, subtitleFontSize=12, offset=8, limit=title_width)
    st.altair_chart(fitted.configure_legend(columns=legend_columns), width="stretch")
    if guide:
        st.caption(guide)


def _draw_exhibit(db: Database, make: Callable[..., Exhibit | None], height: int | None, *arguments: Any) -> bool:
    if made := make(db, *arguments):
        _show(made.chart.properties(height=height) if height else made.chart, made.guide)
    return made is not None


def exhibit(view: View, make: Callable[..., Exhibit | None], *arguments: Any, height: int | None = None) -> bool:
    """Draw `make(db, *arguments)`, one of `exhibits`, and say whether there was anything to draw."""
    return remembered(view, _draw_exhibit, make, height, *arguments)


def _draw_chart(db: Database, title: str, guide: str, day: date, draw: Callable[..., charts.Chart], *data: Any) -> None:
    drawing = draw(*data)
    _show(charts.titled(drawing, title, charts.period_shown(drawing, day), simulated=db.state.simulated), guide)


def chart(view: View, title: str, draw: Callable[..., charts.Chart], *data: Any, guide: str = "") -> None:
    """Draw `draw(*data)`, a chart that only the dashboard has."""
    remembered(view, _draw_chart, title, GUIDES[guide] if guide else "", view.day, draw, *data)


def fold(label: str, draw: Callable[..., None], *arguments: Any) -> None:
    """A part of the page that is worked out only when the reader opens it."""
    with (part := st.expander(label, key=f"fold-{label}", on_change="rerun")):
        if part.open:
            draw(*arguments)


def period(view: View, default: str = "1 year") -> date:
    """The first day that the page shows. The last is the date at the top."""
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        chosen = st.segmented_control(
            "History shown", [*PERIODS, ANY_PERIOD], default=default, required=True, label_visibility="collapsed"
        )
        if chosen != ANY_PERIOD:
            return view.day - timedelta(days=PERIODS[chosen or default])
        first = view.reading.first_day
        suggested = max(first, view.day - timedelta(days=91))
        return st.date_input(
            "From", suggested, first, view.day, format="YYYY-MM-DD", width=150, label_visibility="collapsed"
        )


def pick(key: str, choices: Mapping[str, str], default: str, why_not: str, width: int = 340) -> str:
    """The firm, group or incident of a page, which stays in the address. `choices` gives the label of each."""
    address = st.session_state["address"]
    asked = address.get(key, default)
    st.session_state[key] = asked if asked in choices else default
    chosen = st.selectbox(
        key.capitalize(),
        list(choices),
        format_func=choices.__getitem__,
        key=key,
        on_change=lambda: address.update({key: st.session_state[key]}),
        width=width,
        label_visibility="collapsed",
    )
    if asked not in choices:
        banner(f"The link names {asked}, {why_not}.", "warning")
    st.query_params[key] = address[key] = str(chosen)
    return str(chosen)


def report_downloads(view: View, subject: Subject = SYSTEM) -> None:
    """The briefing, or a firm's or a group's dossier, in each format. It is made when it is asked for."""
    from covarmon.presentation import reports

    kind = "briefing" if subject == SYSTEM else "dossier"
    name = "".join(character if character.isalnum() else "-" for character in subject.name)
    stem = "-".join(filter(None, ["simulated" * view.reading.simulated, kind, name, str(view.day)]))

    def content(suffix: str) -> bytes:
        with open_published(view.folder) as db:
            return reports.FORMATS[suffix].write(reports.describe(db, view.settings.monitor.name, subject, view.day))

    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        for suffix, form in reports.FORMATS.items():
            st.download_button(
                f"Download the {kind}" if suffix == ".html" else form.label,
                lambda suffix=suffix: content(suffix),  # type: ignore[misc]
                stem + suffix,
                form.media_type,
                on_click="ignore",
                type="secondary" if suffix == ".html" else "tertiary",
            )
