"""Charts of how the forecasts did."""

from collections.abc import Sequence
from datetime import date

import altair as alt
import pandas as pd

from covarmon.presentation.charts import HEIGHT, Chart, colours, lines
from covarmon.presentation.palette import BLUE, GREEN, GREY, ORANGE, SKY, VERMILION
from covarmon.presentation.trust import Finding

VERDICTS = {
    "sound": ("Held up", GREEN),
    "close": ("Close", SKY),
    "low": ("Too low", VERMILION),
    "doubtful": ("Perhaps too low", ORANGE),
    "high": ("Too high", BLUE),
    "unknown": ("Too few cases", GREY),
}
MOST_FIRMS = 14


def _right_at(value: float) -> Chart:
    return alt.Chart(pd.DataFrame({"value": [value]})).mark_rule(color=GREY, strokeDash=[5, 4]).encode(x="value:Q")


def _dated(rows: pd.DataFrame, span: tuple[date, date]) -> pd.DataFrame:
    """The subtitle takes the period from the chart's data."""
    return rows.assign(first=pd.Timestamp(span[0]), last=pd.Timestamp(span[1]))


def outcomes(measured: Sequence[Finding], span: tuple[date, date]) -> Chart:
    """A bar for each published figure: what happened, as a share of what a right forecast gives."""
    rows = pd.DataFrame(
        [
            (each.label, each.outcome, VERDICTS[each.state][0], f"{VERDICTS[each.state][0]}: {each.brief}", each.text)
            for each in measured
        ],
        columns=["figure", "value", "verdict", "brief", "finding"],
    )
    base = alt.Chart(_dated(rows, span)).encode(
        x=alt.X("value:Q", title="Outcome (100% is right)", axis=alt.Axis(format=".0%", tickCount=5)),
        y=alt.Y("figure:N", title=None, sort=None, axis=alt.Axis(labelLimit=190, labelOverlap=False)),
        tooltip=[alt.Tooltip("finding:N", title=" ")],
    )
    bars = base.mark_bar(opacity=0.6, height=alt.RelativeBandSize(0.75))
    bars = bars.encode(colours("verdict", dict(VERDICTS.values()), legend=None))
    words = base.mark_text(align="left", dx=5, color="currentColor").encode(x=alt.value(0), text="brief:N")
    return alt.layer(bars, _right_at(1.0), words).properties(height=HEIGHT)


def breaches_through_time(rates: pd.DataFrame) -> Chart:
    series = {"var": ("VaR", BLUE), "network": ("Network forecast", ORANGE), "tail": ("Right", GREY)}
    return lines(rates, series, "Days exceeded, past year (%)", ".1%", dashed="Right")


def against_gaussian(ratios: pd.DataFrame) -> Chart:
    series = {"ratio": ("Network", BLUE), "par": ("Gaussian model", GREY)}
    axis = "Forecast loss (% of Gaussian)"
    return lines(ratios.assign(par=1.0), series, axis, ".0%", dashed="Gaussian model", zero=False)


def breaches_by_firm(firms: pd.DataFrame, tail: float, span: tuple[date, date]) -> Chart:
    """The firms whose VaR was exceeded most often."""
    shown = firms.nlargest(MOST_FIRMS, "breach_rate").rename(columns={"breach_rate": "value"})
    bars = (
        alt.Chart(_dated(shown[["firm", "value", "verdict"]], span))
        .mark_bar(color=BLUE)
        .encode(
            x=alt.X("value:Q", title="Days exceeded (%)", axis=alt.Axis(format=".1~%", tickCount=5)),
            y=alt.Y("firm:N", title=None, sort=None, axis=alt.Axis(labelOverlap=False)),
            tooltip=["firm:N", alt.Tooltip("value:Q", format=".1%", title="Exceeded"), "verdict:N"],
        )
    )
    return alt.layer(bars, _right_at(tail)).properties(height=HEIGHT)
