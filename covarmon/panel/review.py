"""What was read and what is wrong with it, in two tables, for `covarmon check`."""

from collections import Counter

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.panel.build import Built, members
from covarmon.panel.raw import FIRM_KINDS, Raw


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
