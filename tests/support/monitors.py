"""Make monitors, run commands on them and compare what they publish."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from covarmon.cli import main
from covarmon.folder import Folder
from covarmon.sources.simulated import simulate
from covarmon.store.query import sandboxed, whole_view
from covarmon.store.snapshot import open_published

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "covarmon"]
FIGURES = ("returns", "firm_risk", "system_risk", "spillovers", "communities", "forecasts", "alerts")
START, CRASH, END = "2021-05-17", "2021-06-01", "2021-06-11"


class Done(NamedTuple):
    code: int
    out: str
    err: str


def cli(*arguments):
    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
    assert "Traceback" not in err.getvalue() and "Unexpected" not in err.getvalue(), err.getvalue()
    return Done(code, out.getvalue(), err.getvalue())


def ok(*arguments):
    done = cli(*arguments)
    assert done.code == 0, done.err
    return done


def sql(folder, query, *parameters):
    with sandboxed(Folder.at(folder), query, parameters) as cursor:
        return cursor.df()


def one(folder, query, *parameters):
    return sql(folder, query, *parameters).iloc[0, 0]


def views(folder, names=FIGURES):
    with open_published(Folder.at(folder)) as db:
        return {name: db.frame(whole_view(name)) for name in names}


def assert_same(first, second):
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], rtol=1e-9, obj=name)


def configure(folder, text):
    with (folder / "covarmon.toml").open("a", encoding="utf-8") as config:
        config.write(f"\n{text}\n")


def quiet_market(days=300, firms="ABCDE", seed=3, crash=True):
    """Simulated prices that end on END."""
    returns = simulate(days, seed, {"all": tuple(firms)}, 0.0, events=False).returns
    returns.index = pd.bdate_range(end=END, periods=days, name="date")
    if crash:
        returns.loc[CRASH] -= 0.09
    return 100 * np.exp(returns.cumsum())


def files_monitor(folder, prices, start=START):
    folder.mkdir(parents=True)
    prices.to_csv(folder / "prices.csv")
    ok("init", "--dir", folder, "--prices", folder / "prices.csv", "--start", start)
    return folder


def edit_prices(folder, change):
    prices = pd.read_csv(folder / "prices.csv", index_col=0, parse_dates=True)
    changed = change(prices)
    (prices if changed is None else changed).to_csv(folder / "prices.csv")
