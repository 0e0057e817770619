"""The tidy frame that every source returns, and the record of a problem with data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covarmon.config.data import Timing

NUMBERS = ("value", "close", "volume", "split")
FIRM_KINDS = ("prices", "returns")
STATE_KINDS = ("macro", "market")


class Issue(NamedTuple):
    date: date
    series: str
    kind: str
    detail: str


class Key(NamedTuple):
    kind: str  # a FileKind
    name: str


def bars(dates: Any, value: Any, close: Any = np.nan, volume: Any = np.nan, split: Any = np.nan) -> pd.DataFrame:
    """One series, indexed by date. For prices, `value` is the adjusted close and `split` is new shares per old.

    `linked` is false where a price cannot be compared with the one before it, because they come from downloads that
    share no day.
    """
    columns = dict(zip(NUMBERS, (value, close, volume, split), strict=True))
    index = pd.DatetimeIndex(dates, name="date").as_unit("s")
    numbers = {name: np.broadcast_to(np.asarray(column, dtype=float), len(index)) for name, column in columns.items()}
    return pd.DataFrame(numbers | {"linked": np.ones(len(index), dtype=bool)}, index=index)


@dataclass
class Raw:
    """What the sources delivered. A series that could not be fetched is in `failed`, with the cause."""

    series: dict[Key, pd.DataFrame] = field(default_factory=dict)
    timing: dict[Key, Timing] = field(default_factory=dict)
    failed: dict[Key, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    from_files: set[Key] = field(default_factory=set)
    declined: set[str] = field(default_factory=set)  # in a file of firms, but left out by its settings

    def __or__(self, other: "Raw") -> "Raw":
        return Raw(
            self.series | other.series,
            self.timing | other.timing,
            self.failed | other.failed,
            self.notes + other.notes,
            self.from_files | other.from_files,
            self.declined | other.declined,
        )

    def of(self, kinds: Iterable[str]) -> dict[Key, pd.DataFrame]:
        return {key: self.series[key] for key in sorted(self.series, key=lambda key: key.name) if key.kind in kinds}
