"""The conclusion of a method in plain sentences, from its rows (firm, source, measure, value), stored or not."""

from collections.abc import Callable

import pandas as pd

from covarmon.analyses.measures import RANKED
from covarmon.wording import in_prose

MOST_NAMED = 5


def rank_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    """From the rows of `ranks`: figure, firm, rank, low, high. Each figure's first firm comes first."""
    wide = rows[rows["firm"].notna()].pivot(index="firm", columns="measure", values="value")
    lines = [
        (name, firm, *map(int, ranks))
        for name in RANKED
        if f"{name}_rank" in wide
        for firm, *ranks in wide[[f"{name}_rank", f"{name}_rank_low", f"{name}_rank_high"]]
        .dropna()
        .sort_values(f"{name}_rank")
        .itertuples()
    ]
    return pd.DataFrame(lines, columns=["figure", "firm", "rank", "low", "high"])


def _ranks(rows: pd.DataFrame) -> str:
    sentences = []
    for name, firms in rank_intervals(rows).groupby("figure", sort=False):
        label, contenders = RANKED[str(name)], list(firms.loc[firms["low"] == 1, "firm"])
        if len(contenders) == 1:
            sentences.append(f"By {label}, {contenders[0]} alone could be first.")
        elif len(contenders) <= MOST_NAMED:
            sentences.append(f"By {label}, any of {in_prose(contenders)} could be first.")
        else:
            sentences.append(f"By {label}, any of {len(contenders)} of the {len(firms)} firms could be first.")
    return " ".join(sentences) or "No firm has a rank on this day."


_FINDINGS: dict[str, Callable[[pd.DataFrame], str]] = {"ranks": _ranks}


def finding(method: str, rows: pd.DataFrame) -> str | None:
    """None for a method whose tables speak for themselves."""
    return _FINDINGS[method](rows) if method in _FINDINGS else None
