"""Refits follow the calendar, so that they fall on the same days however a history is cut."""

from collections.abc import Iterator

import numpy as np

from covarmon.models.arrays import Flags, Ints


def period_start(dates: np.ndarray, row: int, unit: str) -> int:
    """The first trading day of the row's week ("W"), month ("M") or year ("Y")."""
    day = dates[row]
    first = np.busday_offset(day, 0, "backward", "Mon") if unit == "W" else day.astype(f"datetime64[{unit}]")
    return int(np.searchsorted(dates, first))


def by_month(dates: np.ndarray, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """For each month among ascending rows, its first trading day and its rows."""
    months = dates[rows].astype("datetime64[M]")
    for days in np.split(rows, np.flatnonzero(months[1:] != months[:-1]) + 1):
        yield period_start(dates, days[0], "M"), days


def stretches(member: Flags) -> Iterator[Ints]:
    """Runs of consecutive rows of `member` (rows, firms) that have the same firms, and at least one."""
    changes = np.flatnonzero((member[1:] != member[:-1]).any(axis=1)) + 1
    return (rows for rows in np.split(np.arange(len(member)), changes) if member[rows[0]].any())
