"""Decide what to keep of stored series that their sources no longer give, in whole or in part."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covarmon.panel.merge import merge_series
from covarmon.panel.raw import FIRM_KINDS, STATE_KINDS, Issue, Key, Raw
from covarmon.stages.context import Run
from covarmon.store import inputs


def _is_same_series(fresh: pd.DataFrame, stored: pd.DataFrame) -> bool:
    """On the days that both have, the values agree, or differ by a steady factor as prices do after an adjustment."""
    both = pd.concat([fresh["value"], stored["value"]], axis=1, join="inner").dropna().to_numpy()
    if len(both) < 2:
        return len(both) == 1
    ratios = np.divide(*both[both.all(axis=1)].T)
    is_steady = len(ratios) > 1 and np.median(np.abs(ratios[1:] / ratios[:-1] - 1)) < 1e-3
    return bool(is_steady or np.median(np.abs(both[:, 0] - both[:, 1])) < 1e-3)


def with_stored_ids(raw: Raw, run: Run) -> Raw:
    """A series keeps the id that it is stored under, though its ticker, its name or its header has changed."""
    earlier = run.db.state.ids_by_code
    by_code = {key: (earlier[code], *raw.aliases[key]) for key, code in raw.codes.items() if code in earlier}
    raw = replace(raw, aliases=raw.aliases | by_code)
    known = inputs.observed_series(run.db) if raw.aliases and run.db.state.begun else set()
    if not any(Key(key.kind, alias) in known for key, names in raw.aliases.items() for alias in {*names} - {key.name}):
        return raw
    stored, new_ids, superseded = inputs.load_observations(run.db), {}, set()
    series = raw.of((*FIRM_KINDS, *STATE_KINDS))
    matches = {
        key: [
            name
            for name in dict.fromkeys((key.name, *raw.aliases.get(key, ())))
            if Key(key.kind, name) in stored and _is_same_series(frame, stored[Key(key.kind, name)])
        ]
        for key, frame in series.items()
    }
    taken = {key.name for key, names in matches.items() if key.name in names}
    for key, names in matches.items():
        if key.name not in names and (free := [name for name in names if name not in taken]):
            new_ids[key.name] = free[0]
            taken.add(free[0])
        superseded.update(names)  # One firm that was stored under two tickers goes on under one.
    for key in series:  # A newcomer cannot have the ticker that another firm is stored under.
        if key.name in new_ids.values() and key.name not in new_ids and raw.aliases.get(key):
            new_ids[key.name] = raw.aliases[key][-1]
    return replace(raw.renamed(new_ids), declined=raw.declined | superseded - taken)


def _keep_vanished(raw: Raw, stored: dict[Key, pd.DataFrame], run: Run) -> dict[Key, pd.DataFrame]:
    """Stored series that no source gave, unless the configuration removed them or a restatement lets go of them."""
    files = [file for file in run.settings.files if file.kind in FIRM_KINDS]
    given, ended = {key.name for key in raw.of(FIRM_KINDS)}, {firm.id for firm in run.settings.firms if firm.until}
    kept = {}
    for key in stored.keys() - raw.series.keys():
        is_firm = key.kind in FIRM_KINDS
        removed = is_firm and (key.name in given or key.name in raw.declined or not files)
        if key in raw.failed or (is_firm and key.name in ended - given):
            kept[key] = stored[key]
        elif not (removed or run.options.restate):
            kept[key] = stored[key]
            remedy = "if it has left, set `until` for it under [[firms]]; " * is_firm
            raw.failed[key] = f"its source no longer holds it; {remedy}`covarmon restate` removes it from the history"
    return kept


def with_stored(raw: Raw, stored: dict[Key, pd.DataFrame], run: Run) -> tuple[Raw, list[Issue]]:
    """The sources' series, with the stored days that they no longer give.

    A restatement takes a user's own file at its word from the file's first day on, so that a bad row can be deleted.
    """
    merged, issues = replace(raw, series=_keep_vanished(raw, stored, run)), []
    for key, frame in raw.series.items():
        before = stored.get(key)
        if before is not None and run.options.restate and key in raw.from_files and len(frame):
            before = before[before.index.isin(frame["value"].dropna().index) | (before.index < frame.index[0])]
        merged.series[key], found = merge_series(key, before, frame)
        issues += found
    return merged, issues
