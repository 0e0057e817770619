"""Estimate every day that is not yet stored. Each block commits alone, so an interrupted backfill resumes."""

from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from covarmon.config import Settings
from covarmon.estimation.conditional import ConditionalModels
from covarmon.estimation.fill import added_figures
from covarmon.estimation.plan import days_with_pairs, plan_blocks
from covarmon.estimation.series import continue_series
from covarmon.estimation.tables import block_tables
from covarmon.estimation.workers import Executor, run_locally
from covarmon.panel.build import build_panel
from covarmon.panel.model import Panel
from covarmon.panel.raw import Raw
from covarmon.stages.context import Run
from covarmon.stages.standing import store_watch
from covarmon.store import inputs, results
from covarmon.store.database import Database, attach
from covarmon.store.schema import migrate


def _catch_up(
    db: Database, panel: Panel, settings: Settings, executor: Executor, report: Callable[[int, int], None]
) -> int:
    through = db.state.estimated_through
    blocks = plan_blocks(panel, settings, through, results.members_on(db, through))
    if not blocks:
        return 0
    done, total, carry = 0, sum(len(block.rows) - 1 for block in blocks), results.load_carry(db, settings.model.tail)
    report(done, total)
    # The matrices are small. Further threads would mostly wait, and keep the workers' cores busy while they do.
    with threadpool_limits(1, "blas"):
        conditional = ConditionalModels(panel, settings, results.load_record(db, panel, settings.model.tail))
        for block, estimates in zip(blocks, executor(blocks), strict=True):
            tables = block_tables(block, estimates, conditional)
            continue_series(tables, carry, settings.stress)
            results.save_block(db, tables, block.panel.dates[-1].item())
            done += len(block.rows) - 1
            report(done, total)
    results.prune_pairs(db, panel.dates[~days_with_pairs(panel, settings)])
    return done


def _fill_history(run: Run, panel: Panel) -> None:
    """Add the figures that an earlier version did not store. Each year or so commits alone; no network is fitted."""
    member, var = results.load_days_to_fill(run.db, panel, run.settings.model.tail)
    if not member.any():
        return
    conditional = ConditionalModels(panel, run.settings, results.load_record(run.db, panel, run.settings.model.tail))
    done, total = 0, int(member.any(axis=1).sum())
    for tables in added_figures(panel, run.settings, member, var, conditional):
        results.save_filled(run.db, tables)
        done += tables["firm_figures"]["as_of"].nunique()
        run.report("estimate", done, total)


def estimate(run: Run) -> None:
    panel = run.panel or inputs.load_panel(run.db)
    _fill_history(run, panel)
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
    store_watch(db, built.panel, settings)
    return db
