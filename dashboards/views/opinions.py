"""Do other methods agree?"""

from datetime import date

import pandas as pd
import streamlit as st
from covarmon.dashboards import widgets

from covarmon.analyses import METHODS
from covarmon.presentation import charts
from covarmon.presentation.palette import BLUE
from covarmon.presentation.wording import FIGURES
from covarmon.store import history

MAIN = {"snri_comparable": "Network risk (SNRI)", "mean_covar": "Mean CoVaR"}


def _values(view: widgets.View, kind: str, since: date) -> pd.DataFrame:
    """Each method's headline measure: by day for the system, or by firm on the day."""
    rows = view.db.frame(
        "SELECT as_of, firm, method, measure, value FROM second_opinions "
        f"WHERE source IS NULL AND firm IS {'NOT' * (kind == 'firm')} NULL AND as_of BETWEEN ? AND ?",
        since,
        view.day,
    )
    headline = rows["measure"] == rows["method"].map(
        {name: getattr(m, f"{kind}_measure") for name, m in METHODS.items()}
    )
    return rows[headline].pivot(index="firm" if kind == "firm" else "as_of", columns="method", values="value")


def _agreement(view: widgets.View, name: str, values: pd.DataFrame, least: int) -> None:
    matrix = values.corr("spearman", min_periods=least).rename_axis(index="Method", columns=None)
    widgets.table(view, name, matrix.reset_index(), dict.fromkeys(matrix.columns, "%.2f"))


def draw(view: widgets.View) -> None:
    since, titles = widgets.period(view), {name: method.title for name, method in METHODS.items()}
    series = _values(view, "system", since)
    if series.empty:
        widgets.banner("No second opinion is stored for this period.")
        st.markdown(
            'To compare methods, list them in `covarmon.toml`, such as `[analyses]` `daily = ["forest", "srisk"]`, '
            "and run the monitor. For a single day, use `covarmon analyse NAME`."
        )
        return
    days = history.system(view.db, series.index.min().date(), view.day).set_index("as_of")[list(MAIN)].join(series)
    panels = [
        ("snri_comparable", MAIN["snri_comparable"], "Index points", ".1f"),
        ("mean_covar", "Mean CoVaR", "One-day loss (%)", ".1%"),
    ]
    panels += [
        (n, m.title, m.system_label + " (%)" * m.in_percent, ".1%" if m.in_percent else ".3~s")
        for n, m in METHODS.items()
        if n in series
    ]
    st.caption(
        "Each method measures the system in its own unit, so compare when the lines rise, not how high they are."
    )
    for k in range(0, len(panels), 2):
        for column, (name, title, unit, form) in zip(st.columns(2, gap="large"), panels[k : k + 2], strict=False):
            with column:
                widgets.chart(title, charts.lines(days.reset_index(), {name: (title, BLUE)}, unit, form, zero=False))
    st.subheader("Do they agree over time?", anchor=False)
    st.caption("Rank correlations: 1 is full agreement, 0 none. They need at least 20 days.")
    _agreement(view, "system-agreement", days.rename(columns=MAIN | titles), 20)

    own = (
        pd.DataFrame(view.reading.firms)
        .set_index("firm")[["shi", "sfi", "delta_covar"]]
        .astype(float)
        .rename(columns=FIGURES)
    )
    firms = own.join(_values(view, "firm", view.day).rename(columns=titles))
    st.subheader("How each method ranks the firms", anchor=False)
    st.caption("1 is the firm that matters most to the system. Fragility ranks who suffers most instead.")
    ranks = firms.rank(ascending=False, method="min").astype("Int64").sort_values(FIGURES["shi"])
    widgets.table(view, "rankings", ranks.rename_axis("Firm").reset_index())
    st.subheader("Do the rankings agree?", anchor=False)
    _agreement(view, "firm-agreement", firms, 4)
