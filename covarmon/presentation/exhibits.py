"""The main charts, each with its title and its numbers. The dashboard, reports, emails and notebooks all show these."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.alerts.news import SYSTEM, Subject
from covarmon.presentation import charts, comparison, level_map, network_charts
from covarmon.presentation.addresses import Links
from covarmon.presentation.guides import GUIDES
from covarmon.presentation.palette import BLUE, GREY, ORANGE
from covarmon.store import casework, history, review
from covarmon.store.database import Database, Row
from covarmon.store.subjects import group_names, label_of, members, subject_of

MOST_LEVEL_ROWS = 15


@dataclass(frozen=True)
class Exhibit:
    title: str
    chart: charts.Chart  # with its title and dates
    numbers: pd.DataFrame  # as they are drawn, under headings for people
    percentages: tuple[str, ...]  # the columns of `numbers` that are fractions
    guide: str  # how to read it


def _exhibit(
    db: Database,
    title: str,
    subtitle: str,
    chart: charts.Chart,
    data: pd.DataFrame,
    headings: dict[str, str],
    guide: str,
) -> Exhibit:
    """`headings` picks the columns of `data` that are drawn. One that ends in % marks a fraction."""
    plain = {column: heading.removesuffix("%") for column, heading in headings.items()}
    numbers = data[list(plain)].rename(columns=plain).reset_index(drop=True)
    percentages = tuple(plain[column] for column, heading in headings.items() if heading.endswith("%"))
    titled = charts.titled(chart, title, subtitle, simulated=db.state.simulated)
    return Exhibit(title, titled, numbers, percentages, GUIDES[guide])


def _period(days: pd.DataFrame, as_of: date) -> str:
    return charts.period(days["as_of"].min().date() if len(days) else as_of, as_of)


def system_risk(db: Database, since: date, as_of: date, peaks: tuple[tuple[date, float], ...] = ()) -> Exhibit:
    days = history.system(db, since, as_of)
    falls = {"mean_covar": "Mean CoVaR%", "fence": "Top of usual range%", "mean_covar_weighted": "Weighted by value%"}
    headings = {"as_of": "Day", **falls, "is_stress": "Stress day"}
    chart, numbers = charts.mean_covar(days, peaks), charts.as_falls(days, falls)
    return _exhibit(
        db, "System risk against its usual range", _period(days, as_of), chart, numbers, headings, "mean_covar"
    )


def _group_risk(db: Database, group: str, since: date, as_of: date) -> Exhibit:
    series = {"own": ("This group", BLUE), "system": ("All firms", GREY)}
    days = charts.as_falls(history.group_risk(db, group, since, as_of), series)
    chart = charts.lines(days, series, "Fall in a day (%)", ".1%")
    headings = {"as_of": "Day", "own": "Mean CoVaR of the group%", "system": "Mean CoVaR of all firms%"}
    return _exhibit(db, f"{group}: mean CoVaR", _period(days, as_of), chart, days, headings, "group_risk")


def _firm_risk(db: Database, firm: str, since: date, as_of: date) -> Exhibit:
    days = history.firm(db, firm, since, as_of)
    moves = {name: np.expm1(-days[name].astype(float)) for name in ("var_forecast", "covar_forecast")}
    days = days.assign(move=np.expm1(days["move"].astype(float)), **moves)
    headings = {"as_of": "Day", "move": "Move%", "var_forecast": "Move at VaR%", "covar_forecast": "Move at CoVaR%"}
    title = f"{firm}: daily moves against VaR and CoVaR"
    return _exhibit(db, title, _period(days, as_of), charts.daily_moves(days), days, headings, "moves")


def risk(db: Database, subject: Subject, since: date, as_of: date) -> Exhibit:
    if subject == SYSTEM:
        return system_risk(db, since, as_of)
    return (_firm_risk if subject.scope == "firm" else _group_risk)(db, subject.name, since, as_of)


def prices(db: Database, subject: Subject, since: date, as_of: date, marked: bool = False) -> Exhibit:
    """Against the typical firm's; for the system, the latter alone. `marked` adds a firm's listings and bad news."""
    days = history.prices(db, [] if subject == SYSTEM else members(db, subject), since, as_of)
    line = {"firm": "This firm", "group": "Its typical member"}.get(subject.scope)
    chart = charts.price_against_peers(days, line)
    if marked := marked and subject.scope == "firm":
        spells = [spell for spell in review.watch_spells(db, since, as_of) if spell["firm"] == subject.name]
        chart = charts.marked(chart, days, spells, history.bad_news(db, subject.name, since, as_of))
    title = f"{label_of(db, subject)} against its peers" if line else "The typical firm's price"
    headings = {"as_of": "Day"} | ({"price": line} if line else {}) | {"typical": "Typical firm"}
    return _exhibit(db, title, _period(days, as_of), chart, days, headings, "marked_prices" if marked else "prices")


def leverage(db: Database, firm: str, since: date, as_of: date) -> Exhibit | None:
    """None without a balance sheet."""
    days = history.leverage(db, firm, since, as_of)
    series = {"market_leverage": ("Market leverage", BLUE), "book_leverage": ("Book leverage", ORANGE)}
    if days[list(series)].isna().all(axis=None):
        return None
    chart = charts.lines(days, series, "Leverage (times)", ",.0f")
    headings = {"as_of": "Day"} | {column: label for column, (label, _) in series.items()}
    return _exhibit(db, f"{firm}: leverage", _period(days, as_of), chart, days, headings, "leverage")


def levels(
    db: Database,
    subject: Subject,
    since: date,
    as_of: date,
    links: Links | None = None,
    every_firm: bool = False,
) -> Exhibit | None:
    """The subject over its parts: the system over its groups if it has several, else over its firms. Gravest first.

    None if no level is stored for the period.
    """
    scope = "group" if subject == SYSTEM and len(group_names(db)) > 1 and not every_firm else "firm"
    own = history.level_spells(db, subject.scope, since, as_of)
    own = own[own["name"] == subject.name]
    if own.empty:
        return None
    title, spells = f"{label_of(db, subject)}: its level", own
    if subject.scope != "firm":
        parts = history.level_spells(db, scope, since, as_of)
        parts = parts[parts["name"].isin(members(db, subject))] if scope == "firm" else parts
        names = level_map.ranked(parts, as_of)
        shown = names if every_firm else names[:MOST_LEVEL_ROWS]
        title = (
            f"Levels by {scope}" if shown == names else f"Levels of the {len(shown)} gravest of {len(names)} {scope}s"
        )
        spells = pd.concat([own, *(parts[parts["name"] == name] for name in shown)])
    headings = {"scope": "Scope", "name": "Name", "level": "Level", "first": "From", "until": "Until (not included)"}
    period = charts.period(spells["first"].min().date(), as_of)
    return _exhibit(db, title, period, level_map.chart(spells, as_of, links), spells, headings, "levels")


def incident_against_earlier(db: Database, incident: Row, as_of: date) -> Exhibit:
    earlier = comparison.earlier_than(incident, casework.incidents_up_to(db, as_of))
    paths, subject = comparison.paths(db, incident, earlier, as_of), subject_of(incident)
    count = paths["incident"].nunique() - 1
    if not count:
        against = ", with none before it"
    elif subject_of(earlier[0]) == subject:
        against = f" against {wording.count(count, 'earlier one')}"
    else:
        against = f" against {count} of other {subject.scope}s"
    title = f"{subject.name or 'The system'}: this incident{against}"
    whose = "Its price" if subject.scope == "firm" else "The typical firm's price"
    thinned = f"; {comparison.MOST_EARLIER} are drawn" * (count > comparison.MOST_EARLIER)
    headings = {
        "incident": "Incident",
        "of": "Of",
        "opened": "Opened",
        "worst": "At its worst%",
        "day": "Trading days since",
        "date": "Day",
        "from_high": "From the high%",
    }
    return _exhibit(db, title, f"{whose} to {as_of}{thinned}", comparison.chart(paths), paths, headings, "comparison")


def latest_incident(db: Database, subject: Subject, as_of: date) -> Exhibit | None:
    incidents = casework.incidents_up_to(db, as_of, subject)
    return incident_against_earlier(db, incidents[0], as_of) if incidents else None


def network(db: Database, as_of: date, threshold: float | None = None, to: Links | None = None) -> Exhibit | None:
    """The clear links, and the others whose share reaches `threshold`. None if no link is stored up to that day."""
    links = history.links(db, as_of)
    if links.empty:
        return None
    day = links["as_of"].iloc[0].date()
    firms = history.network(db, day)
    shown = network_charts.drawn_links(
        links, network_charts.default_threshold(links) if threshold is None else threshold
    )
    chart = network_charts.graph(shown, firms, network_charts.by_community(firms), to)
    headings = {"source": "From", "target": "To", "share": "Share%", "is_clear": "Clear of noise"}
    return _exhibit(db, "Who affects whom", str(day), chart, shown, headings, "network")


def snri(db: Database, since: date, as_of: date) -> Exhibit:
    days = history.system(db, since, as_of)
    headings = {"as_of": "Day", "snri_comparable": "SNRI"}
    return _exhibit(db, "Network risk (SNRI)", _period(days, as_of), charts.snri(days), days, headings, "snri")


BY_NAME: dict[str, Callable[[Database, Subject, date, date], Exhibit | None]] = {
    "risk": risk,
    "prices": prices,
    "levels": levels,
    "incident": lambda db, subject, since, as_of: latest_incident(db, subject, as_of),
    "network": lambda db, subject, since, as_of: network(db, as_of),
}
"""The charts that `Monitor.chart` offers."""
