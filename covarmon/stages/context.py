"""What the stages of one run share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from covarmon.alerts.destinations import Destination
from covarmon.config import Settings
from covarmon.estimation.workers import Executor, run_locally
from covarmon.panel.model import Panel
from covarmon.progress import Progress, write_progress
from covarmon.store.database import Database
from covarmon.store.working import Store


@dataclass(frozen=True)
class Restate:
    start: date | None = None  # None: from the earliest day that a revision or a changed setting affects
    reason: str = ""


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
    panel: Panel | None = None
    input_hash: str | None = None
    days_estimated: int = 0
    restatement: int | None = None
    timings: dict[str, float] = field(default_factory=dict)

    @property
    def db(self) -> Database:
        return self.store.db

    def report(self, stage: str, done: int = 0, total: int = 0) -> None:
        progress = Progress(stage, done, total)
        write_progress(self.store.folder, progress)
        self.options.on_progress(progress)
