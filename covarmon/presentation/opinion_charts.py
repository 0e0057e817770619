"""Charts of the second opinions."""

from typing import Any

import altair as alt
import pandas as pd

from covarmon import wording
from covarmon.analyses.partial_linear import Curve
from covarmon.presentation.charts import Chart, colours, day_tip, lines
from covarmon.presentation.palette import BLUE, GREY, ORANGE, VERMILION

BEYOND_THE_CURVE = 0.5
"""The chart reaches this share of the curve's width beyond its ends, so that one crash does not squeeze it flat."""


def through_time(days: pd.DataFrame, colour: str, axis: str, form: str) -> Chart:
    """One method's `value` for the system."""
    return lines(days, {"value": ("Value", colour)}, axis, form, zero=False).properties(height=280)


def fitted_curve(curve: Curve) -> Chart:
    """The window's days, the curve with its band, and the straight line."""
    points = curve.points.map(wording.as_fall)
    days = curve.days.assign(**{name: curve.days[name].map(wording.as_fall) for name in ("source_loss", "loss")})
    low, high = points["source_loss"].min(), points["source_loss"].max()
    margin = BEYOND_THE_CURVE * (high - low)
    percent = alt.Axis(format=".1~%", tickCount=7)
    x = alt.X("source_loss:Q", title=f"One-day fall of {curve.source}", axis=percent)
    y_title = f"One-day fall of {curve.firm}"
    tips = [
        day_tip(),
        alt.Tooltip("source_loss:Q", format=".1%", title="Fall of the source"),
        alt.Tooltip("loss:Q", format=".1%", title="Fall of the firm, at today's state"),
    ]
    dots = (
        alt.Chart(days[days["source_loss"].between(low - margin, high + margin)])
        .mark_circle(size=18, color=GREY, opacity=0.55)
        .encode(x, alt.Y("loss:Q", title=y_title, axis=percent), tooltip=tips)
    )
    band = (
        alt.Chart(points.dropna())
        .mark_area(color=BLUE, opacity=0.18)
        .encode(x, alt.Y("band_low:Q", title=y_title), y2="band_high:Q")
    )
    names = {"curve": "Fitted curve", "line": "Straight line"}
    fits = (
        alt.Chart(points.rename(columns=names).melt("source_loss", list(names.values()), "fit", "loss"))
        .mark_line(strokeWidth=2)
        .encode(
            x,
            alt.Y("loss:Q", title=y_title),
            color=colours("fit", {names["curve"]: BLUE, names["line"]: VERMILION}),
            strokeDash=alt.when(alt.datum.fit == names["line"]).then(alt.value([5, 4])).otherwise(alt.value([1, 0])),
        )
    )
    return alt.layer(dots, band, fits).properties(height=520)


def driver_network(drivers: pd.DataFrame, firms: list[str]) -> Chart:
    """A mark for each driver of each firm. A full column is a firm whose losses reach many others."""
    kinds = sorted(set(drivers["kind"]))
    counts = drivers.groupby(["kind", "driver"]).size().reset_index(name="firms")
    order = list(counts.sort_values(["kind", "firms"], ascending=[True, False])["driver"])
    axis: dict[str, Any] = {"labelOverlap": False, "grid": True, "labelLimit": 170}
    return (
        alt.Chart(drivers)
        .mark_square(size=130 if len(firms) <= 30 else 60, opacity=1)
        .encode(
            x=alt.X("driver:N", title="Driver", sort=order, axis=alt.Axis(labelAngle=-60, **axis)),
            y=alt.Y("firm:N", title="Firm whose risk it drives", scale=alt.Scale(domain=firms), axis=alt.Axis(**axis)),
            color=colours("kind", dict(zip(kinds, (BLUE, ORANGE), strict=False))),
            tooltip=[alt.Tooltip("driver:N", title="Driver"), alt.Tooltip("firm:N", title="Drives")],
        )
        .properties(height=alt.Step(22 if len(firms) <= 30 else 13))
    )
