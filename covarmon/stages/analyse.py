"""Store the second opinions that are switched on. One that fails never holds back the alerts."""

import logging
from datetime import date

from covarmon.analyses import run_method
from covarmon.errors import InputError
from covarmon.panel.raw import Issue
from covarmon.stages.context import Run
from covarmon.store import inputs, opinions

log = logging.getLogger("covarmon")


def analyse(run: Run) -> None:
    db, settings, newest = run.db, run.settings.analyses, run.db.day("estimated_through")
    if not settings.daily or newest is None:
        return
    starts = {method: newest.isoformat() for method in settings.daily} | (db.fact("analysis_starts") or {})
    db.set_fact("analysis_starts", starts)
    work = [
        (method, day)
        for method in dict.fromkeys(settings.daily)
        for day in opinions.days_to_do(db, method, settings.since or date.fromisoformat(starts[method]))
    ]
    load = opinions.day_loader(db, run.settings)
    for done, (method, as_of) in enumerate(work):
        run.report("analyse", done, len(work))
        day = load(as_of)
        try:
            opinion = run_method(method, day)
        except (InputError, ArithmeticError, ValueError) as error:
            log.warning(f"{method} failed on {as_of}: {error}")
            inputs.add_issues(db, [Issue(as_of, method, "fit_failed", str(error))], "model")
            continue
        opinions.save_opinion(db, method, as_of, day.firms, opinion)
        for note in opinion.notes if as_of == newest else ():
            log.info(f"{method}: {note}")
