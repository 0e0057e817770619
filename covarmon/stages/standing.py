"""Store the watchlist's figures and the sizes for every estimated day that lacks them."""

from datetime import date, timedelta

from covarmon.analyses.size_checks import check_sizes
from covarmon.config import Settings
from covarmon.panel.model import Panel
from covarmon.panel.raw import MONEY_KINDS
from covarmon.stages.context import Run
from covarmon.stages.newcomers import as_it_grew
from covarmon.stages.size_files import record_findings
from covarmon.standing.size_issues import findings
from covarmon.standing.sizes import size_rows
from covarmon.standing.tables import watch_rows
from covarmon.store import inputs, results, standing
from covarmon.store.database import Database


def store_watch(db: Database, panel: Panel, settings: Settings) -> None:
    """Also for days with too few firms for a network: the list goes on through them."""
    done, first_day = standing.watched_through(db), results.first_day(db)
    if first_day is None:
        return
    first = panel.rows_through(done or first_day - timedelta(days=1))
    if first < len(panel.dates):
        listed = standing.listed_on(db, done) if done else None
        standing.save_watch(db, watch_rows(panel, settings, first, listed))


def _store_sizes(run: Run, panel: Panel, done: date | None) -> None:
    """For the days after `done`. Stored days stay as they are, unless this is the first time that there are sizes."""
    first_day, extras = results.first_day(run.db), standing.load_sizes(run.db)
    if first_day is None or not any(key.kind in MONEY_KINDS for key in extras):
        return
    first = panel.rows_through(done if done and standing.has_sizes(run.db) else first_day - timedelta(days=1))
    if first < len(panel.dates):
        checked = check_sizes(panel, extras, run.settings)
        standing.save_sizes(run.db, size_rows(panel, checked, extras, run.settings, first))
        record_findings(run, panel, findings(panel, checked, run.db.state.money_unit), first)


def store_standing(run: Run) -> None:
    panel = run.panel or inputs.load_panel(run.db)
    panel, done = panel.head(panel.rows_through(run.db.state.estimated_through)), standing.watched_through(run.db)
    for known in as_it_grew(run.db, panel):
        store_watch(run.db, known, run.settings)
    _store_sizes(run, panel, done)
