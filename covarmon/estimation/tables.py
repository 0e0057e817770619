"""Turn a block's fits into rows for the store's tables, with the network's margin calibrated on the days before."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from covarmon.estimation.block import Block, Details, Estimates, Fits, Stretch
from covarmon.estimation.conditional import ConditionalModels
from covarmon.models.arrays import Floats, Ints
from covarmon.network.indices import Indices, network_indices
from covarmon.panel.model import Panel

Tables = dict[str, pd.DataFrame]


class Rows:
    """Collects rows for several tables from arrays."""

    def __init__(self, panel: Panel) -> None:
        self.dates, self.firms = panel.dates, np.array(panel.firms, dtype=object)
        self.parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add(self, table: str, rows: Any, where: Any = True, **columns: Any) -> None:
        """Columns are broadcast against one another and flattened."""
        *arrays, keep = np.broadcast_arrays(self.dates[rows], *columns.values(), where)
        names = ["as_of", *columns]
        self.parts[table].append(pd.DataFrame({name: a[keep] for name, a in zip(names, arrays, strict=True)}))

    def add_forecasts(
        self, model: str, rows: Ints, firms: np.ndarray, quantiles: Floats, uncalibrated: Floats | float = np.nan
    ) -> None:
        """A quantile of NaN gives no row."""
        columns = {"firm": firms, "model": model, "loss_quantile": quantiles, "uncalibrated": uncalibrated}
        self.add("forecasts", rows[:, None], np.isfinite(quantiles), **columns)

    def tables(self) -> Tables:
        return {table: pd.concat(parts, ignore_index=True) for table, parts in self.parts.items()}


class _Network:
    """The published CoVaR of some fits, and the indices that follow from it. The links are the networks' own."""

    def __init__(self, fits: Fits, conditional: ConditionalModels) -> None:
        self.covar = conditional.covar(fits)
        days = zip(fits.networks, fits.var, self.covar, strict=True)
        self.days: list[Indices] = [network_indices(day.indices.adjacency, var, covar) for day, var, covar in days]
        self.levels = np.column_stack([[day.snri for day in self.days], self.covar.mean(axis=1)])

    def index(self, name: str) -> Floats:
        return np.array([getattr(day, name) for day in self.days])


def _add_conditionals(out: Rows, block: Block, stretch: Stretch, conditional: ConditionalModels) -> None:
    """A day's conditional forecasts are due once the next day is in the block."""
    fits = stretch.fits
    due = (fits.rows >= conditional.record.first_open) & (fits.rows < block.rows[-1])
    if due.any():
        rows, firms = fits.rows[due], out.firms[fits.member]
        neural, uncalibrated = conditional.neural(fits, due)[due], conditional.record.uncalibrated[rows][:, fits.member]
        out.add_forecasts("conditional_neural", rows, firms, neural, uncalibrated)
        out.add_forecasts("conditional_linear", rows, firms, stretch.conditional_linear[due])
        out.add_forecasts("conditional_gaussian", rows, firms, conditional.gaussian(rows, fits.member))


def _add_firms(out: Rows, fits: Fits, details: Details, network: _Network) -> None:
    own, firms = np.isin(fits.rows, details.rows), out.firms[fits.member]
    adjacency = network.index("adjacency")[own]
    out.add(
        "firm_figures",
        details.rows[:, None],
        firm=firms,
        var=fits.var[own],
        covar=network.covar[own],
        **{name: network.index(name)[own] for name in ("sfi", "shi", "to_firm", "from_firm")},
        top_source=firms[np.nan_to_num(adjacency, nan=-1).argmax(axis=2)],
        top_target=firms[np.nan_to_num(adjacency, nan=-1).argmax(axis=1)],
        top_source_weight=adjacency.max(axis=2),
        hazard_share=(adjacency / np.maximum(adjacency.sum(axis=2, keepdims=True), 1e-12)).sum(axis=1),
        **details.firm_figures,
    )
    out.add_forecasts("var_linear", details.rows, firms, details.var_linear)
    if details.tuning:
        out.add("tuning", details.rows[:, None], firm=firms, **details.tuning)


def _add_system(out: Rows, fits: Fits, details: Details, network: _Network, links: Floats, tail: float) -> None:
    """`links` are those of the stretch's first day, the only one on which firms enter or leave."""
    own, first = np.isin(fits.rows, details.rows), details.rows == fits.rows[0]
    out.add(
        "system_figures",
        details.rows,
        n_firms=int(fits.member.sum()),
        mean_var=fits.var[own].mean(axis=1),
        mean_covar=network.covar[own].mean(axis=1),
        snri=network.index("snri")[own],
        total_connectedness=network.index("total")[own],
        structure_p_value=details.structure_p_value,
        tail=tail,
        snri_link=np.where(first, links[0], 1.0),
        covar_link=np.where(first, links[1], 1.0),
    )


def _add_pairs(out: Rows, fits: Fits, details: Details, network: _Network) -> None:
    kept, firms = np.isin(fits.rows, list(details.pair_delta_covar)), out.firms[fits.member]
    if kept.any():
        out.add(
            "pair_figures",
            fits.rows[kept, None, None],
            ~np.eye(len(firms), dtype=bool),
            source=firms,
            target=firms[:, None],
            weight=network.index("adjacency")[kept],
            adjusted_weight=network.index("adjusted")[kept],
            delta_covar=np.array(list(details.pair_delta_covar.values())),
        )


def _add_issues(out: Rows, fits: Fits, details: Details, var_name: str) -> None:
    own, firms = np.isin(fits.rows, details.rows)[:, None], out.firms[fits.member]
    unfitted = np.array([np.isnan(day.covar) for day in fits.networks])
    refitted = np.array([day.refitted for day in fits.networks])
    for kind, where, detail in (
        ("fit_failed", unfitted, "The firms share too few days, so the network could not be fitted."),
        ("fit_flat", refitted, "The network had no slope at the others' VaR, so one with Leaky ReLU units stands in."),
        ("var_fallback", fits.var_failed, f"The {var_name} VaR model forecast no loss, so a simpler model stands in."),
    ):
        out.add("issues", fits.rows[:, None], where & own, series=firms, kind=kind, detail=detail)


def _links(shared: _Network, before: _Network, after: _Network) -> Floats:
    """Factors that remove an entry or exit from the day's change in SNRI and in mean CoVaR.

    The true change is that of the firms present on both days, fitted on both days.
    """
    links = (shared.levels[1] / shared.levels[0]) / (after.levels[0] / before.levels[-1])
    return np.where(np.isfinite(links) & (links > 0), links, 1.0)


def block_tables(block: Block, estimates: Estimates, conditional: ConditionalModels) -> Tables:
    """Blocks must come in order. Fences, chained levels and community numbers are left to `continue_series`."""
    out, model = Rows(block.panel), block.settings.model
    before = None
    for stretch in estimates:
        _add_conditionals(out, block, stretch, conditional)
        fits, details, network = stretch.fits, stretch.details, _Network(stretch.fits, conditional)
        links = np.ones(2)
        if before and stretch.like_for_like:
            links = _links(_Network(stretch.like_for_like, conditional), before, network)
        if details:
            _add_firms(out, fits, details, network)
            _add_system(out, fits, details, network, links, model.tail)
            _add_pairs(out, fits, details, network)
            _add_issues(out, fits, details, model.var)
        before = network
    return out.tables()
