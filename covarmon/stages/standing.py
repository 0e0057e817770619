"""Store the watchlist's figures and the sizes for every estimated day that lacks them."""

from datetime import timedelta

from covarmon.config import Settings
from covarmon.panel.model import Panel
from covarmon.stages.context import Run
from covarmon.stages.newcomers import as_it_grew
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


def _store_sizes(run: Run, panel: Panel) -> None:
    days = standing.days_without_sizes(run.db)
    extras = standing.load_sizes(run.db) if days else {}
    if any(key.kind == "market_values" for key in extras):
        standing.save_sizes(run.db, size_rows(panel, extras, run.settings, panel.rows_through(days[0]) - 1))


def store_standing(run: Run) -> None:
    panel = run.panel or inputs.load_panel(run.db)
    panel = panel.head(panel.rows_through(run.db.state.estimated_through))
    for known in as_it_grew(run.db, panel):
        store_watch(run.db, known, run.settings)
    _store_sizes(run, panel)
