"""The steps that carry out the verdicts on moves. Each gives a new `Reading`, and leaves the one before as it is."""

from dataclasses import dataclass, field, replace

import numpy as np

from covarmon.models.arrays import Flags, Floats
from covarmon.panel import verdicts
from covarmon.panel.actions import Changes
from covarmon.panel.calendar import Calendar
from covarmon.panel.evidence import Move, in_doubt
from covarmon.panel.model import Status
from covarmon.panel.quotes import Quotes
from covarmon.panel.raw import Issue
from covarmon.wording import price_move


@dataclass(frozen=True)
class Reading:
    """What is made of each quote so far. Arrays are (dates, firms), including dates that are no trading day."""

    status: np.ndarray
    change: Floats  # the log change since the firm's last price
    missed: Floats  # trading days without a price in between
    issues: list[Issue] = field(default_factory=list)
    bad_prints: dict[tuple[int, int], float] = field(default_factory=dict)  # excluded moves to a doubtful price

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


def mend_moves(before: Reading, quotes: Quotes, changes: Changes) -> tuple[Reading, Changes]:
    """Allow for the corporate actions that the source shows. Of a mended move, no column has more to say."""
    after, known = before.copy(), replace(changes, adjusted=before.change)
    traded = changes.traded.copy()
    for t, j in np.argwhere(verdicts.worth_mending(known) & ~quotes.settled).tolist():
        for mend in verdicts.mends(Move.at(quotes, known, t, j)):
            after.change[t, j] += mend.amount
            traded[t, j] += mend.amount
            after.issues.append(quotes.issue(t, j, mend.kind, mend.detail))
    clear, unclear = np.where(after.change == before.change, [changes.adjustment, changes.unclear_adjustment], 0)
    return after, replace(changes, traded=traded, adjustment=clear, unclear_adjustment=unclear)


def judge_moves(before: Reading, quotes: Quotes, changes: Changes) -> Reading:
    """Exclude splits and bad ticks, and note the large moves that stand. All of a day's firms are judged alike."""
    after = before.copy()
    known = replace(changes, adjusted=after.change)  # Each day sees the exclusions of the days before.
    odd = verdicts.worth_doubting(known) & ~quotes.settled
    for t in np.flatnonzero(odd.any(axis=1)).tolist():
        excluded = []
        for j in np.flatnonzero(odd[t]).tolist():
            move = Move.at(quotes, known, t, j)
            if doubt := verdicts.doubt(move):
                detail = in_doubt(quotes, t, j, move.change, move.close_change, doubt)
                after.issues.append(quotes.issue(t, j, doubt.kind, detail))
                if doubt.excluded:
                    excluded.append(j)
                if doubt.kind in ("unit_change", "suspected_split"):
                    after.bad_prints[t, j] = move.change
            elif verdicts.is_unconfirmed(move):
                detail = f"A move of {price_move(move.change)} is kept, though neither volume nor peers confirm it."
                after.issues.append(quotes.issue(t, j, "large_move", detail))
        after.status[t, excluded], after.change[t, excluded] = Status.EXCLUDED, np.nan
    return after


def bridge_bad_prints(before: Reading, quotes: Quotes, priced: Flags, changes: Changes) -> Reading:
    """A move that undoes an excluded one on ordinary volume starts from a wrong price. Only their sum is known."""
    after = before.copy()
    for (t, j), excluded in before.bad_prints.items():
        for back in t + 1 + np.flatnonzero(priced[t + 1 :, j])[:1]:
            move = Move.at(quotes, replace(changes, adjusted=after.change), back, j)
            net = excluded + move.change
            if abs(net) < abs(excluded) / 2 and not (move.heavy or quotes.settled[back, j]):
                after.status[back, j], after.change[back, j] = Status.RESUMED, net
                after.missed[back, j] += 1
    return after


def withdraw_notes(before: Reading, quotes: Quotes, session: Flags) -> Reading:
    """A note that a move is kept holds only if no later step changed the move, and `large_move` only for a return."""

    def holds(issue: Issue) -> bool:
        if issue.kind not in ("large_move", "possible_split", "contradicted"):
            return True
        t, j = int(np.searchsorted(quotes.dates, np.datetime64(issue.date))), quotes.firms.index(issue.series)
        if issue.kind == "large_move":
            return bool(session[t] and before.status[t, j] == Status.OK)
        least = verdicts.WORTH_A_DOUBT if issue.kind == "contradicted" else verdicts.LARGE
        return bool(abs(before.change[t, j]) > least)

    return replace(before, issues=list(filter(holds, before.issues)))
