"""What the current or latest run is doing, in a small file that `status` and the dashboard can read at any time."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass

from filelock import FileLock, Timeout

from covarmon.folder import Folder


@dataclass(frozen=True)
class Progress:
    stage: str  # a stage's name, "done" or "failed"
    done: int = 0
    total: int = 0
    error: str = ""


def write_progress(folder: Folder, progress: Progress) -> None:
    with suppress(OSError):  # A full disk is reported by the write that matters.
        partial = folder.progress.with_suffix(".partial")
        partial.write_text(json.dumps(asdict(progress)))
        partial.replace(folder.progress)


def read_progress(folder: Folder) -> Progress | None:
    try:
        progress = Progress(**json.loads(folder.progress.read_text()))
    except (OSError, ValueError, TypeError):
        return None
    if progress.stage in ("done", "failed"):
        return progress
    with suppress(Timeout, OSError), FileLock(folder.lock, timeout=0):
        return Progress("failed", error=f"It was stopped during the stage '{progress.stage}'; the next run resumes it.")
    return progress
