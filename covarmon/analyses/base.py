"""What a second opinion is given, and what it returns."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covarmon.analyses.size_checks import check_sizes
from covarmon.analyses.sizes import OWN_PORTFOLIO, index_returns, known_sizes, market_returns, portfolio_returns
from covarmon.config import Settings
from covarmon.estimation.cohort import Cohort
from covarmon.models.arrays import Floats
from covarmon.models.window import Window
from covarmon.panel.model import Panel
from covarmon.panel.raw import MONEY_KINDS, Key

EXTRA_KINDS = ("market", *MONEY_KINDS)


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
        self,
        panel: Panel,
        row: int,
        members: Collection[str],
        extras: dict[Key, pd.DataFrame],
        settings: Settings,
        shared: dict[Hashable, Any] | None = None,
        published: dict[str, Floats] | None = None,
    ) -> None:
        """`shared` keeps fits that serve several days of one panel, such as a quarter's.

        `published` holds the monitor's own figures of the day, each (firms,), in the order of the panel.
        """
        self.published = published
        self.row, self.settings, self.model, self.extras = row, settings, settings.model, extras
        self.cohort = Cohort(panel.head(row + 2), np.isin(panel.firms, list(members)), settings)
        self.firms, self.history, self.dates = self.cohort.firms, self.cohort.history, self.cohort.dates
        self._panel = panel
        self.variables, self.shared = panel.variables, {} if shared is None else shared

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

    def index_source(self, window: Window) -> tuple[Source, str] | None:
        """The market index and its name, if there is one that covers the window."""
        returns, name = self.market()
        if name == OWN_PORTFOLIO:
            return None
        var = self.cohort.var(np.array([self.row]), returns[:, None])[0][0, 0]
        return Source(returns[window.rows], -var, float(np.nanmedian(returns[window.rows]))), name

    def public(self, kind: str) -> Floats:
        """(days, firms): market values or a balance-sheet item, as known at each close and unless withheld."""
        if kind in ("market_values", "assets", "equity"):
            if "sizes" not in self.shared:
                self.shared["sizes"] = check_sizes(self._panel, self.extras, self.settings)
            return getattr(self.shared["sizes"], kind)[: len(self.dates), np.isin(self._panel.firms, self.firms)]
        return known_sizes(self.extras, kind, self.firms, self.dates, self.settings.data.reporting_lag_days)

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
        portfolio = portfolio_returns(self.history.returns, self.public("market_values"))
        indices = index_returns(self.extras, self.dates)
        return market_returns(indices, portfolio, self.row, self.model.window, self.model.min_coverage)


def each_pair(count: int, fit: Callable[[int, int], Any], width: int) -> Floats:
    """(width, target, source): `fit(target, source)` for every ordered pair."""
    out = np.full((width, count, count), np.nan)
    for target, source in np.argwhere(~np.eye(count, dtype=bool)):
        out[:, target, source] = fit(target, source)
    return out
