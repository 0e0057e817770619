"""Write a small simulated monitor with a released covarmon, and what that version makes of the days after it.

Run it with the released version's Python: `python tests/upgrades/make_fixture.py tests/upgrades/format_N`.
"""

import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import covarmon

CRASH, STORED_THROUGH, END = "2021-06-01", "2021-06-02", "2021-06-18"
FOLLOWING = ("returns", "firm_risk", "system_risk", "spillovers", "forecasts", "second_opinions")
SETTINGS = """
[[files]]
path = "values.csv"
kind = "market_values"

[[files]]
path = "assets.csv"
kind = "assets"

[[files]]
path = "equity.csv"
kind = "equity"

[[destinations]]
name = "desk"
url_env = "DESK_URL"

[stress]
min_days = 20

[analyses]
daily = ["connectedness", "srisk"]
"""


def write_simulated_market(folder):
    """Five firms that all fall on CRASH: A furthest, and B under a silence. E has been sinking for months."""
    generator, days = np.random.default_rng(11), pd.bdate_range(end=END, periods=330, name="date")
    common = 0.01 * generator.standard_normal((len(days), 1))
    returns = pd.DataFrame(common + 0.007 * generator.standard_normal((len(days), 5)), days, list("ABCDE"))
    returns.loc[CRASH] -= [0.3, 0.2, 0.05, 0.05, 0.05]
    returns.loc["2020-11-02":, "E"] -= 0.006
    prices = (100 * np.exp(returns.cumsum())).round(4)
    prices.to_csv(folder / "prices.csv")
    (prices * [50, 40, 30, 20, 10]).round(2).to_csv(folder / "values.csv")
    equity = pd.DataFrame([[4000, 3000, 2500, 1500, 900]], days[:1], prices.columns).reindex(days[::63]).ffill()
    equity.to_csv(folder / "equity.csv")
    (12 * equity).to_csv(folder / "assets.csv")
    (1600 * returns.mean(axis=1).abs().ewm(span=20).mean()).round(2).rename("VIX").to_csv(folder / "vix.csv")


def main(target):
    with TemporaryDirectory() as work:
        folder = Path(work, "monitor").resolve()
        folder.mkdir()

        def command(*arguments):
            done = subprocess.run([sys.executable, "-m", "covarmon", *map(str, arguments), "--dir", folder], cwd=work)
            assert done.returncode in (0, 3), "3 is the message that stays pending"

        write_simulated_market(folder)
        inputs = ["--prices", folder / "prices.csv", "--macro", folder / "vix.csv"]
        command("init", *inputs, "--start", "2021-04-01")
        with (folder / "covarmon.toml").open("a") as config:
            config.write(SETTINGS)
        command("run", "--until", "2021-05-28")
        command("restate", "--from", "2021-05-24", "--reason", "A simulated correction")
        command("alerts", "silence", "--firm", "B", "--until", "2999-12-31", "--author", "Desk", "--reason", "Known")
        command("run", "--until", STORED_THROUGH)
        with tarfile.open(target / "monitor.tar.xz", "w:xz") as archive:
            archive.add(folder, "monitor")
        command("run")
        for view in FOLLOWING:
            rows = covarmon.open_monitor(folder).view(view)
            rows[rows.iloc[:, 0] >= STORED_THROUGH].to_csv(target / f"{view}.csv.xz", index=False, float_format="%.8g")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
