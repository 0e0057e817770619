"""A second opinion's rows (firm, source, measure, value) as labelled tables, for the terminal and the page."""

import pandas as pd

from covarmon import wording
from covarmon.analyses.measures import Measure, Method, Unit
from covarmon.analyses.partial_linear import Curve

DRIVERS = "Risk drivers"
OWN_DRIVERS = {
    "leverage": "own leverage",
    "maturity_mismatch": "own maturity mismatch",
    "size": "own size",
    "volatility": "own volatility",
}
CURVE_LABELS = {"curve": "Curve", "band_low": "Band, low", "band_high": "Band, high", "line": "Straight line"}


def heading(measure: Measure, money_unit: str | None) -> str:
    units = {Unit.MONEY: money_unit or "in the files' unit of money", Unit.POINTS: "% points"}
    return f"{measure.label} ({units[measure.unit]})" if measure.unit in units else measure.label


def in_words(value: float, unit: Unit) -> str:
    """Empty where the value is unknown."""
    if not wording.known(value):
        return ""
    match unit:
        case Unit.FALL:
            return wording.fall(value, ".2%")
        case Unit.POINTS:
            return f"{100 * value:+.2f}"
        case Unit.SHARE:
            return wording.percent(value)
        case Unit.P_VALUE:
            return f"{value:.3f}" if value >= 0.001 else "<0.001"
        case Unit.YES_NO:
            return "yes" if value else "no"
        case Unit.COUNT:
            return f"{value:.0f}"
        case _:
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}"


def system_table(method: Method, rows: pd.DataFrame, money_unit: str | None) -> pd.DataFrame:
    values = rows[rows["firm"].isna()].set_index("measure")["value"]
    lines = [
        (heading(measure, money_unit), in_words(values[name], measure.unit))
        for name, measure in method.system.items()
        if name in values
    ]
    return pd.DataFrame(lines, columns=["The system", "Value"])


def risk_drivers(rows: pd.DataFrame) -> pd.DataFrame:
    """firm, driver, kind: each firm's selected drivers, the other firms first. Empty for the other methods."""
    links, others = rows[rows["measure"] == "link"], rows[rows["measure"].str.startswith("driver_")]
    names = others["measure"].str.removeprefix("driver_")
    return pd.concat(
        [
            links[["firm"]].assign(driver=links["source"], kind="Another firm's losses"),
            others[["firm"]].assign(driver=names.replace(OWN_DRIVERS), kind="State variable or own characteristic"),
        ]
    )


def _by_firm(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["firm"].notna() & rows["source"].isna()].pivot(index="firm", columns="measure", values="value")


def firm_figures(method: Method, rows: pd.DataFrame) -> pd.DataFrame:
    """The method's listed measures, by name, with the firm that matters most first."""
    own = _by_firm(rows)
    figures = own[[name for name in method.firms if name in own]].rename_axis(index="Firm", columns=None)
    if figures.columns.empty:
        return figures
    # A ranking in which no firm has a place leaves them in the order of their names.
    first = figures.columns[0]
    unranked = method.firm_measure.endswith("rank") and method.firm_measure not in figures
    return figures if unranked else figures.sort_values(first, ascending=first.endswith("rank"), kind="stable")


def firm_table(method: Method, rows: pd.DataFrame, money_unit: str | None) -> pd.DataFrame:
    """`firm_figures` as text, under their labels. A rank that has an interval is followed by it, as in 3 (1–6)."""
    figures, every = firm_figures(method, rows), _by_firm(rows)
    table = pd.DataFrame(index=figures.index)
    for name, values in figures.items():
        measure = method.firms[str(name)]
        texts = [in_words(value, measure.unit) for value in values]
        if f"{name}_low" in every:
            bounds = every.loc[values.index, [f"{name}_low", f"{name}_high"]].to_numpy()
            texts = [text and f"{text} ({low:.0f}–{high:.0f})" for text, (low, high) in zip(texts, bounds, strict=True)]
        table[heading(measure, money_unit)] = texts
    if len(drivers := risk_drivers(rows)):
        table[DRIVERS] = drivers.groupby("firm")["driver"].agg(", ".join).reindex(table.index, fill_value="")
    return table.reset_index()


def curve_table(curve: Curve) -> pd.DataFrame:
    labels = {"source_loss": f"Fall of {curve.source}"} | CURVE_LABELS
    return curve.points.dropna(axis=1).map(lambda loss: in_words(loss, Unit.FALL)).rename(columns=labels)


def curve_reading(curve: Curve) -> str:
    """What the curve is, and what the test says of it."""
    text = (
        f"The one-day fall that {curve.firm} exceeds on {100 * curve.tail:g}% of days, for each fall of "
        f"{curve.source}, at today's state variables. A negative fall is a rise. "
    )
    if curve.points["band_low"].isna().all():
        text += "The window holds too few days in the tail for a band. "
    else:
        text += f"The band is meant to hold the whole true curve with {100 * (1 - curve.significance):g}% confidence. "
    if not wording.known(curve.p_value):
        return text + "There are too few to test whether the link is curved."
    verdict = "rejects a straight line" if curve.p_value < curve.significance else "does not reject a straight line"
    return text + f"The test {verdict} (p-value {in_words(curve.p_value, Unit.P_VALUE)})."
