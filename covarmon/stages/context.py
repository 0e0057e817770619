"""What the stages of one run share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from covarmon.config import Settings
from covarmon.delivery.destinations import Destination
from covarmon.estimation.workers import Executor, run_locally
from covarmon.panel.build import Built
from covarmon.panel.model import Panel
from covarmon.panel.raw import Raw
from covarmon.progress import Progress, write_progress
from covarmon.stages.holding import Hold
from covarmon.store.database import Database
from covarmon.store.working import Store


@dataclass(frozen=True)
class Restate:
    start: date | None = None  # None: from the earliest day that a revision or a changed setting affects
    reason: str = ""
    adopt_defaults: bool = False


@dataclass(frozen=True)
class Options:
    until: date | None = None
    restate: Restate | None = None
    executor: Executor = run_locally
    on_progress: Callable[[Progress], None] = lambda progress: None


@dataclass
class Run:
    store: Store
    settings: Settings
    destinations: list[Destination]
    options: Options
    run_id: int
    defaults: int  # the edition behind `settings`
    raw: Raw | None = None  # what the sources gave
    built: Built | None = None  # the same with the stored history, cleaned
    panel: Panel | None = None  # the stored days and those to be estimated
    hold: Hold = field(default_factory=Hold)
    late_firms: list[str] = field(default_factory=list)  # fetched, but without a price for a day that waits
    provisional: Panel | None = None  # with the days that wait, if any do
    told_of_revisions: bool = False
    input_hash: str | None = None
    days_estimated: int = 0
    restatement: int | None = None
    timings: dict[str, float] = field(default_factory=dict)

    @property
    def db(self) -> Database:
        return self.store.db

    @property
    def looks_back(self) -> bool:
        """Whether `until` lies before the last stored day."""
        return (self.options.until or date.max) < (self.db.state.estimated_through or date.min)

    def report(self, stage: str, done: int = 0, total: int = 0) -> None:
        progress = Progress(stage, done, total)
        write_progress(self.store.folder, progress)
        self.options.on_progress(progress)
