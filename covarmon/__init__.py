"""covarmon: a daily systemic-risk monitor for bank supervisors.

The names in `__all__` and the flow `covarmon.flows.daily.daily` are the public Python interface (docs/python.md).
Every other module is private and may change.
"""

from typing import TYPE_CHECKING, Any

from covarmon import host
from covarmon.errors import CovarmonError, InputError

if TYPE_CHECKING:
    from covarmon.api import Chart, DailyReading, Estimates, Monitor, estimate, open_monitor

__version__ = "0.3.0"
__all__ = [
    "Chart",
    "CovarmonError",
    "DailyReading",
    "Estimates",
    "InputError",
    "Monitor",
    "__version__",
    "estimate",
    "open_monitor",
]

host.make_do_without_a_home()  # Before any library is imported that keeps a cache there.


def __getattr__(name: str) -> Any:
    """The interface needs pandas, which the quick commands must not load."""
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("covarmon.api"), name)
    raise AttributeError(f"module 'covarmon' has no attribute {name!r}")
