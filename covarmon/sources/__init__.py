"""Where series come from. Each source is a module with `fetch(settings, folder) -> Raw`. Private to covarmon."""

from collections import Counter
from collections.abc import Callable, Collection
from datetime import date, timedelta
from importlib import import_module

import pandas as pd

from covarmon.config import Settings
from covarmon.errors import CovarmonError, InputError
from covarmon.folder import Folder
from covarmon.panel.raw import FIRM_KINDS, STATE_KINDS, Raw

SOURCES: dict[str, Callable[[Settings], object]] = {
    "simulated": lambda settings: settings.data.simulated,
    "files": lambda settings: settings.files,
    "yahoo": lambda s: any(firm.symbol for firm in s.firms) or any(series.source == "yahoo" for series in s.state),
    "fred": lambda settings: any(series.source == "fred" for series in settings.state),
}
"""Each module, and whether a configuration uses it. Only those in use are imported."""


class FetchError(CovarmonError):
    """A vendor did not give what the run needs. Trying again later may help."""


def fetch_all(settings: Settings, folder: Folder, until: date | None = None, first: Collection[str] = ()) -> Raw:
    """Everything the configuration names, up to `until`. Yahoo is asked for the series in `first` before others."""
    raw = Raw()
    names: Counter[tuple[object, str]] = Counter()
    for module, in_use in SOURCES.items():
        if not in_use(settings):
            continue
        fetch = import_module(f"{__name__}.{module}").fetch
        part: Raw = fetch(settings, folder, first) if module == "yahoo" else fetch(settings, folder)
        names.update(
            (next((k for k in (FIRM_KINDS, STATE_KINDS) if kind in k), kind), name) for kind, name in part.series
        )
        raw |= part
    if repeated := [name for (_, name), count in names.items() if count > 1]:
        raise InputError(f"{repeated[0]} comes from two sources. Remove one, or give it another id with `rename`.")
    tomorrow = date.today() + timedelta(days=1)
    for key, frame in list(raw.series.items()):
        if key.kind in FIRM_KINDS and frame["value"].last_valid_index().date() > tomorrow:
            raw.notes.append(f"{key.name} has values dated in the future, which are ignored. Check its dates.")
        raw.series[key] = frame[frame.index <= pd.Timestamp(min(until or tomorrow, tomorrow))]
    return raw
