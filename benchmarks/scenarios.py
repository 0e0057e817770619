"""The figures in docs/scenarios.md: after real large falls, how often the day-before scenario was exceeded."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import covarmon
from benchmarks.harness import row
from benchmarks.markets import market_monitor
from covarmon.models.arrays import Flags
from covarmon.network.scenario import Market, Outcome

MARKETS = ("gsib", "us-2008", "us-2023", "global-18", "europe", "india")
TAIL = 0.05
VARS = 2
"""A fall is large when it exceeds this many times the VaR."""


class Case(NamedTuple):
    kind: str
    row: int  # of the day before the fall
    outcome: Outcome
    others: Flags


def _cases(market: Market, var: np.ndarray, others_var: np.ndarray) -> Iterator[Case]:
    """The system's VaR is the mean of the firms' `others_var`."""
    rng = np.random.default_rng(0)
    for day in range(len(var) - 1):
        losses = market.losses[day + 1]
        traded, falls = np.isfinite(losses + var[day]), -np.expm1(-losses)
        large = np.flatnonzero(losses > VARS * var[day])
        groups = [("One firm", np.array([firm])) for firm in large]
        if len(large) >= 2:  # As many pairs as firms, so that a crash weighs no more than it does above.
            groups += [("Two firms", rng.choice(large, 2, replace=False)) for _ in large]
        for kind, named in groups:
            others = traded & ~np.isin(np.arange(len(traded)), named)
            yield Case(kind, day, market.if_firms_fall(day, named, falls[named], TAIL), others)
        if traded.any() and losses[traded].mean() > VARS * others_var[day, traded].mean():
            yield Case("System", day, market.if_system_falls(day, traded, falls[traded].mean(), TAIL), traded)


def exceedances(folder: Path) -> pd.DataFrame:
    """By kind of fall: its days and cases, and the share of the other firms that passed the typical and tail fall."""
    published = covarmon.open_monitor(folder)
    returns = published.view("returns").pivot(index="date", columns="firm", values="log_return")
    risk = published.sql("SELECT as_of, firm, var, others_var FROM firm_risk").set_index(["as_of", "firm"])
    var, others_var = (risk[name].unstack().reindex_like(returns).to_numpy(dtype=float) for name in risk)
    market = Market(returns.to_numpy())
    counts = pd.DataFrame(
        {
            "kind": kind,
            "day": day,
            "firms": others.sum(),
            "typical": (market.losses[day + 1] > outcome.typical)[others].sum(),
            "tail": (market.losses[day + 1] > outcome.tail)[others].sum(),
        }
        for kind, day, outcome, others in _cases(market, var, others_var)
    ).groupby("kind")
    shares = counts[["typical", "tail"]].sum().div(counts["firms"].sum(), axis=0)
    return shares.assign(days=counts["day"].nunique(), cases=counts.size())


def run(work: Path) -> None:
    row("Market", "Fall of", "Days", "Cases", "Typical exceeded", "Tail exceeded")
    for name in MARKETS:
        for kind, found in exceedances(market_monitor(work, name)).iterrows():
            row(name, kind, int(found["days"]), int(found["cases"]), f"{found['typical']:.0%}", f"{found['tail']:.1%}")
