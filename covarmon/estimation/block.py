"""Fit the models for a block of consecutive days. A block needs nothing from any other, so blocks can run anywhere.

Whatever builds on earlier days' results is left to the one process that writes: see `tables` and `series`.
"""

from dataclasses import dataclass

import numpy as np

from covarmon.config import Settings
from covarmon.estimation.cohort import Cohort, NetworkDay
from covarmon.estimation.periods import stretches
from covarmon.models import var as var_models
from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.panel.model import Panel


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


@dataclass(frozen=True)
class Fits:
    """VaR and the networks of one set of firms, on consecutive days."""

    rows: Ints
    member: Flags  # (firms of the panel,)
    var: Floats  # (rows, firms)
    var_failed: Flags
    networks: list[NetworkDay]


@dataclass(frozen=True)
class Details:
    """The figures that are wanted only for the block's own days. Arrays are (rows, firms) unless marked."""

    rows: Ints
    firm_figures: dict[str, Floats]  # by stored column
    structure_p_value: Floats  # (rows,)
    var_linear: Floats
    tuning: dict[str, Floats]  # by stored column; empty unless networks are retuned
    pair_delta_covar: dict[int, Floats]  # (target, source), by row, for the days that keep their pairs


@dataclass(frozen=True)
class Stretch:
    """Days of a block on which the set of firms stays the same."""

    fits: Fits
    conditional_linear: Floats
    details: Details | None  # None if the stretch is only the day before the block
    like_for_like: Fits | None  # after an entry or exit: the firms present on both days, fitted on both


Estimates = list[Stretch]


def _fit(cohort: Cohort, member: Flags, rows: Ints) -> Fits:
    var, failed = cohort.var(rows)
    return Fits(rows, member, var, failed, [cohort.network(row, day) for row, day in zip(rows, var, strict=True)])


def _like_for_like(block: Block, position: int) -> Fits | None:
    shared = block.member[position] & block.member[position - 1]
    if position == 0 or shared.sum() < 2:
        return None
    return _fit(Cohort(block.panel, shared, block.settings), shared, block.rows[position - 1 : position + 1])


def _tuning(cohort: Cohort, rows: Ints) -> dict[str, Floats]:
    if not cohort.model.network.retune:
        return {}
    chosen = [cohort.networks(row) for row in rows]
    names = ("hidden", "l1", "l2", "dropout")
    return {name: np.array([[getattr(firm, name) for firm in day] for day in chosen]) for name in names}


def _details(cohort: Cohort, rows: Ints, var: Floats, keep_pairs: Flags) -> Details:
    distance = cohort.distance(rows, var)
    contribution, exposure = cohort.with_system(rows, distance)
    partitions, blank = [cohort.partition(row) for row in rows], np.full(len(cohort.firms), np.nan)
    figures = {
        "delta_covar": contribution,
        "exposure_delta_covar": exposure,
        "community": np.array([blank if p.labels is None else p.labels for p in partitions], dtype=float),
        "stability": np.array([blank if p.stability is None else p.stability for p in partitions]),
    }
    pairs = cohort.pairwise(rows[keep_pairs], distance[keep_pairs]) if keep_pairs.any() else ()
    return Details(
        rows=rows,
        firm_figures=figures | cohort.beyond(rows, var)._asdict(),
        structure_p_value=np.array([p.p_value for p in partitions]),
        var_linear=cohort.forecast(var_models.linear, cohort.history.returns, rows),
        tuning=_tuning(cohort, rows),
        pair_delta_covar=dict(zip(rows[keep_pairs].tolist(), pairs, strict=True)),
    )


def estimate_block(block: Block) -> Estimates:
    estimates = []
    for positions in stretches(block.member):
        member, rows, own = block.member[positions[0]], block.rows[positions], positions > 0
        cohort = Cohort(block.panel, member, block.settings)
        fits = _fit(cohort, member, rows)
        details = _details(cohort, rows[own], fits.var[own], block.keep_pairs[positions[own]]) if own.any() else None
        estimates.append(Stretch(fits, cohort.linear_benchmark(rows), details, _like_for_like(block, positions[0])))
    return estimates
