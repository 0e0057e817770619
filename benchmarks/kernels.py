"""The two kernels and the whole run, each against a plain baseline timed in the same run."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import loky
import numpy as np
import torch
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.harness import best_of, data_folder, gsib_options, monitor, row
from covarmon.config.model import NetworkSettings
from covarmon.models.arrays import Floats, pinball
from covarmon.models.neural import fit_networks
from covarmon.models.quantile import predict, rolling_quantile
from covarmon.models.window import History, Window
from covarmon.sources.files import read_wide

SETTINGS = NetworkSettings()
SAMPLED_FITS = 100
TURNS = 4


def statsmodels_fit(y: Floats, x: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        return QuantReg(y, np.column_stack([np.ones(len(y)), x])).fit(0.05).params


def module_fit(y: Floats, x: Floats) -> torch.nn.Module:
    """One network with the same size, loss and steps, as a PyTorch user would write it."""
    inputs, target = (torch.tensor((v - v.mean(axis=0)) / v.std(axis=0), dtype=torch.float32) for v in (x, y))
    units = SETTINGS.hidden
    network = torch.nn.Sequential(
        torch.nn.Linear(x.shape[1], units), torch.nn.LeakyReLU(0.3), torch.nn.Linear(units, 1)
    )
    adam = torch.optim.Adam(network.parameters(), weight_decay=2 * SETTINGS.l2)
    for step in range(SETTINGS.steps):
        adam.param_groups[0]["lr"] = SETTINGS.learning_rate * (1 + math.cos(math.pi * step / SETTINGS.steps)) / 2
        error = target - network(inputs)[:, 0]
        adam.zero_grad()
        (0.05 * error + torch.nn.functional.softplus(-error, beta=1 / SETTINGS.smoothing)).mean().backward()
        adam.step()
    return network


def train_days(windows: list[Window], firms: tuple[str, ...]) -> None:
    for window in windows:
        fit_networks(window, firms, SETTINGS, 0.05, 1)


def _whole_run(work: Path, seconds_of_loop: Callable[[], float]) -> None:
    """The best of each, from turns: the machine's speed can drift by a third within minutes."""
    options, loops, costs = gsib_options("2008-01-02"), [], []
    monitor(work / "warm-up", *options, until="2008-01-03")  # Numba compiles once for each install.
    for _ in range(TURNS):
        with TemporaryDirectory(dir=work) as folder:
            loops.append(seconds_of_loop())
            costs.append(monitor(Path(folder), *options, until="2018-05-31"))
    loop, cost = min(loops), min(costs)
    row(
        "Whole run, 8 firms, 2008 to May 2018",
        f"{cost.seconds:.0f} s, {cost.megabytes:,.0f} MB",
        f"{loop:,.0f} s",
        f"{loop / cost.seconds:.0f}×",
    )


def run(work: Path) -> None:
    paper = data_folder() / "keilbar-wang"
    returns, state = (
        read_wide(paper / "returns.csv", "returns"),
        read_wide(paper / "macro_lagged.csv", "macro").to_numpy(),
    )
    values, ends = returns.to_numpy(), np.arange(249, len(returns) - 1)
    sample = [(slice(end - 249, end + 1), k % 8) for k, end in enumerate(ends[:: len(ends) // SAMPLED_FITS])]

    def plain_regressions() -> None:
        for rows, j in sample:
            statsmodels_fit(values[rows, j], state[rows])

    def plain_networks() -> None:
        for rows, j in sample:
            module_fit(values[rows, j], np.delete(values[rows], j, 1))

    ours = best_of(5, lambda: [rolling_quantile(y, state, ends, 250, 0.05) for y in values.T]) / (8 * len(ends))
    regression = best_of(2, plain_regressions) / len(sample)
    for rows, j in sample:
        y, x = values[rows, j], state[rows]
        exact, theirs = (
            pinball(y - predict(b, x), 0.05).sum()
            for b in (rolling_quantile(y, x, ends[:1], 250, 0.05), statsmodels_fit(y, x))
        )
        assert exact <= theirs + 1e-12
    row(
        "Rolling quantile regression",
        f"{ours * 1e6:.1f} µs a fit",
        f"{regression * 1e3:.1f} ms",
        f"{regression / ours:,.0f}×",
    )

    history = History.build(tuple(returns), values, state[:, :0], 0.94)
    windows = [history.window(rows.stop - 1, 250) for rows, _ in sample]
    networks = len(windows) * 8 * 2 * SETTINGS.members
    with loky.ProcessPoolExecutor(2, env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}) as pool:
        contenders = (
            lambda: train_days(windows, history.firms),
            lambda: list(pool.map(train_days, (windows[::2], windows[1::2]), [history.firms] * 2)),
            plain_networks,
        )
        # In turns, so that a machine whose speed drifts treats them alike.
        turns = np.min([[best_of(1, contender) for contender in contenders] for _ in range(TURNS)], axis=0)
    module = turns[2] / len(sample)
    for label, ours in zip(("one core", "two cores, as in a backfill"), turns[:2] / networks, strict=True):
        row(f"Training, {label}", f"{ours * 1e3:.2f} ms a network", f"{module * 1e3:.0f} ms", f"{module / ours:,.0f}×")

    scale = 8 * len(ends) / len(sample)
    _whole_run(work, lambda: scale * (best_of(1, plain_regressions) + best_of(1, plain_networks)))
