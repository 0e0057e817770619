"""Raw series in, a panel and its data issues out."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from covarmon.config import Settings
from covarmon.config.data import MAX_FIRMS, Firm, Timing
from covarmon.errors import InputError
from covarmon.models.arrays import Flags
from covarmon.panel.clean import clean_firms
from covarmon.panel.model import Panel, Status
from covarmon.panel.quotes import Quotes
from covarmon.panel.raw import DOUBTS, FIRM_KINDS, STATE_KINDS, Issue, Raw
from covarmon.panel.sessions import streak
from covarmon.panel.state import align_state
from covarmon.panel.time_zones import time_zone_issues, zones_by_day
from covarmon.panel.twins import refuse_twins


@dataclass(frozen=True)
class Built:
    panel: Panel
    issues: list[Issue]
    waiting: list[Issue]  # newest days that too few firms have reported
    exchanges: tuple[str | None, ...] = ()  # of each firm, as known on the last day


def build_panel(raw: Raw, settings: Settings, unanswered: Collection[str] = ()) -> Built:
    """`unanswered` names firms whose source failed. Their silence since then says nothing of the calendar."""
    firms = raw.of(FIRM_KINDS)
    if not 2 <= len(firms) <= MAX_FIRMS:
        found = f"only {next(iter(firms)).name} has" if len(firms) == 1 else f"{len(firms)} have"
        raise InputError(
            f"A monitor needs 2 to {MAX_FIRMS} firms, and {found} data. Check [[files]] and [[firms]] in covarmon.toml."
        )
    cleaned = clean_firms(Quotes(raw, settings), settings, unanswered)
    if len(cleaned.dates) > 20 and (spacing := np.median(np.diff(cleaned.dates).astype(int))) > 3:
        raise InputError(f"The dates are about {spacing:g} days apart, but covarmon needs daily data.")
    variables = raw.of(STATE_KINDS)
    state = np.full((len(cleaned.dates), len(variables)), np.nan)
    for k, (key, frame) in enumerate(variables.items()):
        state[:, k] = align_state(frame["value"], raw.timing.get(key, Timing()), cleaned.dates)
    names = tuple(key.name for key in variables)
    stale = [
        Issue(cleaned.dates[t].item(), names[k], "stale", "No recent value; the models go on without this series.")
        for t, k in np.argwhere(streak(stale_state(state)) == 1)
    ]
    doubts = {(issue.date, issue.series): issue.detail for issue in cleaned.issues if issue.kind in DOUBTS}
    panel = Panel(
        cleaned.dates,
        cleaned.firms,
        cleaned.status,
        cleaned.returns,
        cleaned.moves,
        names,
        state,
        cleaned.ranges,
        doubts,
        zones_by_day(cleaned.exchanges, cleaned.status != Status.UNLISTED),
    )
    refuse_twins(panel, settings, {key.name for key in raw.failed})
    exchanges = tuple(cleaned.exchanges[-1]) if len(panel.dates) else ()
    zones = time_zone_issues(panel.dates[0].item(), panel.firms, exchanges) if len(panel.dates) else []
    return Built(panel, cleaned.issues + stale + zones, cleaned.waiting, exchanges)


def stale_state(state: np.ndarray) -> Flags:
    return np.isnan(state) & np.logical_or.accumulate(np.isfinite(state), axis=0)


def members(panel: Panel, settings: Settings) -> Flags:
    """(days, firms): who is in each day's network.

    A firm needs returns on `min_coverage` of the window and a recent price. The first day is the
    one that completes a window.
    """
    window = settings.model.window
    count = np.cumsum(np.isfinite(panel.returns), axis=0)
    count[window:] -= count[:-window].copy()
    member = count >= settings.model.min_coverage * window
    member &= streak(~panel.priced) <= settings.data.max_gap_days
    member &= ~np.isin(panel.status, (Status.ENDED, Status.LEFT))
    member[: window - 1] = False
    listed: dict[str, Firm] = {firm.id: firm for firm in settings.firms}
    for j, name in enumerate(panel.firms):
        if name in listed and listed[name].since:
            member[panel.dates < np.datetime64(listed[name].since), j] = False
    return member & (member.sum(axis=1, keepdims=True) >= 2)
