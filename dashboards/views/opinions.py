"""Do other methods agree?"""

from datetime import date

import pandas as pd
import streamlit as st

from covarmon import wording
from covarmon.analyses import METHODS
from covarmon.analyses.measures import Measure, Unit
from covarmon.analyses.partial_linear import MARKET, SYSTEM, Curve, fitted_curve
from covarmon.dashboards import widgets
from covarmon.errors import InputError
from covarmon.presentation import charts, opinion_charts
from covarmon.presentation.opinions import curve_reading, firm_figures, heading, risk_drivers, system_table
from covarmon.presentation.palette import BLUE, GREY
from covarmon.store import history, opinions

MAIN = {
    "mean_covar": Measure("Mean CoVaR", Unit.FALL),
    "snri_comparable": Measure("Network risk (SNRI)", Unit.NUMBER),
}
TITLES = {name: method.title for name, method in METHODS.items()}
AXES = {
    Unit.FALL: ("Fall in a day (%)", ".1%"),
    Unit.SHARE: ("Share (%)", ".1%"),
    Unit.NUMBER: ("Index points", ".0f"),
    Unit.MONEY: ("Money", ",.0f"),
}
CELL_FORMATS = {
    Unit.FALL: "fall",
    Unit.POINTS: "%+.2f%%",
    Unit.SHARE: "%.1f%%",
    Unit.NUMBER: "%.2f",
    Unit.P_VALUE: "%.3f",
    Unit.COUNT: "%d",
    Unit.MONEY: "localized",
}


def _headlines(view: widgets.View, kind: str, since: date) -> pd.DataFrame:
    """Each method's headline measure: by day for the system, or by firm on one day."""
    rows = opinions.stored_measures(view.db, since, view.day, of_firms=kind == "firm")
    chosen = rows["method"].map({name: getattr(method, f"{kind}_measure") for name, method in METHODS.items()})
    wide = rows[rows["measure"] == chosen].pivot(
        index="firm" if kind == "firm" else "as_of", columns="method", values="value"
    )
    return wide[[name for name in METHODS if name in wide]]


def _line(view: widgets.View, title: str, values: pd.Series, measure: Measure, about: str, colour: str) -> None:
    values = values.dropna().astype(float)
    values = values.map(wording.as_fall) if measure.unit is Unit.FALL else values
    axis, form = AXES[measure.unit]
    frame = values.rename("value").rename_axis("as_of").reset_index()
    widgets.chart(title, charts.lines(frame, {"value": (title, colour)}, axis, form, zero=False))
    st.text(f"{heading(measure, view.db.state.money_unit)}. {about}")


def _agreement(view: widgets.View, name: str, values: pd.DataFrame, least: int) -> None:
    matrix = values.corr("spearman", min_periods=least).rename_axis(index="Method", columns=None)
    widgets.table(view, name, matrix.reset_index(), dict.fromkeys(matrix.columns, "%.2f"))


def _through_time(view: widgets.View, series: pd.DataFrame) -> None:
    days = history.system(view.db, series.index.min().date(), view.day).set_index("as_of")[list(MAIN)].join(series)
    panels = [(m.label, days[name], m, "The monitor's own figure, for comparison.", GREY) for name, m in MAIN.items()]
    panels += [(m.title, days[n], m.system[m.system_measure], m.adds, BLUE) for n, m in METHODS.items() if n in series]
    st.caption(
        "Each method measures the system in its own way, so compare when the lines rise, not how high they are. "
        "The year before a method was switched on has one day a week."
    )
    for k in range(0, len(panels), 2):
        for column, panel in zip(st.columns(2, gap="large"), panels[k : k + 2], strict=False):
            with column:
                _line(view, *panel)
    st.subheader("Do they agree over time?", anchor=False)
    st.caption("Rank correlations: 1 is full agreement, 0 none. They need at least 20 days.")
    _agreement(view, "system-agreement", days.rename(columns={n: m.label for n, m in MAIN.items()} | TITLES), 20)


def _rankings(view: widgets.View) -> None:
    own = pd.DataFrame(view.reading.firms).set_index("firm")[["delta_covar", "shi", "sfi"]].astype(float)
    theirs = _headlines(view, "firm", view.day)
    for name in theirs:
        if METHODS[str(name)].firm_measure.endswith("rank"):
            theirs[name] = -theirs[name]
    firms = own.rename(columns=wording.FIGURES).join(theirs.rename(columns=TITLES))
    st.subheader("How each method ranks the firms", anchor=False)
    st.caption(
        "1 is the firm that matters most to the system. Fragility ranks who suffers most instead. "
        "A blank is a firm that the method does not rank. A method is left out on a day for which it is not stored."
    )
    ranks = firms.rank(ascending=False, method="min").astype("Int64").sort_values(firms.columns[0])
    widgets.table(view, "rankings", ranks.rename_axis("Firm").reset_index())
    st.subheader("Do the rankings agree?", anchor=False)
    _agreement(view, "firm-agreement", firms, 4)


def _one_method(view: widgets.View, stored: list[str]) -> None:
    st.subheader("One method in full", anchor=False)
    name = st.selectbox("Method", [name for name in METHODS if name in stored], format_func=TITLES.__getitem__)
    method, rows, money_unit = METHODS[name], opinions.newest_opinion(view.db, name, view.day), view.db.state.money_unit
    st.caption(f"On {rows['as_of'].iloc[0]:%Y-%m-%d}. {method.adds}")
    widgets.table(view, f"{name}-system", system_table(method, rows, money_unit))
    figures, formats = firm_figures(method, rows), {}
    table = pd.DataFrame(index=figures.index)
    for column, values in figures.items():
        measure = method.firms[str(column)]
        label = heading(measure, money_unit)
        if measure.unit is Unit.YES_NO:
            table[label] = values.map({1.0: "yes", 0.0: "no"})
        else:
            table[label], formats[label] = values, CELL_FORMATS[measure.unit]
    st.caption(method.reading)
    widgets.table(view, f"{name}-firms", table.reset_index(), formats)
    if len(drivers := risk_drivers(rows)):
        widgets.chart("The quarter's network of drivers", opinion_charts.driver_network(drivers, list(table.index)))
        st.caption("Each row shows what drives one firm's tail risk. A firm with a full column reaches many others.")


@st.cache_data(max_entries=32, show_spinner="Fitting the curve")
def _fitted(_view: widgets.View, publication: int, day: date, firm: str, source: str) -> Curve:
    return fitted_curve(opinions.published_day(_view.db, _view.folder, day), firm, source)


def _curve(view: widgets.View) -> None:
    st.subheader("Does a firm follow more closely as losses grow?", anchor=False)
    firms = sorted(firm["firm"] for firm in view.reading.firms if wording.known(firm["var"]))
    left, right = st.columns(2)
    firm = left.selectbox("Firm", firms)
    sources = {SYSTEM: "The other firms"} | ({MARKET: "The market index"} if view.db.state.markets else {})
    sources |= {other: other for other in firms if other != firm}
    source = right.selectbox("Given", list(sources), format_func=sources.__getitem__)
    try:
        curve = _fitted(view, view.publication, view.day, firm, source)
    except InputError as error:
        widgets.banner(str(error))
        return
    widgets.chart(f"Tail loss of {firm}, given {curve.source}", opinion_charts.fitted_curve(curve))
    widgets.banner(f"{curve_reading(curve)} Dots are the window's days, without the most extreme.")


def _how_to_switch_on() -> None:
    widgets.banner("No second opinion is stored for this period.")
    st.markdown("\n".join(f"- **{method.title}** (`{name}`). {method.adds}" for name, method in METHODS.items()))
    st.markdown(
        'To compare methods, list them in `covarmon.toml`, such as `[analyses]` `daily = ["connectedness", "srisk"]`, '
        "and run the monitor. Each starts with a year of weekly history. For one day, use `covarmon analyse NAME`."
    )


def draw(view: widgets.View) -> None:
    since = widgets.period(view)
    series = _headlines(view, "system", since)
    stored = opinions.stored_methods(view.db, since, view.day)
    if not stored:
        _how_to_switch_on()
    else:
        if not series.empty:
            _through_time(view, series)
        _rankings(view)
        _one_method(view, stored)
    _curve(view)
