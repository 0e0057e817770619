"""Tell what a firm's other columns are by what they do, whatever their headers say.

A column that follows the closes is a witness. Where it departs from them, it shows a corporate action or a bad close.
This module only finds the departures. `panel/verdicts.py` decides which of them to believe.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import permutations

import numpy as np
import pandas as pd

from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.sources.files import headers

SPARE = "spare: "
"""In a series' rows, this and a header name a column of numbers that has no role by its header."""
REFERENCE, CHANGE, LEVEL, VOLUME = "reference price", "stated change", "cross-check", "volume"

AGREES, DEPARTS, TELLING = 0.001, 0.002, 0.003
"""Log changes: what rounding explains, what it does not, and the least move of the close that can test a column."""
RECORD, SHORTEST_RECORD = 20, 10
"""A column is judged by so many earlier moves. The first of a series are judged together."""
CLEAR, PLAUSIBLE = 0.9, 0.75
"""The share of those moves on which it must agree, to be believed and to raise a doubt."""
VOLUME_SAMPLE, SHORTEST_SAMPLE = 60, 15
FEWEST_SHARES = 100
"""A usual day's volume is at least this, in whatever unit it is given."""


@dataclass(frozen=True)
class Witness:
    """One way to read a column, on each day with a close."""

    header: str
    role: str
    gap: Floats  # the log change that it gives, less that of the closes; NaN where its record is poor
    is_clear: Flags


def _log_change(values: Floats) -> Floats:
    return np.diff(np.log(values), prepend=np.nan)


def _readings(close: Floats, column: Floats) -> list[tuple[str, list[Floats]]]:
    """The log changes that a column may stand for. A return may be simple or logarithmic, and small ones look alike."""
    return [
        (REFERENCE, [np.log(close / column)]),
        (CHANGE, [np.log(close / (close - column))]),
        (CHANGE, [np.log1p(column / 100), column / 100]),
        (CHANGE, [np.log1p(column), column]),
        (LEVEL, [_log_change(column)]),
    ]


def _record(scores: Floats, is_test: Flags) -> Floats:
    """For each day, the mean score of the last tests before it."""
    window = min(RECORD, int(is_test.sum()))
    means = np.convolve(scores[is_test], np.ones(window), "valid") / window
    tests_before: Ints = np.cumsum(is_test) - is_test
    return means[np.maximum(tests_before - window, 0)]


def _tested(change: Floats, variants: list[Floats]) -> tuple[Floats, Floats] | None:
    """Each day's gap by the variant that has fitted best, and how often that has agreed. None if it never has."""
    gaps = np.array(variants) - change
    is_test = np.isfinite(gaps).all(axis=0) & (np.abs(change) > TELLING)
    agrees = (np.abs(gaps) < AGREES).any(axis=0)
    if (agrees & is_test).sum() < SHORTEST_RECORD:
        return None
    best = np.argmin([_record(np.minimum(np.abs(gap), AGREES), is_test) for gap in gaps], axis=0)
    gap = np.where((np.abs(gaps) < DEPARTS).any(axis=0), 0, gaps[best, np.arange(len(change))])
    return np.where(np.isfinite(gap), gap, np.nan), _record(agrees.astype(float), is_test)


def _may_be_the_open(header: str, close: Floats, columns: dict[str, Floats]) -> Flags:
    """Some vendors' open is nearly always the close before. But unlike a reference price, it stays in the range."""
    column, never = columns[header], np.zeros(len(close), dtype=bool)
    if headers.plays(header, "reference") or any(headers.plays(other, "open") for other in columns):
        return never
    nearby = (other for other in columns.values() if np.median(np.abs(np.nan_to_num(other / close)[:RECORD] - 1)) < 0.1)
    prices = np.array([close, *(other for other in nearby if other is not column)])
    if len(prices) < 3:  # There is no range to tell by.
        return never
    has_left = np.logical_or.accumulate((column > np.fmax.reduce(prices)) | (column < np.fmin.reduce(prices)))
    return ~(has_left | has_left[:RECORD].any())


def witnesses(close: Floats, columns: dict[str, Floats]) -> list[Witness]:
    """`close` is positive and in the order of time."""
    found, change = [], _log_change(close)
    with np.errstate(divide="ignore", invalid="ignore"):
        for header, column in columns.items():
            if headers.plays(header, "open", "high", "low"):
                continue
            for role, variants in _readings(close, column):
                if (tested := _tested(change, variants)) is None or tested[1].max() < PLAUSIBLE:
                    continue
                gap, agreement = tested
                if role == REFERENCE:
                    is_ambiguous = _may_be_the_open(header, close, columns)
                elif role == CHANGE:
                    is_ambiguous = column == 0  # It may stand for a missing value.
                else:  # A market value or a ratio follows the price as closely as a total return index does.
                    is_ambiguous = np.ones(len(close), dtype=bool)
                is_clear = (agreement >= CLEAR) & ~is_ambiguous
                found.append(Witness(header, role, np.where(agreement >= PLAUSIBLE, gap, np.nan), is_clear))
    return found


def _departures(found: list[Witness]) -> Iterator[tuple[int, Witness, bool]]:
    """Each day on which a column departs, that column, and whether it is clear.

    One that stays with the closes is no evidence against it, since it may be computed from them.
    """
    for t in np.flatnonzero((np.abs([witness.gap for witness in found]) > 0).any(axis=0)).tolist():
        departing = [witness for witness in found if abs(witness.gap[t]) > 0]
        clear = [witness for witness in departing if witness.is_clear[t]]
        are_agreed = bool(clear) and np.ptp([witness.gap[t] for witness in clear]) < 2 * DEPARTS
        yield t, (clear or departing)[0], bool(are_agreed)


def looks_like_volume(values: Floats) -> bool:
    """Never negative, seldom the same twice, and far jumpier than a price. Unlike a price, it returns to its level."""
    sample = values[np.isfinite(values)]
    logs = np.log(sample[sample > 0][:VOLUME_SAMPLE])
    if len(logs) < SHORTEST_SAMPLE or (sample[:VOLUME_SAMPLE] < 0).any() or len(set(logs)) < 0.6 * len(logs):
        return False
    steps = np.diff(logs)
    jumpiness = np.median(np.abs(steps))
    # A failed bank's shares may bounce about as much as a steady volume does, but not at a price of hundreds.
    is_steady_count = jumpiness > 0.07 and logs.std() < 1.5 * steps.std() and np.median(logs) >= np.log(FEWEST_SHARES)
    return bool(jumpiness > 0.2 or is_steady_count)


def _volume_among(close: Floats, columns: dict[str, Floats]) -> str | None:
    """Of the counts that look like one: not the money traded, and not the trades, which are fewer than the shares."""
    counts = {
        header: np.where(values > 0, values, np.nan)
        for header, values in columns.items()
        if not headers.plays(header, "money_or_trades") and looks_like_volume(values)
    }
    sizes = {header: np.median(values[values > 0][:VOLUME_SAMPLE]) for header, values in counts.items()}
    for money, shares in permutations(counts, 2):
        ratio = np.log(counts[money] / counts[shares])
        days = np.flatnonzero(np.isfinite(ratio))[:VOLUME_SAMPLE]
        if len(days) and (ratio - np.log(close))[days].std() < 0.7 * ratio[days].std():
            sizes[money] = 0
    return max((header for header in sizes if sizes[header] >= FEWEST_SHARES), key=sizes.__getitem__, default=None)


@dataclass(frozen=True)
class Findings:
    roles: dict[str, str]  # by header
    departing: dict[date, str]  # the header behind each adjustment


def with_spare_columns(frame: pd.DataFrame) -> tuple[pd.DataFrame, Findings]:
    """A firm's rows, one a day, with the volumes and the adjustments that its spare columns show."""
    spare = {name.removeprefix(SPARE): frame[name].to_numpy(dtype=float) for name in frame if name.startswith(SPARE)}
    findings = Findings({}, {})
    if not spare:
        return frame, findings
    price = frame["close"].fillna(frame["value"]).to_numpy()
    rows = np.flatnonzero(price > 0)
    close, priced = price[rows], {header: values[rows] for header, values in spare.items()}
    if frame["volume"].isna().all() and (header := _volume_among(close, priced)):
        frame, findings.roles[header] = frame.assign(volume=spare[header]), VOLUME

    day_range = {role: frame[role].to_numpy()[rows] for role in ("high", "low") if frame[role].notna().any()}
    if not (found := witnesses(close, priced | day_range)):
        return frame, findings
    findings.roles.update({witness.header: witness.role for witness in found})
    clear, unclear = np.full((2, len(frame)), np.nan)
    clear[rows[np.any([witness.is_clear & np.isfinite(witness.gap) for witness in found], axis=0)]] = 0
    for t, witness, is_clear in _departures(found):
        (clear if is_clear else unclear)[rows[t]] = witness.gap[t]
        findings.departing[frame.index[rows[t]].date()] = witness.header
    return frame.assign(adjustment=clear, unclear_adjustment=unclear), findings
