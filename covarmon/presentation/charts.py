"""Charts of figures through time and across firms."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.presentation.addresses import Links
from covarmon.presentation.palette import BLUE, CATEGORIES, GREEN, GREY, ORANGE, SEVERITY_COLOURS, SKY, VERMILION

alt.data_transformers.disable_max_rows()
Chart = Any
"""Altair's chart classes share no useful base type."""
LEGEND = alt.Legend(title=None, orient="top", labelLimit=260, offset=4)
# Dates are midnights in UTC. On a local scale, a browser west of Greenwich would show the day before.
_UTC = alt.Scale(type="utc")
_DATES = alt.Axis(title=None, tickCount=6, grid=False, labelOverlap=True, labelExpr=(
    "utcFormat(datum.value, utcdate(datum.value) > 1 ? '%-d %b' : utcmonth(datum.value) > 0 ? '%b %Y' : '%Y')"
))  # fmt: skip
HEIGHT = 340
STRETCHES = 250
"""A long series is drawn through the highest and the lowest day of this many stretches. A chart shows no more."""


def time_axis(field: str = "as_of") -> alt.X:
    return alt.X(f"{field}:T", scale=_UTC, axis=_DATES)


def day_tip(field: str = "as_of", title: str = "Day") -> alt.Tooltip:
    return alt.Tooltip(f"{field}:T", timeUnit="utcyearmonthdate", format="%Y-%m-%d", title=title)


def colours(field: str, mapping: dict[str, str], legend: alt.Legend | None = LEGEND) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(mapping), range=list(mapping.values())), legend=legend)


def thinned(frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """The rows that give the lines their shape: both ends, every peak and trough, and both sides of every gap."""
    if len(frame) <= 3 * STRETCHES:
        return frame
    kept = {0, len(frame) - 1}
    for column in columns:
        values = frame[column].astype(float).reset_index(drop=True)
        known = values.dropna()
        stretches = known.groupby(known.index * STRETCHES // len(frame))
        edges = np.flatnonzero(np.diff(values.isna()))
        kept.update(stretches.idxmin(), stretches.idxmax(), edges, edges + 1)
    return frame.iloc[sorted(kept)]


def lines(
    frame: pd.DataFrame,
    series: dict[str, tuple[str, str]],
    title: str,
    form: str,
    *,
    dashed: str = "",
    zero: bool = True,
) -> Chart:
    """`series` gives each column's label and colour. The first is drawn on top. A gap in the data is a gap."""
    labels = [label for label, _ in series.values()]
    data = thinned(frame, series)[["as_of", *series]].set_axis(["as_of", *labels], axis=1)
    base = alt.Chart(data).encode(x=time_axis())
    drawn = (
        base.transform_fold([*reversed(labels)], as_=["series", "value"])
        .mark_line(strokeWidth=1.7, strokeJoin="round", point=len(frame) < 3)
        .encode(
            y=alt.Y(
                "value:Q",
                title=title,
                scale=alt.Scale(zero=zero),
                axis=alt.Axis(format=form.replace(".1%", ".2~%"), tickCount=5),
            ),
            color=colours("series", dict(series.values()), LEGEND if len(series) > 1 else None),
            strokeDash=alt.when(alt.datum.series == dashed).then(alt.value([5, 4])).otherwise(alt.value([1, 0])),
        )
    )
    tips = [day_tip(), *(alt.Tooltip(field=label, type="quantitative", format=form) for label in labels)]
    return (drawn + base.mark_rule(strokeWidth=4, opacity=0, aria=False).encode(tooltip=tips)).properties(height=HEIGHT)


def _stress_shading(system: pd.DataFrame) -> Chart:
    stress = system["is_stress"].fillna(False).astype(bool)
    days = system.assign(until=system["as_of"].shift(-1).fillna(system["as_of"] + pd.Timedelta(days=1)))[stress]
    spells = days.groupby((~stress).cumsum()[stress]).agg(as_of=("as_of", "min"), until=("until", "max"))
    return alt.Chart(spells).mark_rect(color=VERMILION, opacity=0.16).encode(x=time_axis(), x2="until:T")


def as_falls(frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """Log losses as falls in price."""
    return frame.assign(**{column: -np.expm1(-frame[column].astype(float)) for column in columns})


def _dates_in(chart: Chart) -> Iterator[pd.Timestamp]:
    if isinstance(chart.data, pd.DataFrame):
        for _, column in chart.data.select_dtypes("datetime").drop(columns="until", errors="ignore").items():
            yield from column.dropna().agg(["min", "max"]).dropna()
    for layer in getattr(chart, "layer", None) or ():
        yield from _dates_in(layer)


def period(first: date, last: date) -> str:
    return str(last) if first == last else f"{first} to {last}"


def period_shown(chart: Chart, day: date) -> str:
    """The dates of a chart's data. One without dates shows `day`, and one of spells reaches to it."""
    dates = sorted(moment.date() for moment in _dates_in(chart)) or [day]
    has_spells = isinstance(chart.data, pd.DataFrame) and "until" in chart.data
    return period(dates[0], day if has_spells else dates[-1])


def titled(chart: Chart, title: str, subtitle: str, *, simulated: bool) -> Chart:
    """The title and dates are part of the chart, so that a copy of it still says what it shows."""
    subtitle += "; simulated data" * simulated
    return chart.properties(title=alt.Title(title, subtitle=subtitle, anchor="start", subtitleColor=GREY))


def mean_covar(system: pd.DataFrame, peaks: Sequence[tuple[date, float]] = ()) -> Chart:
    series = {"mean_covar": ("Mean CoVaR", BLUE), "fence": ("Top of usual range", VERMILION)}
    if system["mean_covar_weighted"].notna().any():
        series["mean_covar_weighted"] = ("Weighted by value", GREEN)
    drawn = lines(as_falls(system, series), series, "Fall in a day (%)", ".1%", dashed="Top of usual range")
    labels = pd.DataFrame(
        [(pd.Timestamp(day), wording.as_fall(peak), f"{wording.fall(peak)} on {day}") for day, peak in peaks],
        columns=["as_of", "value", "label"],
    )
    if len(labels := labels[labels["as_of"].isin(system["as_of"])]):
        text = alt.Chart(labels).mark_text(dy=-8, color=GREY, fontWeight="bold")
        drawn += text.encode(x=time_axis(), y="value:Q", text="label:N")
    return _stress_shading(system) + drawn


def price_against_peers(days: pd.DataFrame, label: str | None) -> Chart:
    """`label` names the line of `price`. Without one, only the typical firm is drawn."""
    series = ({"price": (label, BLUE)} if label else {}) | {"typical": ("Typical firm", GREY)}
    chart = lines(days, series, "Price (start = 100)", ".0f", zero=False)
    last = days.dropna(subset="price").tail(1)
    return chart + alt.Chart(last).mark_circle(color=BLUE, opacity=1, size=40).encode(x=time_axis(), y="price:Q")


def marked(prices: Chart, days: pd.DataFrame, listed: Sequence[dict[str, Any]], news: pd.DataFrame) -> Chart:
    """A firm's price, with its spells on the watchlist and its incidents' bad news."""
    first, last = days["as_of"].min(), days["as_of"].max()
    spans = [(max(pd.Timestamp(row["listed_since"]), first), pd.Timestamp(row["left_on"] or last)) for row in listed]
    shading = alt.Chart(pd.DataFrame(spans, columns=["as_of", "until"])).mark_rect(color=ORANGE, opacity=0.18)
    flags = alt.Chart(news.merge(days.ffill(), on="as_of")).mark_point(
        shape="triangle-down", filled=True, size=130, color=VERMILION, opacity=1, yOffset=-9
    )
    tips = [day_tip(), alt.Tooltip("headline:N", title="News")]
    return shading.encode(x=time_axis(), x2="until:T") + prices + flags.encode(x=time_axis(), y="price:Q", tooltip=tips)


def snri(system: pd.DataFrame) -> Chart:
    return _stress_shading(system) + lines(
        system, {"snri_comparable": ("SNRI", BLUE)}, "SNRI (index points)", ".1f", zero=False
    )


def daily_moves(days: pd.DataFrame) -> Chart:
    """Each day's change in price, over the falls that were forecast for it. A fall is below zero, as in the tables."""
    dots = alt.Chart(days.loc[days["move"].notna(), ["as_of", "move", "var_forecast"]]).encode(
        x=time_axis(), y="move:Q", tooltip=[day_tip(), alt.Tooltip("move:Q", format="+.1%", title="Move")]
    )
    breach = "isValid(datum.var_forecast) && datum.move < datum.var_forecast"
    series = {"var_forecast": ("VaR", BLUE), "covar_forecast": ("CoVaR", ORANGE)}
    triangle: dict[str, Any] = {"shape": "triangle-down", "filled": True, "size": 50, "opacity": 1}
    return alt.layer(
        dots.transform_filter(f"!({breach})").mark_circle(size=12, color=GREY, opacity=0.55, aria=False),
        lines(days, series, "Move in a day (%)", ".1%"),
        dots.transform_filter(breach).mark_point(color=VERMILION, **triangle),
    ).properties(height=HEIGHT)


def spells(frame: pd.DataFrame, palette: dict[str, str], order: list[str]) -> Chart:
    """A row for each `firm`, coloured by its `state` from `first` to `until`."""
    present = {state: colour for state, colour in palette.items() if state in set(frame["state"])}
    return (
        alt.Chart(frame)
        .mark_bar(minBandSize=1)
        .encode(
            x=time_axis("first"),
            x2="until:T",
            y=alt.Y("firm:N", title=None, sort=order, axis=alt.Axis(labelLimit=170, labelOverlap=False)),
            color=colours("state", present, alt.Legend(title=None, orient="top", columns=3, offset=4)),
            tooltip=[alt.Tooltip("firm:N", title=" "), alt.Tooltip("state:N", title="State"), day_tip("first", "From")],
        )
        .properties(height=alt.Step(22 if frame["firm"].nunique() <= 30 else 13))
    )


def coverage(status: pd.DataFrame) -> Chart:
    states = {"ok": "Usable", "holiday": "Exchange closed", "halted": "Halted", "ended": "Ended"}
    palette = {
        "Usable": SKY,
        "Exchange closed": f"{SKY}77",
        "No usable return": ORANGE,
        "Halted": VERMILION,
        "Ended": GREY,
    }
    frame = status.assign(state=status["state"].map(states).fillna("No usable return"))
    gaps_on_top = frame.sort_values("state", key=lambda state: state.map(list(palette).index))
    return spells(gaps_on_top, palette, sorted(set(status["firm"])))


def incidents(rows: Sequence[dict[str, Any]], since: date, as_of: date, links: Links) -> Chart:
    """A click on a bar leads to its incident."""
    frame = pd.DataFrame(rows)
    bars = pd.DataFrame(
        {
            "firm": [row["firm"] or row["firm_group"] or "The system" for row in rows],
            "state": frame["severity"],
            "address": [links.to(("incident", row["incident_id"])) for row in rows],
            "first": pd.to_datetime(frame["opened"]).clip(lower=pd.Timestamp(since)),
            "until": pd.to_datetime(frame["closed"]).fillna(pd.Timestamp(as_of) + pd.Timedelta(days=1)),
        }
    )
    return spells(bars, SEVERITY_COLOURS, list(dict.fromkeys(bars["firm"]))).encode(href="address:N")


def covar_by_group(frame: pd.DataFrame) -> Chart:
    worst = list(frame[frame["kind"] == "Stress days"].nlargest(15, "mean")["firm_group"])
    return (
        alt.Chart(as_falls(frame[frame["firm_group"].isin(worst)], ["mean"]))
        .mark_bar()
        .encode(
            x=alt.X("mean:Q", title="Average CoVaR (fall in a day, %)", axis=alt.Axis(format=".0%", tickCount=6)),
            y=alt.Y("firm_group:N", title=None, sort=worst, axis=alt.Axis(labelOverlap=False)),
            yOffset="kind:N",
            color=colours("kind", {"Calm days": CATEGORIES[0], "Stress days": VERMILION}),
            tooltip=[alt.Tooltip("firm_group:N", title="Group"), alt.Tooltip("mean:Q", format=".1%"), "days:Q"],
        )
        .properties(height=alt.Step(13))
    )
