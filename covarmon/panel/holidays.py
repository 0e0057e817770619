"""Tell an exchange's holiday from a gap in a firm's prices, from what was known on the day.

Calendars only ever explain why a firm did not trade. They are incomplete and go out of date, so a real price stands
whatever they say.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Flags, Ints
from covarmon.panel.exchanges import CANDIDATES, closed_days
from covarmon.panel.sessions import LONG_CLOSURE, streak, weekdays_skipped

LONGEST_HOLIDAY = 10
"""Weekdays. A longer absence is a halt or an exit, and no evidence of a firm's exchange."""
MATCHES_PER_MISS = 5
"""A calendar fits a firm that was absent on this many of its holidays for each on which it traded."""
MATCHES_FOR_CARRIED = 3
"""An unchanged price may be real, so it takes this many earlier holidays to call it carried."""
MATCHES_FOR_TRUST = 5
MOSTLY = 0.8
SHARED_ABSENCES = 3
LONGEST_SHARED_ABSENCE = 6


@dataclass(frozen=True)
class Holidays:
    """Arrays are (dates, firms)."""

    closed: Flags  # the firm's exchange was closed
    count: Ints  # weekdays on which it was closed so far, including those on which no firm has a row
    known: Flags  # a calendar speaks for the firm
    exchanges: np.ndarray  # the calendar's code, named or recognised by that date; else None


def _before(flags: Flags) -> Ints:
    """How many earlier rows are true."""
    return np.cumsum(flags, axis=0, dtype=np.int64) - flags


def _recognise(
    traded: Flags, absent: Flags, carried: Flags, has_company: Flags, closed: Flags, covered: Flags
) -> tuple[Flags, Flags, np.ndarray]:
    """Match one firm's past absences to each candidate's holidays. `closed` and `covered` are (days, candidates).

    Gives the firm's closed days, the days on which a calendar is trusted to speak for it, and that calendar.
    """
    matches, misses = _before(closed & absent[:, None]), _before(closed & traded[:, None])
    scores = np.where(matches >= MATCHES_PER_MISS * misses, matches - misses, -1)
    fits_best = (scores >= 0) & (scores == scores.max(axis=1, keepdims=True))
    trusted = fits_best & (matches >= MATCHES_FOR_TRUST)
    # Before its first match, a calendar explains an absence only if another firm is absent too.
    enough = np.where(carried, MATCHES_FOR_CARRIED, np.where(has_company, 0, 1))
    speaks = np.where(traded[:, None], trusted, fits_best & (matches >= enough[:, None]))
    best = np.array([*CANDIDATES, None])[np.where(trusted.any(axis=1), trusted.argmax(axis=1), -1)]
    return (closed & speaks).any(axis=1), (trusted & covered).any(axis=1), best


def _absent_together_as_usual(blank: Flags) -> Flags:
    """Without a calendar, a firm is on holiday when absent with another whose earlier absences were nearly all its own.

    Firms that are absent on more than a tenth of the days trade thinly, and are left out.
    """
    spell = streak(blank)
    absent = blank & (spell <= LONGEST_SHARED_ABSENCE)
    absent &= 10 * np.cumsum(absent, axis=0) <= np.arange(len(blank))[:, None]
    together, closed = np.zeros((blank.shape[1],) * 2, dtype=int), np.zeros_like(blank)
    for t in np.flatnonzero(absent.any(axis=1)):
        firms = np.flatnonzero(absent[t])
        shared = together[np.ix_(firms, firms)]
        own = shared.diagonal()
        usual = (shared >= SHARED_ABSENCES) & (shared >= MOSTLY * np.maximum.outer(own, own))
        closed[t, firms] = (usual & ~np.eye(len(firms), dtype=bool)).any(axis=1)
        beginning = firms[spell[t, firms] == 1]
        together[np.ix_(beginning, beginning)] += 1
    return closed


def find_holidays(dates: np.ndarray, traded: Flags, carried: Flags, named: Sequence[str | None]) -> Holidays:
    """`traded` marks real prices and `carried` unchanged ones with no volume to vouch for them.

    A firm's holidays come from the calendar of its `named` exchange, else from a calendar that fits its earlier
    absences, else from the firms that it is usually absent with.
    """
    listed = np.logical_or.accumulate(traded, axis=0)
    others_traded = traded.any(axis=1, keepdims=True)
    if not (listed & ~traded & others_traded).any() and not (weekdays_skipped(dates) >= LONG_CLOSURE).any():
        nothing = np.zeros_like(traded)  # There is no absence to explain, so no calendar is loaded.
        return Holidays(nothing, nothing.astype(int), nothing, np.full(traded.shape, named, dtype=object))

    span = np.arange(dates[0], dates[-1] + 1)
    days = np.union1d(dates, span[np.is_busday(span)])
    rows, weekday = np.searchsorted(days, dates), np.is_busday(days)[:, None]
    did_trade, was_carried = np.zeros((2, len(days), len(named)), dtype=bool)
    did_trade[rows], was_carried[rows] = traded, carried
    quiet = np.logical_or.accumulate(did_trade, axis=0) & ~did_trade
    absent = quiet & weekday & (streak(quiet) <= LONGEST_HOLIDAY)
    closed, known = np.zeros((2, *absent.shape), dtype=bool)

    for exchange in set(filter(None, named)):
        firms = np.array([name == exchange for name in named])
        listed_closed, covered = closed_days(exchange, days)
        was_open = did_trade[:, firms].sum(axis=1) > np.maximum(quiet[:, firms].sum(axis=1), 1)
        closed[:, firms], known[:, firms] = (listed_closed & ~was_open)[:, None], covered[:, None]

    exchanges = np.full(absent.shape, named, dtype=object)
    if unnamed := [j for j, name in enumerate(named) if name is None]:
        calendars = np.array([closed_days(exchange, days) for exchange in CANDIDATES]).transpose(1, 2, 0)
        has_company = (absent & ~was_carried).sum(axis=1) > 1
        for j in unnamed:
            record = did_trade[:, j], absent[:, j], was_carried[:, j], has_company
            closed[:, j], known[:, j], exchanges[:, j] = _recognise(*record, calendars[0], calendars[1])

    closed[rows] |= ~known[rows] & _absent_together_as_usual(listed & ~traded & ~carried & others_traded)
    return Holidays(closed[rows], np.cumsum(closed & weekday, axis=0)[rows], known[rows], exchanges[rows])
