"""Charts of figures through time and across firms."""

from datetime import date
from typing import Any

import altair as alt
import pandas as pd

from covarmon.presentation import wording
from covarmon.presentation.palette import BLUE, CATEGORIES, GREY, ORANGE, SEVERITY_COLOURS, SKY, VERMILION

alt.data_transformers.disable_max_rows()
Chart = Any
"""Altair's chart classes share no useful base type."""
LEGEND = alt.Legend(title=None, orient="top", labelLimit=260)
# Dates are midnights in UTC. On a local scale, a browser west of Greenwich would show the day before.
_UTC = alt.Scale(type="utc")
_DATES = alt.Axis(title=None, tickCount=6, grid=False, labelOverlap=True, labelExpr=(
    "utcFormat(datum.value, utcdate(datum.value) > 1 ? '%-d %b' : utcmonth(datum.value) > 0 ? '%b %Y' : '%Y')"
))  # fmt: skip


def time_axis(field: str = "as_of") -> alt.X:
    return alt.X(f"{field}:T", scale=_UTC, axis=_DATES)


def day_tip(field: str = "as_of", title: str = "Day") -> alt.Tooltip:
    return alt.Tooltip(f"{field}:T", timeUnit="utcyearmonthdate", format="%Y-%m-%d", title=title)


def colours(field: str, mapping: dict[str, str], legend: alt.Legend | None = LEGEND) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(mapping), range=list(mapping.values())), legend=legend)


def lines(
    frame: pd.DataFrame,
    series: dict[str, tuple[str, str]],
    title: str,
    form: str,
    *,
    dashed: str = "",
    zero: bool = True,
) -> Chart:
    """`series` gives each column's label and colour. A gap in the data is a gap in the line."""
    labels = [label for label, _ in series.values()]
    data = frame[["as_of", *series]].set_axis(["as_of", *labels], axis=1)
    base = alt.Chart(data).encode(x=time_axis())
    drawn = (
        base.transform_fold([*labels], as_=["series", "value"])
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
    return (drawn + base.mark_rule(strokeWidth=4, opacity=0).encode(tooltip=tips)).properties(height=300)


def _stress_shading(system: pd.DataFrame) -> Chart:
    stress = system["is_stress"].fillna(False).astype(bool)
    days = system.assign(until=system["as_of"].shift(-1).fillna(system["as_of"] + pd.Timedelta(days=1)))[stress]
    spells = days.groupby((~stress).cumsum()[stress]).agg(as_of=("as_of", "min"), until=("until", "max"))
    return alt.Chart(spells).mark_rect(color=VERMILION, opacity=0.16).encode(x=time_axis(), x2="until:T")


def mean_covar(system: pd.DataFrame) -> Chart:
    series = {"mean_covar": ("Mean CoVaR", BLUE), "fence": ("Stress fence", VERMILION)}
    return _stress_shading(system) + lines(system, series, "One-day loss (%)", ".1%", dashed="Stress fence")


def snri(system: pd.DataFrame) -> Chart:
    return _stress_shading(system) + lines(
        system, {"snri_comparable": ("SNRI", BLUE)}, "SNRI (index points)", ".1f", zero=False
    )


def losses(firm: pd.DataFrame) -> Chart:
    days = firm.loc[firm["loss"].notna(), ["as_of", "loss", "var_forecast"]]
    dots = alt.Chart(days).encode(
        x=time_axis(), y="loss:Q", tooltip=[day_tip(), alt.Tooltip("loss:Q", format=".1%", title="Log loss")]
    )
    breach = "isValid(datum.var_forecast) && datum.loss > datum.var_forecast"
    series = {"var_forecast": ("VaR", BLUE), "covar_forecast": ("CoVaR", ORANGE)}
    return alt.layer(
        dots.transform_filter(f"!({breach})").mark_circle(size=12, color=GREY, opacity=0.55),
        lines(firm, series, "One-day log loss (%)", ".1%"),
        dots.transform_filter(breach).mark_point(shape="triangle-up", filled=True, size=60, color=VERMILION, opacity=1),
    ).properties(height=360)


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
            color=colours("state", present, alt.Legend(title=None, orient="top", columns=2)),
            tooltip=[alt.Tooltip("firm:N", title=" "), alt.Tooltip("state:N", title="State"), day_tip("first", "From")],
        )
        .properties(height=alt.Step(22 if frame["firm"].nunique() <= 30 else 13))
    )


def coverage(status: pd.DataFrame) -> Chart:
    state = status["state"].map({"ok": "Usable", "halted": "Halted", "ended": "Ended"}).fillna("No usable return")
    palette = {"Usable": SKY, "No usable return": ORANGE, "Halted": VERMILION, "Ended": GREY}
    frame = status.assign(state=state).sort_values("state", ascending=False)
    return spells(frame, palette, sorted(set(status["firm"])))


def episodes(frame: pd.DataFrame, as_of: date) -> Chart:
    until = frame["resolved"].fillna(pd.Timestamp(as_of) + pd.Timedelta(days=1))
    rows = pd.DataFrame(
        {
            "firm": frame["rule"].map(wording.rule_name),
            "state": frame["severity"],
            "first": frame["opened"],
            "until": until,
        }
    )
    return spells(rows.sort_values("state", ascending=False), SEVERITY_COLOURS, list(wording.RULES.values()))


def covar_by_group(frame: pd.DataFrame) -> Chart:
    worst = list(frame[frame["kind"] == "Stress days"].nlargest(15, "mean")["firm_group"])
    return (
        alt.Chart(frame[frame["firm_group"].isin(worst)])
        .mark_bar()
        .encode(
            x=alt.X("mean:Q", title="Average CoVaR (one-day loss, %)", axis=alt.Axis(format=".0%", tickCount=6)),
            y=alt.Y("firm_group:N", title=None, sort=worst, axis=alt.Axis(labelOverlap=False)),
            yOffset="kind:N",
            color=colours("kind", {"Calm days": CATEGORIES[0], "Stress days": VERMILION}),
            tooltip=[alt.Tooltip("firm_group:N", title="Group"), alt.Tooltip("mean:Q", format=".1%"), "days:Q"],
        )
        .properties(height=alt.Step(13))
    )


def loss_ratio(frame: pd.DataFrame) -> Chart:
    series = {"ratio": ("Network", BLUE), "par": ("Linear model", GREY)}
    return lines(frame.assign(par=1.0), series, "Forecast loss (% of linear)", ".0%", dashed="Linear model", zero=False)
