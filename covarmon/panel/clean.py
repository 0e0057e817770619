"""From each firm's raw series to one-day log returns on a common calendar.

Every decision about a day uses that day and earlier ones only.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covarmon.config.data import Correction, DataSettings, Firm
from covarmon.errors import InputError
from covarmon.models.arrays import Floats, Ints
from covarmon.panel import ticks
from covarmon.panel.model import Status
from covarmon.panel.quotes import Quotes
from covarmon.panel.raw import Issue, Key
from covarmon.panel.sessions import LONG_CLOSURE, find_sessions, previous_known, streak, waiting_sessions
from covarmon.presentation.wording import price_move

WORTH_JUDGING = 0.15
BAD_PRINT = 0.1
PATIENCE = 2
"""Later trading days after which a day is published, whoever has reported."""
ABSENCES = {
    Status.MISSING: ("missing", "No price on a trading day."),
    Status.HALTED: ("halted", "The price is carried over with no trading."),
    Status.INVALID: ("invalid_price", "The price is zero or negative and cannot be used."),
    Status.UNTRADED: ("no_volume", "The price jumped with no volume, so it is not a trade."),
}


@dataclass(frozen=True)
class Cleaned:
    """Arrays are (trading days, firms). `moves` is the change since the last trading day with a price."""

    dates: np.ndarray
    firms: tuple[str, ...]
    status: np.ndarray
    returns: Floats
    moves: Floats
    issues: list[Issue]
    waiting: list[Issue]


class _Cleaning:
    """Arrays are (all dates, firms), including dates that turn out to be no trading day."""

    def __init__(self, quotes: Quotes, firms: Sequence[Firm]) -> None:
        self.quotes, self.dates, self.status = quotes, quotes.dates, quotes.status.copy()
        self.issues: list[Issue] = []
        for firm in firms:
            if firm.until and firm.id in quotes.firms:
                self.status[self.dates > np.datetime64(firm.until), quotes.firms.index(firm.id)] = Status.LEFT
        self.expected = ~np.isin(self.status, (Status.ENDED, Status.LEFT))
        self.session = find_sessions(self.status == Status.OK, quotes.unchanged, self.expected)
        self.priced = (self.status == Status.OK) & (self.session[:, None] | ~quotes.unchanged)
        from_prices = self.since_last_price(quotes.logs(quotes.value, self.priced))
        self.change = np.where(quotes.is_return & self.priced, quotes.value, from_prices)
        self.close_change = self.since_last_price(quotes.logs(quotes.close, self.priced))
        self.unconfirmed = np.zeros_like(self.priced)
        self.bad_prints: dict[tuple[int, int], float] = {}  # excluded moves to a price that may itself be wrong
        self.missed = self.days_missed()
        self.status[self.priced & np.isnan(self.change)] = Status.FIRST
        self.status[(self.missed > 0) & ~quotes.forced] = Status.RESUMED

    def since_last_price(self, values: np.ndarray) -> Floats:
        known = np.where(self.priced, values, np.nan)
        return known - previous_known(known)

    def days_missed(self) -> Floats:
        """Trading days since the firm's last price.

        A lone date on which only a minority traded is the others' holiday. Two are a gap, and so is a week's closure.
        """
        quotes = self.quotes
        # In a file of returns, a value after a blank is taken at its word; one after a run of zeros is not.
        absent = np.where(quotes.is_return, self.status == Status.HALTED, ~self.priced)
        thin = ~self.session & self.priced.any(axis=1) & np.is_busday(self.dates)
        sessions, thin_days = (
            self.since_last_price(np.cumsum(d[:, None] & absent, axis=0)) for d in (self.session, thin)
        )
        skipped = self.since_last_price(np.busday_count(self.dates[:1], self.dates)[:, None]) - 1
        closed = (skipped - sessions >= LONG_CLOSURE) & ~quotes.is_return
        return np.where(closed, skipped, sessions + np.where(thin_days > 1, thin_days, 0))

    def report(self, t: int, j: int, kind: str, detail: str) -> None:
        self.issues.append(Issue(self.dates[t].item(), self.quotes.firms[j], kind, detail))

    def exclude_faults(self) -> None:
        quotes, change, close_change = self.quotes, self.change, self.close_change
        for t, j in np.argwhere(self.since_last_price(quotes.download) > 0):
            self.status[t, j], change[t, j] = Status.RESUMED, np.nan
            self.report(t, j, "unlinked", "This price and the one before come from downloads that share no day.")
        odd = (np.abs(change) > WORTH_JUDGING) | (np.abs(change) - np.abs(close_change) > ticks.ADJUSTMENT_JUMP)
        for t, j in np.argwhere(odd & ~quotes.forced):
            move = quotes.evidence(t, j, change, close_change)
            if fault := ticks.judge(move):
                if fault[0] in ("unit_change", "suspected_split"):
                    self.bad_prints[t, j] = move.change
                self.status[t, j], change[t, j] = Status.EXCLUDED, np.nan
                self.report(t, j, fault[0], f"{fault[1]} The return is excluded.")
            self.unconfirmed[t, j] = move.unconfirmed

    def note_large_moves(self) -> None:
        for t, j in np.argwhere(self.unconfirmed & (self.status == Status.OK) & self.session[:, None]):
            detail = f"A move of {price_move(self.change[t, j])} is kept, though neither volume nor peers confirm it."
            self.report(t, j, "large_move", detail)

    def correct(self, correction: Correction) -> None:
        if correction.firm not in self.quotes.firms:
            raise InputError(f"[[corrections]] names {correction.firm!r}, which is not a firm here. Mend its id.")
        day, j = np.datetime64(correction.day), self.quotes.firms.index(correction.firm)
        t = int(np.searchsorted(self.dates, day))
        if t == len(self.dates):
            return
        if self.dates[t] != day or np.isnan(self.quotes.value[t, j]):
            raise InputError(f"[[corrections]]: {correction.firm} has no value on {correction.day}. Mend the date.")
        if correction.action == "exclude":
            if abs(self.change[t, j]) > BAD_PRINT:
                self.bad_prints[t, j] = self.change[t, j]
            self.status[t, j], self.change[t, j] = Status.EXCLUDED, np.nan
        self.report(t, j, "correction", f"Set to {correction.action} in the configuration: {correction.reason}")

    def bridge_bad_prints(self) -> None:
        """A move that undoes an excluded one on ordinary volume starts from a wrong price. Only their sum is known."""
        for (t, j), excluded in self.bad_prints.items():
            for after in t + 1 + np.flatnonzero(self.priced[t + 1 :, j])[:1]:
                move = self.quotes.evidence(after, j, self.change, self.close_change)
                net = excluded + move.change
                if abs(net) < abs(excluded) / 2 and not (move.heavy or self.quotes.forced[after, j]):
                    self.status[after, j], self.change[after, j] = Status.RESUMED, net
                    self.missed[after, j] += 1

    def final_rows(self, min_reporting: float) -> Ints:
        rows = np.flatnonzero(self.session)
        reported = ~np.isin(self.status[rows], (Status.MISSING, Status.UNLISTED))
        return rows[: len(rows) - waiting_sessions(reported, self.expected[rows], min_reporting, PATIENCE)]

    def report_gaps(self, rows: Ints) -> None:
        for t, j in np.argwhere((self.status == Status.RESUMED) & np.isfinite(self.change)):
            span = f"{price_move(self.change[t, j])} spans {self.missed[t, j] + 1:.0f} trading days"
            self.report(t, j, "gap", f"The move of {span}; no return is taken.")
        for code, (kind, detail) in ABSENCES.items():
            for t, j in np.argwhere(self.status[rows] == code):
                self.report(rows[t], j, kind, detail)
        for t, j in np.argwhere(streak(self.status[rows] == Status.ENDED) == 1):
            self.report(rows[t], j, "ended", "The price is zero: the firm has ended. Its last real return is kept.")

    def moves(self, rows: Ints) -> Floats:
        """A move on a date that is no trading day is added to the next trading day's."""
        moves, last = self.change[rows], rows.max(initial=0)
        for t, j in np.argwhere(~self.session[:last, None] & np.isfinite(self.change[:last])):
            moves[np.searchsorted(rows, t), j] += self.change[t, j]
            unused = f"the move of {price_move(self.change[t, j])} is unused"
            self.report(t, j, "off_calendar", f"Most firms did not trade, so this is no trading day; {unused}.")
        return moves

    def waiting(self, t: int) -> Issue:
        absent = ", ".join(np.array(self.quotes.firms)[self.status[t] == Status.MISSING]) or "none"
        detail = f"Too few firms have reported, so the day is not published. Without a price: {absent}."
        return Issue(self.dates[t].item(), "all firms", "waiting", detail)


def clean_firms(
    series: dict[Key, pd.DataFrame], firms: Sequence[Firm], corrections: Sequence[Correction], settings: DataSettings
) -> Cleaned:
    work = _Cleaning(Quotes(series, corrections), firms)
    work.exclude_faults()
    for correction in corrections:
        work.correct(correction)
    work.bridge_bad_prints()
    work.note_large_moves()
    rows = work.final_rows(settings.min_reporting)
    work.report_gaps(rows)
    moves, last = work.moves(rows), rows.max(initial=-1)
    return Cleaned(
        dates=work.dates[rows],
        firms=work.quotes.firms,
        status=work.status[rows],
        returns=np.where(work.status == Status.OK, work.change, np.nan)[rows],
        moves=moves,
        issues=[issue for issue in work.issues if last >= 0 and issue.date <= work.dates[last].item()],
        waiting=[work.waiting(t) for t in range(last + 1, len(work.dates)) if work.priced[t].any()],
    )
