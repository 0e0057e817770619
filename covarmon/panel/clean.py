"""From each firm's raw series to one-day log returns on a common calendar.

Every decision about a day uses that day and earlier ones only.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from covarmon.config import Settings
from covarmon.models.arrays import Floats, Ints
from covarmon.panel import actions, corrections, faults
from covarmon.panel.calendar import Calendar, days_missed, find_calendar, on_holiday
from covarmon.panel.evidence import Doubt, in_doubt
from covarmon.panel.faults import Reading
from covarmon.panel.model import Status
from covarmon.panel.quotes import Quotes
from covarmon.panel.ranges import true_ranges
from covarmon.panel.raw import ALL_FIRMS, Issue
from covarmon.panel.sessions import previous_known, streak, waiting_sessions
from covarmon.wording import price_move

PATIENCE = 2
"""Later trading days after which a day is published, whoever has reported."""
ABSENCES = {
    Status.MISSING: ("missing", "No price on a trading day."),
    Status.HALTED: ("halted", "The price is carried over with no trading."),
    Status.INVALID: ("invalid_price", "The price is zero or negative and cannot be used."),
}
NO_TRADE = Doubt("no_volume", "a bad print", "The volume is zero, so it is not a trade.")


@dataclass(frozen=True)
class Cleaned:
    """Arrays are (trading days, firms). `moves` is the change since the last trading day with a price."""

    dates: np.ndarray
    firms: tuple[str, ...]
    status: np.ndarray
    returns: Floats
    moves: Floats
    ranges: Floats
    exchanges: np.ndarray
    issues: list[Issue]
    waiting: list[Issue]


def clean_firms(quotes: Quotes, settings: Settings, unanswered: Collection[str]) -> Cleaned:
    # 1. Which dates are trading days, and on which a firm's exchange was closed.
    status = _with_leavers(quotes, settings)
    calendar = find_calendar(quotes, status, np.isin(quotes.firms, list(unanswered)))

    # 2. Each price's change, the days that it spans, and the corporate actions that the source shows.
    missed, closure = days_missed(quotes, status, calendar)
    changes = actions.find_changes(quotes, calendar, missed)

    # 3. A change is a return only if it is one trading day's.
    status = np.select(
        [on_holiday(calendar), calendar.resting & (status == Status.OK), (missed > 0) & ~quotes.forced,
         calendar.priced & np.isnan(changes.adjusted)],
        [Status.HOLIDAY, Status.HALTED, Status.RESUMED, Status.FIRST],
        status,
    )  # fmt: skip
    reading = Reading(status, changes.adjusted, missed)

    # 4. Mend or exclude the faulty ones. verdicts.py decides which they are.
    reading = faults.unlink_downloads(reading, quotes, calendar)
    reading = corrections.with_true_returns(reading, quotes, changes, settings.corrections)
    reading, changes = faults.mend_moves(reading, quotes, changes)
    reading = faults.judge_moves(reading, quotes, changes)
    reading = corrections.with_actions(reading, quotes, settings.corrections)
    reading = faults.bridge_bad_prints(reading, quotes, calendar.priced, changes)
    reading = faults.withdraw_notes(reading, quotes, calendar.session)

    # 5. Keep the trading days that enough firms have reported, and say what is wrong on them.
    rows = _published_rows(reading, calendar, settings.data.min_reporting)
    last = rows.max(initial=-1)
    returns = np.where(reading.status == Status.OK, reading.change, np.nan)
    moves, off_calendar = _moves(reading, quotes, calendar, rows)
    issues = [
        *reading.issues,
        *_gaps(reading, quotes, closure),
        *_absences(reading, quotes, calendar, rows),
        *off_calendar,
    ]
    return Cleaned(
        dates=quotes.dates[rows],
        firms=quotes.firms,
        status=reading.status[rows],
        returns=returns[rows],
        moves=moves,
        ranges=true_ranges(quotes.high, quotes.low, quotes.traded_price, returns)[rows],
        exchanges=calendar.holidays.exchanges[rows],
        issues=[issue for issue in issues if last >= 0 and issue.date <= quotes.dates[last].item()],
        waiting=[_waiting(reading, quotes, t) for t in range(last + 1, len(quotes.dates)) if calendar.priced[t].any()],
    )


def _with_leavers(quotes: Quotes, settings: Settings) -> np.ndarray:
    status = quotes.status.copy()
    for firm in settings.firms:
        if firm.until and firm.id in quotes.firms:
            status[quotes.dates > np.datetime64(firm.until), quotes.firms.index(firm.id)] = Status.LEFT
    return status


def _published_rows(reading: Reading, calendar: Calendar, min_reporting: float) -> Ints:
    rows = np.flatnonzero(calendar.session)
    reported = ~np.isin(reading.status[rows], (Status.MISSING, Status.UNLISTED))
    return rows[: len(rows) - waiting_sessions(reported, calendar.expected[rows], min_reporting, PATIENCE)]


def _moves(reading: Reading, quotes: Quotes, calendar: Calendar, rows: Ints) -> tuple[Floats, list[Issue]]:
    """A move on a date that is no trading day is added to the next trading day's."""
    change, last = reading.change, rows.max(initial=0)
    moves, issues = change[rows], []
    for t, j in np.argwhere(~calendar.session[:last, None] & np.isfinite(change[:last])):
        row = np.searchsorted(rows, t)
        is_holiday = reading.status[rows[row], j] == Status.HOLIDAY
        moves[row, j] = (np.nan_to_num(moves[row, j]) if is_holiday else moves[row, j]) + change[t, j]
        unused = f"the move of {price_move(change[t, j])} is unused"
        issues.append(
            quotes.issue(t, j, "off_calendar", f"Most firms did not trade, so this is no trading day; {unused}.")
        )
    return moves, issues


def _gaps(reading: Reading, quotes: Quotes, closure: Floats) -> Iterator[Issue]:
    for t, j in np.argwhere((reading.status == Status.RESUMED) & np.isfinite(reading.change)):
        span = f"{price_move(reading.change[t, j])} spans {reading.missed[t, j] + 1:.0f} trading days"
        yield quotes.issue(t, j, "gap", f"The move of {span}; no return is taken.")
    for t in np.flatnonzero(closure.any(axis=1)):
        detail = (
            f"The {closure[t].max():.0f} weekdays before have no prices. The market is taken to have been closed, and "
            "this day's returns are kept. If it was open, set `exchange`."
        )
        yield Issue(quotes.dates[t].item(), ALL_FIRMS, "closure", detail)


def _absences(reading: Reading, quotes: Quotes, calendar: Calendar, rows: Ints) -> Iterator[Issue]:
    status = reading.status[rows]
    for code, (kind, detail) in ABSENCES.items():
        for t, j in np.argwhere(status == code):
            yield quotes.issue(rows[t], j, kind, detail)
    level = quotes.logs(quotes.value, ~quotes.is_return)
    jumps = np.where(quotes.is_return, quotes.value, level - previous_known(np.where(calendar.priced, level, np.nan)))
    for t, j in np.argwhere(status == Status.UNTRADED):
        yield quotes.issue(rows[t], j, NO_TRADE.kind, in_doubt(quotes, rows[t], j, jumps[rows[t], j], np.nan, NO_TRADE))
    for t, j in np.argwhere(streak(status == Status.ENDED) == 1):
        yield quotes.issue(rows[t], j, "ended", "The price is zero: the firm has ended. Its last real return is kept.")


def _waiting(reading: Reading, quotes: Quotes, t: int) -> Issue:
    absent = ", ".join(np.array(quotes.firms)[reading.status[t] == Status.MISSING]) or "none"
    detail = f"Too few firms have reported, so the day is not published. Without a price: {absent}."
    return Issue(quotes.dates[t].item(), ALL_FIRMS, "waiting", detail)
