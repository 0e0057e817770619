"""Tell people when the data stops coming."""

from datetime import date

from covarmon.clock import closes_missed
from covarmon.stages.context import Run
from covarmon.store import outbox


def watch_lateness(run: Run, newest: date) -> None:
    """Tell once when a monitor that was up to date stops getting data. One built on old files is never told."""
    monitor, before = run.settings.monitor, run.db.state.timeliness
    missed = closes_missed(newest, monitor)
    late = missed > monitor.late_after_days
    if run.options.until or (late and before is None):
        return
    if run.settings.alerts.data_late.enabled and before not in (None, "late" if late else "current"):
        if late:
            detail = f"{missed} weekday closes are missing, so today's risk is unknown. Check the sources."
            outbox.add_notice(run.db, "data_late", "warning", f"No new data since {newest}", detail)
        else:
            outbox.end_trouble(run.db, "data_late", "warning", "Data is arriving again", "")
    with run.db.changing_state() as state:
        state.timeliness = "late" if late else "current"
