"""The figures in docs/validation.md."""

from pathlib import Path

import numpy as np
import pandas as pd

import covarmon
from benchmarks.harness import data_folder, gsib_options, monitor, row, us_100_options
from covarmon.analyses import forest, partial_linear, risk_beta
from covarmon.analyses.base import Day
from covarmon.config import load_settings
from covarmon.folder import Folder
from covarmon.models.arrays import Floats, pinball
from covarmon.models.quantile import fit_quantile, predict
from covarmon.models.var import VAR_MODELS
from covarmon.store.opinions import day_loader
from covarmon.store.snapshot import open_published

COMPARED_EVERY = 10


def _gsib(work: Path) -> Path:
    monitor(work / "gsib", *gsib_options("2001-01-02"))
    return work / "gsib"


def markets(work: Path) -> None:
    data = data_folder()
    europe = [
        "--prices",
        data / "eu-banks",
        "--macro",
        data / "market/VSTOXX.csv",
        "--market",
        data / "market/STOXX50E.csv",
    ]
    monitors: dict[str, tuple[list, str]] = {
        "gsib": (gsib_options("2001-01-02"), ""),
        "gsib-1%-126": (gsib_options("2001-01-02"), "[model]\ntail = 0.01\nwindow = 126\n"),
        "europe": (europe, ""),
        "us-28": (gsib_options("2001-01-02", "us-regional"), ""),
        "hundred": (us_100_options(), ""),
    }
    row("Market", "Model", "Loss x 1000", "Of linear", "DM", "Breaches", "Pass Kupiec")
    for name, (options, extra) in monitors.items():
        monitor(work / name, *options, extra=extra)
        for model, rows in covarmon.open_monitor(work / name).backtest().groupby("model"):
            firms, total = rows[:-1], rows.iloc[-1]
            passed = f"{(firms['kupiec_p'] > 0.05).sum()} of {len(firms)}"
            row(
                name,
                model,
                f"{1000 * total['pinball_loss']:.3f}",
                f"{total['loss_ratio']:.3f}",
                f"{total['dm']:.1f}",
                f"{total['breach_rate']:.1%}",
                passed,
            )


def agreement(work: Path) -> None:
    """Between seeds, from day to day, and with the series that Keilbar and Wang published."""

    def published(name: str) -> pd.DataFrame:
        return pd.read_csv(
            data_folder() / f"keilbar-wang/published_{name}.csv", index_col=0, parse_dates=name != "spillover"
        )

    monitor(work / "seed-2", *gsib_options("2001-01-02"), extra="[model]\nseed = 2\n")
    first = covarmon.open_monitor(_gsib(work))
    ours, other = (m.view("system_risk").set_index("as_of") for m in (first, covarmon.open_monitor(work / "seed-2")))
    links = first.sql(
        "SELECT target, source, avg(adjusted_weight) AS w FROM spillovers WHERE as_of BETWEEN '2007-12-31' "
        "AND '2018-05-30' GROUP BY ALL"
    )
    row("Two seeds' SNRI", f"{ours['snri'].corr(other['snri']):.3f}")
    row(
        "A day's change in SNRI: relative, and over the mean level",
        f"{ours['snri'].pct_change().std():.1%}",
        f"{ours['snri'].diff().std() / ours['snri'].mean():.1%}",
    )
    row("Mean CoVaR", f"{ours['mean_covar'].shift().corr(-published('covar').mean(axis=1)):.3f}")
    row(
        "SNRI with each run's 21-day mean",
        *(f"{ours['snri'].shift().corr(run.rolling(21).mean()):.3f}" for _, run in published("snri").items()),
    )
    theirs = published("spillover").rename_axis(columns="source").stack()
    row("Mean spillovers", f"{links.set_index(['target', 'source'])['w'].corr(theirs):.3f}")
    row("CoVaR above VaR", f"{first.sql('SELECT avg((covar > var)::INT) FROM firm_risk').iloc[0, 0]:.2%}")


def _forecasts(day: Day) -> dict[str, Floats]:
    window, rows = day.window(with_state=True), np.array([day.row])
    given = list(zip(window.returns.T, day.system_sources(window), strict=True))
    linear = (fit_quantile(y, np.column_stack([s.returns, window.state]), day.model.tail) for y, s in given)
    points = (np.append(s.tomorrow, window.next_state) for _, s in given)
    return {
        "Neural network, on each other firm": day.cohort.network(day.row, day.var).conditional,
        "Linear, on each other firm": day.cohort.linear_benchmark(rows)[0],
        "Linear, on the others' portfolio and state": -np.array(list(map(predict, linear, points))),
        "Partial linear, on the same": np.array([partial_linear.given(day, window, *pair)[3] for pair in given]),
        "Forest, on the same": np.array([forest.given(day, window, *pair)[3] for pair in given]),
        "Post-LASSO, on loss exceedances and state": risk_beta.analyse(day).forecasts["conditional_risk_beta"],
    } | {f"VaR: {name}": day.cohort.forecast(model, day.history.returns, rows)[0] for name, model in VAR_MODELS.items()}


def estimators(work: Path) -> None:
    """Every estimator on the same sample of days."""
    folder = Folder.at(_gsib(work))
    with open_published(folder) as db:
        load = day_loader(db, load_settings(folder.config))
        days = map(load, db.column("SELECT as_of FROM system_risk ORDER BY 1")[:-1:COMPARED_EVERY])
        errors = [{name: day.history.returns[day.row + 1] + q for name, q in _forecasts(day).items()} for day in days]
    for name in errors[0]:
        error = np.array([day[name] for day in errors])
        row(name, f"{1000 * pinball(error, 0.05).mean():.3f}", f"{(error < 0).mean():.1%}", f"{len(error)} days")
