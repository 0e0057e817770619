"""The figures in docs/validation.md."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

import covarmon
from benchmarks.harness import data_folder, gsib_options, monitor, row
from benchmarks.markets import market_monitor
from benchmarks.scorecard import scorecard
from covarmon.config import Settings
from covarmon.config.model import VarName
from covarmon.estimation.cohort import Cohort
from covarmon.folder import Folder
from covarmon.models.arrays import pinball
from covarmon.store.inputs import load_panel
from covarmon.store.snapshot import open_published

COMPARED_EVERY = 10


def markets(work: Path, names: tuple[str, ...]) -> None:
    cards = [scorecard(market_monitor(work, name)) for name in names]
    row("", *names)
    for figure in cards[0]:
        row(figure, *(format(card[figure].value, card[figure].style) for card in cards))


def agreement(work: Path) -> None:
    """Between seeds, from day to day, and with the series that Keilbar and Wang published."""

    def published(name: str) -> pd.DataFrame:
        return pd.read_csv(
            data_folder() / f"keilbar-wang/published_{name}.csv", index_col=0, parse_dates=name != "spillover"
        )

    monitor(work / "seed-2", *gsib_options("2001-01-02"), extra="[model]\nseed = 2\n")
    first = covarmon.open_monitor(market_monitor(work, "gsib"))
    ours, other = (m.view("system_risk").set_index("as_of") for m in (first, covarmon.open_monitor(work / "seed-2")))
    links = first.sql(
        "SELECT target, source, avg(adjusted_weight) AS w FROM spillovers WHERE as_of BETWEEN '2007-12-31' "
        "AND '2018-05-30' GROUP BY ALL"
    )
    row("Two seeds' SNRI and mean CoVaR", *(f"{ours[name].corr(other[name]):.4f}" for name in ("snri", "mean_covar")))
    row(
        "A day's relative change in SNRI and in mean CoVaR",
        *(f"{ours[name].pct_change().std():.1%}" for name in ("snri", "mean_covar")),
    )
    row("Mean CoVaR", f"{ours['mean_covar'].shift().corr(-published('covar').mean(axis=1)):.3f}")
    row(
        "SNRI with each run's 21-day mean",
        *(f"{ours['snri'].shift().corr(run.rolling(21).mean()):.3f}" for _, run in published("snri").items()),
    )
    theirs = published("spillover").rename_axis(columns="source").stack()
    row("Mean spillovers", f"{links.set_index(['target', 'source'])['w'].corr(theirs):.3f}")
    row("CoVaR above VaR", f"{first.sql('SELECT avg((covar > var)::INT) FROM firm_risk').iloc[0, 0]:.2%}")


def var_models(work: Path) -> None:
    """Every VaR model on the same sample of days."""
    with open_published(Folder.at(market_monitor(work, "gsib"))) as db:
        panel = load_panel(db)
    rows = np.arange(panel.rows_through("2001-01-01"), len(panel.dates) - 1, COMPARED_EVERY)
    for name in get_args(VarName):
        cohort = Cohort(panel, np.ones(len(panel.firms), dtype=bool), Settings.model_validate({"model": {"var": name}}))
        error = panel.returns[rows + 1] + cohort.var(rows)[0]
        row(name, f"{1000 * pinball(error, 0.05).mean():.3f}", f"{(error < 0).mean():.1%}", f"{len(rows)} days")


PARTS: dict[str, Callable[[Path], None]] = {
    "markets": partial(markets, names=("gsib", "us-2008", "us-2023")),
    "more-markets": partial(markets, names=("europe", "global-18", "india", "europe-1%")),
    "agreement": agreement,
    "var-models": var_models,
}
