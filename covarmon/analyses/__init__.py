"""Second opinions. Each is a module with `analyse(day: Day) -> Opinion` and an entry in METHODS. Private."""

from importlib import import_module
from typing import TYPE_CHECKING

from covarmon.analyses.measures import METHODS

if TYPE_CHECKING:
    from covarmon.analyses.base import Day, Opinion

__all__ = ["METHODS", "run_method"]


def run_method(name: str, day: "Day") -> "Opinion":
    """The method's finding, if it has one, is the first of its notes."""
    from covarmon.analyses.findings import finding

    opinion: Opinion = import_module(f"{__name__}.{name.replace('-', '_')}").analyse(day)
    if conclusion := finding(name, opinion.rows(day.firms)):
        opinion.notes.insert(0, conclusion)
    return opinion
