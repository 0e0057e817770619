"""Charts of who affects whom."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from covarmon.presentation.charts import Chart, colours, spells
from covarmon.presentation.palette import BLUE, CATEGORIES, GREY

NO_STRUCTURE = "No clear structure"
MOST_ARROWS = 500
LINK_TIPS = [
    alt.Tooltip("source:N", title="From"),
    alt.Tooltip("target:N", title="To"),
    alt.Tooltip("weight:Q", title="Link", format=".0%"),
]
COMMUNITY_LEGEND = alt.Legend(title=None, orient="top", columns=2)


def community_names(numbers: pd.Series) -> tuple[pd.Series, dict[str, str]]:
    """Each community's name, and the colour that goes with its number on every chart."""
    numbers = numbers.fillna(0).astype(int)
    names = {n: f"Community {n}" if n else NO_STRUCTURE for n in sorted(set(numbers))}
    return numbers.map(names), {name: CATEGORIES[(n - 1) % 7] if n else GREY for n, name in names.items()}


def by_community(firms: pd.DataFrame) -> list[str]:
    return list(firms.sort_values(["community", "firm"])["firm"])


def default_threshold(links: pd.DataFrame) -> float:
    """The whole percentage that leaves about two links for each firm, and at most 60."""
    shown = min(2 * links["source"].nunique(), 60, len(links))
    return float(np.floor(100 * links["weight"].nlargest(shown).min()) / 100)


def graph(links: pd.DataFrame, firms: pd.DataFrame, seats: list[str], threshold: float) -> Chart:
    """Every firm keeps its seat on a circle, whatever the day, so that only the arrows change."""
    place = dict(zip(seats, 1j * np.exp(-2j * np.pi * np.arange(len(seats)) / len(seats)), strict=True))
    shown, crowded = links[links["weight"] >= threshold].nlargest(MOST_ARROWS, "weight"), len(seats) > 30
    start, end = (np.array([place[firm] for firm in shown[role]], dtype=complex) for role in ("source", "target"))
    heading = (end - start) / np.abs(end - start)
    # Each arrow stops short of its circle and keeps to one side, so that a link in both directions shows as two.
    gap, side = (
        np.minimum(0.04 if crowded else 0.1, np.abs(end - start) / 4),
        (0.008 if crowded else 0.02) * 1j * heading,
    )
    start, tip = start + gap * heading + side, end - gap * heading + side
    strokes = [start, *(tip - (0.04 if crowded else 0.06) * heading * np.exp(1j * turn) for turn in (0.4, -0.4))]
    edges = pd.concat(
        shown[["source", "target", "weight"]].assign(x=s.real, y=s.imag, x2=tip.real, y2=tip.imag) for s in strokes
    )
    names, palette = community_names(firms["community"])
    spot = np.array([place[firm] for firm in firms["firm"]])
    nodes = firms[["firm", "shi", "sfi"]].assign(community=names, x=spot.real, y=spot.imag)
    reach = 1.13 if crowded else 1.2
    labels = nodes.assign(x=reach * spot.real, y=reach * spot.imag, angle=(90 - np.degrees(np.angle(spot))) % 180 - 90)
    x, y = (
        channel(f"{name}:Q", axis=None, scale=alt.Scale(domain=[-1.35, 1.35], nice=False))
        for channel, name in ((alt.X, "x"), (alt.Y, "y"))
    )
    width = alt.StrokeWidth(
        "weight:Q",
        scale=alt.Scale(range=[0.5, 3.5], zero=True),
        legend=alt.Legend(title="Link", format=".0%", orient="bottom", tickCount=3),
    )
    arrows = (
        alt.Chart(edges)
        .mark_rule(color=GREY, opacity=0.8, strokeCap="round")
        .encode(x, y, x2="x2", y2="y2", strokeWidth=width, tooltip=LINK_TIPS)
    )
    circles = (
        alt.Chart(nodes)
        .mark_circle(opacity=1)
        .encode(
            x,
            y,
            size=alt.Size("shi:Q", scale=alt.Scale(range=[10, 160 if crowded else 700]), legend=None),
            color=colours("community", palette, COMMUNITY_LEGEND),
            tooltip=["firm:N", "community:N", alt.Tooltip("shi:Q", format=".2f", title="Hazard")],
        )
    )
    text = (
        alt.Chart(labels)
        .mark_text(color=GREY, fontWeight="bold", fontSize=9 if crowded else 12, limit=90)
        .encode(x, y, text="firm:N")
    )
    text = text.encode(angle=alt.Angle("angle:Q", scale=None)) if crowded else text
    return (arrows + circles + text).properties(height=700 if crowded else 480)


def heat_map(links: pd.DataFrame, order: list[str], top: float | None = None) -> Chart:
    order = order + sorted(set(links["source"]) - set(order))
    axis: dict[str, Any] = {
        "labelFontSize": 11 if len(order) <= 30 else 7,
        "labelOverlap": len(order) > 30,
        "labelLimit": 90,
    }
    # From transparent to solid, so that weak links and the empty diagonal recede on light and on dark alike.
    top = top or links["weight"].max()
    scale = alt.Scale(range=[f"{BLUE}08", BLUE], domain=[0, top], interpolate="rgb", clamp=True)
    return (
        alt.Chart(links[["source", "target", "weight"]])
        .mark_rect()
        .encode(
            x=alt.X("source:N", title="From", scale=alt.Scale(domain=order), axis=alt.Axis(labelAngle=-90, **axis)),
            y=alt.Y("target:N", title="To", scale=alt.Scale(domain=order), axis=alt.Axis(**axis)),
            color=alt.Color("weight:Q", scale=scale, legend=alt.Legend(title="Link", format=".0%", orient="top")),
            tooltip=LINK_TIPS,
        )
        .properties(height=max(420, 8 * len(order) + 130))
    )


def hazard_against_fragility(firms: pd.DataFrame) -> Chart:
    names, palette = community_names(firms["community"])
    data = firms[["firm", "shi", "sfi"]].assign(community=names)
    x = alt.X(
        "shi:Q",
        title="Hazard (SHI, index points)",
        scale=alt.Scale(zero=False, padding=30, nice=False),
        axis=alt.Axis(tickCount=8),
    )
    y = alt.Y("sfi:Q", title="Fragility (SFI, index points)", scale=alt.Scale(zero=False, padding=25, nice=False))
    tips = [
        "firm:N",
        alt.Tooltip("shi:Q", format=".2f", title="Hazard"),
        alt.Tooltip("sfi:Q", format=".2f", title="Fragility"),
    ]
    named = data if len(data) <= 16 else pd.concat([data.nlargest(5, "shi"), data.nlargest(5, "sfi")]).drop_duplicates()
    means = alt.Chart(data[["shi", "sfi"]].mean().to_frame().T).mark_rule(color=GREY, strokeDash=[5, 4])
    return alt.layer(
        means.encode(x),
        means.encode(y),
        alt.Chart(data)
        .mark_circle(size=110, opacity=0.9)
        .encode(x, y, colours("community", palette, COMMUNITY_LEGEND), tooltip=tips),
        alt.Chart(named).mark_text(dy=-13, color=GREY, fontWeight="bold", limit=90).encode(x, y, text="firm:N"),
    ).properties(height=380)


def communities_through_time(frame: pd.DataFrame, order: list[str]) -> Chart:
    names, palette = community_names(frame["state"])
    return spells(frame.assign(state=names), palette, order)


def strongest_links(links: pd.DataFrame, side: str) -> Chart:
    return (
        alt.Chart(links.nlargest(10, "weight")[["source", "target", "weight"]])
        .mark_bar(color=BLUE)
        .encode(
            x=alt.X("weight:Q", title="Link (%)", axis=alt.Axis(format=".0%", tickCount=5)),
            y=alt.Y(f"{side}:N", sort="-x", title=None, axis=alt.Axis(labelOverlap=False)),
            tooltip=LINK_TIPS,
        )
        .properties(height=alt.Step(24))
    )
