"""Cut the days still to be estimated into blocks."""

import math
from collections.abc import Collection
from datetime import date

import numpy as np

from covarmon.config import Settings
from covarmon.config.operation import ComputeSettings
from covarmon.errors import InputError
from covarmon.estimation.block import Block
from covarmon.estimation.workers import worker_count
from covarmon.models.arrays import Flags
from covarmon.panel.build import members
from covarmon.panel.model import Panel

PAIR_ROW_BUDGET = 5_000_000


def days_with_pairs(panel: Panel, settings: Settings) -> Flags:
    """The newest `store.pair_history_days`, and the last trading day of each earlier month."""
    firms, days = len(panel.firms), settings.store.pair_history_days
    if days == "auto":
        days = max(25, PAIR_ROW_BUDGET // (firms * (firms - 1)))
    months = panel.dates.astype("datetime64[M]")
    keep = np.append(months[1:] != months[:-1], True)
    keep[-days if isinstance(days, int) else 0 :] = True
    return keep


def _block_days(days: int, firms: int, compute: ComputeSettings) -> int:
    """A few seconds of work. A long backfill is cut evenly among the workers, so that they end together."""
    longest = int(np.clip(4000 // firms, 10, 125))
    if days <= longest:  # A new day need not load the pool's library to count the cores.
        return longest
    workers = worker_count(compute)
    rounds = math.ceil(days / (longest * workers))
    return math.ceil(days / (rounds * workers)) if rounds > 1 else longest


def plan_blocks(
    panel: Panel, settings: Settings, done_through: date | None = None, last_members: Collection[str] = ()
) -> list[Block]:
    """Blocks for the days after `done_through`, on which `last_members` were estimated."""
    member = members(panel, settings)
    first = panel.rows_through(done_through) if done_through else 0
    if settings.monitor.start:
        member[panel.dates < np.datetime64(settings.monitor.start)] = False
    member[:first] = False
    if done_through is None and not member.any():
        raise _nothing_to_estimate(panel, settings)
    # Once a monitor has begun, even a day with no network is passed through, so that its alerts are evaluated.
    start = first if done_through else int(member.any(axis=1).argmax())
    if done_through:
        member[first - 1] = np.isin(panel.firms, list(last_members))
    size = settings.compute.block_days or _block_days(len(panel.dates) - start, len(panel.firms), settings.compute)
    keep_pairs, total = days_with_pairs(panel, settings), len(panel.dates)
    # Blocks travel to other machines, so they carry no setting that could hold a secret.
    settings = Settings.model_construct(model=settings.model, compute=settings.compute, analyses=settings.analyses)
    spans = (np.arange(begin - 1, min(begin + size, total)) for begin in range(start, total, size))
    return [Block(panel.head(rows[-1] + 1), rows, member[rows], keep_pairs[rows], settings) for rows in spans]


def _nothing_to_estimate(panel: Panel, settings: Settings) -> InputError:
    start, model = settings.monitor.start, settings.model
    if len(panel.dates) and start and panel.dates[-1] < np.datetime64(start):
        return InputError(
            f"The data ends on {panel.dates[-1]}, before monitor.start ({start}). Start earlier or run later."
        )
    return InputError(
        f"There is too little history: {len(panel.dates)} trading days. The first estimate needs {model.window}, with "
        f"returns for two firms on {model.min_coverage:.0%} of them. Add history or lower model.window; "
        "`covarmon check` shows what was read."
    )
