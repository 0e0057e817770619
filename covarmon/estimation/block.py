"""Estimate a block of consecutive days. A block needs nothing from any other, so blocks can run anywhere."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.estimation.cohort import Cohort, NetworkDay
from covarmon.models import var as var_models
from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.panel.model import Panel

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Block:
    """The panel ends with the block's last day, so no estimate can see a later one.

    `rows[0]` is the day before the block (-1 if there is none). It is fitted again, to be evaluated at the returns that
    followed it and to measure the like-for-like change.
    """

    panel: Panel
    rows: Ints
    member: Flags  # (rows, firms)
    keep_pairs: Flags  # (rows,)
    settings: Settings


class _Output:
    def __init__(self, dates: np.ndarray) -> None:
        self.dates = dates
        self.parts: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)

    def add(self, table: str, rows: Any, where: Any = True, **columns: Any) -> None:
        """Columns are broadcast against one another and flattened."""
        *arrays, keep = np.broadcast_arrays(self.dates[rows], *columns.values(), where)
        self.parts[table].append({name: a[keep] for name, a in zip(["as_of", *columns], arrays, strict=True)})

    def tables(self) -> Tables:
        return {
            table: pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
            for table, parts in self.parts.items()
        }


def _stretches(block: Block) -> Iterator[Ints]:
    """Positions in the block over which the set of firms stays the same."""
    for _, group in groupby(range(len(block.rows)), key=lambda k: block.member[k].tobytes()):
        positions = np.array(list(group))
        if block.member[positions[0]].any():
            yield positions


def _levels(day: NetworkDay) -> Floats:
    return np.array([day.indices.snri, day.covar.mean()])


def _links(block: Block, position: int, levels: dict[int, Floats]) -> Floats:
    """Factors that remove an entry or exit from the day's change in SNRI and in mean CoVaR.

    The true change is measured by fitting the firms present on both days, on both days.
    """
    shared = block.member[position] & block.member[position - 1]
    if shared.sum() < 2 or (block.member[position] == block.member[position - 1]).all():
        return np.ones(2)
    cohort, rows = Cohort(block.panel, shared, block.settings), block.rows[position - 1 : position + 1]
    before, after = (_levels(cohort.network(row, var)) for row, var in zip(rows, cohort.var(rows)[0], strict=True))
    links = (after / before) / (levels[position] / levels[position - 1])
    return np.where(np.isfinite(links) & (links > 0), links, 1.0)


def _add_networks(out: _Output, cohort: Cohort, rows: Ints, var: Floats, days: list[NetworkDay]) -> None:
    firms, column = np.array(cohort.firms, dtype=object), rows[:, None]
    contribution, exposure = cohort.with_system(rows, cohort.distance(rows, var))
    partitions, blank = [cohort.partition(row) for row in rows], np.full(len(firms), np.nan)

    def index(name: str) -> Floats:
        return np.array([getattr(day.indices, name) for day in days])

    adjacency, covar = index("adjacency"), np.array([day.covar for day in days])
    out.add(
        "firm_figures",
        column,
        firm=firms,
        var=var,
        covar=covar,
        delta_covar=contribution,
        exposure_delta_covar=exposure,
        sfi=index("sfi"),
        shi=index("shi"),
        to_firm=index("to_firm"),
        from_firm=index("from_firm"),
        top_source=firms[np.nan_to_num(adjacency, nan=-1).argmax(axis=2)],
        top_target=firms[np.nan_to_num(adjacency, nan=-1).argmax(axis=1)],
        top_source_weight=adjacency.max(axis=2),
        hazard_share=(adjacency / np.maximum(adjacency.sum(axis=2, keepdims=True), 1e-12)).sum(axis=1),
        community=np.array([blank if p.labels is None else p.labels for p in partitions], dtype=float),
        stability=np.array([blank if p.stability is None else p.stability for p in partitions]),
    )
    out.add(
        "system_figures",
        rows,
        n_firms=len(firms),
        mean_var=var.mean(axis=1),
        mean_covar=covar.mean(axis=1),
        snri=index("snri"),
        total_connectedness=index("total"),
        structure_p_value=np.array([p.p_value for p in partitions]),
        tail=cohort.model.tail,
    )
    detail = "The firms share too few days, so the network could not be fitted."
    out.add("issues", column, np.isnan(covar), series=firms, kind="fit_failed", detail=detail)
    linear = cohort.forecast(var_models.linear, cohort.history.returns, rows)
    out.add("forecasts", column, np.isfinite(linear), firm=firms, model="var_linear", loss_quantile=linear)
    if cohort.model.network.retune:
        chosen = [cohort.networks(row) for row in rows]
        names = ("hidden", "l1", "l2", "dropout")
        out.add(
            "tuning",
            column,
            firm=firms,
            **{n: np.array([[getattr(c, n) for c in day] for day in chosen]) for n in names},
        )


def _add_pairs(out: _Output, cohort: Cohort, rows: Ints, var: Floats, days: list[NetworkDay]) -> None:
    firms = np.array(cohort.firms, dtype=object)
    out.add(
        "pair_figures",
        rows[:, None, None],
        ~np.eye(len(firms), dtype=bool),
        source=firms,
        target=firms[:, None],
        weight=np.array([day.indices.adjacency for day in days]),
        adjusted_weight=np.array([day.indices.adjusted for day in days]),
        delta_covar=cohort.pairwise(rows, cohort.distance(rows, var)),
    )


def estimate_block(block: Block) -> Tables:
    """Rows for the store's tables. Fences, chained levels and community numbers are left to `continue_series`."""
    out = _Output(block.panel.dates)
    levels: dict[int, Floats] = {}
    for positions in _stretches(block):
        cohort, rows = Cohort(block.panel, block.member[positions[0]], block.settings), block.rows[positions]
        firms, (var, failed) = np.array(cohort.firms, dtype=object), cohort.var(rows)
        days = [cohort.network(row, day_var) for row, day_var in zip(rows, var, strict=True)]
        levels |= {int(position): _levels(day) for position, day in zip(positions, days, strict=True)}
        for model, quantiles in (
            ("conditional_neural", np.array([day.conditional for day in days])),
            ("conditional_linear", cohort.linear_benchmark(rows)),
        ):
            followed = np.isfinite(quantiles) & (rows < block.rows[-1])[:, None]
            out.add("forecasts", rows[:, None], followed, firm=firms, model=model, loss_quantile=quantiles)
        new = positions > 0
        for add, chosen in ((_add_networks, new), (_add_pairs, new & block.keep_pairs[positions])):
            if chosen.any():
                add(out, cohort, rows[chosen], var[chosen], [days[k] for k in np.flatnonzero(chosen)])
        detail = f"The {cohort.model.var} VaR model forecast no loss, so a simpler model stands in."
        out.add("issues", rows[:, None], failed & new[:, None], series=firms, kind="var_fallback", detail=detail)
    tables = out.tables()
    if "system_figures" in tables:
        links = [_links(block, position, levels) for position in levels if position > 0]
        tables["system_figures"][["snri_link", "covar_link"]] = np.array(links)
    return tables
