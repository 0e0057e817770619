"""Can the forecasts be trusted?"""

from datetime import date, timedelta

import pandas as pd
import streamlit as st

from covarmon.api import Monitor
from covarmon.dashboards import widgets
from covarmon.presentation import charts, trust, verdicts
from covarmon.presentation.palette import BLUE, GREY
from covarmon.store import scoring
from covarmon.validation.backtest import ALL_FIRMS, GAUSSIAN
from covarmon.validation.evidence import NOT_ENOUGH, PASSES

RATES = {
    "breach_rate": "Breached",
    "bad_rate": "On bad days",
    "near_rate": "On near days",
    "loss_ratio_gaussian": "Loss (% of Gaussian)",
    "against_gaussian": "Against Gaussian",
    "loss_ratio": "Loss (% of linear)",
}
BY_MODEL = {"model": "Model", **RATES, "passing": "Firms that pass"}
BY_FIRM = {
    "firm": "Firm",
    "verdict": "Verdict",
    "days": "Days",
    "breaches": "Breaches",
    **RATES,
    "against_linear": "Against linear",
    "against_linear_stress": "On stress days",
    "covar_near_rate": "CoVaR on near days",
    "covar_beyond_rate": "CoVaR beyond VaR",
    "mes_ratio": "Realised (% of MES)",
    "es_ratio": "Realised (% of ES)",
} | {key: f"{label} p" for key, label in verdicts.P_VALUES.items()}
FORMATS = {
    label: form
    for part, form in (("_rate", "%.1f%%"), ("_ratio", "%.0f%%"), ("_p", "%.3f"))
    for key, label in BY_FIRM.items()
    if part in key
}


@st.cache_data(max_entries=20, show_spinner="Testing the forecasts")
def _backtest(root: str, publication: int, since: date, day: date) -> pd.DataFrame:
    """The forecast made on the day itself had no outcome yet."""
    return Monitor(root).backtest(since, day - timedelta(days=1))


def _name(model: str) -> str:
    return verdicts.MODELS.get(model, model)


def _table(view: widgets.View, name: str, rows: pd.DataFrame, labels: dict[str, str]) -> None:
    known = rows.reindex(columns=list(labels)).dropna(axis=1, how="all")
    widgets.table(view, name, known.rename(columns=labels), FORMATS)


def _against_gaussian(view: widgets.View, since: date) -> None:
    ratio = scoring.loss_ratio(view.db, GAUSSIAN, since, view.day)
    if len(ratio):
        series = {"ratio": ("Network", BLUE), "par": ("Gaussian model", GREY)}
        axis = "Forecast loss (% of Gaussian)"
        drawing = charts.lines(ratio.assign(par=1.0), series, axis, ".0%", dashed="Gaussian model", zero=False)
        widgets.chart("The network against a simple model", drawing)
        st.caption("Below 100%, the network forecast better than a plain Gaussian model over the preceding year.")


def draw(view: widgets.View) -> None:
    st.subheader("Can the forecasts be trusted?", anchor=False)
    since = widgets.period(view, "5 years")
    if len(view.reading.system) < 2:
        st.caption("No forecast had been followed by a trading day yet.")
        return
    results = _backtest(str(view.folder.root), view.publication, since, view.day)
    found = trust.findings(results)
    lead = trust.conclusion(found)
    widgets.banner(lead.text, lead.tone, lead.title)
    widgets.panel("figures", [(finding.label, finding.text) for finding in found])
    st.caption(
        "CoVaR beyond VaR is the figure for days as bad as the other firms' VaR or worse. The network forecast is the "
        "model behind CoVaR, told what the other firms then did. The two shortfalls are mean losses beyond a VaR."
    )
    _against_gaussian(view, since)

    totals = results[results["firm"] == ALL_FIRMS].drop_duplicates("model", keep="last").set_index("model")
    models = [model for model in dict.fromkeys([*verdicts.MODELS, *totals.index]) if model in totals.index]
    firms = results[results["firm"] != ALL_FIRMS]
    judged = firms[firms["verdict"] != NOT_ENOUGH].groupby("model")["verdict"]
    totals["passing"] = judged.agg(lambda own: f"{(own == PASSES).sum()} of {len(own)} judged")
    st.subheader("Every model", anchor=False)
    _table(view, "models", totals.loc[models].rename(index=_name).reset_index(), BY_MODEL)
    st.caption(
        "On a bad day the other firms lose more than their VaR, and on a near day about as much. Loss is the size of "
        "the forecast errors. The linear models are the papers' benchmarks; beating them proves little."
    )
    st.subheader("Verdicts by firm", anchor=False)
    chosen = st.selectbox("Model", models, format_func=_name, width=360)
    _table(view, "backtest", firms[firms["model"] == chosen], BY_FIRM)
    st.caption(
        "A p-value below 0.05 speaks against the model; a blank means too few breaches to test. One firm has few bad "
        "days, so its rates on them are rough."
    )
