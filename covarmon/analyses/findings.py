"""The conclusion of a method in plain sentences, from its rows (firm, source, measure, value), stored or not."""

from collections.abc import Callable

import pandas as pd

from covarmon.analyses.measures import CONTAGION_LEVEL, RANKED
from covarmon.wording import in_prose, listing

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


def _contagion_found(rows: pd.DataFrame) -> list[str]:
    significant = rows[rows["measure"].str.endswith("p_value") & (rows["value"] < CONTAGION_LEVEL)]
    return [
        f"from {firm} to all the others" if measure == "source_p_value" else f"from {source} to {firm}"
        for firm, source, measure in significant.sort_values("value")[["firm", "source", "measure"]].to_numpy()
    ]


def _detectable(share: float | None, whom: str) -> str:
    if share is None:
        return f"There is too little evidence here to find even strong contagion to {whom}."
    amount = f"{share:.0%} of" if share <= 1 else f"{share:.1f} times"
    return f"Had {amount} a firm's large losses passed to {whom}, the test would find it four times in five."


def _tail_contagion(rows: pd.DataFrame) -> str:
    system = rows[rows["firm"].isna()].set_index("measure")["value"]
    period = f"in the last {system['days']:,.0f} trading days, at the {CONTAGION_LEVEL:.0%} level"
    if found := _contagion_found(rows):
        return (
            f"Tail contagion was found {period}: {listing(found, MOST_NAMED)}. Chance alone gives a finding in about "
            "one such period in twenty, so see whether it lasts."
        )
    power = [
        _detectable(system.get("detectable_in_pair"), "one other firm"),
        _detectable(system.get("detectable_from_source"), "all the others"),
    ]
    return " ".join([f"Tail contagion: none found {period}.", *power, "Weaker contagion may well be missed."])


_FINDINGS: dict[str, Callable[[pd.DataFrame], str]] = {"ranks": _ranks, "tail-contagion": _tail_contagion}


def finding(method: str, rows: pd.DataFrame) -> str | None:
    """None for a method whose tables speak for themselves."""
    return _FINDINGS[method](rows) if method in _FINDINGS else None
