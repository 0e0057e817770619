"""Decide what to keep of stored series that their sources no longer give, in whole or in part."""

import pandas as pd

from covarmon.panel.merge import merge_series
from covarmon.panel.raw import FIRM_KINDS, Issue, Key, Raw
from covarmon.stages.context import Run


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
    merged, issues = Raw(_keep_vanished(raw, stored, run), raw.timing), []
    for key, frame in raw.series.items():
        before = stored.get(key)
        if before is not None and run.options.restate and key in raw.from_files and len(frame):
            before = before[before.index.isin(frame["value"].dropna().index) | (before.index < frame.index[0])]
        merged.series[key], found = merge_series(key, before, frame)
        issues += found
    return merged, issues
