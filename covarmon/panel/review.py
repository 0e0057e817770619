"""What was read and what is wrong with it, for `covarmon check`."""

import math
from collections import Counter

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.panel.build import Built, members
from covarmon.panel.exchanges import ending_calendars
from covarmon.panel.model import Panel, Status
from covarmon.panel.raw import FIRM_KINDS, Raw

LEAST_COVERAGE = 0.6
"""The lowest `model.min_coverage` that the settings allow."""


def series_table(raw: Raw, built: Built, settings: Settings) -> pd.DataFrame:
    panel, member, issues = built.panel, members(built.panel, settings), Counter(issue.series for issue in built.issues)
    rows = []
    for key, frame in sorted(raw.series.items(), key=lambda item: (item[0].kind not in FIRM_KINDS, item[0])):
        values = frame["value"].dropna()
        row = {"series": key.name, "kind": key.kind, "values": len(values)}
        if len(values):
            row |= {"first": values.index[0].date(), "last": values.index[-1].date(), "last_value": values.iloc[-1]}
        if key.kind in FIRM_KINDS:
            j = panel.firms.index(key.name)
            joins = panel.dates[member[:, j]]
            row |= {
                "returns": int(np.isfinite(panel.returns[:, j]).sum()),
                "can_join": joins[0].item() if len(joins) else None,
            }
        rows.append(row | {"issues": issues[key.name] if key.kind in (*FIRM_KINDS, "macro", "market") else 0})
    columns = ["series", "kind", "values", "first", "last", "last_value", "returns", "can_join", "issues"]
    return pd.DataFrame(rows, columns=columns).astype({"returns": "Int64"})


def issues_table(built: Built) -> pd.DataFrame:
    """One row for each series and kind of issue. Large moves that were kept are no problem, and come last."""
    issues = pd.DataFrame(built.issues + built.waiting, columns=["date", "series", "kind", "detail"]).sort_values(
        "date"
    )
    table = issues.groupby(["kind", "series"], as_index=False).agg(
        days=("date", "size"), first=("date", "first"), last=("date", "last"), latest=("detail", "last")
    )
    return table.sort_values("kind", key=lambda kind: kind == "large_move", kind="stable")


def _why_left_out(panel: Panel, j: int, settings: Settings) -> str:
    """Why a firm is on no day in the network, and what would let it join."""
    window, needed = settings.model.window, settings.model.min_coverage
    has_return, status = np.isfinite(panel.returns[:, j]), panel.status[:, j]
    listed = status[~np.isin(status, (Status.UNLISTED, Status.LEFT, Status.ENDED))]
    best = int(pd.Series(has_return).rolling(window, min_periods=1).sum().max())
    least = math.ceil(needed * window)
    if best >= least:
        return f"{panel.firms[j]} never joins: it has no price, or is no member, on the days with a full window."
    cause = f"{panel.firms[j]} never joins: it has returns on at most {best} of {window} days, and needs {least}."
    if len(listed) <= least:
        return f"{cause} Its history is too short; it joins after {least - best} more returns."
    halted, lacking = np.mean(listed == Status.HALTED), np.mean(np.isin(listed, (Status.MISSING, Status.INVALID)))
    cause += f" It has no trade on {halted + lacking:.0%} of its days, and each gap costs the next return too."
    if halted > lacking:
        return (
            f"{cause} With `thinly_traded = true` for it under [[firms]], those days count as returns of 0. That "
            "understates its links to the others."
        )
    if (coverage := math.floor(100 * best / window) / 100) >= LEAST_COVERAGE:
        return f"{cause} With `min_coverage = {coverage}` under [model] it would join."
    return f"{cause} It needs a source with a price for more of its days."


def remarks(raw: Raw, built: Built, settings: Settings) -> list[str]:
    """How each file was read, why a firm never joins, whether firms close hours apart, and which calendars end."""
    panel = built.panel
    never_joins = ~members(panel, settings).any(axis=0) & (len(panel.dates) >= settings.model.window)
    return [
        *raw.readings,
        *(_why_left_out(panel, j, settings) for j in np.flatnonzero(never_joins).tolist()),
        *(issue.detail for issue in built.issues if issue.kind == "time_zones"),
        *(ending_calendars(panel.firms, built.exchanges, panel.dates[-1].item()) if built.exchanges else ()),
    ]
