"""Do other methods agree?"""

from datetime import date

import pandas as pd
import streamlit as st

from covarmon import wording
from covarmon.analyses import METHODS
from covarmon.analyses.findings import finding
from covarmon.analyses.measures import RANKED, Measure, Unit
from covarmon.analyses.partial_linear import MARKET, SYSTEM, Curve, fitted_curve
from covarmon.dashboards import on_request, tables, widgets
from covarmon.errors import InputError
from covarmon.presentation import opinion_charts
from covarmon.presentation.opinions import curve_reading, firm_figures, firm_table, heading, risk_drivers, system_table
from covarmon.presentation.palette import BLUE, GREY
from covarmon.presentation.tables import Table
from covarmon.store import history, opinions

MAIN = {
    "mean_covar": Measure("Mean CoVaR", Unit.FALL),
    "snri_comparable": Measure("Network risk (SNRI)", Unit.NUMBER),
}
TITLES = {name: method.title for name, method in METHODS.items()}
COMPARED = [name for name, method in METHODS.items() if method.system_measure]
MONTHS = 12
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
    Unit.MONEY: "money",
}


def _headlines(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Each method's headline measure: by day for the system, or by firm on one day."""
    chosen = rows["method"].map({name: getattr(METHODS[name], f"{kind}_measure") for name in COMPARED})
    own = rows[(rows["measure"] == chosen) & rows["source"].isna() & (rows["firm"].notna() == (kind == "firm"))]
    index = "firm" if kind == "firm" else "as_of"
    wide = own.drop_duplicates([index, "method"]).pivot(index=index, columns="method", values="value")
    return wide[[name for name in COMPARED if name in wide]]


def _line(view: widgets.View, title: str, values: pd.Series, measure: Measure, about: str, colour: str) -> None:
    values = values.dropna().astype(float)
    values = values.map(wording.as_fall) if measure.unit is Unit.FALL else values
    frame = values.rename("value").rename_axis("as_of").reset_index()
    widgets.chart(view, title, opinion_charts.through_time, frame, colour, *AXES[measure.unit])
    widgets.remark(f"{heading(measure, view.reading.money_unit)}. {about}")


def _agreement(view: widgets.View, title: str, values: pd.DataFrame, least: int) -> None:
    matrix = values.corr("spearman", min_periods=least).rename_axis(index="Method", columns=None)
    tables.show(view, Table(title, matrix.reset_index(), dict.fromkeys(matrix.columns, "%.2f")), titled=False)
    st.caption(f"Rank correlations: 1 is full agreement, 0 none. They need at least {least} values.")


def _month_ends(view: widgets.View) -> list[date]:
    """The last trading day of each of the past months, and the day that is shown."""
    by_month = {(day.year, day.month): day for day, _ in view.reading.mean_covars}
    return list(by_month.values())[-MONTHS - 1 :]


def _through_time(view: widgets.View, results: dict[str, pd.DataFrame]) -> None:
    since = widgets.period(view)
    frames = [opinions.stored_measures(view.db, since, view.day, of_firms=False).assign(source=None)]
    lacking = [name for name in results if name in COMPARED and name not in set(frames[0]["method"])]
    if lacking and st.toggle(f"Compute the chosen methods for the end of each of the past {MONTHS} months"):
        frames += [on_request.computed(view, name, *_month_ends(view))[0] for name in lacking]
    rows = pd.concat(frames)
    series = _headlines(rows[rows["as_of"] >= pd.Timestamp(since)], "system")
    if series.empty:
        widgets.remark("No method has been stored or computed for the days of this period.")
        return
    days = history.system(view.db, series.index.min().date(), view.day).set_index("as_of")[list(MAIN)].join(series)
    panels = [(m.label, days[name], m, "The monitor's own figure, for comparison.", GREY) for name, m in MAIN.items()]
    panels += [(m.title, days[n], m.system[m.system_measure], m.adds, BLUE) for n, m in METHODS.items() if n in series]
    st.caption("Each method measures the system in its own way, so compare when the lines rise, not how high they are.")
    for k in range(0, len(panels), 2):
        for column, panel in zip(st.columns(2, gap="medium"), panels[k : k + 2], strict=False):
            with column:
                _line(view, *panel)
    labelled = days.rename(columns={name: measure.label for name, measure in MAIN.items()} | TITLES)
    _agreement(view, "System agreement", labelled, MONTHS)


def _to_firms(table: pd.DataFrame) -> dict[str, list[tuple[str, str]]]:
    return {"Firm": [("firm", firm) for firm in table["Firm"]]}


def _rankings(view: widgets.View, results: dict[str, pd.DataFrame]) -> None:
    firms = pd.DataFrame(view.reading.firms).set_index("firm")[list(RANKED)].astype(float)
    firms = firms.rename(columns=wording.FIGURES)
    if results:
        for name, values in _headlines(pd.concat(results.values()), "firm").items():
            firms[TITLES[str(name)]] = -values if METHODS[str(name)].firm_measure.endswith("rank") else values
    ranks = firms.rank(ascending=False, method="min").astype("Int64").sort_values(firms.columns[0])
    table = ranks.rename_axis("Firm").reset_index()
    tables.show(view, Table("How each method ranks the firms", table, links=_to_firms(table)))
    st.caption(
        "1 is the firm that matters most to the system; fragility ranks who suffers most instead. A blank is a firm "
        "that the method does not rank. The first three ranks are mostly noise: choose Rank intervals to see how far."
    )
    widgets.fold("Do the rankings agree?", _agreement, view, "Firm agreement", firms, 4)


def _firm_table(name: str, rows: pd.DataFrame, money_unit: str | None) -> Table:
    """Numbers stay numbers, but for ranks with their intervals."""
    method, formats = METHODS[name], {}
    if name not in COMPARED:
        table = firm_table(method, rows, money_unit)
        return Table(f"{name} firms", table, links=_to_firms(table))
    figures = firm_figures(method, rows)
    table = pd.DataFrame(index=figures.index)
    for column, values in figures.items():
        measure = method.firms[str(column)]
        label = heading(measure, money_unit)
        if measure.unit is Unit.YES_NO:
            table[label] = values.map({1.0: "yes", 0.0: "no"})
        else:
            table[label], formats[label] = values, CELL_FORMATS[measure.unit]
    return Table(f"{name} firms", table.reset_index(), formats, _to_firms(table.reset_index()))


def _one_method(view: widgets.View, name: str, rows: pd.DataFrame) -> None:
    method, money_unit = METHODS[name], view.reading.money_unit
    st.caption(method.adds)
    tables.show(view, Table(f"{name} system", system_table(method, rows, money_unit)), titled=False, saved=False)
    firms = _firm_table(name, rows, money_unit)
    tables.show(view, firms, titled=False)
    st.caption(method.reading)
    if len(drivers := risk_drivers(rows)):
        title = "The quarter's network of drivers"
        widgets.chart(view, title, opinion_charts.driver_network, drivers, list(firms.frame["Firm"]))
        st.caption("Each row shows what drives one firm's tail risk. A firm with a full column reaches many others.")


@st.cache_data(max_entries=32, show_spinner="Fitting the curve")
def _fitted(_view: widgets.View, publication: int, day: date, firm: str, source: str) -> Curve:
    return fitted_curve(opinions.published_day(_view.db, _view.folder, day), firm, source)


def _curve(view: widgets.View) -> None:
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
    widgets.chart(view, f"Tail loss of {firm}, given {curve.source}", opinion_charts.fitted_curve, curve)
    widgets.banner(f"{curve_reading(curve)} Dots are the window's days, without the most extreme.")


def _result(view: widgets.View, name: str, *, is_stored: bool) -> pd.DataFrame | None:
    """The method's rows for the day. Its conclusion and its remarks, or why it has no result, are drawn."""
    notes: list[str]
    try:
        if is_stored:
            rows, notes = opinions.newest_opinion(view.db, name, view.day).assign(method=name), []
        else:
            rows, notes = on_request.computed(view, name, view.day)
    except (InputError, ArithmeticError, ValueError) as error:
        widgets.banner(f"{TITLES[name]} has no result for this day. {error}", "warning")
        return None
    if conclusion := finding(name, rows):
        widgets.banner(f"{TITLES[name]}: {conclusion}")
    if notes:
        widgets.remark(f"{TITLES[name]}: {' '.join(notes)}")
    return rows if len(rows) else None


def draw(view: widgets.View) -> None:
    stored = opinions.stored_methods(view.db, view.day, view.day)
    chosen = st.pills(
        "Do other methods agree? Choose some, and they are computed for this day.",
        list(METHODS),
        selection_mode="multi",
        default=[name for name in METHODS if name in stored],
        format_func=TITLES.__getitem__,
    )
    if not chosen:
        widgets.panel("figures", [(method.title, method.adds) for method in METHODS.values()])
    found = {name: _result(view, name, is_stored=name in stored) for name in METHODS if name in chosen}
    results = {name: rows for name, rows in found.items() if rows is not None}
    _rankings(view, results)
    for name, rows in results.items():
        if name in COMPARED:
            widgets.fold(f"{TITLES[name]} in full", _one_method, view, name, rows)
        else:  # It is in no comparison, so this is all that it shows.
            st.subheader(TITLES[name], anchor=False)
            _one_method(view, name, rows)
    widgets.fold("The methods through time", _through_time, view, results)
    widgets.fold("Does a firm follow more closely as losses grow?", _curve, view)
