"""The figures in docs/second-opinions.md."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import data_folder, gsib_options, monitor, row
from covarmon.analyses import METHODS, forest, partial_linear, risk_beta, run_method
from covarmon.analyses.base import EXTRA_KINDS, Day
from covarmon.folder import Folder
from covarmon.models.arrays import Floats, pinball
from covarmon.models.forest import forest_quantiles
from covarmon.models.quantile import fit_quantile, predict
from covarmon.store.inputs import load_observations, load_panel
from covarmon.store.opinions import day_loader
from covarmon.store.reading import published_days
from covarmon.store.settings import monitor_settings
from covarmon.store.snapshot import open_published
from tests.support import planted

COMPARED_EVERY = 100


def _share(flags: Floats) -> str:
    return f"{flags.mean():.1%} ± {np.sqrt(flags.var() / len(flags)):.1%} of {len(flags)}"


def risk_beta_tests(work: Path) -> None:
    """Size and power on simulated markets, with standard errors."""
    for leverage in (False, True):
        p_values = planted.p_values_without_effect(200, leverage=leverage)
        row(f"A real driver, no effect, leverage = {leverage}", *(_share(p_values < p) for p in (0.1, 0.05, 0.01)))
    for market, firms, samples in (
        (planted.independent_firms, 8, 60),
        (planted.independent_firms_with_spells, 8, 50),
        (planted.outsiders, 4, 25),
        (planted.hub, 1, 20),
        (planted.one_factor, 8, 6),
    ):
        generator = np.random.default_rng(1)
        opinions = (risk_beta.analyse(planted.day_of(market(generator))) for _ in range(samples))
        p_values = np.concatenate([opinion.firms["p_value"][:firms] for opinion in opinions])
        row(f"risk-beta, {market.__name__}", _share(p_values[np.isfinite(p_values)] < 0.1), f"{len(p_values)} firms")


def tests(work: Path) -> None:
    """The same for the test of linearity, and the forest's bias."""
    for tail, days in ((0.05, 126), (0.05, 250), (0.05, 1000), (0.01, 500), (0.01, 1000)):
        size = planted.linearity_p_values(tail, days, 1000) < 0.05
        power = planted.linearity_p_values(tail, days, 200, bend=True) < 0.05
        band = f"{planted.band_coverage(tail, days, 200):.0%}" if tail * days >= 10 else "withheld"
        row(f"nonlinear, tail {tail}, {days} days", _share(size), _share(power), f"band {band}")
    for local_slope in (True, False):
        ratios = planted.forest_over_truth(100, local_slope=local_slope)
        row(f"forest over truth, local_slope = {local_slope}", f"CoVaR {ratios[0]:.2f}", f"ΔCoVaR {ratios[1]:.2f}")


def _gsib(work: Path) -> Folder:
    if not (work / "gsib").exists():
        monitor(work / "gsib", *gsib_options("2001-01-02"))
    return Folder.at(work / "gsib")


def _financials(work: Path) -> Folder:
    """The workbook's 20 firms, with their balance sheets."""
    book, folder = data_folder() / "us-financials.xlsx", work / "financials"
    if not folder.exists():
        sheets = {"assets": "Assets", "equity": "Equity"}
        extra = "".join(f"[[files]]\npath = '{book}'\nkind = '{k}'\nsheet = '{s}'\n" for k, s in sheets.items())
        options = "--prices", book, "--sheet", "Shares", "--exclude", "SP500", "--macro", f"{book}#State Variables"
        monitor(folder, *options, "--start", "2019-12-20", extra=extra)
    return Folder.at(folder)


def _days(folder: Folder, every: int) -> Iterator[Day]:
    with open_published(folder) as db:
        yield from map(day_loader(db, monitor_settings(db, folder)), published_days(db)[:-1:every])


def _quarters(folder: Folder) -> Iterator[Day]:
    """The first day of each quarter from 2005, for the firms that traded on it and on 80% of the year before."""
    with open_published(folder) as db:
        panel, extras = load_panel(db, db.state.estimated_through), load_observations(db, EXTRA_KINDS)
        settings = monitor_settings(db, folder)
    starts = pd.date_range("2005-01-01", panel.dates[-1], freq="QS").to_numpy("datetime64[D]")
    for first in np.searchsorted(panel.dates, starts).tolist():
        traded = np.isfinite(panel.returns[first - 249 : first + 1])
        yield Day(panel, first, np.array(panel.firms)[traded[-1] & (traded.mean(axis=0) >= 0.8)], extras, settings)


def stability(work: Path) -> None:
    """How far one quarter's ranking by risk-beta agrees with the next."""
    row("Market", "Quarters", "Ranked", "Ranked again", "Correlation of the ranked", "Of every positive beta")
    for name, folder in (("G-SIBs", _gsib(work)), ("20 financials", _financials(work))):
        quarters = [pd.DataFrame(risk_beta.analyse(day).firms, index=list(day.firms)) for day in _quarters(folder)]
        impact = pd.DataFrame([quarter["quarter_realised_beta"] for quarter in quarters]).reset_index(drop=True)
        ranks = pd.DataFrame([quarter["quarter_rank"] for quarter in quarters]).reset_index(drop=True)
        ranked = ranks.notna().to_numpy()
        row(
            name,
            len(quarters),
            f"{ranked.sum() / sum(map(len, quarters)):.0%}",
            f"{ranked[1:][ranked[:-1]].mean():.0%}",
            *map(_successive_correlation, (ranks, impact[impact > 0])),
        )


def _successive_correlation(quarters: pd.DataFrame) -> str:
    """The mean rank correlation of each quarter with the next, where they share at least three firms."""
    found = pd.Series(np.diag(quarters.T.corr("spearman", min_periods=3), 1)).dropna()
    return f"{found.mean():.2f} ± {found.sem():.2f} ({len(found)} pairs)"


def _forecasts(day: Day) -> dict[str, Floats]:
    window, rows, model = day.window(with_state=True), np.array([day.row]), day.model
    pairs = list(zip(window.returns.T, day.system_sources(window), strict=True))
    inputs = [
        (y, np.column_stack([s.returns, window.state]), np.append(s.tomorrow, window.next_state)) for y, s in pairs
    ]
    settings = day.settings.analyses.forest
    plain = [forest_quantiles(y, x, point[None], model.tail, settings, model.seed)[0] for y, x, point in inputs]
    return {
        "Linear, on each other firm": day.cohort.linear_benchmark(rows)[0],
        "Linear, on the others' portfolio": -np.array(
            [predict(fit_quantile(y, x, model.tail), p) for y, x, p in inputs]
        ),
        "Partial linear": np.array([partial_linear.given(day, window, *pair).tomorrow for pair in pairs]),
        "Forest": np.array([forest.given(day, window, *pair)[3] for pair in pairs]),
        "Forest without the local slope": -np.array(plain),
        "Post-LASSO": risk_beta.analyse(day).forecasts["conditional_risk_beta"],
    }


def accuracy(work: Path) -> None:
    """Every conditional quantile, and the monitor's own, on the same sample of days."""
    folder, errors = _gsib(work), []
    with open_published(folder) as db:
        stored = db.frame("SELECT as_of, firm, loss_quantile FROM forecasts WHERE model = 'conditional_neural'")
    neural = stored.pivot(index="as_of", columns="firm", values="loss_quantile")
    for day in _days(folder, COMPARED_EVERY):
        quantiles = {"Neural network": neural.loc[day.dates[day.row], list(day.firms)].to_numpy()} | _forecasts(day)
        errors.append({name: day.history.returns[day.row + 1] + loss for name, loss in quantiles.items()})
    losses = {name: 1000 * pinball(np.array([day[name] for day in errors]), 0.05).mean(axis=1) for name in errors[0]}
    row("Estimator", "Loss x 1000", "Less the network's", "Breaches", f"{len(errors)} days")
    for name, loss in losses.items():
        gap, breaches = pd.Series(loss - losses["Neural network"]), np.mean([day[name] < 0 for day in errors])
        row(name, f"{loss.mean():.2f}", f"{gap.mean():+.2f} ± {gap.sem():.2f}", f"{breaches:.1%}")


def cost(work: Path) -> None:
    """Processor seconds for one day of the G-SIBs, and for one of the weekly history."""
    for name in METHODS:
        seconds = []
        for pairs in (False, True, False):  # The first warms up.
            *_, day = _days(_gsib(work), 5000)
            if not pairs:
                day.settings = day.settings.model_copy(update={"analyses": day.settings.analyses.without_pairs()})
            started = time.process_time()
            run_method(name, day)
            seconds.append(f"{time.process_time() - started:.2f}")
        row(name, *seconds[1:])


PARTS = {
    "risk-beta": risk_beta_tests,
    "opinion-tests": tests,
    "opinion-stability": stability,
    "opinion-accuracy": accuracy,
    "opinion-cost": cost,
}
