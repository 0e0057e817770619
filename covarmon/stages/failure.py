"""Tell people that a run failed or crashed."""

import logging

import duckdb

from covarmon.config import Settings, salvage_settings
from covarmon.delivery import routing
from covarmon.delivery.destinations import Destination, find_destinations
from covarmon.errors import CovarmonError, explained
from covarmon.folder import Folder
from covarmon.progress import Progress, write_progress
from covarmon.stages.deliver import send_pending
from covarmon.store import outbox, runs
from covarmon.store.working import Store

log = logging.getLogger("covarmon")
FAILED = "The daily run failed: today's risk is unknown"


def note_crashes(store: Store, settings: Settings) -> None:
    for crashed in runs.close_crashed(store.db):
        log.warning(f"Run {crashed['run_id']} was stopped before it finished.")
        if settings.alerts.run_failed.enabled:
            detail = (
                f"It started at {crashed['started_at']:%Y-%m-%d %H:%M} UTC. Nothing is lost: the next run "
                "resumes its work."
            )
            outbox.add_notice(store.db, "run_failed", "warning", f"Run {crashed['run_id']} crashed", detail)


def report_failure(
    store: Store, settings: Settings | None, run_id: int | None, error: CovarmonError, *, notify: bool = True
) -> None:
    """Record the failure and send it through the outbox, once for each cause; or directly, if the store fails too."""
    write_progress(store.folder, Progress("failed", error=str(error)))
    readable, settings = settings is not None, settings or salvage_settings(store.folder.config)
    destinations = find_destinations(settings.destinations, skip_invalid=True)
    notify = notify and settings.alerts.run_failed.enabled
    recorded = False
    try:
        store.close()
        db = store.db
        with db.transaction():
            destinations = routing.with_unset(db, destinations)
            runs.finish_run(
                db, run_id or runs.start_run(db, "run", settings if readable else None), "failed", error=str(error)
            )
            if notify and db.state.failure != str(error):
                outbox.add_notice(db, "run_failed", "critical", FAILED, str(error))
                with db.changing_state() as state:
                    state.failure = str(error) if destinations else None
            routing.queue_notices(db, destinations)
        recorded = True
        send_pending(db, settings.monitor, destinations)
        store.publish()
    except (CovarmonError, OSError, duckdb.Error):
        if notify and not recorded:
            _notify_directly(settings, destinations, error)


def report_without_store(folder: Folder, error: Exception) -> CovarmonError:
    """For a store that cannot even be opened."""
    known = CovarmonError(str(explained(error)))
    write_progress(folder, Progress("failed", error=str(known)))
    settings = salvage_settings(folder.config)
    if settings.alerts.run_failed.enabled:
        _notify_directly(settings, find_destinations(settings.destinations, skip_invalid=True), known)
    return known


def _notify_directly(settings: Settings, destinations: list[Destination], error: CovarmonError) -> None:
    from covarmon.delivery.digest import compose
    from covarmon.delivery.sending import send

    notice = outbox.notice("critical", FAILED, str(error))
    for destination in destinations:
        if destination.takes("run_failed", "critical", None, None):
            send(destination, compose(settings.monitor, None, [], [notice]))
