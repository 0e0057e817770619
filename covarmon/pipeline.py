"""The stages of a run, in order. The command line and the Prefect flow both come through here."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from covarmon.config import editions, load_settings
from covarmon.delivery import heartbeat, refusals, routing
from covarmon.delivery.destinations import find_destinations
from covarmon.errors import BusyError, CovarmonError, InputError, explained
from covarmon.folder import Folder
from covarmon.logs import steps
from covarmon.progress import Progress, read_progress, write_progress
from covarmon.sources import FetchError
from covarmon.stages import failure
from covarmon.stages.accounts import ACCOUNTS
from covarmon.stages.analyse import analyse
from covarmon.stages.context import Options, Run
from covarmon.stages.deliver import deliver, send_pending
from covarmon.stages.estimate import estimate
from covarmon.stages.evaluate import evaluate
from covarmon.stages.ingest import Incomplete, ingest
from covarmon.stages.sizes import sizes
from covarmon.stages.waiting import explain_hold, tell_of_waiting
from covarmon.store import outbox, runs
from covarmon.store.settings import edition_of
from covarmon.store.working import Store, locked_store


def publish(run: Run) -> None:
    try:
        run.store.publish()
    except CovarmonError:  # On Windows, a client holds the file open. The day's alerts still go, under their headline.
        send_pending(run.db, run.settings.monitor, run.destinations)
        raise


STAGES = (ingest, sizes, estimate, analyse, tell_of_waiting, evaluate, publish, deliver)
Caller = Callable[[str, Callable[[], None]], None]
"""Runs one named stage. The flow passes one that makes it a task."""


@dataclass(frozen=True)
class Outcome:
    days_estimated: int
    undelivered: list[str]  # destinations
    restatement: int | None


def run_monitor(
    folder: Folder,
    options: Options | None = None,
    call: Caller = lambda name, stage: stage(),
    *,
    retries_fetch: bool = False,
) -> Outcome:
    """Bring a monitor up to date. Every failure is raised as a CovarmonError, after people have been told.

    `retries_fetch` says that `call` waits and tries again when a day is incomplete.
    """
    options = options or Options()
    if not folder.working.exists():
        load_settings(folder.config)  # Leave no trace in a folder that is no monitor.
    try:
        with locked_store(folder) as store:
            return _run(store, options, call, retries_fetch)
    except BusyError:
        raise
    except Exception as error:
        if isinstance(error, CovarmonError) and error.reported:
            raise
        raise failure.report_without_store(folder, error) from error


def report_crash(folder: Folder) -> None:
    """Tell people at once about a run that died. Without this call, the next run tells them."""
    settings = load_settings(folder.config)
    destinations = find_destinations(settings.destinations)
    with locked_store(folder) as store:
        with store.db.transaction():
            failure.note_crashes(store, settings)
            routing.queue_notices(store.db, destinations)
        send_pending(store.db, settings.monitor, destinations)
        store.publish()


def _edition_for(store: Store, options: Options) -> int:
    edition = edition_of(store.db)
    if not (options.restate and options.restate.adopt_defaults):
        return edition
    if not editions.newer_defaults(load_settings(store.folder.config), edition):
        raise InputError("There is no newer default to adopt. For another restatement, leave out --adopt-defaults.")
    return editions.NEWEST


def _tell_losses_now(run: Run) -> None:
    """A loss in the prices that did arrive must not wait for the retries. The gap alone can, since they may mend it."""
    tell_of_waiting(run, only_with_losses=True)
    with run.db.transaction():
        has_news = routing.queue_notices(run.db, run.destinations)
    if has_news:
        send_pending(run.db, run.settings.monitor, run.destinations)


def _perform(stage: Callable[[Run], object], run: Run, retries_fetch: bool) -> None:
    name, started = stage.__name__, time.perf_counter()
    try:
        stage(run)
    except Incomplete:
        if retries_fetch:
            _tell_losses_now(run)
        raise
    steps.info(ACCOUNTS[name](run), extra={"stage": name, "seconds": round(time.perf_counter() - started, 3)})


def _run(store: Store, options: Options, call: Caller, retries_fetch: bool) -> Outcome:
    settings = run_id = None
    before = read_progress(store.folder)
    try:
        defaults = _edition_for(store, options)
        settings = editions.in_edition(load_settings(store.folder.config), defaults)
        destinations = find_destinations(settings.destinations)
        with store.db.transaction():
            failure.note_crashes(store, settings)
            destinations = routing.with_unset(store.db, destinations)
            refusals.tell_others(store.db, destinations)
            run_id = runs.start_run(store.db, "restate" if options.restate else "run", settings)
        run = Run(store, settings, destinations, options, run_id, defaults)
        for stage in STAGES:
            run.report(stage.__name__)
            started = time.perf_counter()
            with suppress(Incomplete):  # The caller has had its tries. What is complete goes on to be published.
                call(stage.__name__, partial(_perform, stage, run, retries_fetch))
            run.timings[stage.__name__] = round(time.perf_counter() - started, 3)
        undelivered = list(outbox.pending(store.db))
        details = {
            "input_hash": run.input_hash,
            "days_estimated": run.days_estimated,
            "timings": json.dumps(run.timings),
        }
        held = FetchError(explain_hold(run)) if run.hold.awaited else None
        outcome = "failed" if held else "undelivered" if undelivered else "ok"
        runs.finish_run(store.db, run_id, outcome, error=held and str(held), **details)
        store.publish()  # Again, so that the published file shows the fate of the messages and of this run.
    except KeyboardInterrupt:
        stopped = CovarmonError("It was interrupted; the next run resumes where it stopped.")
        failure.report_failure(store, settings, run_id, stopped, notify=False)
        raise
    except Exception as error:
        known = explained(error)
        failure.report_failure(store, settings, run_id, known, notify=not options.restate)
        if options.restate and isinstance(known, InputError):  # A refused request says nothing about the daily job.
            write_progress(store.folder, before or Progress("done"))
        known.reported = True
        if known is error:
            raise
        raise known from error
    if held:
        write_progress(store.folder, Progress("failed", error=str(held)))
        held.reported = True
        raise held
    run.report("done")
    refusals.fail_if_any(destinations)
    if not (undelivered or run.late_firms or options.restate):
        heartbeat.beat(settings)
    return Outcome(run.days_estimated, undelivered, run.restatement)
