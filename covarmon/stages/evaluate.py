"""Judge the new days. Alerts, incidents, the outbox and the mark that allows publishing commit together."""

from datetime import date

from covarmon.alerts import engine
from covarmon.alerts.figures import Figures
from covarmon.alerts.incidents import Tracker, rules_by_subject
from covarmon.delivery import routing
from covarmon.stages import summaries
from covarmon.stages.context import Run
from covarmon.stages.lateness import watch_lateness
from covarmon.stages.standing import store_standing
from covarmon.store import episodes, incidents

STILL_NEWS_DAYS = 20
"""Trading days within which a loss that comes to light late still raises its alert."""


def _gather(
    run: Run, figures: Figures, events: list[engine.Event], first: int, before: engine.Episodes, *, to_send: bool
) -> None:
    """Carry the incidents through the days from row `first` on, given the episodes that were open before it."""
    db = run.db
    still_open, next_id = incidents.open_incidents(db), incidents.next_incident_id(db)
    tracker = Tracker(figures, run.settings, still_open, rules_by_subject(before), next_id)
    tracker.follow(events, first)
    incidents.save(db, tracker.incidents, tracker.news, to_send=to_send)
    with db.changing_state() as state:
        state.incidents_through = figures.panel.dates[-1].item()


def _complete_the_record(run: Run, done: date) -> None:
    """Give a history from before there were incidents its watchlist alerts and its incidents, and send none of them."""
    db, figures = run.db, episodes.load_figures(run.db)
    figures = figures.head(figures.panel.rows_through(done))
    events, listed = engine.evaluate(figures, run.settings, figures.first_estimated, {}, ["watchlist"])
    episodes.save_events(db, events, episodes.load_episodes(db) | listed, to_send=False)
    _gather(run, figures, episodes.recorded_events(db), figures.first_estimated, {}, to_send=False)
    summaries.tell_of_upgrade(run)


def _judge(run: Run, done: date | None, newest: date) -> None:
    db, revised = run.db, episodes.revised_returns(run.db, STILL_NEWS_DAYS)
    if done == newest and not revised:
        return
    figures = episodes.load_figures(db, done, engine.lookback(run.settings) + STILL_NEWS_DAYS)
    first = figures.panel.rows_through(done) if done else figures.first_estimated
    before = episodes.load_episodes(db)
    events, still_open = engine.evaluate(figures, run.settings, first, before) if done != newest else ([], dict(before))
    resolved = episodes.last_resolutions(db) | {(e.rule, e.subject): e.as_of for e in events if e.event == "resolved"}
    events += engine.revisit(figures, run.settings, revised, resolved, still_open)
    episodes.save_events(db, events, still_open, to_send=done is not None)
    _gather(run, figures, events, first, before, to_send=done is not None)
    with db.changing_state() as state:
        state.alerts_through = newest
    if done is None:
        summaries.tell_of_backfill(run, len(events))


def evaluate(run: Run) -> None:
    db, before = run.db, run.db.state
    done, newest = before.alerts_through, before.estimated_through
    with db.transaction():
        if newest:
            store_standing(run)
        if newest and done and before.incidents_through is None:
            _complete_the_record(run, done)
        if newest and (done is None or newest >= done):
            _judge(run, done, newest)
            watch_lateness(run, newest)
            summaries.tell_weekly(run)
        routing.queue(db, run.destinations)
        with db.changing_state() as state:
            state.complete = True
