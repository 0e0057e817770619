"""Where a monitor keeps its files."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Folder:
    root: Path

    @classmethod
    def at(cls, path: str | Path) -> "Folder":
        return cls(Path(path).expanduser().resolve())

    @property
    def config(self) -> Path:
        return self.root / "covarmon.toml"

    @property
    def published(self) -> Path:
        return self.root / "covarmon.duckdb"

    @property
    def notes(self) -> Path:
        return self.root / "notes"

    @property
    def state(self) -> Path:
        return self.root / "state"

    def make_state(self) -> None:
        """For its owner alone."""
        self.state.mkdir(mode=0o700, exist_ok=True)

    @property
    def working(self) -> Path:
        return self.state / "working.duckdb"

    @property
    def lock(self) -> Path:
        return self.state / "run.lock"

    @property
    def queue_lock(self) -> Path:
        return self.state / "queue.lock"

    @property
    def progress(self) -> Path:
        return self.state / "progress.json"
