"""Every estimate for one fixed set of firms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from covarmon.config import Settings
from covarmon.config.model import ModelSettings, NetworkSettings
from covarmon.estimation.periods import by_month, period_start
from covarmon.models import var as var_models
from covarmon.models.arrays import Flags, Floats, Ints, mean_of_others
from covarmon.models.beyond import Beyond, BeyondVar
from covarmon.models.pooled_var import PooledVar, implied_volatility_level, later_news
from covarmon.models.quantile import predict, rolling_quantile
from covarmon.models.volatility import ewma_volatility
from covarmon.models.window import History
from covarmon.network import delta_covar
from covarmon.network.communities import MIN_FIRMS, Partition, find_communities
from covarmon.network.indices import Indices, network_indices
from covarmon.network.ties import beyond_zones, linear_ties, ties_from_samples
from covarmon.panel.model import Panel

if TYPE_CHECKING:
    from covarmon.models.neural import FittedNetworks

MIN_ROWS = 30
FOREST_SAMPLES = 5
WEEKLY_FIRMS = 16
LEVERAGE_LIMIT = 6.0
"""Standardised returns are cut off here for the communities: one failure must not decide three years of slopes."""
FLAT = 0.01
"""A network is flat when all its slopes, times the others' VaR, come to less than this share of the firm's own VaR."""


@dataclass(frozen=True)
class NetworkDay:
    """The networks' own figures, before their margin is calibrated."""

    covar: Floats  # (firms,), positive loss
    indices: Indices
    conditional: Floats  # (firms,), the loss quantile given the others' next returns; NaN until they are known
    refitted: Flags  # (firms,), where Leaky ReLU units stand in for a network that was flat


def _is_flat(effects: Floats, var: Floats) -> Flags:
    return np.abs(effects) @ var < FLAT * var


def zones_in_use(panel: Panel, model: ModelSettings) -> Ints:
    """(days, firms): the firms' time zones, or one zone for all if the models are to ignore them."""
    return panel.zones if model.time_zones else np.zeros_like(panel.zones)


class Cohort:
    def __init__(self, panel: Panel, member: Flags, settings: Settings) -> None:
        self.settings, self.model, self.dates = settings, settings.model, panel.dates
        self.firms = tuple(firm for firm, inside in zip(panel.firms, member, strict=True) if inside)
        self.history = History.build(self.firms, panel.returns[:, member], panel.state, self.model.volatility_decay)
        self._ranges, self._implied = panel.ranges[:, member], implied_volatility_level(panel.variables, panel.state)
        self.zones = zones_in_use(panel, self.model)[:, member]
        self._tuned: Callable[[int], list[NetworkSettings]] = cache(self._tune)
        self._partition: Callable[[int], Partition] = cache(self._find_partition)

    @cached_property
    def system(self) -> Floats:
        """(days, firms): for each firm, the return of the equal-weighted portfolio of the others."""
        return mean_of_others(self.history.returns)

    @cached_property
    def _later_news(self) -> Floats | None:
        return later_news(self.history.returns, self.zones)

    @cached_property
    def _pooled_firms(self) -> PooledVar:
        return PooledVar(self.history.returns, self._ranges, self._implied, self.model.tail, self._later_news)

    @cached_property
    def _pooled_system(self) -> PooledVar:
        later = self._later_news
        if later is not None:  # A portfolio has yet to show the mean of its firms' news.
            later = np.dstack([mean_of_others(news) for news in np.moveaxis(later, -1, 0)])
        return PooledVar(self.system, mean_of_others(self._ranges), self._implied, self.model.tail, later)

    def _pooled(self, returns: Floats) -> PooledVar:
        """The firms and their portfolios have daily ranges. Any other series has only its closes."""
        if returns is self.history.returns:
            return self._pooled_firms
        if returns is self.system:
            return self._pooled_system
        return PooledVar(returns, np.full(returns.shape, np.nan), self._implied, self.model.tail)

    def forecast(self, model: var_models.VarModel, returns: Floats, rows: Ints) -> Floats:
        return np.column_stack([model(series, self.history.state, rows, self.model) for series in returns.T])

    def var(self, rows: Ints, returns: Floats | None = None) -> tuple[Floats, Flags]:
        """(rows, firms): the VaR in use, and where a simpler one stands in because the model gave no loss."""
        returns = self.history.returns if returns is None else returns
        if self.model.var == "pooled":
            pooled = self._pooled(returns)
            var = np.vstack([pooled.forecast(days, first) for first, days in by_month(self.dates, rows)])
        else:
            var = self.forecast(var_models.VAR_MODELS[self.model.var], returns, rows)
        failed = ~(var > 0)
        if failed.any():
            filtered = self.forecast(var_models.filtered, returns, rows)
            volatility = ewma_volatility(returns, self.model.volatility_decay)
            normal = -NormalDist().inv_cdf(self.model.tail) * volatility[rows]
            var = np.where(failed, np.where(filtered > 0, filtered, normal), var)
        return var, failed

    def beyond(self, rows: Ints, var: Floats) -> Beyond:
        """Expected shortfall beyond `var`, and each firm's loss when the others' portfolio passes its VaR."""
        model = BeyondVar(self._pooled_firms, self._pooled_system)
        months = [model.forecast(days, first, var[np.isin(rows, days)]) for first, days in by_month(self.dates, rows)]
        return Beyond(*map(np.vstack, zip(*months, strict=True)))

    def networks(self, row: int) -> list[NetworkSettings]:
        """Each firm's network settings on a day."""
        if not self.model.network.retune:
            return [self.model.network] * len(self.firms)
        return self._tuned(min(row, max(period_start(self.dates, row, "Y"), self.model.window - 1)))

    def _tune(self, row: int) -> list[NetworkSettings]:
        from covarmon.models.tuning import tune

        model = self.model
        window = self.history.window(row, model.window, model.network.state_inputs)
        return tune(window, self.firms, model.network, model.tail, model.seed, self.settings.compute.device)

    def fit(self, row: int, chosen: dict[int, NetworkSettings], sample: Ints | None = None) -> list["FittedNetworks"]:
        """The chosen firms' networks, on the day's window or a bootstrap `sample` of its rows. Empty if too short."""
        from covarmon.models.neural import fit_networks

        model, device = self.model, self.settings.compute.device
        window = self.history.window(row, model.window, model.network.state_inputs, sample)
        if np.isfinite(window.returns).sum(axis=0).min() < MIN_ROWS:
            return []
        fits = []
        for settings in dict.fromkeys(chosen.values()):
            targets = np.array([firm for firm, choice in chosen.items() if choice == settings])
            fits.append(
                fit_networks(window, self.firms, settings, model.tail, model.seed, targets=targets, device=device)
            )
        return fits

    def _evaluate(self, row: int, var: Floats, fits: list["FittedNetworks"]) -> tuple[Floats, Floats, Floats]:
        """CoVaR, the conditional loss quantile and the marginal effects of the fitted firms; NaN for the rest."""
        count, realised = len(self.firms), self.history.others_next_day(row)
        covar, conditional, effects = np.full(count, np.nan), np.full(count, np.nan), np.full((count, count), np.nan)
        for fitted in fits:
            targets, known = fitted.targets, (fitted.next_volatility, fitted.next_state)
            quantile, effects[targets] = fitted.evaluate(-var, *known)
            covar[targets], conditional[targets] = -quantile, -fitted.evaluate(realised[targets], *known)[0]
        return covar, conditional, effects

    def network(
        self, row: int, var: Floats, sample: Ints | None = None, fits: list["FittedNetworks"] | None = None
    ) -> NetworkDay:
        """Fitted on the day's window, or on a bootstrap `sample` of its rows. All NaN if the firms share too few days.

        `fits` are the day's networks, if the caller has them already.

        Far from the data, ReLU units can all be off and tanh units all saturated, which would show a firm that nothing
        can reach. Leaky ReLU units always have a slope, so they are fitted instead. If they too find no link, there is
        none, and the first fit stands.
        """
        chosen = self.networks(row)
        covar, conditional, effects = self._evaluate(row, var, fits or self.fit(row, dict(enumerate(chosen)), sample))
        refitted = _is_flat(effects, var) & (self.model.network.activation != "leaky-relu")
        if refitted.any():
            leaky = {
                int(j): chosen[j].model_copy(update={"activation": "leaky-relu"}) for j in np.flatnonzero(refitted)
            }
            again = self._evaluate(row, var, self.fit(row, leaky, sample))
            refitted &= ~_is_flat(again[2], var)
            covar[refitted], conditional[refitted], effects[refitted] = (values[refitted] for values in again)
        return NetworkDay(covar, network_indices(effects, var, covar), conditional, refitted)

    def linear_benchmark(self, rows: Ints) -> Floats:
        """(rows, firms): regression on the others, at their next returns. NaN unless days outnumber firms 2:1."""
        history, model, count = self.history, self.model, len(self.firms)
        out = np.full((len(rows), count), np.nan)
        if 2 * count <= model.window:
            realised = np.array([history.others_next_day(row) for row in rows])
            for j in range(count):
                others = np.arange(count) != j
                fits = rolling_quantile(
                    history.returns[:, j], history.regressors[:, others], rows, model.window, model.tail
                )
                out[:, j] = -predict(fits, realised[:, j, others])
        return out

    def distance(self, rows: Ints, var: Floats) -> Floats:
        return delta_covar.distress_distance(self.history.returns, var, rows, self.model.window)

    def with_system(self, rows: Ints, distance: Floats) -> tuple[Floats, Floats]:
        """ΔCoVaR of the system given each firm (its contribution), and of each firm given the system (its exposure)."""
        returns, state, fit = self.history.returns, self.history.state, (rows, self.model.window, self.model.tail)
        system_distance = delta_covar.distress_distance(self.system, self.var(rows, self.system)[0], *fit[:2])
        return (
            delta_covar.matched_delta_covar(self.system, returns, state, distance, *fit),
            delta_covar.matched_delta_covar(returns, self.system, state, system_distance, *fit),
        )

    def pairwise(self, rows: Ints, distance: Floats) -> Floats:
        history, model = self.history, self.model
        return delta_covar.pairwise_delta_covar(
            history.returns, history.state, distance, rows, model.window, model.tail
        )

    def partition(self, row: int) -> Partition:
        """Communities rest on years of data, so they are refitted once a week; with many firms, once a month."""
        return self._partition(period_start(self.dates, row, "W" if len(self.firms) <= WEEKLY_FIRMS else "M"))

    def _find_partition(self, row: int) -> Partition:
        settings = self.model.communities
        if len(self.firms) < MIN_FIRMS:
            return Partition(None, None, np.nan)
        rows = slice(max(0, row - settings.window + 1), row + 1)
        scaled = self.history.returns[rows] / self.history.expected_volatility[rows]
        scaled = scaled.clip(-LEVERAGE_LIMIT, LEVERAGE_LIMIT)
        if settings.source == "forest":
            from covarmon.models.forest import forest_links

            ties = ties_from_samples(
                forest_links(scaled, FOREST_SAMPLES, self.settings.analyses.forest, self.model.seed)
            )
        else:
            ties = linear_ties(scaled)
        return find_communities(beyond_zones(ties, self.zones[row]), settings, self.model.seed)
