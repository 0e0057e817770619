"""From each firm's raw series to one-day log returns on a common calendar.

Every decision about a day uses that day and earlier ones only.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covarmon.config.data import Correction, DataSettings, Firm
from covarmon.errors import InputError
from covarmon.models.arrays import Flags, Floats
from covarmon.panel import ticks
from covarmon.panel.model import Status
from covarmon.panel.raw import NUMBERS, Issue, Key
from covarmon.panel.sessions import CARRIED_REPEATS, find_sessions, previous_known, streak, waiting_sessions
from covarmon.presentation.wording import price_move

UNTRADED_MOVE = 0.1
"""A log change this large with a volume of zero, and unlike the other firms', is no trade."""
SPLIT_MEMORY = 5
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


class _Quotes:
    """The raw series side by side on every date that any of them has, and what each quote is worth."""

    def __init__(self, series: dict[Key, pd.DataFrame], kept: dict[str, list[np.datetime64]]) -> None:
        self.firms = tuple(key.name for key in series)
        self.dates = np.unique(np.concatenate([frame.index.to_numpy("datetime64[D]") for frame in series.values()]))
        grid = np.full((len(NUMBERS) + 1, len(self.dates), len(series)), np.nan)
        for j, frame in enumerate(series.values()):
            rows = np.searchsorted(self.dates, frame.index.to_numpy("datetime64[D]"))
            grid[:, rows, j] = frame[[*NUMBERS, "linked"]].to_numpy(dtype=float).T
        self.value, self.close, self.volume, self.split = grid[:-1]
        self.download = np.cumsum(grid[-1] == 0, axis=0)
        self.is_return = np.array([key.kind == "returns" for key in series])
        self.forced = np.column_stack([np.isin(self.dates, kept.get(firm, self.dates[:0])) for firm in self.firms])
        self.status, self.unchanged = self._assess()

    def logs(self, values: Floats, valid: Flags) -> Floats:
        return np.log(np.where(valid & (values > 0), values, np.nan))

    def _assess(self) -> tuple[np.ndarray, Flags]:
        level = self.logs(self.value, ~self.is_return)
        change = np.where(self.is_return, self.value, level - previous_known(level))
        flat = np.abs(change) < 1e-9
        # A dividend moves the adjusted price of a halted share, but not its close.
        flat |= (self.volume == 0) & (self.close == previous_known(self.close))
        has_volume = np.logical_or.accumulate(self.volume > 0, axis=0) & np.isfinite(self.volume)
        idle = has_volume & (self.volume == 0)
        status = np.where(np.isfinite(self.value), Status.OK, Status.MISSING).astype(np.int8)
        status[(flat & idle) | (~has_volume & (streak(flat) >= CARRIED_REPEATS))] = Status.HALTED
        for t, j in np.argwhere(idle & ~flat & (np.abs(change) > UNTRADED_MOVE)):
            last = np.flatnonzero((status[:t, j] == Status.OK) & np.isfinite(level[:t, j]))
            jump = level[t, j] - level[last[-1], j] if len(last) else change[t, j]
            if abs(jump) > UNTRADED_MOVE and not _peers(change[t], j) / jump > 1 / 3:
                status[t, j] = Status.UNTRADED
        for t, j in np.argwhere(idle & flat):  # A repeat of a price that was no trade is none either.
            status[t, j] = Status.UNTRADED if t and status[t - 1, j] == Status.UNTRADED else Status.HALTED
        status[self.forced & np.isfinite(self.value)] = Status.OK
        status[~self.is_return & (self.value <= 0)] = Status.INVALID
        status[~self.is_return & (self.value == 0) & ~(self.close > 0)] = Status.ENDED
        last_word = previous_known(np.where(status == Status.MISSING, np.nan, status))
        status[(status == Status.MISSING) & (last_word == Status.ENDED)] = Status.ENDED
        status[~np.logical_or.accumulate((status != Status.MISSING) & (status != Status.ENDED), axis=0)] = (
            Status.UNLISTED
        )
        return status, flat & ~(self.volume > 0)

    def evidence(self, t: int, j: int, change: Floats, close_change: Floats) -> ticks.Move:
        usual = self.volume[max(0, t - 60) : t, j]
        usual = usual[usual > 0][-20:]
        splits = self.split[max(0, t - SPLIT_MEMORY) : t + 1, j]
        splits = splits[(splits > 0) & (splits != 1)]
        return ticks.Move(
            change=change[t, j],
            close_change=close_change[t, j],
            relative_volume=self.volume[t, j] / np.median(usual) if len(usual) else np.nan,
            split=splits[-1] if len(splits) else np.nan,
            peers=_peers(change[t], j),
        )


def _peers(changes: Floats, firm: int) -> float:
    others = np.delete(changes, firm)
    others = others[np.isfinite(others)]
    return float(np.median(others)) if len(others) else 0.0


def clean_firms(
    series: dict[Key, pd.DataFrame], firms: Sequence[Firm], corrections: Sequence[Correction], settings: DataSettings
) -> Cleaned:
    kept: dict[str, list[np.datetime64]] = {}
    for correction in corrections:
        if correction.action == "keep":
            kept.setdefault(correction.firm, []).append(np.datetime64(correction.day))
    quotes = _Quotes(series, kept)
    dates, status = quotes.dates, quotes.status
    for firm in firms:
        if firm.until and firm.id in quotes.firms:
            status[dates > np.datetime64(firm.until), quotes.firms.index(firm.id)] = Status.LEFT
    priced, expected = status == Status.OK, ~np.isin(status, (Status.ENDED, Status.LEFT))
    session = find_sessions(priced, quotes.unchanged, expected)
    priced &= session[:, None] | ~quotes.unchanged
    issues: list[Issue] = []

    def report(t: int, j: int, kind: str, detail: str) -> None:
        issues.append(Issue(dates[t].item(), quotes.firms[j], kind, detail))

    def since_last_price(values: np.ndarray) -> Floats:
        known = np.where(priced, values, np.nan)
        return known - previous_known(known)

    change = np.where(quotes.is_return & priced, quotes.value, since_last_price(quotes.logs(quotes.value, priced)))
    # In a file of returns, a value after a blank is taken at its word; one after a run of zeros is not.
    absent = np.where(quotes.is_return, status == Status.HALTED, ~priced)
    missed = since_last_price(np.cumsum(session[:, None] & absent, axis=0))
    across_gap = (missed > 0) & ~quotes.forced
    status[priced & np.isnan(change)] = Status.FIRST
    status[across_gap] = Status.RESUMED
    for t, j in np.argwhere(since_last_price(quotes.download) > 0):
        status[t, j], change[t, j] = Status.RESUMED, np.nan
        report(t, j, "unlinked", "This price and the one before come from downloads that share no day.")

    close_change = since_last_price(quotes.logs(quotes.close, priced))
    odd = (np.abs(change) > 0.15) | (np.abs(change) - np.abs(close_change) > ticks.ADJUSTMENT_JUMP)
    for t, j in np.argwhere(odd & ~quotes.forced):
        move = quotes.evidence(t, j, change, close_change)
        if fault := ticks.judge(move):
            status[t, j], change[t, j] = Status.EXCLUDED, np.nan
            report(t, j, fault[0], f"{fault[1]} The return is excluded.")
        elif move.unconfirmed and status[t, j] == Status.OK and session[t]:
            report(
                t,
                j,
                "large_move",
                f"A move of {price_move(change[t, j])} is kept, though neither volume nor peers confirm it.",
            )
    for correction in corrections:
        if correction.firm not in quotes.firms:
            raise InputError(f"[[corrections]] names {correction.firm!r}, which is not a firm here. Mend its id.")
        t, j = int(np.searchsorted(dates, np.datetime64(correction.day))), quotes.firms.index(correction.firm)
        if t == len(dates):
            continue
        if dates[t] != np.datetime64(correction.day) or np.isnan(quotes.value[t, j]):
            raise InputError(f"[[corrections]]: {correction.firm} has no value on {correction.day}. Mend the date.")
        if correction.action == "exclude":
            status[t, j], change[t, j] = Status.EXCLUDED, np.nan
        report(t, j, "correction", f"Set to {correction.action} in the configuration: {correction.reason}")

    for t, j in np.argwhere((status == Status.RESUMED) & np.isfinite(change)):
        detail = (
            f"The move of {price_move(change[t, j])} spans {missed[t, j] + 1:.0f} trading days; no return is taken."
        )
        report(t, j, "gap", detail)
    rows = np.flatnonzero(session)
    reported = ~np.isin(status[rows], (Status.MISSING, Status.UNLISTED))
    rows = rows[: len(rows) - waiting_sessions(reported, expected[rows], settings.min_reporting, 2)]
    last = rows[-1] if len(rows) else -1
    for t, j in np.argwhere(~session[:last, None] & np.isfinite(change[:last])):
        detail = (
            f"Most firms did not trade, so this is no trading day; the move of {price_move(change[t, j])} is unused."
        )
        report(t, j, "off_calendar", detail)
    for code, (kind, detail) in ABSENCES.items():
        for t, j in np.argwhere(status[rows] == code):
            report(rows[t], j, kind, detail)
    for t, j in np.argwhere(streak(status[rows] == Status.ENDED) == 1):
        report(rows[t], j, "ended", "The price is zero: the firm has ended. Its last real return is kept.")

    moves = change[rows]
    for t, j in np.argwhere(~session[:last, None] & np.isfinite(change[:last])):
        moves[np.searchsorted(rows, t), j] += change[t, j]
    return Cleaned(
        dates=dates[rows],
        firms=quotes.firms,
        status=status[rows],
        returns=np.where(status == Status.OK, change, np.nan)[rows],
        moves=moves,
        issues=[issue for issue in issues if last >= 0 and issue.date <= dates[last].item()],
        waiting=[_waiting(quotes, t) for t in range(last + 1, len(dates)) if priced[t].any()],
    )


def _waiting(quotes: _Quotes, t: int) -> Issue:
    absent = [firm for firm, code in zip(quotes.firms, quotes.status[t], strict=True) if code == Status.MISSING]
    detail = (
        f"Too few firms have reported, so the day is not published. Without a price: {', '.join(absent) or 'none'}."
    )
    return Issue(quotes.dates[t].item(), "all firms", "waiting", detail)
