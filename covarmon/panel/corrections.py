"""Carry out the entries of [[corrections]]. They outrank all evidence."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from covarmon.config.data import Correction
from covarmon.errors import InputError
from covarmon.panel.actions import Changes
from covarmon.panel.evidence import Move
from covarmon.panel.faults import Reading
from covarmon.panel.model import Status
from covarmon.panel.quotes import Quotes
from covarmon.panel.verdicts import LARGE
from covarmon.wording import price_move

BAD_PRINT = 0.1
"""An excluded move of this size may have led to a wrong price, from which the next move then starts."""


def _located(quotes: Quotes, corrections: Sequence[Correction]) -> Iterator[tuple[Correction, int, int]]:
    """Each correction with its row and its firm's column. One beyond the last day is not yet due."""
    for correction in corrections:
        if correction.firm not in quotes.firms:
            raise InputError(f"[[corrections]] names {correction.firm!r}, which is not a firm here. Mend its id.")
        day, j = np.datetime64(correction.day), quotes.firms.index(correction.firm)
        t = int(np.searchsorted(quotes.dates, day))
        if t == len(quotes.dates):
            continue
        if quotes.dates[t] != day or np.isnan(quotes.value[t, j]):
            raise InputError(f"[[corrections]]: {correction.firm} has no value on {correction.day}. Mend the date.")
        yield correction, t, j


def _true_change(correction: Correction, move: Move) -> float:
    entry = f"[[corrections]]: {correction.firm} on {correction.day}"
    if math.isnan(move.change):
        raise InputError(f"{entry} has no move to correct, for want of a usable price then or before. Mend the date.")
    if correction.factor is None:
        return math.log1p((correction.return_percent or 0.0) / 100)
    before, step = move.traded_change, math.log(correction.factor)
    if abs(before - step) > max(abs(before), LARGE):
        raise InputError(
            f"{entry} moved {price_move(before)}, which `factor` would make {price_move(before - step)}. The factor "
            "multiplies the earlier price, so it is 0.2 for a 5-for-1 split. Mend it or the date, or state the move "
            "with `return_percent`."
        )
    return before - step


def with_true_returns(before: Reading, quotes: Quotes, changes: Changes, corrections: Sequence[Correction]) -> Reading:
    """Set the moves for which a return or a factor is stated. This comes first, since other verdicts rest on them."""
    after = before.copy()
    for correction, t, j in _located(quotes, [entry for entry in corrections if entry.action is None]):
        move = Move.at(quotes, changes, t, j)
        after.change[t, j] = _true_change(correction, move)
        detail = (
            f"The move of {price_move(move.change)} is set to {price_move(after.change[t, j])} in the configuration: "
            f"{correction.reason}"
        )
        after.issues.append(quotes.issue(t, j, "correction", detail))
    return after


def with_actions(before: Reading, quotes: Quotes, corrections: Sequence[Correction]) -> Reading:
    """Exclude what the configuration says. What it says to keep was never judged."""
    after = before.copy()
    for correction, t, j in _located(quotes, [entry for entry in corrections if entry.action]):
        if correction.action == "exclude":
            if abs(after.change[t, j]) > BAD_PRINT:
                after.bad_prints[t, j] = after.change[t, j]
            after.status[t, j], after.change[t, j] = Status.EXCLUDED, np.nan
        detail = f"Set to {correction.action} in the configuration: {correction.reason}"
        after.issues.append(quotes.issue(t, j, "correction", detail))
    return after
