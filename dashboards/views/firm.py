"""One firm: its losses against its forecasts, its indices, its links and its peers."""

import pandas as pd
import streamlit as st
from covarmon.dashboards import widgets

from covarmon.presentation import charts, network_charts, summary, wording
from covarmon.presentation.palette import BLUE, ORANGE
from covarmon.presentation.wording import FIGURES, number, percent
from covarmon.store import history

COLUMNS = {"as_of": "Day", "loss": "Log loss"} | FIGURES


def _pick_firm(view: widgets.View) -> str:
    names = dict(view.db.execute("SELECT firm, name FROM firms ORDER BY firm").fetchall())
    address = st.session_state["address"]
    if address.get("firm") not in (*names, None):
        widgets.banner(f"The link names {address['firm']}, which is not a firm of this monitor.", "warning")
    riskiest = [row["firm"] for row in view.reading.top("covar", 1)] or list(names)
    st.session_state["firm"] = address["firm"] if address.get("firm") in names else riskiest[0]
    chosen = st.selectbox(
        "Firm",
        list(names),
        format_func=lambda firm: f"{firm}: {names[firm]}" if names[firm] else firm,
        key="firm",
        on_change=lambda: address.update(firm=st.session_state["firm"]),
        width=360,
    )
    st.query_params["firm"] = address["firm"] = str(chosen)
    return str(chosen)


def _figures(view: widgets.View, firm: str) -> None:
    reading = view.reading
    own = next((row for row in reading.firms if row["firm"] == firm), None)
    status = view.db.value("SELECT status FROM firm_status WHERE firm = ? AND date = ?", firm, view.day)
    if own is None or status != "ok":
        state = wording.STATUSES.get(status, "not yet listed") if status != "ok" else "trading, with too little history"
        outcome = (
            "It is not in the network; its risk is unknown." if own is None else "Its figures rest on earlier days."
        )
        details = view.db.column("SELECT detail FROM data_issues WHERE series = ? AND date = ?", firm, view.day)
        widgets.banner(" ".join([f"Status on {view.day}: {state}.", *details, outcome]), "warning")
    if own:
        row_of_figures = st.container(horizontal=True, gap="large")
        for figure in ("var", "covar", "delta_covar", "shi", "sfi"):
            order = [row["firm"] for row in reading.top(figure, len(reading.firms))]
            rank = f"rank {order.index(firm) + 1} of {len(order)}" if firm in order else None
            value = number(own[figure]) if figure in ("shi", "sfi") else percent(own[figure])
            meaning = wording.MEANINGS[FIGURES[figure].removesuffix(" (contribution)")]
            row_of_figures.metric(
                FIGURES[figure], value, rank, width="content", delta_color="off", delta_arrow="off", help=meaning
            )
        peers = [row["firm"] for row in reading.firms if row["community"] == own["community"] and row is not own]
        community = "The market shows no clear structure on this day"
        if own["community"] is not None:
            community = (
                f"{wording.listing(peers, 15) or 'None'} (stability {own['stability']:.0%}: how far resampled "
                "histories agree)"
            )
        group = [row["firm"] for row in reading.firms if row["firm_group"] == own["firm_group"] and row is not own]
        lines = [("Peers by community", community)]
        widgets.panel(
            "figures", lines + [(f"Group: {own['firm_group']}", wording.listing(group, 15))] * bool(own["firm_group"])
        )
    if alerts := [summary.alert_item(a, None, as_news=False) for a in reading.open_alerts if a["firm"] == firm]:
        widgets.panel("alerts", alerts)


def _indices(days: pd.DataFrame) -> None:
    indices = {"shi": (FIGURES["shi"], BLUE), "sfi": (FIGURES["sfi"], ORANGE)}
    deltas = {"delta_covar": ("Contribution", BLUE), "exposure_delta_covar": ("Exposure", ORANGE)}
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart("Hazard and fragility", charts.lines(days, indices, "Index points", ".1f"), "indices")
    with right:
        widgets.chart(
            "ΔCoVaR with the system", charts.lines(days, deltas, "Extra one-day loss (%)", ".1%"), "delta_covar"
        )


def draw(view: widgets.View) -> None:
    firm = _pick_firm(view)
    _figures(view, firm)
    days = history.firm(view.db, firm, widgets.period(view), view.day)
    if days["var"].isna().all():
        st.caption("The firm has no figures in this period.")
        return
    widgets.chart("Losses against VaR and CoVaR", charts.losses(days), "losses")
    tested = days.dropna(subset=["loss", "var_forecast"])
    breaches, expected = int((tested["loss"] > tested["var_forecast"]).sum()), view.reading.today["tail"] * len(tested)
    st.caption(f"VaR was breached on {breaches:,} of {len(tested):,} days; about {expected:.0f} would be expected.")
    _indices(days)
    links = history.links(view.db, view.day)
    for column, own, other, title in zip(
        st.columns(2, gap="large"),
        ("source", "target"),
        ("target", "source"),
        ("Whom it affects", "Who affects it"),
        strict=True,
    ):
        if len(chosen := links[links[own] == firm]):
            with column:
                drawing = network_charts.strongest_links(chosen, other)
                widgets.chart(f"{title} ({chosen['as_of'].iloc[0]:%Y-%m-%d})", drawing, "links")
    st.subheader("Day by day", anchor=False)
    ranks = {f"{figure}_rank": f"{FIGURES[figure]} rank" for figure in ("shi", "sfi", "delta_covar")}
    formats = {label: "%.2f" if key in ("shi", "sfi") else "%.1f%%" for key, label in COLUMNS.items() if key != "as_of"}
    widgets.table(view, "firm", days[[*COLUMNS, *ranks]].rename(columns=COLUMNS | ranks)[::-1], formats)
