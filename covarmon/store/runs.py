"""The log of runs."""

import hashlib
import json
from typing import Any

from covarmon import __version__
from covarmon.clock import utc_now
from covarmon.config import Settings
from covarmon.store.database import Database


def close_crashed(db: Database) -> list[dict[str, Any]]:
    """Whoever holds the lock knows that a run still marked as running has died."""
    crashed = db.rows("SELECT run_id, started_at FROM internal.runs WHERE outcome = 'running'")
    if crashed:
        db.execute("UPDATE internal.runs SET outcome = 'crashed' WHERE outcome = 'running'")
    return crashed


def start_run(db: Database, command: str, settings: Settings | None) -> int:
    run_id = db.next_id("runs", "run_id")
    db.insert("runs", run_id=run_id, command=command, started_at=utc_now(), outcome="running", version=__version__)
    if settings:
        digest = hashlib.sha256(json.dumps(settings.figures_fingerprint(), sort_keys=True).encode()).hexdigest()[:16]
        db.execute(
            "UPDATE internal.runs SET config_hash = ?, seed = ? WHERE run_id = ?", digest, settings.model.seed, run_id
        )
    return run_id


def finish_run(db: Database, run_id: int, outcome: str, **details: Any) -> None:
    values = {"outcome": outcome, "finished_at": utc_now()} | details
    db.execute(
        f"UPDATE internal.runs SET {', '.join(f'{k} = ?' for k in values)} WHERE run_id = ?", *values.values(), run_id
    )
