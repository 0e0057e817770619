"""One firm: its price against its peers, its losses against its forecasts, and its place in the network."""

from datetime import date

import pandas as pd
import streamlit as st

from covarmon import wording
from covarmon.dashboards import widgets
from covarmon.presentation import charts, network_charts
from covarmon.presentation.palette import BLUE, ORANGE
from covarmon.presentation.story import tell, weak
from covarmon.store import history, logs, review
from covarmon.store.database import Row
from covarmon.store.reading import firm_names
from covarmon.wording import FIGURES, fall, short_move

COLUMNS = {"as_of": "Day", "loss": "Fall"} | FIGURES
FORMATS = {label: "%.2f" if key in ("shi", "sfi") else "fall" for key, label in COLUMNS.items() if key != "as_of"}


def _most_notable(view: widgets.View) -> list[str]:
    reading = view.reading
    return [*tell(reading).fallers, *(row["firm"] for row in weak.listed(reading) + reading.top("covar", 1))]


def _pick_firm(view: widgets.View, names: dict[str, str | None]) -> str:
    address = st.session_state["address"]
    if address.get("firm") not in (*names, None):
        widgets.banner(f"The link names {address['firm']}, which is not a firm of this monitor.", "warning")
    st.session_state["firm"] = address["firm"] if address.get("firm") in names else [*_most_notable(view), *names][0]
    chosen = st.selectbox(
        "Firm",
        list(names),
        format_func=lambda firm: wording.label(firm, names[firm]),
        key="firm",
        on_change=lambda: address.update(firm=st.session_state["firm"]),
        width=360,
    )
    st.query_params["firm"] = address["firm"] = str(chosen)
    return str(chosen)


def _standing(view: widgets.View, firm: str, own: Row | None) -> None:
    """One banner: its moves, its place on the watchlist, its open incident and what is unknown."""
    reading, sentences, tone = view.reading, [], "info"
    if row := next((row for row in reading.prices if row["firm"] == firm), None):
        sentences.append(f"Day: {short_move(row['day'])}. Five days: {short_move(row['week'])}.")
        if row["listed_since"]:
            sentences.append(f"On the watchlist since {row['listed_since']}: {weak.reason(reading, row)}.")
    if incident := next((row for row in reading.incidents if row["firm"] == firm), None):
        sentences.append(
            f"Its incident opened on {incident['opened']}; on {incident['as_of']}: {incident['headline']}."
        )
        tone = incident["severity"]
    status, details = logs.status_on(view.db, firm, view.day)
    if own is None or status not in ("ok", "holiday"):
        state = wording.STATUSES.get(status or "", "not yet listed") if status != "ok" else "too little history"
        outcome = "Its figures rest on earlier days." if own else "It is not in the network; its risk is unknown."
        sentences += [f"Status on {view.day}: {state}.", *details, outcome]
        tone = "warning" if tone == "info" else tone
    widgets.banner(" ".join(sentences), tone)


def _price(view: widgets.View, firm: str, label: str, since: date) -> None:
    days = history.prices(view.db, firm, since, view.day)
    spells = [spell for spell in review.watch_spells(view.db, since, view.day) if spell["firm"] == firm]
    news = history.bad_news(view.db, firm, since, view.day)
    drawing = charts.marked(charts.price_against_peers(days, firm), days, spells, news)
    widgets.chart(f"{label} against its peers", drawing, "prices")


def _figures(view: widgets.View, own: Row) -> None:
    row_of_figures = st.container(horizontal=True, gap="large")
    for figure in ("var", "covar", "delta_covar"):
        meaning = wording.MEANINGS[FIGURES[figure].removesuffix(" (contribution)")]
        row_of_figures.metric(FIGURES[figure], fall(own[figure]), width="content", help=meaning)
    if own["system_share"] is not None:
        meaning = "Its part in the expected loss of market value on a bad day."
        row_of_figures.metric(
            "Share of system loss", wording.percent(own["system_share"]), width="content", help=meaning
        )
    others = [row for row in view.reading.firms if row is not own]
    lines = [("Peers by community", "The market shows no clear structure on this day")]
    if own["community"] is not None:
        peers = wording.listing((row["firm"] for row in others if row["community"] == own["community"]), 15)
        lines = [("Peers by community", f"{peers or 'None'} ({own['stability']:.0%} of resampled histories agree)")]
    if group := own["firm_group"]:
        lines.append((f"Group: {group}", wording.listing((r["firm"] for r in others if r["firm_group"] == group), 15)))
    widgets.panel("figures", lines)


def _indices(days: pd.DataFrame, label: str) -> None:
    indices = {"shi": (FIGURES["shi"], BLUE), "sfi": (FIGURES["sfi"], ORANGE)}
    deltas = {"delta_covar": ("Contribution", BLUE), "exposure_delta_covar": ("Exposure", ORANGE)}
    left, right = st.columns(2, gap="large")
    with left:
        drawing = charts.lines(charts.as_falls(days, deltas), deltas, "Extra fall in a day (%)", ".1%")
        widgets.chart(f"{label}: ΔCoVaR with the system", drawing, "delta_covar")
    with right:
        widgets.chart(f"{label}: hazard and fragility", charts.lines(days, indices, "Index points", ".1f"), "indices")


def _links(view: widgets.View, firm: str) -> None:
    links = history.links(view.db, view.day)
    sides = (("source", "target", f"Whom {firm} affects"), ("target", "source", f"Who affects {firm}"))
    for column, (own, other, title) in zip(st.columns(2, gap="large"), sides, strict=True):
        if len(chosen := links[links[own] == firm]):
            with column:
                widgets.chart(title, network_charts.strongest_links(chosen, other), "links")


def draw(view: widgets.View) -> None:
    names = firm_names(view.db)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        firm = _pick_firm(view, names)
        since = widgets.period(view)
    own = next((row for row in view.reading.firms if row["firm"] == firm), None)
    _standing(view, firm, own)
    _price(view, firm, wording.label(firm, names[firm]), since)
    if own:
        _figures(view, own)
    days = history.firm(view.db, firm, since, view.day)
    if days["var"].isna().all():
        st.caption("The firm has no figures in this period.")
        return
    widgets.chart(f"{firm}: falls against VaR and CoVaR", charts.losses(days), "losses")
    tested = days.dropna(subset=["loss", "var_forecast"])
    breaches, expected = int((tested["loss"] > tested["var_forecast"]).sum()), view.reading.today["tail"] * len(tested)
    st.caption(f"VaR was breached on {breaches:,} of {len(tested):,} days; about {expected:.0f} would be expected.")
    _indices(days, firm)
    _links(view, firm)
    st.subheader("Day by day", anchor=False)
    widgets.table(view, "firm", days[list(COLUMNS)].rename(columns=COLUMNS)[::-1], FORMATS)
