"""Each price change, and what the source says of corporate actions since the price before. Nothing is judged here."""

from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Flags, Floats
from covarmon.panel.calendar import Calendar
from covarmon.panel.quotes import Quotes
from covarmon.panel.sessions import previous_known


@dataclass(frozen=True)
class Changes:
    """(dates, firms): log changes since the firm's last price, and events in between as log sizes, 0 where none."""

    adjusted: Floats  # the source's own return where it gives one, and otherwise the change in its adjusted price
    traded: Floats  # of the unadjusted close
    vouched: Flags  # the source has allowed for every corporate action, so the change needs no judging
    split: Floats  # of a listed split: log(new shares per old)
    dividend: Floats  # of a listed dividend: log(1 + dividend / close)
    adjustment: Floats  # what a reference price or a stated change adds to the traded change
    unclear_adjustment: Floats  # the same, by a column that may mean something else


def _accrued(calendar: Calendar, daily: Floats) -> Floats:
    """The sum since the last price, so that an event on a day without one is not lost."""
    return calendar.since_last_price(np.cumsum(np.where(np.isfinite(daily), daily, 0), axis=0))


def _events(sizes: Floats) -> Floats:
    """A figure that stands on one day after another is a rate or a running factor, and no event."""
    return np.where(np.abs(previous_known(np.nan_to_num(sizes))) > 0, np.nan, sizes)


def _may_lack_a_day(quotes: Quotes, calendar: Calendar, missed: Floats) -> Flags:
    """Where a reference price may be the close of a day that the file lacks, rather than the sign of an action.

    If the day is lacking for all firms, it passes for a holiday, but most reference prices then depart at once.
    """
    weekdays = calendar.since_last_price(np.busday_count(quotes.dates[:1], quotes.dates)[:, None])
    departing, speaking = np.abs(quotes.adjustment) > 0, np.isfinite(quotes.adjustment)
    most_depart = 2 * departing.sum(axis=1, keepdims=True) > speaking.sum(axis=1, keepdims=True)
    return (missed > 0) | ((weekdays > 1) & most_depart)


def find_changes(quotes: Quotes, calendar: Calendar, missed: Floats) -> Changes:
    level = quotes.logs(quotes.value, ~quotes.is_return)
    beyond_prices = _accrued(calendar, quotes.stated - (level - previous_known(level)))
    from_prices = calendar.since_last_price(level) + beyond_prices
    with np.errstate(divide="ignore", invalid="ignore"):
        dividend = np.log1p(_accrued(calendar, _events(quotes.dividend)) / quotes.traded_price)
    adjustment, is_unsure = _accrued(calendar, quotes.adjustment), _may_lack_a_day(quotes, calendar, missed)
    return Changes(
        adjusted=np.where(quotes.is_return & calendar.priced, quotes.value, from_prices),
        traded=calendar.since_last_price(quotes.logs(quotes.close, calendar.priced)),
        vouched=np.isfinite(quotes.stated),
        split=_accrued(calendar, _events(quotes.logs(quotes.split, ~quotes.is_return))),
        dividend=dividend,
        adjustment=np.where(is_unsure, 0, adjustment),
        unclear_adjustment=_accrued(calendar, quotes.unclear_adjustment) + np.where(is_unsure, adjustment, 0),
    )
