"""Send each destination its one pending message. Each outcome is recorded before the next attempt begins."""

import logging
from collections.abc import Sequence
from functools import cache, partial

from covarmon.config.operation import MonitorSettings
from covarmon.delivery import routing
from covarmon.delivery.destinations import Destination
from covarmon.logs import steps
from covarmon.stages.context import Run
from covarmon.store import outbox
from covarmon.store.database import Database
from covarmon.store.reading import read_day

log = logging.getLogger("covarmon")


def send_pending(db: Database, monitor: MonitorSettings, destinations: Sequence[Destination]) -> None:
    pending = outbox.pending(db)
    if not pending:
        return
    from covarmon.delivery.digest import compose
    from covarmon.delivery.sending import send

    reading = read_day(db) if db.state.complete else None

    @cache
    def chart(firm: str | None) -> bytes | None:
        try:
            from covarmon.presentation.pictures import email_chart

            return email_chart(db, reading.as_of, firm) if reading else None
        except Exception as error:  # An alert must go out even if its picture cannot be drawn.
            log.warning(f"The email goes without its chart, which could not be drawn ({type(error).__name__}).")
            return None

    by_name = {destination.name: destination for destination in destinations}
    for name, message in pending.items():
        subject = None
        if destination := by_name.get(name):
            digest = compose(monitor, reading, *outbox.items_of(db, message), outbox.new_notes(db, message))
            subject, error = digest.subject, send(destination, digest, partial(chart, digest.chart_firm))
        else:
            error = f"it is not configured for this run; restore it, or give up with `covarmon alerts drop '{name}'`"
        outbox.record_attempt(db, message, subject, error)
        if error:
            log.warning(f"The message to {name} is undelivered: {error}. The next run tries again.")
        else:
            steps.info(f"Sent to {name}: {subject}")


def deliver(run: Run) -> None:
    db = run.db
    if db.state.failure and not run.options.restate and not run.hold.awaited:  # Only now has the run published.
        with db.transaction():
            outbox.end_trouble(db, "run_failed", "critical", "Runs are succeeding again", "Missed days are caught up.")
            routing.queue_notices(db, run.destinations)
            with db.changing_state() as state:
                state.failure = None
    send_pending(db, run.settings.monitor, run.destinations)
