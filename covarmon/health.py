"""Whether a monitor can be relied on right now."""

from dataclasses import dataclass
from typing import Any

from covarmon import __version__, wording
from covarmon.clock import closes_missed
from covarmon.config import editions, load_settings
from covarmon.config.alerts import UNKNOWN_LEVEL
from covarmon.config.operation import MonitorSettings
from covarmon.folder import Folder
from covarmon.presentation.story import tell
from covarmon.progress import read_progress
from covarmon.store import outbox
from covarmon.store.database import Database
from covarmon.store.reading import read_day, trading_day
from covarmon.store.settings import defaults_to_adopt
from covarmon.store.snapshot import open_published

OF_AN_INCIDENT = ("incident_id", "firm", "firm_group", "opened", "severity", "headline")


@dataclass(frozen=True)
class Health:
    late: str | None
    failed: str | None
    running: str | None
    undelivered: list[str]

    @property
    def problems(self) -> list[str]:
        return [*filter(None, (self.late, self.failed)), *self.undelivered]

    @property
    def exit_code(self) -> int:
        return 1 if self.late or self.failed else 3 if self.undelivered else 0


def run_state(folder: Folder) -> tuple[str | None, str | None]:
    """A sentence on the latest run if it failed, and one if a run is under way."""
    progress = read_progress(folder)
    if progress is None or progress.stage == "done":
        return None, None
    if progress.stage == "failed":
        return f"The latest run did not finish. {progress.error}", None
    days = f": {progress.done:,} of {progress.total:,} days" if progress.total else ""
    return None, f"A run is under way, at the stage '{progress.stage}'{days}."


def check_health(db: Database, folder: Folder, monitor: MonitorSettings) -> Health:
    newest = trading_day(db)
    missed, late = closes_missed(newest, monitor), None
    if missed > monitor.late_after_days and not db.state.simulated:
        late = (
            f"The monitor is late: {wording.count(missed, 'weekday close')} since {newest} are missing, so today's "
            "risk is unknown."
        )
    if (through := db.state.estimated_through) and through > newest:
        late = (
            f"After {newest} and up to {through}, fewer than two firms had enough prices for a network, so system "
            "risk is unknown. The view `firm_status` shows which lack them."
        )
    undelivered = [
        f"A message to {destination} is undelivered: {error or 'not yet tried'}."
        for destination, error in outbox.undelivered(db)
    ]
    return Health(late, *run_state(folder), undelivered)


def upgrade_advice(db: Database, folder: Folder) -> str | None:
    """A sentence if this version has defaults that the monitor has not adopted."""
    changes = defaults_to_adopt(db, folder)
    if not changes:
        return None
    return (
        f"Newer defaults exist ({'; '.join(changes)}). This monitor keeps the models that it was built with. "
        f"`{editions.ADOPT}` recomputes its history with the new ones, and keeps the old figures."
    )


def _reading_record(db: Database, monitor: MonitorSettings) -> dict[str, Any]:
    reading = read_day(db)
    story = tell(reading)
    return {
        "as_of": str(reading.as_of),
        "closes_missed": closes_missed(reading.as_of, monitor),
        "level": reading.level,
        "reason": reading.reason,
        "headline": story.headline,
        "sections": [{"question": section.question, "text": section.text} for section in story.sections],
        "open_incidents": [{name: row[name] for name in OF_AN_INCIDENT} for row in reading.incidents],
    }


def status_record(folder: Folder) -> dict[str, Any]:
    """What `status` says, for a program. It has the same keys before anything is published."""
    settings, advice = load_settings(folder.config), None
    reading: dict[str, Any] = dict.fromkeys(("as_of", "closes_missed", "reason", "headline"))
    reading |= {"level": UNKNOWN_LEVEL, "sections": [], "open_incidents": []}
    health = Health("Nothing is published yet, so today's risk is unknown.", *run_state(folder), [])
    if folder.published.exists():
        with open_published(folder) as db:
            reading, health = _reading_record(db, settings.monitor), check_health(db, folder, settings.monitor)
            advice = upgrade_advice(db, folder)
    return {
        "monitor": settings.monitor.name,
        "version": __version__,
        "simulated": settings.data.simulated,
        "healthy": not health.problems,
        "exit_code": health.exit_code,
        "late": bool(health.late),
        "failed": bool(health.failed),
        "running": bool(health.running),
        "undelivered": len(health.undelivered),
        "problems": health.problems,
        "advice": advice,
        **reading,
    }
