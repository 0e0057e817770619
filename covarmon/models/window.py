"""The data behind one day's multi-firm fits, and the rule for gaps inside it."""

from dataclasses import dataclass

import numpy as np

from covarmon.models.arrays import Floats, Ints, lagged
from covarmon.models.quantile import usable_state
from covarmon.models.volatility import ewma_volatility, fill_from_peers

MIN_PEERS = 3
"""A day with a gap is used only if this many firms traded: with fewer, a stand-in would echo the response."""


@dataclass(frozen=True)
class Window:
    """Rows are days. `volatility` and `state` are what was known the evening before each row."""

    rows: Ints  # positions in the history
    returns: Floats  # (rows, firms), NaN where unknown
    regressors: Floats  # (rows, firms), gaps filled from peers
    volatility: Floats  # (rows, firms)
    state: Floats  # (rows, variables)
    next_volatility: Floats  # (firms,)
    next_state: Floats  # (variables,)


@dataclass(frozen=True)
class History:
    """A fixed set of firms through time. `volatility[t]` and `state[t]` are known at the close of day t."""

    firms: tuple[str, ...]
    returns: Floats
    regressors: Floats  # NaN in rows that cannot be used
    volatility: Floats
    expected_volatility: Floats
    state: Floats

    @classmethod
    def build(cls, firms: tuple[str, ...], returns: Floats, state: Floats, decay: float) -> "History":
        returns = np.ascontiguousarray(returns)
        volatility = ewma_volatility(returns, decay)
        # A firm's first weeks take its first volatility, which is known long before the firm can join a fit.
        first = volatility[np.isfinite(volatility).argmax(axis=0), np.arange(len(firms))]
        expected = lagged(volatility)
        expected = np.where(np.isfinite(expected), expected, first)
        regressors = fill_from_peers(returns, expected)
        regressors[np.isfinite(returns).sum(axis=1) < min(MIN_PEERS, len(firms))] = np.nan
        return cls(firms, returns, regressors, volatility, expected, state)

    def window(self, end: int, length: int, with_state: bool = False, sample: Ints | None = None) -> Window:
        """The usable rows among the `length` that end with `end`, or among a bootstrap `sample` of those."""
        rows = np.arange(max(0, end - length + 1), end + 1) if sample is None else sample
        use = usable_state(self.state, np.array([end]), length)[0] & with_state
        state = np.where((rows > 0)[:, None], self.state[rows - 1], np.nan)[:, use]
        keep = np.isfinite(self.regressors[rows]).all(axis=1) & np.isfinite(state).all(axis=1)
        rows = rows[keep]
        return Window(
            rows,
            self.returns[rows],
            self.regressors[rows],
            self.expected_volatility[rows],
            state[keep],
            self.volatility[end],
            self.state[end, use],
        )

    def others_next_day(self, end: int) -> Floats:
        """(target, firm): the next day's returns as each target's regressors, with no trace of its own return."""
        firms = len(self.firms)
        if end + 1 >= len(self.returns):
            return np.full((firms, firms), np.nan)
        others = np.where(np.eye(firms, dtype=bool), np.nan, self.returns[end + 1])
        return fill_from_peers(others, self.volatility[end])
