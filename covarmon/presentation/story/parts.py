"""What the parts of a story share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median

from covarmon import wording
from covarmon.store.database import Row

MOST_NAMED = 3


@dataclass(frozen=True)
class Section:
    question: str
    answer: str  # one sentence that can stand alone
    notes: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return " ".join([self.answer, *self.notes])


def name_of(row: Row) -> str:
    return wording.label(row["firm"], row["name"])


def median_of(rows: Iterable[Row], column: str) -> float | None:
    values = [row[column] for row in rows if row[column] is not None]
    return median(values) if values else None


def named(parts: list[str], most: int = MOST_NAMED) -> str:
    """A, B and 4 more."""
    more = [f"{len(parts) - most} more"] if len(parts) > most else []
    return wording.in_prose(parts[:most] + more)
