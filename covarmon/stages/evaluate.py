"""Run the alert rules on the new days. Alerts, the outbox and the mark that allows publishing commit together."""

from datetime import date

from covarmon.alerts import engine
from covarmon.clock import closes_missed
from covarmon.presentation import wording
from covarmon.stages.context import Run
from covarmon.store import episodes, outbox
from covarmon.store.reading import read_day

STILL_NEWS_DAYS = 20
"""Trading days within which a loss that comes to light late still raises its alert."""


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
        if late:
            detail = f"{missed} weekday closes are missing, so today's risk is unknown. Check the sources."
            outbox.add_notice(run.db, "data_late", "warning", f"No new data since {newest}", detail)
        else:
            outbox.end_trouble(run.db, "data_late", "warning", "Data is arriving again", "")
    run.db.set_fact("timeliness", "late" if late else "current")


def _judge(run: Run, done: date | None, newest: date) -> None:
    db, revised = run.db, episodes.revised_returns(run.db, STILL_NEWS_DAYS)
    if done == newest and not revised:
        return
    figures = episodes.load_figures(db, done, engine.lookback(run.settings) + STILL_NEWS_DAYS)
    events: list[engine.Event] = []
    still_open = episodes.load_episodes(db)
    if done != newest:
        first = figures.panel.rows_through(done) if done else figures.first_estimated
        events, still_open = engine.evaluate(figures, run.settings, first, still_open)
    resolved = episodes.last_resolutions(db) | {(e.rule, e.subject): e.as_of for e in events if e.event == "resolved"}
    events += engine.revisit(figures, run.settings, revised, resolved, still_open)
    episodes.save_events(db, events, still_open, to_send=done is not None)
    db.set_fact("alerts_through", newest)
    if done is None:
        _summarise_backfill(run, events)


def evaluate(run: Run) -> None:
    db, done, newest = run.db, run.db.day("alerts_through"), run.db.day("estimated_through")
    with db.transaction():
        if newest and (done is None or newest >= done):
            _judge(run, done, newest)
            _watch_lateness(run, newest)
        outbox.queue(db, run.destinations)
        db.set_fact("complete", True)
