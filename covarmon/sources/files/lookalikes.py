"""Notice columns that move as one firm's open, high, low and close, whatever their headers say."""

from itertools import combinations, permutations

import numpy as np

from covarmon.models.arrays import Floats

MOST_COLUMNS = 16
LEAST_ROWS = 15
LONG_SAMPLE = 100
"""From so many rows on, two firms' prices have surely drifted apart."""


def _are_tethered(first: Floats, second: Floats) -> bool:
    """Two firms' log prices wander apart. One firm's two prices of a day stay close, so their gap has no memory."""
    gap = first - second
    drift = 2.5 if len(gap) >= LONG_SAMPLE else 1.3
    return bool(np.median(np.abs(gap)) < 0.15 and gap.std() <= drift * np.diff(gap).std() + 1e-9)


def _follows(opening: Floats, closing: Floats) -> bool:
    """An open lies nearer to the close before it than to its own day's."""
    return bool(np.abs(opening[1:] - closing[:-1]).mean() < 0.8 * np.abs(opening - closing).mean())


def _is_bounded(prices: list[Floats]) -> bool:
    """One of the prices is nearly always the highest, and one the lowest."""
    table = np.array(prices)
    return all((table == edge).mean(axis=1).max() > 0.95 for edge in (table.max(axis=0), table.min(axis=0)))


def one_firms_prices(columns: dict[str, Floats]) -> tuple[list[str], str] | None:
    """The columns that are one firm's prices, and the likeliest close among them. Rows are in the order of time."""
    if not 2 <= len(columns) <= MOST_COLUMNS:
        return None
    logs = {name: np.log(np.where(v > 0, v, np.nan)) for name, v in columns.items() if np.mean(v > 0) > 0.8}
    rows = np.isfinite(sum(logs.values(), np.zeros(1)))
    if rows.sum() < LEAST_ROWS:
        return None
    logs = {name: values[rows] for name, values in logs.items() if np.mean(np.diff(values[rows]) != 0) > 0.5}
    pairs = {pair for pair in combinations(logs, 2) if _are_tethered(logs[pair[0]], logs[pair[1]])}
    is_long = rows.sum() >= LONG_SAMPLE
    for size in (4, 3, 2) if is_long else (4,):
        for names in (names for names in combinations(logs, size) if pairs.issuperset(combinations(names, 2))):
            closes = [close for opening, close in permutations(names, 2) if _follows(logs[opening], logs[close])]
            if _is_bounded([logs[name] for name in names]) if size > 2 else closes:
                inner = sorted(names, key=lambda name: logs[name].mean())[1:-1] or list(names)
                return list(names), next((name for name in closes if name in inner), max(inner, key=names.index))
    return None
