"""Judge the days. Levels, alerts, incidents, the outbox and the mark that allows publishing commit together."""

from dataclasses import replace
from datetime import date, timedelta

from covarmon.alerts.episodes import Ledger
from covarmon.alerts.facts import Figures
from covarmon.alerts.judge import Record, judge
from covarmon.alerts.levels import assessments
from covarmon.delivery import routing
from covarmon.stages import summaries, waiting
from covarmon.stages.context import Run
from covarmon.stages.lateness import watch_lateness
from covarmon.stages.standing import store_standing
from covarmon.store import incidents
from covarmon.store.figures import load_figures


def _give_history_its_incidents(run: Run, figures: Figures, done: date) -> None:
    """Format 1 had neither incidents nor a watchlist. Its history gets both, and none of it is sent."""
    judgement = judge(figures.head(figures.panel.rows_through(done)), run.settings, Record())
    turns = [item for item in judgement.to_tell if item.kind in ("opened", "worse", "closed")]
    incidents.save_judgement(run.db, Record(), replace(judgement, to_tell=turns), to_send=False)
    ledger = Ledger(judgement.case, {})
    ledger.follow(figures.first_estimated, [], ["watchlist"])
    incidents.save_alerts(run.db, ledger.alerts, to_send=False)


def _judge(run: Run, done: date | None, newest: date) -> None:
    db, state = run.db, run.db.state
    is_upgrade = done is not None and state.policy_since is None
    if is_upgrade and done:
        if state.incidents_through is None:
            _give_history_its_incidents(run, load_figures(db), done)
        with db.changing_state() as changed:
            changed.policy_since = done + timedelta(days=1)
    record = incidents.load_record(db, (state.judged_in_run or run.run_id - 1) + 1)
    if done == newest and not (record.revised or record.restated_from < date.max or incidents.lacks_assessments(db)):
        return
    figures = load_figures(db)
    judgement = judge(figures, run.settings, record)
    incidents.save_judgement(db, record, judgement, to_send=done is not None)
    incidents.save_alerts(db, judgement.alerts, to_send=done is not None)

    has_new_group = bool(set(figures.groups.values()) - set(record.groups))
    stored = date.min if has_new_group else incidents.assessed_through(db) or date.min
    first = figures.panel.rows_through(min(stored, judgement.start - timedelta(days=1)))
    incidents.save_assessments(db, assessments(judgement.case, judgement.incidents, first), judgement.start)
    waiting.withdraw_unconfirmed(db, newest)
    with db.changing_state() as changed:
        changed.alerts_through = changed.incidents_through = newest
        changed.policy_since, changed.judged_in_run = changed.policy_since or date.min, run.run_id
    if done is None:
        summaries.tell_of_backfill(run, len(judgement.alerts))
    elif is_upgrade:
        summaries.tell_of_upgrade(run)


def evaluate(run: Run) -> None:
    db, before = run.db, run.db.state
    done, newest = before.alerts_through, before.estimated_through
    with db.transaction():
        if newest:
            store_standing(run)
        if newest and (done is None or newest >= done):
            _judge(run, done, newest)
            watch_lateness(run, newest)
            summaries.tell_weekly(run)
        routing.queue(db, run.destinations)
        with db.changing_state() as state:
            state.complete = True
