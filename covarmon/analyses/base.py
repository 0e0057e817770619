"""What a second opinion is given, and what it returns."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.estimation.cohort import Cohort
from covarmon.models.arrays import Floats, lagged, mean_of_known
from covarmon.models.window import Window
from covarmon.panel.model import Panel
from covarmon.panel.raw import Key
from covarmon.panel.state import latest_known

EXTRA_KINDS = ("market", "market_values", "assets", "equity", "short_term_debt", "total_debt")
SHELF_LIFE = {"market_values": 10, "balance sheet": 400}
"""Calendar days for which a value serves after it became public."""


@dataclass
class Opinion:
    system: dict[str, float] = field(default_factory=dict)
    firms: dict[str, Floats] = field(default_factory=dict)  # each (firms,)
    pairs: dict[str, Floats] = field(default_factory=dict)  # each (target, source)
    forecasts: dict[str, Floats] = field(default_factory=dict)  # loss quantiles by model; conditional_* need tomorrow
    notes: list[str] = field(default_factory=list)

    def rows(self, firms: tuple[str, ...]) -> pd.DataFrame:
        """Long: firm, source, measure, value. Unknown values have no row."""
        rows: list[tuple[str | None, str | None, str, float]] = [(None, None, m, v) for m, v in self.system.items()]
        rows += [(firm, None, m, v) for m, values in self.firms.items() for firm, v in zip(firms, values, strict=True)]
        rows += [
            (firms[j], firms[i], m, v) for m, grid in self.pairs.items() for (j, i), v in np.ndenumerate(grid) if i != j
        ]
        frame = pd.DataFrame(rows, columns=["firm", "source", "measure", "value"], dtype=object).astype(
            {"value": float}
        )
        return frame[np.isfinite(frame["value"])].reset_index(drop=True)


class Source(NamedTuple):
    """A conditioning series: its returns in the window, and the returns at which a fit on it is evaluated."""

    returns: Floats
    distress: float
    median: float
    tomorrow: float = np.nan


class Day:
    """One trading day and the firms in its network. Tomorrow's returns serve only to score conditional forecasts."""

    def __init__(
        self, panel: Panel, row: int, members: Collection[str], extras: dict[Key, pd.DataFrame], settings: Settings
    ) -> None:
        self.row, self.settings, self.model, self.extras = row, settings, settings.model, extras
        self.cohort = Cohort(panel.head(row + 2), np.isin(panel.firms, list(members)), settings)
        self.firms, self.history, self.dates = self.cohort.firms, self.cohort.history, self.cohort.dates

    @cached_property
    def var(self) -> Floats:
        return self.cohort.var(np.array([self.row]))[0][0]

    def window(self, with_state: bool) -> Window:
        return self.history.window(self.row, self.model.window, with_state)

    def firm_sources(self, window: Window) -> list[Source]:
        return [Source(r, -var, float(np.nanmedian(r))) for r, var in zip(window.returns.T, self.var, strict=True)]

    def system_sources(self, window: Window) -> list[Source]:
        """For each firm, the equal-weighted portfolio of the others."""
        system = self.cohort.system
        var = self.cohort.var(np.array([self.row]), system)[0][0]
        tomorrow = system[self.row + 1] if self.row + 1 < len(system) else np.full(len(self.firms), np.nan)
        return [Source(r, -var[j], float(np.nanmedian(r)), tomorrow[j]) for j, r in enumerate(system[window.rows].T)]

    def public(self, kind: str) -> Floats:
        """(days, firms): market values or a balance-sheet item, as known at each close."""
        daily = kind == "market_values"
        lag, life = (
            (0, SHELF_LIFE[kind]) if daily else (self.settings.data.reporting_lag_days, SHELF_LIFE["balance sheet"])
        )
        out = np.full((len(self.dates), len(self.firms)), np.nan)
        for j, firm in enumerate(self.firms):
            if (frame := self.extras.get(Key(kind, firm))) is not None:
                values = frame["value"].dropna()
                out[:, j] = latest_known(
                    values.index.to_numpy("datetime64[D]") + lag, values.to_numpy(), self.dates, life
                )
        return out

    @cached_property
    def characteristics(self) -> dict[str, Floats]:
        """Each (days, firms). Leverage is undefined when equity is not positive."""
        assets, equity, debt = (
            np.where(x > 0, x, np.nan) for x in map(self.public, ("assets", "equity", "total_debt"))
        )
        return {
            "leverage": assets / equity,
            "maturity_mismatch": self.public("short_term_debt") / debt,
            "size": np.log(assets),
        }

    def market(self) -> tuple[Floats, str]:
        """Daily returns of the first market index, or else of the firms themselves; and which it is."""
        for key in (key for key in self.extras if key.kind == "market"):
            level = self.extras[key]["value"].reindex(pd.DatetimeIndex(self.dates)).to_numpy()
            returns = np.diff(np.log(np.where(level > 0, level, np.nan)), prepend=np.nan)
            if np.isfinite(returns[: self.row + 1][-self.model.window :]).mean() >= self.model.min_coverage:
                return returns, key.name
        returns, weights = self.history.returns, lagged(self.public("market_values"))
        weights = np.where(np.isfinite(weights).all(axis=1, keepdims=True) & (weights > 0), weights, 1.0) + 0 * returns
        return mean_of_known(returns * weights) / mean_of_known(weights), "the portfolio of these firms"


def each_pair(count: int, fit: Callable[[int, int], Any], width: int) -> Floats:
    """(width, target, source): `fit(target, source)` for every ordered pair."""
    out = np.full((width, count, count), np.nan)
    for target, source in np.argwhere(~np.eye(count, dtype=bool)):
        out[:, target, source] = fit(target, source)
    return out
