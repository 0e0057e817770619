"""Charts of who affects whom."""

from collections.abc import Sequence
from typing import Any, Literal

import altair as alt
import numpy as np
import pandas as pd

from covarmon.presentation.addresses import Links
from covarmon.presentation.charts import HEIGHT, Chart, as_falls, colours, spells
from covarmon.presentation.palette import BLUE, CATEGORIES, GREY, VERMILION

NO_STRUCTURE = "No clear structure"
CLEAR, UNCLEAR = "Clear of noise", "Within the noise"
CLARITY = alt.Scale(domain=[CLEAR, UNCLEAR], range=[BLUE, f"{GREY}77"])
MOST_ARROWS = 500
GRAPH_HEIGHT = 740
LINK_TIPS = [
    alt.Tooltip("source:N", title="From"),
    alt.Tooltip("target:N", title="To"),
    alt.Tooltip("share:Q", title="Share", format=".0%"),
]
COMMUNITY_LEGEND = alt.Legend(title=None, orient="top", columns=3, offset=4)


def community_names(numbers: pd.Series) -> tuple[pd.Series, dict[str, str]]:
    """Each community's name, and the colour that goes with its number on every chart."""
    numbers = numbers.fillna(0).astype(int)
    names = {n: f"Community {n}" if n else NO_STRUCTURE for n in sorted(set(numbers))}
    return numbers.map(names), {name: CATEGORIES[(n - 1) % 7] if n else GREY for n, name in names.items()}


def by_community(firms: pd.DataFrame) -> list[str]:
    return list(firms.sort_values(["community", "firm_group", "firm"])["firm"])


def default_threshold(links: pd.DataFrame) -> float:
    """The whole percentage that leaves about one link for each firm, and at most 30."""
    shown = min(links["source"].nunique(), 30, len(links))
    return float(np.ceil(100 * links["share"].nlargest(shown).min()) / 100)


def drawn_links(links: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """The clear links, and those whose share reaches `threshold`."""
    return links[links["is_clear"] | (links["share"] >= threshold)].head(MOST_ARROWS)


def _seats(order: list[str]) -> dict[str, complex]:
    """Places on the unit circle, clockwise from the top."""
    return dict(zip(order, 1j * np.exp(-2j * np.pi * np.arange(len(order)) / len(order)), strict=True))


def _arrow_strokes(links: pd.DataFrame, seats: dict[str, complex], size: float) -> pd.DataFrame:
    """Three strokes for each link: the shaft and the two sides of its head."""
    start, end = (np.array([seats[firm] for firm in links[role]], dtype=complex) for role in ("source", "target"))
    heading = (end - start) / np.abs(end - start)
    # Each arrow stops short of its circle and keeps to one side, so that a link in both directions shows as two.
    gap, side = np.minimum(1.6 * size, np.abs(end - start) / 4) * heading, size / 4 * 1j * heading
    tail, tip = start + gap + side, end - gap + side
    strokes = [tail, *(tip - size * heading * np.exp(1j * turn) for turn in (0.4, -0.4))]
    columns = links[["as_of", "source", "target", "share"]].assign(kind=_clarity(links))
    return pd.concat(columns.assign(x=s.real, y=s.imag, x2=tip.real, y2=tip.imag) for s in strokes)


def _clarity(links: pd.DataFrame) -> pd.Series:
    return links["is_clear"].map({True: CLEAR, False: UNCLEAR})


def _ring_labels(nodes: pd.DataFrame, position: Sequence[Any]) -> list[Chart]:
    """Each label points away from the centre, so that none can overlap its neighbour."""
    degrees = -np.degrees(np.arctan2(nodes["y"], nodes["x"]))
    labels = nodes.assign(x=1.07 * nodes["x"], y=1.07 * nodes["y"], angle=(degrees + 180 * (nodes["x"] < 0)) % 360)
    sides: dict[Literal["left", "right"], pd.Series] = {"left": nodes["x"] >= 0, "right": nodes["x"] < 0}
    return [
        alt.Chart(labels[side])
        .mark_text(color=GREY, fontWeight="bold", fontSize=11, limit=62, align=align)
        .encode(*position, text="firm:N", angle=alt.Angle("angle:Q", scale=None))
        for align, side in sides.items()
    ]


def graph(links: pd.DataFrame, firms: pd.DataFrame, order: list[str], to: Links | None = None) -> Chart:
    """The firms on a ring, each community together. With `to`, a click on one leads to its page."""
    seats, crowded = _seats(order), len(order) > 20
    names, palette = community_names(firms["community"])
    spot = np.array([seats[firm] for firm in firms["firm"]])
    nodes = as_falls(firms[["firm", "name", "delta_covar"]], ["delta_covar"]).fillna({"name": "", "delta_covar": 0})
    nodes = nodes.assign(community=names, x=spot.real, y=spot.imag)
    scale = alt.Scale(domain=[-1.22, 1.22], nice=False)
    position = alt.X("x:Q", axis=None, scale=scale), alt.Y("y:Q", axis=None, scale=scale)
    seat = (*position, alt.Href("address:N")) if to else position
    nodes["address"] = [to and to.to(("firm", firm)) for firm in nodes["firm"]]
    legend = alt.Legend(title="Share", format=".0%", orient="bottom", tickCount=3)
    arrows = (
        alt.Chart(_arrow_strokes(links, seats, 0.03 if crowded else 0.06))
        .mark_rule(strokeCap="round")
        .encode(
            *position,
            x2="x2",
            y2="y2",
            strokeWidth=alt.StrokeWidth("share:Q", scale=alt.Scale(range=[0.7, 3.5], zero=True), legend=legend),
            stroke=alt.Stroke("kind:N", scale=CLARITY, legend=alt.Legend(title=None, orient="bottom")),
            tooltip=LINK_TIPS,
        )
    )
    circles = (
        alt.Chart(nodes)
        .mark_circle(opacity=1)
        .encode(
            *seat,
            size=alt.Size("delta_covar:Q", scale=alt.Scale(range=[20, 300 if crowded else 600]), legend=None),
            color=colours("community", palette, COMMUNITY_LEGEND),
            tooltip=["firm:N", "name:N", "community:N", alt.Tooltip("delta_covar:Q", format=".1%", title="ΔCoVaR")],
        )
    )
    return alt.layer(arrows, circles, *_ring_labels(nodes, seat)).properties(height=GRAPH_HEIGHT)


def heat_map(links: pd.DataFrame, order: list[str], top: float | None = None) -> Chart:
    order = order + sorted(set(links["source"]) - set(order))
    axis: dict[str, Any] = {"labelFontSize": 11 if len(order) <= 60 else 9, "labelOverlap": False, "labelLimit": 90}
    # From transparent to solid, so that weak links and the empty diagonal recede on light and on dark alike.
    top = top or links["share"].max()
    scale = alt.Scale(range=[f"{BLUE}08", BLUE], domain=[0, top], interpolate="rgb", clamp=True)
    return (
        alt.Chart(links.filter(["first", "as_of", "source", "target", "share"]))
        .mark_rect()
        .encode(
            x=alt.X("source:N", title="From", scale=alt.Scale(domain=order), axis=alt.Axis(labelAngle=-90, **axis)),
            y=alt.Y("target:N", title="To", scale=alt.Scale(domain=order), axis=alt.Axis(**axis)),
            color=alt.Color("share:Q", scale=scale, legend=alt.Legend(title="Share", format=".0%", orient="top")),
            tooltip=LINK_TIPS,
        )
        .properties(height=max(520, (16 if len(order) <= 60 else 11) * len(order) + 220))
    )


def between_groups(summed: pd.DataFrame) -> Chart:
    """A large group has a large share for its size alone, so the colour compares the two."""
    axis: dict[str, Any] = {"labelOverlap": False, "labelLimit": 110}
    scale = alt.Scale(domain=[0, 1, 3], range=[GREY, f"{GREY}11", VERMILION], interpolate="rgb", clamp=True)
    legend = alt.Legend(
        title="Share, over that by its number of firms", orient="top", titleLimit=280, values=[0, 1, 2, 3]
    )
    base = alt.Chart(summed.assign(lift=summed["share"] / summed["even_share"])).encode(
        x=alt.X("source:N", title="From", axis=alt.Axis(labelAngle=-45, **axis)),
        y=alt.Y("target:N", title="To", axis=alt.Axis(**axis)),
        tooltip=[*LINK_TIPS, alt.Tooltip("even_share:Q", title="By its number of firms", format=".0%")],
    )
    cells = base.mark_rect().encode(color=alt.Color("lift:Q", scale=scale, legend=legend))
    return (cells + base.mark_text(color="currentColor").encode(text=alt.Text("share:Q", format=".0%"))).properties(
        height=alt.Step(28)
    )


def rank_intervals(ranks: pd.DataFrame) -> Chart:
    """A dot for each firm's rank, on a bar over the ranks that chance could give it."""
    scale = alt.Scale(domain=[0.5, len(ranks) + 0.5], nice=False)
    base = alt.Chart(ranks).encode(
        y=alt.Y("firm:N", title=None, sort=None, axis=alt.Axis(labelOverlap=False)),
        tooltip=["firm:N", "rank:Q", "low:Q", "high:Q"],
    )
    bars = base.mark_rule(color=f"{GREY}88", strokeWidth=5, strokeCap="round").encode(
        x=alt.X("low:Q", title="Rank (1 is the highest)", scale=scale, axis=alt.Axis(format="d", tickMinStep=1)),
        x2="high:Q",
    )
    dots = base.mark_circle(color=BLUE, opacity=1, size=70).encode(x="rank:Q")
    return (bars + dots).properties(height=alt.Step(22 if len(ranks) <= 30 else 13))


def hazard_against_fragility(firms: pd.DataFrame) -> Chart:
    names, palette = community_names(firms["community"])
    data = firms[["as_of", "firm", "shi", "sfi"]].assign(community=names)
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
    named = data if len(data) <= 8 else pd.concat([data.nlargest(1, "shi"), data.nlargest(3, "sfi")]).drop_duplicates()
    means = alt.Chart(data[["shi", "sfi"]].mean().to_frame().T).mark_rule(color=GREY, strokeDash=[5, 4])
    return alt.layer(
        means.encode(x),
        means.encode(y),
        alt.Chart(data)
        .mark_circle(size=110, opacity=0.9)
        .encode(x, y, colours("community", palette, legend=None), tooltip=tips),
        alt.Chart(named).mark_text(dy=-13, color=GREY, fontWeight="bold", limit=90).encode(x, y, text="firm:N"),
    ).properties(height=HEIGHT)


def communities_through_time(frame: pd.DataFrame, order: list[str]) -> Chart:
    names, palette = community_names(frame["state"])
    return spells(frame.assign(state=names), palette, order)


def strongest_links(links: pd.DataFrame, side: str) -> Chart:
    shown = links.nlargest(10, "share")
    return (
        alt.Chart(shown[["as_of", "source", "target", "share"]].assign(kind=_clarity(shown)))
        .mark_bar()
        .encode(
            x=alt.X("share:Q", title="Share (%)", axis=alt.Axis(format=".0%", tickCount=5)),
            y=alt.Y(f"{side}:N", sort="-x", title=None, axis=alt.Axis(labelOverlap=False)),
            color=alt.Color("kind:N", scale=CLARITY, legend=alt.Legend(title=None, orient="top")),
            tooltip=LINK_TIPS,
        )
        .properties(height=alt.Step(24))
    )
