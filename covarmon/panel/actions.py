"""Each price change, allowing for the corporate actions that the source itself knows of."""

from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Flags, Floats
from covarmon.panel.calendar import Calendar
from covarmon.panel.quotes import Quotes, peers_change
from covarmon.panel.raw import Issue
from covarmon.panel.sessions import previous_known
from covarmon.panel.ticks import HEAVY_VOLUME, SMALL_SPLIT, split_name
from covarmon.wording import percent, price_move

SHARE_OF_JUMP = 0.7
"""Prices that make this share of the jump that an event implies do not allow for the event."""
SMALLEST_DIVIDEND = 0.001
VISIBLE_DIVIDEND = 0.04
"""A dividend of this share of the price must show in the price. If not, it is allowed for, or in another unit."""


@dataclass(frozen=True)
class Changes:
    """(dates, firms): log changes since the firm's last price."""

    adjusted: Floats
    traded: Floats  # of the unadjusted close
    vouched: Flags  # the source has allowed for every corporate action, so the change needs no judging
    issues: list[Issue]


def _accrued(calendar: Calendar, daily: Floats) -> Floats:
    """The sum since the last price, so that an event on a day without one is not lost."""
    return calendar.since_last_price(np.cumsum(np.where(np.isfinite(daily), daily, 0), axis=0))


def _events(sizes: Floats) -> Floats:
    """A figure that stands on one day after another is a rate or a running factor, and no event."""
    return np.where(np.abs(previous_known(np.nan_to_num(sizes))) > 0, np.nan, sizes)


def stated_changes(quotes: Quotes, calendar: Calendar) -> Changes:
    """The source's own return where it gives one, and otherwise the change in its adjusted price."""
    level = quotes.logs(quotes.value, ~quotes.is_return)
    beyond_prices = _accrued(calendar, quotes.stated - (level - previous_known(level)))
    from_prices = calendar.since_last_price(level) + beyond_prices
    return Changes(
        np.where(quotes.is_return & calendar.priced, quotes.value, from_prices),
        calendar.since_last_price(quotes.logs(quotes.close, calendar.priced)),
        np.isfinite(quotes.stated),
        [],
    )


def with_splits(changes: Changes, quotes: Quotes, calendar: Calendar) -> Changes:
    """Take out a split that the source lists on the day and that its prices do not allow for."""
    jumps = -_accrued(calendar, _events(quotes.logs(quotes.split, ~quotes.is_return)))
    taken, issues = np.zeros_like(jumps), []
    for t, j in np.argwhere((np.abs(jumps) > 1e-9) & ~changes.vouched & ~quotes.forced):
        change, jump = changes.adjusted[t, j], jumps[t, j]
        share = change / jump
        is_jump = share > SHARE_OF_JUMP and (abs(jump) > SMALL_SPLIT or share < 2 - SHARE_OF_JUMP)
        # Far more volume than the split explains leaves open that the fall is real. That is judged later.
        is_explained = not quotes.relative_volume(t, j, 5) >= HEAVY_VOLUME * max(np.exp(-jump), 1)
        if is_jump and is_explained:
            taken[t, j] = jump
            detail = (
                f"The source lists {split_name(np.exp(-jump))} that its prices do not allow for. The move of "
                f"{price_move(change)} counts as {price_move(change - jump)}."
            )
            issues.append(quotes.issue(t, j, "split_applied", detail))
    return Changes(changes.adjusted - taken, changes.traded - taken, changes.vouched, changes.issues + issues)


def with_dividends(changes: Changes, quotes: Quotes, calendar: Calendar) -> Changes:
    """Add a dividend that the source lists and that its prices do not allow for: log(1 + dividend / close)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        yields = np.log1p(_accrued(calendar, _events(quotes.dividend)) / quotes.traded_price)
    added, issues = np.zeros_like(yields), []
    for t, j in np.argwhere((yields > SMALLEST_DIVIDEND) & ~changes.vouched & ~quotes.forced):
        change, dividend = changes.adjusted[t, j], yields[t, j]
        adjustment = change - changes.traded[t, j]  # NaN if the source gives only one price
        if dividend < VISIBLE_DIVIDEND:
            is_omitted = abs(adjustment) < dividend / 10
        else:
            own_fall = peers_change(changes.adjusted[t], j) - change
            is_omitted = own_fall > dividend / 2 and not abs(adjustment) >= dividend / 10
        if is_omitted:
            added[t, j] = dividend
            detail = (
                f"The source lists a dividend of {percent(np.expm1(dividend))} of the price and does not adjust for "
                f"it. The move of {price_move(change)} counts as {price_move(change + dividend)}."
            )
            issues.append(quotes.issue(t, j, "dividend_applied", detail))
    return Changes(changes.adjusted + added, changes.traded + added, changes.vouched, changes.issues + issues)
