"""The trading days, and how many of them each firm's price changes span."""

from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Flags, Floats
from covarmon.panel.holidays import Holidays, find_holidays
from covarmon.panel.model import Status
from covarmon.panel.quotes import CARRIED_REPEATS, Quotes
from covarmon.panel.sessions import LONG_CLOSURE, find_sessions, previous_known, streak

LONGEST_UNLISTED_CLOSURE = 9
"""Where no calendar is known, so many weekdays without any price are a closure of the market. More are a gap."""


@dataclass(frozen=True)
class Calendar:
    """Arrays are (dates, firms), on every date that any firm has."""

    session: Flags  # (dates,): whether the date is a trading day
    expected: Flags  # the firm is due to have a price
    resting: Flags  # it has none because its exchange is closed
    priced: Flags  # it has a real price
    holidays: Holidays

    def since_last_price(self, values: np.ndarray) -> Floats:
        """On each day with a price, how much `values` changed since the firm's price before."""
        known = np.where(self.priced, values, np.nan)
        return known - previous_known(known)


def find_calendar(quotes: Quotes, status: np.ndarray, unanswered: Flags) -> Calendar:
    """`unanswered` is (firms,): after its last value, such a firm's silence says nothing of the calendar."""
    quoted = status == Status.OK
    traded = quoted & ~quotes.unchanged
    holidays = find_holidays(quotes.dates, traded, quotes.unchanged, quotes.exchanges)
    padding = quotes.padded & quotes.unchanged & (streak(quotes.unchanged) < CARRIED_REPEATS)
    closed = holidays.closed | padding
    without_trade = np.isin(status, (Status.MISSING, Status.HALTED)) | (quoted & quotes.unchanged & ~quotes.forced)
    resting = closed & without_trade

    has_later_value = np.logical_or.accumulate(np.isfinite(quotes.value)[::-1], axis=0)[::-1]
    expected = ~np.isin(status, (Status.ENDED, Status.LEFT)) & (has_later_value | ~unanswered)
    # A date is a trading day if most firms traded, or most of those whose exchange was open, and at least two.
    session = find_sessions(quoted, quotes.unchanged, expected)
    two_traded = (traded & expected & ~closed).sum(axis=1) >= 2
    session |= two_traded & np.is_busday(quotes.dates) & find_sessions(quoted, quotes.unchanged, expected & ~closed)
    priced = quoted & ~resting & (session[:, None] | ~quotes.unchanged)
    return Calendar(session, expected & ~resting, resting, priced, holidays)


def on_holiday(calendar: Calendar) -> Flags:
    """A firm's last price stands over a holiday only if it had one the trading day before. A halt goes on as a halt."""
    due = calendar.priced | (calendar.session[:, None] & ~calendar.resting)
    return calendar.resting & (previous_known(np.where(due, calendar.priced, np.nan)) == 1)


def days_missed(quotes: Quotes, status: np.ndarray, calendar: Calendar) -> tuple[Floats, Floats]:
    """For each price, the trading days missed since the last, and the weekdays of any unlisted closure in between."""
    dates, session = quotes.dates, calendar.session
    # In a file of returns, a value after a blank is taken at its word; one after a run of zeros is not.
    absent = np.where(quotes.is_return, status == Status.HALTED, ~calendar.priced) & ~calendar.resting

    def absences(days: Flags) -> Floats:
        return calendar.since_last_price(np.cumsum(days & absent, axis=0))

    trading_days = absences(session[:, None])

    # Volumes without prices show that the market was open, and that the vendor lost the day.
    blanked = np.isnan(quotes.value) & (quotes.volume > 0)
    blanked = ~session[:, None] & (blanked | (blanked.sum(axis=1, keepdims=True) >= 2))

    # One weekday on which only a minority traded is the others' holiday. Two are a gap.
    minority_days = absences((~session & calendar.priced.any(axis=1) & np.is_busday(dates))[:, None] & ~blanked)
    missed = trading_days + absences(blanked) + np.where(minority_days > 1, minority_days, 0)

    # A week or more of weekdays that are no trading days is a gap, unless it is a closure of the whole market.
    weekdays = calendar.since_last_price(np.busday_count(dates[:1], dates)[:, None]) - 1
    unexplained = weekdays - trading_days - calendar.since_last_price(calendar.holidays.count)
    is_long = (unexplained >= LONG_CLOSURE) & ~quotes.is_return
    is_gap = is_long & (calendar.holidays.known | (weekdays - trading_days > LONGEST_UNLISTED_CLOSURE))
    return np.where(is_gap, weekdays, missed), np.where(is_long & ~is_gap & (missed == 0), weekdays, 0)
