"""Find out what the next run would do, by starting it on a throwaway copy of the database."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from covarmon import trust, wording
from covarmon.config import editions, load_settings
from covarmon.delivery import heartbeat, routing
from covarmon.delivery.destinations import find_destinations, problems_of
from covarmon.errors import InputError
from covarmon.estimation.plan import plan_blocks
from covarmon.folder import Folder
from covarmon.sources import FetchError
from covarmon.stages.context import Options, Run
from covarmon.stages.waiting import explain_hold
from covarmon.store import outbox, results
from covarmon.store.settings import edition_of
from covarmon.store.working import Store

log = logging.getLogger("covarmon")


@dataclass(frozen=True)
class _Trial(Folder):
    """A monitor's folder, with its working database somewhere else."""

    scratch: Path

    @property
    def working(self) -> Path:
        return self.scratch / "working.duckdb"


def _copy_database(folder: Folder, trial: _Trial) -> None:
    """The working database, or the published one while a run is writing."""
    if folder.working.exists():
        with suppress(Timeout, PermissionError), FileLock(folder.lock, timeout=0):
            for part in folder.state.glob(f"{folder.working.name}*"):  # With its log, if a run was killed.
                shutil.copyfile(part, trial.scratch / part.name)
            return
    if folder.published.exists():
        shutil.copyfile(folder.published, trial.working)


@contextmanager
def trial_run(folder: Folder, until: date | None) -> Iterator[Run]:
    """A run whose stages change nothing that lasts, as long as it neither publishes nor delivers."""
    settings = load_settings(folder.config)
    destinations = find_destinations(settings.destinations)
    with TemporaryDirectory(prefix="covarmon-check-") as scratch:
        trial = _Trial(folder.root, Path(scratch))
        _copy_database(folder, trial)
        store = Store(trial)
        try:
            edition, destinations = edition_of(store.db), routing.with_unset(store.db, destinations)
            yield Run(store, editions.in_edition(settings, edition), destinations, Options(until), 0, edition)
        finally:
            store.close()


def check_connections(run: Run) -> None:
    """Raise for a URL or a file of certificates that cannot work. Nothing is connected to."""
    trust.check()
    heartbeat.check_url(run.settings)
    if problems := problems_of(run.destinations):
        raise InputError(" ".join(problems))
    for destination in run.destinations:
        if destination.service is None:
            log.warning(f"{destination.name} can get no message: the variable {destination.route.url_env} is not set.")


def next_steps(run: Run) -> str:
    """What a run would do after `ingest`. Raises the error with which it would end."""
    assert run.panel is not None
    through = run.db.state.estimated_through
    blocks = plan_blocks(run.panel, run.settings, through, results.members_on(run.db, through))
    if run.hold.awaited:
        raise FetchError(explain_hold(run))
    if blocks:
        days = run.panel.dates[blocks[0].rows[1] :]
        work = f"estimate {days[0]} to {days[-1]} ({wording.count(len(days), 'day')})"
    else:
        work = "find no new trading day"
    if pending := outbox.pending(run.db):
        work += f", and try again to reach {wording.listing(pending)}"
    return f"Days up to {through} are stored. The next run would {work}." if through else f"A first run would {work}."
