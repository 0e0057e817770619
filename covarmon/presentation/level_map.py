"""The heat map of levels through time. It shows the stored levels, and works none out."""

from datetime import date

import altair as alt
import pandas as pd

from covarmon.config.alerts import LEVELS_GRAVEST_FIRST
from covarmon.presentation.addresses import Links
from covarmon.presentation.charts import Chart, colours, day_tip, time_axis
from covarmon.presentation.palette import GREY, LEVEL_COLOURS, LINK


def gravity(level: str | None) -> int:
    """For sorting: 0 is the gravest, and what has no level comes last."""
    return LEVELS_GRAVEST_FIRST.index(level) if level in LEVELS_GRAVEST_FIRST else len(LEVELS_GRAVEST_FIRST)


def ranked(spells: pd.DataFrame, as_of: date) -> list[str]:
    """The names by their level on the day, and among equals by their time at each of the graver levels."""
    current = spells[spells["until"] > pd.Timestamp(as_of)].set_index("name")["level"]
    lasted = (spells["until"] - spells["first"]).dt.days.groupby([spells["name"], spells["level"]]).sum().to_dict()

    def order(name: str) -> tuple[int, list[int], str]:
        return gravity(current.get(name)), [-lasted.get((name, level), 0) for level in LEVELS_GRAVEST_FIRST], name

    return sorted(set(spells["name"]), key=order)


def chart(spells: pd.DataFrame, as_of: date, links: Links | None = None) -> Chart:
    """A row for each `scope` and `name`, in the order in which they first appear. With `links`, a click leads to it."""
    rows = spells[["scope", "name"]].drop_duplicates().reset_index(drop=True)
    rows = rows.assign(row=rows.index, label=rows["name"].where(rows["scope"] != "system", "The system"))
    shared: list[alt.Y | alt.Href] = [alt.Y("row:O", axis=None, scale=alt.Scale(paddingInner=0.12))]
    if links:
        rows["address"] = [links.to(target) for target in zip(rows["scope"], rows["name"], strict=True)]
        shared.append(alt.Href("address:N"))
    # The gravest are drawn last, and with an outline, so that one critical day still shows among years.
    cells = spells.merge(rows).sort_values("level", key=lambda levels: levels.map(gravity), ascending=False)
    cells = cells.assign(level=cells["level"].str.capitalize()).drop(columns=["scope", "name"])
    palette = {level.capitalize(): colour for level, colour in LEVEL_COLOURS.items()}
    outline = alt.Stroke("level:N", scale=alt.Scale(domain=list(palette), range=list(palette.values())), legend=None)
    legend = alt.Legend(title=None, orient="top", symbolType="square", columnPadding=6, offset=4, labelOffset=2)
    tips = [alt.Tooltip("label:N", title=" "), alt.Tooltip("level:N", title="Level"), day_tip("first", "From")]
    bars = alt.Chart(cells).mark_rect(strokeWidth=0.7)
    bars = bars.encode(
        time_axis("first"), *shared, colours("level", palette, legend), outline, x2="until:T", tooltip=tips
    )
    labels = alt.Chart(rows).mark_text(align="right", dx=-6, limit=110, color=LINK if links else GREY)
    # The day itself is a sliver among the others, so its level stands once more beside the row.
    now = alt.Chart(cells[cells["until"] > pd.Timestamp(as_of)]).mark_circle(size=110, opacity=1, xOffset=12)
    now = now.encode(*shared, colours("level", palette, legend), x=alt.value("width"), tooltip=tips)
    return alt.layer(bars, now, labels.encode(*shared, x=alt.value(0), text="label:N")).properties(height=alt.Step(20))
