"""An incident laid over earlier ones, from their first day."""

from datetime import date

import altair as alt
import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.presentation.charts import HEIGHT, Chart, colours
from covarmon.presentation.palette import BLUE, GREEN, GREY, LEVEL_COLOURS, PURPLE
from covarmon.standing.prices import WEEK, YEAR
from covarmon.store import casework
from covarmon.store.database import Database, Row
from covarmon.store.subjects import members, subject_of

LEAST_DAYS = 60
"""The chart reaches this many trading days, or twice as far as the incident has lasted."""
MOST_EARLIER = 30
NAMED = (BLUE, GREEN, PURPLE)
OTHERS = "Other earlier ones"


def earlier_than(incident: Row, incidents: list[Row]) -> list[Row]:
    """Newest first: the same firm's, group's or system's, or if it had none, those of the other firms or groups."""
    subject = subject_of(incident)
    before = [row for row in incidents if row["opened"] < incident["opened"] and not casework.is_withdrawn(row)]
    own = [row for row in before if subject_of(row) == subject]
    alike = own or [row for row in before if subject_of(row).scope == subject.scope]
    return sorted(alike, key=lambda row: row["opened"], reverse=True)


def path(log_prices: pd.DataFrame, opened: date, last: date) -> pd.DataFrame:
    """The median firm's price against its high of the year before `opened`, from a week before that day to `last`.

    A firm that loses its price stays at its last, so that a failure does not lift the median. A day on which no firm
    has a price is unknown.
    """
    start, end = log_prices.index.searchsorted(pd.to_datetime([opened, last]), side="right") - 1
    highs = log_prices.iloc[max(start - YEAR, 0) : start + 1].max()
    first = max(start - WEEK, 0)
    below = log_prices.iloc[first : end + 1] - highs
    median = below.ffill().median(axis=1).where(below.notna().any(axis=1))
    days = np.arange(first, end + 1) - start
    return pd.DataFrame({"day": days, "date": below.index, "from_high": np.expm1(median.to_numpy())})


def paths(db: Database, incident: Row, earlier: list[Row], as_of: date) -> pd.DataFrame:
    """incident, of, opened, worst, day, date, from_high: the incident itself first, each to its close or to `as_of`.

    `worst` is the lowest point of the whole incident, which may lie beyond the chart. An earlier one without any
    price is left out.
    """
    log_prices = casework.log_prices(db, as_of)
    firms = {subject: members(db, subject) for subject in set(map(subject_of, [incident, *earlier]))}

    def path_of(row: Row) -> pd.DataFrame:
        subject = subject_of(row)
        own = path(log_prices.reindex(columns=firms[subject]), row["opened"], row["closed"] or as_of)
        own = own.assign(worst=own.loc[own["day"] >= 0, "from_high"].min())
        return own.assign(incident=row["incident_id"], of=subject.name or "The system", opened=row["opened"])

    found = [path_of(incident), *(each for each in map(path_of, earlier) if each["from_high"].notna().any())]
    reach = max(LEAST_DAYS, 2 * found[0]["day"].max())
    joined = pd.concat(found, ignore_index=True)
    return joined.loc[joined["day"] <= reach, ["incident", "of", "opened", "worst", "day", "date", "from_high"]]


def _drawn_earlier(earlier: pd.DataFrame) -> list[int]:
    """The latest, which is what people remember, and then the deepest."""
    by_depth = earlier.groupby("incident")["worst"].first().sort_values().index
    return list(dict.fromkeys([*earlier["incident"].head(1), *by_depth]))[:MOST_EARLIER]


def chart(all_paths: pd.DataFrame) -> Chart:
    own = all_paths["incident"].iloc[0]
    earlier = _drawn_earlier(all_paths[all_paths["incident"] != own])
    shown = all_paths[all_paths["incident"].isin([own, *earlier])]
    whose = (shown["of"] + ", ").where(shown["of"] != shown["of"].iloc[0], "")
    worst = shown["worst"].map(lambda move: wording.number(move, "+.0%"))
    shown = shown.assign(name=whose + shown["opened"].astype(str) + " (worst " + worst + ")")
    shown = shown.drop(columns=["of", "opened", "date"])
    names = shown.groupby("incident")["name"].first()
    legend = {own: "This one"} | {each: names[each] for each in earlier[: len(NAMED)]}
    palette = dict(zip(legend.values(), (LEVEL_COLOURS["critical"], *NAMED), strict=False))
    if len(earlier) > len(NAMED):
        palette[OTHERS] = f"{GREY}66"
    shown = shown.assign(line=shown["incident"].map(legend).fillna(OTHERS))
    place = (
        alt.X(
            "day:Q",
            title="Trading days since it opened",
            scale=alt.Scale(nice=False),
            axis=alt.Axis(format="d", tickCount=6, tickMinStep=1),
        ),
        alt.Y("from_high:Q", title="From the year's high (%)", axis=alt.Axis(format=".0%", tickCount=5)),
        colours(
            "line",
            palette,
            alt.Legend(title=None, orient="top", columns=2, labelLimit=200, offset=4, symbolType="stroke"),
        ),
        alt.Detail("incident:N"),
        alt.Tooltip("name:N", title="Opened"),
    )
    this = shown[shown["incident"] == own]
    return alt.layer(
        alt.Chart(pd.DataFrame({"day": [0]})).mark_rule(color=GREY, strokeDash=[3, 3]).encode(x="day:Q"),
        alt.Chart(shown[shown["line"] == OTHERS]).mark_line(strokeWidth=1).encode(*place),
        alt.Chart(shown[shown["incident"].isin(earlier[: len(NAMED)])]).mark_line(strokeWidth=1.6).encode(*place),
        alt.Chart(this).mark_line(strokeWidth=3, strokeJoin="round").encode(*place),
        alt.Chart(this.dropna().tail(1)).mark_circle(size=60, opacity=1).encode(*place),
    ).properties(height=HEIGHT)
