"""The steps that take faulty returns out. Each gives a new `Reading`, and leaves the one that it was given as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from covarmon.config.data import Correction
from covarmon.errors import InputError
from covarmon.models.arrays import Flags, Floats
from covarmon.panel import ticks
from covarmon.panel.actions import Changes
from covarmon.panel.calendar import Calendar
from covarmon.panel.evidence import evidence, in_doubt
from covarmon.panel.model import Status
from covarmon.panel.quotes import Quotes
from covarmon.panel.raw import Issue
from covarmon.wording import price_move

WORTH_JUDGING = 0.15
BAD_PRINT = 0.1


@dataclass(frozen=True)
class Reading:
    """What is made of each quote so far. Arrays are (dates, firms), including dates that are no trading day."""

    status: np.ndarray
    change: Floats  # the log change since the firm's last price
    missed: Floats  # trading days without a price in between
    issues: list[Issue] = field(default_factory=list)
    bad_prints: dict[tuple[int, int], float] = field(
        default_factory=dict
    )  # excluded moves to a price that may be wrong

    def copy(self) -> "Reading":
        return Reading(**{name: value.copy() for name, value in vars(self).items()})


def unlink_downloads(before: Reading, quotes: Quotes, calendar: Calendar) -> Reading:
    """Prices from downloads that share no day may be adjusted differently, so nothing is known of their change."""
    unlinked = calendar.since_last_price(quotes.download) > 0
    detail = "This price and the one before come from downloads that share no day."
    return replace(
        before,
        status=np.where(unlinked, Status.RESUMED, before.status).astype(np.int8),
        change=np.where(unlinked, np.nan, before.change),
        issues=before.issues + [quotes.issue(t, j, "unlinked", detail) for t, j in np.argwhere(unlinked)],
    )


def judge_moves(before: Reading, quotes: Quotes, changes: Changes) -> Reading:
    """Exclude splits and bad ticks, and note the large moves that stand. All of a day's firms are judged alike."""
    after, size = before.copy(), np.abs(before.change)
    odd = (size > WORTH_JUDGING) | (size - np.abs(changes.traded) > ticks.ADJUSTMENT_JUMP)
    odd &= ~changes.vouched & ~quotes.forced
    for t in np.flatnonzero(odd.any(axis=1)).tolist():
        moves = {j: evidence(quotes, t, j, after.change, changes.traded) for j in np.flatnonzero(odd[t]).tolist()}
        for j, move in moves.items():
            if verdict := ticks.judge(move):
                detail = in_doubt(quotes, t, j, move.change, move.close_change, verdict)
                after.issues.append(quotes.issue(t, j, verdict.kind, detail))
                if verdict.excluded:
                    after.status[t, j], after.change[t, j] = Status.EXCLUDED, np.nan
                if verdict.kind in ("unit_change", "suspected_split"):
                    after.bad_prints[t, j] = move.change
            elif move.unconfirmed:
                detail = f"A move of {price_move(move.change)} is kept, though neither volume nor peers confirm it."
                after.issues.append(quotes.issue(t, j, "large_move", detail))
    return after


def apply_corrections(before: Reading, quotes: Quotes, corrections: Sequence[Correction]) -> Reading:
    """Exclude what the configuration says. What it says to keep was never judged."""
    after = before.copy()
    for correction in corrections:
        if correction.firm not in quotes.firms:
            raise InputError(f"[[corrections]] names {correction.firm!r}, which is not a firm here. Mend its id.")
        day, j = np.datetime64(correction.day), quotes.firms.index(correction.firm)
        t = int(np.searchsorted(quotes.dates, day))
        if t == len(quotes.dates):
            continue
        if quotes.dates[t] != day or np.isnan(quotes.value[t, j]):
            raise InputError(f"[[corrections]]: {correction.firm} has no value on {correction.day}. Mend the date.")
        if correction.action == "exclude":
            if abs(after.change[t, j]) > BAD_PRINT:
                after.bad_prints[t, j] = after.change[t, j]
            after.status[t, j], after.change[t, j] = Status.EXCLUDED, np.nan
        detail = f"Set to {correction.action} in the configuration: {correction.reason}"
        after.issues.append(quotes.issue(t, j, "correction", detail))
    return after


def bridge_bad_prints(before: Reading, quotes: Quotes, priced: Flags, changes: Changes) -> Reading:
    """A move that undoes an excluded one on ordinary volume starts from a wrong price. Only their sum is known."""
    after = before.copy()
    for (t, j), excluded in before.bad_prints.items():
        for back in t + 1 + np.flatnonzero(priced[t + 1 :, j])[:1]:
            move = evidence(quotes, back, j, after.change, changes.traded)
            net = excluded + move.change
            if abs(net) < abs(excluded) / 2 and not (move.heavy or quotes.forced[back, j]):
                after.status[back, j], after.change[back, j] = Status.RESUMED, net
                after.missed[back, j] += 1
    return after


def withdraw_notes(before: Reading, quotes: Quotes, session: Flags) -> Reading:
    """A note that a move is kept holds only if no later step changed the move, and `large_move` only for a return."""

    def holds(issue: Issue) -> bool:
        if issue.kind not in ("large_move", "possible_split"):
            return True
        t, j = int(np.searchsorted(quotes.dates, np.datetime64(issue.date))), quotes.firms.index(issue.series)
        if issue.kind == "large_move":
            return bool(session[t] and before.status[t, j] == Status.OK)
        return bool(abs(before.change[t, j]) > ticks.LARGE)

    return replace(before, issues=list(filter(holds, before.issues)))
