"""Which firms close hours apart. A price shows what happens after its close only on the next day."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from covarmon.models.arrays import Flags, Ints
from covarmon.panel.exchanges import closing_hour
from covarmon.panel.raw import ALL_FIRMS, Issue
from covarmon.wording import listing

HOURS_APART = 3
DAYS_TO_RECOGNISE = 250
"""An exchange that is recognised from a firm's holidays is often the wrong one in the firm's first year."""
KNOWN_SHARE = 0.8
"""Firms are divided into zones once the exchanges of this share of them are known."""


def _first_closes(hours: list[float]) -> list[float]:
    """The hour at which each zone begins. The sorted hours are cut at their widest gap until no part is too long."""
    if hours[-1] - hours[0] < HOURS_APART:
        return hours[:1]
    cut = int(np.diff(hours).argmax()) + 1
    return _first_closes(hours[:cut]) + _first_closes(hours[cut:])


def _zones(exchanges: Sequence[str | None], listed: int) -> Ints:
    """A firm whose exchange is unknown is put in the zone that has the most firms."""
    known = [exchange for exchange in exchanges if exchange]
    if len(set(known)) < 2 or len(known) < KNOWN_SHARE * listed:
        return np.zeros(len(exchanges), int)
    hours = {exchange: closing_hour(exchange) for exchange in set(known)}
    firsts = _first_closes(sorted(hours.values()))
    zone = {exchange: int(np.searchsorted(firsts, hour, side="right")) - 1 for exchange, hour in hours.items()}
    largest = np.bincount([zone[exchange] for exchange in known]).argmax()
    return np.array([zone[exchange] if exchange else largest for exchange in exchanges])


def zones_by_day(exchanges: np.ndarray, listed: Flags) -> Ints:
    """(days, firms): each firm's time zone, numbered from 0 in the order of closing. All 0 in a market of one zone.

    `exchanges` holds each firm's exchange as it was known on each day, or None. A firm keeps the last one known, and
    is in zone 0 until it is `listed`. The numbers compare firms within a day: they shift when an earlier zone joins.
    """
    zones = np.zeros(listed.shape, int)
    if len(set(exchanges.ravel()) - {None}) < 2:
        return zones
    named = exchanges[0].astype(bool)  # No exchange can have been recognised on the first day.
    trusted = listed & (named | (listed.cumsum(axis=0) > DAYS_TO_RECOGNISE))
    exchanges = np.where(trusted, exchanges, np.array(None))
    changed = (exchanges[1:] != exchanges[:-1]) | (listed[1:] != listed[:-1])
    last_known = [None] * listed.shape[1]
    for days in np.split(np.arange(len(listed)), np.flatnonzero(changed.any(axis=1)) + 1):
        last_known = [today or before for today, before in zip(exchanges[days[0]], last_known, strict=True)]
        zones[days] = _zones(last_known, int(listed[days[0]].sum()))
    return np.where(listed, zones, 0)


def time_zone_issues(first_day: date, firms: Sequence[str], exchanges: Sequence[str | None]) -> list[Issue]:
    """One issue, or none if all the exchanges that are known close at about the same time."""
    if len(set(filter(None, exchanges))) < 2:
        return []
    hours = {firm: closing_hour(exchange) for firm, exchange in zip(firms, exchanges, strict=True) if exchange}
    earliest, latest = min(hours.values()), max(hours.values())
    if latest - earliest < HOURS_APART:
        return []
    early = [firm for firm, hour in hours.items() if hour < earliest + HOURS_APART / 2]
    late = [firm for firm, hour in hours.items() if hour > latest - HOURS_APART / 2]
    detail = (
        f"Same-day links between the regions are understated: {listing(late, 3)} close up to {latest - earliest:.1f} "
        f"hours after {listing(early, 3)}, whose prices show the later news only on the next day."
    )
    return [Issue(first_day, ALL_FIRMS, "time_zones", detail)]
