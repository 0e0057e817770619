"""Store the second opinions that are switched on. One that fails never holds back the alerts."""

import logging
from datetime import date, timedelta
from typing import NamedTuple

from covarmon.analyses import run_method
from covarmon.errors import InputError
from covarmon.panel.raw import Issue
from covarmon.stages.context import Run
from covarmon.store import inputs, opinions
from covarmon.store.database import Database

log = logging.getLogger("covarmon")

HISTORY = timedelta(weeks=52)


class Task(NamedTuple):
    method: str
    as_of: date
    in_history: bool  # one day of a week before the method was switched on; it gets no pairs and no forecasts


def _note_new_methods(db: Database, methods: tuple[str, ...], newest: date) -> None:
    with db.changing_state() as state:
        new = [method for method in dict.fromkeys(methods) if method not in state.analysis_starts]
        state.analysis_starts = state.analysis_starts | dict.fromkeys(new, newest.isoformat())
        state.analysis_histories = [*state.analysis_histories, *new]


def _tasks(db: Database, method: str, since: date | None) -> list[Task]:
    start = since or date.fromisoformat(db.state.analysis_starts[method])
    with_history = since is None and method in db.state.analysis_histories
    weekly = opinions.weeks_to_do(db, method, start - HISTORY, start) if with_history else []
    daily = opinions.days_to_do(db, method, start)
    return [Task(method, day, True) for day in weekly] + [Task(method, day, False) for day in daily]


def analyse(run: Run) -> None:
    db, settings, newest = run.db, run.settings.analyses, run.db.state.estimated_through
    if not settings.daily or newest is None:
        return
    _note_new_methods(db, settings.daily, newest)
    work = [task for method in dict.fromkeys(settings.daily) for task in _tasks(db, method, settings.since)]
    load = opinions.day_loader(db, run.settings)
    light = run.settings.model_copy(update={"analyses": settings.without_pairs()})
    load_light = opinions.day_loader(db, light) if any(task.in_history for task in work) else load
    for done, (method, as_of, in_history) in enumerate(work):
        run.report("analyse", done, len(work))
        day = load_light(as_of) if in_history else load(as_of)
        try:
            opinion = run_method(method, day)
        except (InputError, ArithmeticError, ValueError) as error:
            if not in_history:
                log.warning(f"{method} failed on {as_of}: {error}")
                inputs.add_issues(db, [Issue(as_of, method, "fit_failed", str(error))], "model")
            continue
        if in_history:  # A backtest would take weekly forecasts for consecutive days.
            opinion.forecasts = {}
        opinions.save_opinion(db, method, as_of, day.firms, opinion)
        for note in opinion.notes if as_of == newest else ():
            log.info(f"{method}: {note}")
