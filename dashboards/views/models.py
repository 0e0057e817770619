"""Can the forecasts be trusted?"""

from datetime import date, timedelta
from typing import Any

import pandas as pd
import streamlit as st

from covarmon.api import Monitor
from covarmon.dashboards import tables, widgets
from covarmon.presentation import model_charts, trust, verdicts
from covarmon.presentation.tables import Table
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


def _table(view: widgets.View, title: str, rows: pd.DataFrame, labels: dict[str, str]) -> None:
    known = rows.reindex(columns=list(labels)).dropna(axis=1, how="all").rename(columns=labels)
    links = {"Firm": [("firm", firm) for firm in rows["firm"]]}
    tables.show(view, Table(title, known, FORMATS, links), titled=False)


def _charts(view: widgets.View, results: pd.DataFrame, found: list[trust.Finding], since: date) -> None:
    rates = widgets.remembered(view, scoring.breach_rates, since, view.day)
    ratios = widgets.remembered(view, scoring.loss_ratio, GAUSSIAN, since, view.day)
    firms = results[(results["model"] == "var") & (results["firm"] != ALL_FIRMS)]
    tail, span = view.reading.today["tail"], (max(since, view.reading.first_day), view.day)
    most = model_charts.MOST_FIRMS
    by_firm = "VaR exceeded, by firm" + f": the top {most} of {len(firms)}" * (len(firms) > most)
    measured = [finding for finding in found if finding.outcome is not None]
    panels: list[tuple[Any, ...]] = [
        ("Each figure against what happened", "outcomes", model_charts.outcomes, measured, span),
        ("How often the forecasts were exceeded", "breaches", model_charts.breaches_through_time, rates),
        (by_firm, "firm_breaches", model_charts.breaches_by_firm, firms, tail, span),
        ("The network against a simple model", "gaussian", model_charts.against_gaussian, ratios),
    ]
    with_data = [(title, guide, draw, data) for title, guide, draw, *data in panels if len(data[0])]
    for first in range(0, len(with_data), 2):
        for column, (title, guide, draw, data) in zip(st.columns(2, gap="medium"), with_data[first:], strict=False):
            with column:
                widgets.chart(view, title, draw, *data, guide=guide)


def _in_words(found: list[trust.Finding]) -> None:
    widgets.panel("figures", [(finding.label, finding.text) for finding in found])
    st.caption(
        "CoVaR beyond VaR is the figure for days as bad as the other firms' VaR or worse. The network forecast is the "
        "model behind CoVaR, told what the other firms then did. The two shortfalls are mean losses beyond a VaR."
    )


def _models(results: pd.DataFrame) -> list[str]:
    tested = list(results["model"].unique())
    return [model for model in dict.fromkeys([*verdicts.MODELS, *tested]) if model in tested]


def _by_model(view: widgets.View, results: pd.DataFrame) -> None:
    totals = results[results["firm"] == ALL_FIRMS].drop_duplicates("model", keep="last").set_index("model")
    firms = results[results["firm"] != ALL_FIRMS]
    judged = firms[firms["verdict"] != NOT_ENOUGH].groupby("model")["verdict"]
    totals["passing"] = judged.agg(lambda own: f"{(own == PASSES).sum()} of {len(own)} judged")
    models = [model for model in _models(results) if model in totals.index]
    _table(view, "Models", totals.loc[models].rename(index=_name).reset_index(), BY_MODEL)
    st.caption(
        "On a bad day the other firms lose more than their VaR, and on a near day about as much. Loss is the size of "
        "the forecast errors. The linear models are the papers' benchmarks; beating them proves little."
    )


def _by_firm(view: widgets.View, results: pd.DataFrame) -> None:
    chosen = st.selectbox("Model", _models(results), format_func=_name, width=360)
    _table(view, "Backtest", results[(results["model"] == chosen) & (results["firm"] != ALL_FIRMS)], BY_FIRM)
    st.caption(
        "A p-value below 0.05 speaks against the model; a blank means too few breaches to test. One firm has few bad "
        "days, so its rates on them are rough."
    )


def draw(view: widgets.View) -> None:
    lead, since = st.container(), widgets.period(view, "5 years")
    if len(view.reading.system) < 2:
        st.caption("No forecast had been followed by a trading day yet.")
        return
    results = _backtest(str(view.folder.root), view.publication, since, view.day)
    found = trust.findings(results)
    conclusion = trust.conclusion(found)
    with lead:
        widgets.banner("", conclusion.tone, conclusion.title)
    _charts(view, results, found, since)
    widgets.fold("The findings in words", _in_words, found)
    widgets.fold("Every model", _by_model, view, results)
    widgets.fold("Verdicts by firm", _by_firm, view, results)
