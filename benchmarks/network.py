"""How sure the network is: the figures on time zones in docs/methods.md, and on two of the second opinions."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import data_folder, row
from covarmon.analyses import ranks, run_method
from covarmon.analyses.base import Day
from covarmon.config import Settings
from covarmon.config.data import FileSource
from covarmon.config.model import ModelSettings
from covarmon.estimation.cohort import Cohort
from covarmon.estimation.periods import stretches
from covarmon.folder import Folder
from covarmon.models.arrays import mean_of_known, next_day, pinball
from covarmon.panel.build import build_panel, members
from covarmon.panel.model import Panel
from covarmon.sources import fetch_all
from covarmon.standing import links
from tests.support import contagion, planted, staggered

KINDS_OF_MARKET: dict[str, dict[str, bool]] = {
    "Fat tails": {},
    "Skewed factor, clustered volatility": {"skewed": True, "clustered": True},
    "The same, with unlike firms": {"skewed": True, "clustered": True, "unlike": True},
}
LARGE_MOVE = 0.02


def _real_panel(prices: str, work: Path) -> Panel:
    settings = Settings(files=(FileSource(path=str(data_folder() / prices)),))
    return build_panel(fetch_all(settings, Folder.at(work), None), settings).panel


def _simulated_zones() -> None:
    row(
        "Firms in each zone",
        "No structure, zones ignored",
        "No structure",
        "Groups found",
        "Clear link, ignored",
        "Now",
    )
    for counts in ((4, 4, 4), (0, 5, 3), (2, 6, 10)):
        zones = np.repeat(np.arange(3), counts)
        groups, samples = (
            np.arange(len(zones)) % (len(zones) // 6 + 1),
            [staggered.staggered(s, zones) for s in range(100)],
        )
        windows = [links.scaled_returns(returns, 0.94)[-250:] for returns in samples]
        with_groups = (staggered.communities_of(staggered.staggered(s, zones, groups), zones) for s in range(20))
        outcomes = (
            [staggered.communities_of(returns, 0 * zones).labels is None for returns in samples[:20]],
            [staggered.communities_of(returns, zones).labels is None for returns in samples],
            [staggered.are_the_groups(found, groups) for found in with_groups],
            *([(links.clear_sources(w, given) != links.NONE).any() for w in windows] for given in (None, zones)),
        )
        row(counts, *(f"{sum(found)} of {len(found)}" for found in outcomes))


def _real_zones(panel: Panel, *, time_zones: bool) -> None:
    """From 2007: the communities at each year's end, and European VaR by what American banks did on the day before."""
    settings, var = Settings(model=ModelSettings(time_zones=time_zones)), np.full(panel.returns.shape, np.nan)
    member = members(panel, settings) & (panel.dates >= np.datetime64("2007"))[:, None]
    years = panel.dates.astype("datetime64[Y]")
    print(f"time_zones = {time_zones}")
    for rows in stretches(member):
        cohort = Cohort(panel, member[rows[0]], settings)
        var[np.ix_(rows, member[rows[0]])] = cohort.var(rows)[0]
        for last in np.intersect1d(rows, np.flatnonzero(years[1:] != years[:-1])):
            labels, firms = cohort.partition(last).labels, pd.Series(cohort.firms)
            row(years[last], *(["no clear structure"] if labels is None else firms.groupby(labels).agg(" ".join)))
    european = panel.zones[-1] == 0
    american = np.expm1(mean_of_known(panel.returns[:, ~european]))
    margin = (next_day(panel.returns) + var)[:, european]
    for name, days in (
        ("fall", american < -LARGE_MOVE),
        ("rise", american > LARGE_MOVE),
        ("any", np.isfinite(american)),
    ):
        known = margin[days][np.isfinite(margin[days])]
        count = np.isfinite(margin[days]).any(axis=1).sum()
        row(
            f"After {name}",
            f"{count} days",
            f"{(known < 0).mean():.1%}",
            f"loss {1000 * pinball(known, 0.05).mean():.3f}",
        )


def time_zones(work: Path) -> None:
    _simulated_zones()
    panel = _real_panel("global-18/prices.csv", work)
    for allowed in (False, True):
        _real_zones(panel, time_zones=allowed)


def tail_contagion(work: Path) -> None:
    row("Market", "Firms", "False pair, source, either", "Source of all found", "Source of two found")
    for firms, samples in ((8, 200), (30, 100)):
        for name, kind in KINDS_OF_MARKET.items():
            level = ", ".join(f"{share:.1%}" for share in contagion.false_alarms(firms, samples, **kind))
            everyone = contagion.power(firms, 200, contagion.EVERYONE, **kind)
            two = contagion.power(firms, samples // 4, contagion.TWO_FIRMS, **kind)
            row(name, firms, level, f"{everyone:.0%}", f"{two:.0%}")
    panel, settings = _real_panel("us-gsib", work), Settings()
    for year in range(2005, 2024, 3):
        day = Day(panel, panel.rows_through(f"{year}-12-31") - 1, panel.firms, {}, settings)
        row("G-SIBs", year, run_method("tail-contagion", day).notes[0])


def rank_intervals(work: Path) -> None:
    """How often the interval holds the true rank by ΔCoVaR, which follows a firm's loading on the one factor."""
    loadings, held = np.linspace(1.6, 0.4, 8), []
    for seed in range(40):
        shocks = planted.shocks(np.random.default_rng(seed), 300, 9)
        day = planted.day_of(shocks[:, :8] + loadings * shocks[:, 8:])
        figure = ranks.delta_covar_on(day, np.arange(50, 300)[None])[0]
        _, low, high = ranks.rank_interval(
            figure, ranks.delta_covar_on(day, ranks.resampled_rows(50, 299, ranks.DRAWS, 1))
        )
        held.append((low <= np.arange(1, 9)) & (np.arange(1, 9) <= high))
    row("Intervals that hold the true rank", f"{np.mean(held):.0%} of {np.size(held)}")


PARTS = {"time-zones": time_zones, "tail-contagion": tail_contagion, "rank-intervals": rank_intervals}
