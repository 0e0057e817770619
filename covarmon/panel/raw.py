"""The tidy frame that every source returns, and the record of a problem with data."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covarmon.config.data import Timing

NUMBERS = ("value", "close", "volume", "split", "high", "low", "dividend", "stated", "adjustment", "unclear_adjustment")
FIRM_KINDS = ("prices", "returns")
STATE_KINDS = ("macro", "market")
MONEY_KINDS = ("market_values", "assets", "equity", "short_term_debt", "total_debt")
ALL_FIRMS = "all firms"
DOUBTS = ("split", "suspected_split", "possible_split", "unit_change", "bad_adjustment", "no_volume", "contradicted")
"""The kinds of issue that give two readings of a move, for someone to settle."""


class Issue(NamedTuple):
    date: date
    series: str
    kind: str
    detail: str


class Key(NamedTuple):
    kind: str  # a FileKind
    name: str


def bars(
    dates: Any,
    value: Any,
    close: Any = np.nan,
    volume: Any = np.nan,
    split: Any = np.nan,
    *,
    high: Any = np.nan,
    low: Any = np.nan,
    dividend: Any = np.nan,
    stated: Any = np.nan,
) -> pd.DataFrame:
    """One series, indexed by date. For prices, `value` is the adjusted close and `split` is new shares per old.

    `high`, `low` and `dividend` are in the unit of `close`, or of `value` where there is no close. `stated` is the log
    return since the last price, where the source vouches that it allows for every corporate action.

    `adjustment` is what the file's reference price or stated change adds to the log change of the close, and
    `unclear_adjustment` is the same by a column that may mean something else. Only the reader of files fills them.

    `linked` is false where a price cannot be compared with the one before it, because they come from downloads that
    share no day.
    """
    given = (value, close, volume, split, high, low, dividend, stated)
    columns = dict(zip_longest(NUMBERS, given, fillvalue=np.nan))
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
    passing: set[Key] = field(default_factory=set)  # those of `failed` whose cause may pass
    currencies: dict[str, str] = field(default_factory=dict)  # of each firm's prices, where the source says
    exchanges: dict[str, str] = field(default_factory=dict)  # of firms whose file's settings name one
    padded: set[str] = field(default_factory=set)  # firms whose file repeats the last price on holidays
    aliases: dict[Key, tuple[str, ...]] = field(default_factory=dict)  # other ids that a series may be stored under
    readings: list[str] = field(default_factory=list)  # the form of each file, and the columns used and left out
    departing_columns: dict[Key, dict[date, str]] = field(default_factory=dict)  # the header behind each adjustment
    codes: dict[Key, str] = field(default_factory=dict)  # the vendor's lasting code of a series that goes by its name
    size_currencies: dict[Key, set[str]] = field(default_factory=dict)  # the marks that a file of sizes shows

    def __or__(self, other: "Raw") -> "Raw":
        pairs = {name: (mine, getattr(other, name)) for name, mine in vars(self).items()}
        return Raw(**{name: a + b if isinstance(a, list) else a | b for name, (a, b) in pairs.items()})

    def renamed(self, new_ids: dict[str, str]) -> "Raw":
        """With other ids for some series, of whatever kind. The old id becomes an alias."""

        def new(item: Any) -> Any:
            return Key(item.kind, new(item.name)) if isinstance(item, Key) else new_ids.get(item, item)

        aliases = {key: (key.name, *names) if key.name in new_ids else names for key, names in self.aliases.items()}
        keyed = ("series", "timing", "exchanges", "departing_columns", "codes", "size_currencies")
        tables: dict[str, dict] = {name: getattr(self, name) for name in keyed}
        tables["aliases"] = aliases
        changes: dict[str, Any] = {
            name: {new(k): value for k, value in table.items()} for name, table in tables.items()
        }
        return replace(self, from_files=set(map(new, self.from_files)), padded=set(map(new, self.padded)), **changes)

    def of(self, kinds: Iterable[str]) -> dict[Key, pd.DataFrame]:
        return {key: self.series[key] for key in sorted(self.series, key=lambda key: key.name) if key.kind in kinds}
