"""In a wide table, notice columns that are no firm's price, whatever their headers say."""

import json
from itertools import combinations, permutations

import numpy as np

from covarmon.models.arrays import Floats
from covarmon.sources.files.grid import Grid
from covarmon.sources.files.spare_columns import LEVEL, looks_like_volume, witnesses
from covarmon.wording import listing

MOST_COLUMNS = 16
LEAST_ROWS = 15
LONG_SAMPLE = 100
"""From so many rows on, two firms' prices have surely drifted apart."""


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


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


def _one_firms_prices(columns: dict[str, Floats]) -> tuple[list[str], str] | None:
    """The columns that are one firm's prices, and the likeliest close among them. Rows are in the order of time."""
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


def _close_with_witnesses(columns: dict[str, Floats]) -> tuple[list[str], str] | None:
    """The column whose changes, or whose values of the day before, the most other columns state; and those."""
    followers = {}
    for name, values in columns.items():
        rows = np.flatnonzero(values > 0)[:LONG_SAMPLE]
        others = {other: column[rows] for other, column in columns.items() if other != name}
        followers[name] = [witness.header for witness in witnesses(values[rows], others) if witness.role != LEVEL]
    close = max(followers, key=lambda name: len(followers[name]))
    return ([close, *dict.fromkeys(followers[close])], close) if followers[close] else None


def refuse_one_firm_as_several(columns: dict[str, Floats], grid: Grid, *, are_firms: bool) -> None:
    """A state variable may well be another's change, but a firm's price is not."""
    if not 2 <= len(columns) <= MOST_COLUMNS:
        return
    prices, stated = _one_firms_prices(columns), _close_with_witnesses(columns) if are_firms else None
    if prices:
        names, roles, close = prices[0], "the open, high, low and close", (stated or prices)[1]
    elif stated:
        names, roles, close = stated[0], "the close and the changes", stated[1]
    else:
        return
    raise grid.error(
        f"{listing(names)} move as {roles} of one series. Name the closing price, probably with "
        f"`value_column = {_toml(close)}`, for this file in covarmon.toml. If they are different series, list them in "
        "`columns`."
    )


def volumes_of_firms(columns: dict[str, Floats], grid: Grid) -> dict[str, str]:
    """Each price's column of volumes, where they alternate. Volumes whose firm cannot be told are refused."""
    volumes = [name for name, values in columns.items() if looks_like_volume(values)]
    names = list(columns)
    if not volumes or (volumes == names[1::2] and len(names) % 2 == 0 and len(names) > 2):
        return dict(zip(names[::2], volumes, strict=False))
    prices = [name for name in names if name not in volumes]
    if len(prices) == 1:
        remedy = f"Name the price with `value_column = {_toml(prices[0])}`"
    elif prices:
        remedy = f"Leave them out with `exclude = {_toml(volumes)}`"
    else:
        remedy = 'Set `kind = "volumes"`'
    raise grid.error(
        f"the values of {listing(volumes)} jump about as volumes do, and no price does. {remedy} for this file in "
        "covarmon.toml. If they are prices, list all the series in `columns`."
    )
