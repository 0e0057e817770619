"""Run the alert rules on the new days. Alerts, the outbox and the mark that allows publishing commit together."""

from datetime import date

from covarmon.alerts import engine
from covarmon.clock import closes_missed
from covarmon.presentation import wording
from covarmon.stages.context import Run
from covarmon.store import episodes, outbox
from covarmon.store.reading import read_day


def _summarise_backfill(run: Run, events: list[engine.Event]) -> None:
    reading = read_day(run.db)
    state, still_open = (
        reading.state[0].lower() + reading.state[1:],
        wording.count(len(reading.open_alerts), "open alert"),
    )
    outbox.add_notice(
        run.db,
        outbox.SUMMARY,
        "info",
        f"Monitor started: {state}, {still_open}",
        f"The history from {reading.percentiles['since']} to {reading.as_of} holds "
        f"{wording.count(len(events), 'alert event')}. They are recorded, and are not sent one by one.",
    )


def _watch_lateness(run: Run, newest: date) -> None:
    """Tell once when a monitor that was up to date stops getting data. One built on old files is never told."""
    monitor, before = run.settings.monitor, run.db.fact("timeliness")
    missed = closes_missed(newest, monitor)
    late = missed > monitor.late_after_days
    if run.options.until or (late and before is None):
        return
    if run.settings.alerts.data_late.enabled and before not in (None, "late" if late else "current"):
        headline = f"No new data since {newest}" if late else "Data is arriving again"
        detail = f"{missed} weekday closes are missing, so today's risk is unknown. Check the sources." if late else ""
        outbox.add_notice(run.db, "data_late", "warning", headline, detail, over=not late)
    run.db.set_fact("timeliness", "late" if late else "current")


def evaluate(run: Run) -> None:
    db, done, newest = run.db, run.db.day("alerts_through"), run.db.day("estimated_through")
    with db.transaction():
        if newest and (done is None or newest > done):
            figures = episodes.load_figures(db, done, engine.lookback(run.settings))
            first = figures.panel.rows_through(done) if done else figures.first_estimated
            events, still_open = engine.evaluate(figures, run.settings, first, episodes.load_episodes(db))
            episodes.save_events(db, events, still_open, to_send=done is not None)
            db.set_fact("alerts_through", newest)
            if done is None:
                _summarise_backfill(run, events)
        if newest:
            _watch_lateness(run, newest)
        if db.fact("failure"):
            outbox.add_notice(
                db, "run_failed", "critical", "Runs are succeeding again", "Missed days have been caught up.", over=True
            )
            db.set_fact("failure", None)
        outbox.queue(db, run.destinations)
        db.set_fact("complete", True)
