"""The panel that every estimator reads."""

from dataclasses import dataclass, field, replace
from datetime import date
from enum import IntEnum
from functools import cached_property

import numpy as np

from covarmon.models.arrays import Flags, Floats, Ints


class Status(IntEnum):
    """What is known of a firm on a trading day. Only OK has a return. Stored by name, in lower case."""

    UNLISTED = 0  # before its first price
    OK = 1
    FIRST = 2  # its first price
    RESUMED = 3  # the first price after a gap
    EXCLUDED = 4  # a price, but a faulty return
    MISSING = 5
    HALTED = 6
    INVALID = 7
    UNTRADED = 8
    ENDED = 9
    LEFT = 10
    HOLIDAY = 11  # its exchange is closed, and its last price stands


PRICED = (Status.OK, Status.FIRST, Status.RESUMED, Status.EXCLUDED)
STATUS_NAMES = np.array([status.name.lower() for status in Status], dtype=object)


@dataclass(frozen=True)
class Panel:
    """Trading days by firms, sorted by id. Unknown values are NaN."""

    dates: np.ndarray  # (days,) datetime64[D]
    firms: tuple[str, ...]
    status: np.ndarray  # (days, firms) of Status
    returns: Floats  # (days, firms), one-day log returns
    moves: Floats  # (days, firms), log change since the last trading day with a price
    variables: tuple[str, ...]
    state: Floats  # (days, variables), as known at each close
    ranges: Floats = field(default_factory=lambda: np.empty(0))  # (days, firms), log true ranges of days with a return
    doubts: dict[tuple[date, str], str] = field(default_factory=dict)  # both readings of a move, by its date and firm
    zones: Ints = field(default_factory=lambda: np.empty(0, int))  # (days, firms); see `time_zones.zones_by_day`

    def __post_init__(self) -> None:
        if not self.ranges.size:
            object.__setattr__(self, "ranges", np.full(self.returns.shape, np.nan))
        if not self.zones.size:
            object.__setattr__(self, "zones", np.zeros(self.returns.shape, int))

    @cached_property
    def priced(self) -> Flags:
        """(days, firms): whether there is a usable price.

        The last price stands over a holiday. One that cannot be compared with the last is not usable.
        """
        return np.isin(self.status, (*PRICED, Status.HOLIDAY)) & ~(
            (self.status == Status.RESUMED) & np.isnan(self.moves)
        )

    def head(self, days: int) -> "Panel":
        arrays = ("dates", "status", "returns", "moves", "state", "ranges", "zones")
        return replace(self, **{name: getattr(self, name)[:days] for name in arrays})

    def rows_through(self, day: object) -> int:
        """How many trading days fall on or before a date."""
        return int(np.searchsorted(self.dates, np.datetime64(str(day), "D"), side="right"))
