"""Estimate every day that is not yet stored. Each block commits alone, so an interrupted backfill resumes."""

from collections.abc import Callable
from pathlib import Path

from covarmon.config import Settings
from covarmon.estimation.plan import days_with_pairs, plan_blocks
from covarmon.estimation.series import continue_series
from covarmon.estimation.workers import Executor, run_locally
from covarmon.panel.build import build_panel
from covarmon.panel.model import Panel
from covarmon.panel.raw import Raw
from covarmon.stages.context import Run
from covarmon.store import inputs, results
from covarmon.store.database import Database, attach
from covarmon.store.schema import migrate


def _catch_up(
    db: Database, panel: Panel, settings: Settings, executor: Executor, report: Callable[[int, int], None]
) -> int:
    through = db.day("estimated_through")
    blocks = plan_blocks(panel, settings, through, results.members_on(db, through))
    if not blocks:
        return 0
    done, total, carry = 0, sum(len(block.rows) - 1 for block in blocks), results.load_carry(db)
    report(done, total)
    for block, tables in zip(blocks, executor(blocks), strict=True):
        continue_series(tables, carry, settings.stress)
        results.save_block(db, tables, block.panel.dates[-1].item())
        done += len(block.rows) - 1
        report(done, total)
    results.prune_pairs(db, panel.dates[~days_with_pairs(panel, settings)])
    return done


def estimate(run: Run) -> None:
    panel = run.panel or inputs.load_panel(run.db)
    run.days_estimated = _catch_up(
        run.db, panel, run.settings, run.options.executor, lambda *at: run.report("estimate", *at)
    )


def estimate_in_memory(raw: Raw, settings: Settings) -> Database:
    """The same figures and views, with no folder."""
    built, db = build_panel(raw, settings), attach(Path(":memory:"), "READ_WRITE")
    migrate(db, Path(":memory:"))
    inputs.save_panel(db, built.panel, 0)
    inputs.add_issues(db, built.issues, "cleaning")
    _catch_up(db, built.panel, settings, run_locally, lambda *_: None)
    return db
