"""Can the forecasts be trusted?"""

from datetime import date, timedelta

import pandas as pd
import streamlit as st
from covarmon.dashboards import widgets

from covarmon.api import Monitor
from covarmon.presentation import charts, tables
from covarmon.presentation.wording import number, percent
from covarmon.store import history
from covarmon.validation.backtest import ALL_FIRMS, benchmark_of

COLUMNS = {
    "firm": "Firm",
    "verdict": "Verdict",
    "days": "Days",
    "breaches": "Breaches",
    "breach_rate": "Breach rate",
    "against_linear": "Against linear",
    "loss_ratio": "Loss (% of linear)",
    "against_linear_stress": "On stress days",
} | {key: f"{label} p" for key, label in tables.P_VALUES.items()}
FORMATS = {"Breach rate": "%.1f%%", "Loss (% of linear)": "%.0f%%"} | {
    f"{label} p": "%.3f" for label in tables.P_VALUES.values()
}


@st.cache_data(max_entries=20, show_spinner="Testing the forecasts")
def _backtest(root: str, publication: int, since: date, day: date) -> pd.DataFrame:
    """The forecast made on the day itself had no outcome yet."""
    return Monitor(root).backtest(since, day - timedelta(days=1))


def draw(view: widgets.View) -> None:
    since, tail = widgets.period(view, "5 years"), view.reading.today["tail"]
    if len(view.reading.system) < 2:
        st.caption("No forecast had been followed by a trading day yet.")
        return
    results = _backtest(str(view.folder.root), view.publication, since, view.day)
    overall = results[results["firm"] == ALL_FIRMS].drop_duplicates("model", keep="last").set_index("model")
    models = [model for model in dict.fromkeys([*tables.MODELS, *overall.index]) if model in overall.index]

    def sentence(model: str) -> str:
        row = overall.loc[model]
        text = f"Breached on {percent(row['breach_rate'])} of days. By firm: {row['verdict']}."
        if model == benchmark_of(model) or pd.isna(row["loss_ratio"]):
            return text
        return (
            f"{text} Its forecast loss is {number(row['loss_ratio'], '.0%')} of the linear model's: "
            f"{row['against_linear']}."
        )

    st.subheader("Can the forecasts be trusted?", anchor=False)
    st.caption(f"A good forecast is breached on about {100 * tail:g}% of days, and the breaches do not come in runs.")
    widgets.panel("figures", [(tables.MODELS.get(model, model), sentence(model)) for model in models])
    if len(ratio := history.loss_ratio(view.db, since, view.day)):
        widgets.chart("The network against the linear benchmark", charts.loss_ratio(ratio), "benchmark")
    st.subheader("Verdicts by firm", anchor=False)
    chosen = st.selectbox("Model", models, format_func=lambda model: tables.MODELS.get(model, model), width=360)
    rows = results[(results["model"] == chosen) & (results["firm"] != ALL_FIRMS)].reindex(columns=list(COLUMNS))
    widgets.table(view, "backtest", rows.dropna(axis=1, how="all").rename(columns=COLUMNS), FORMATS)
    st.caption("A p-value below 0.05 speaks against the model; a blank means too few breaches to test.")
