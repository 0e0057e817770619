"""A small simulated market that loopback vendors serve evening by evening, and a monitor that is quick to run on it."""

import time

import numpy as np
import pandas as pd

from support.servers import Vendors

FIRMS = tuple("ABCDE")
QUICK = "[alerts.weekly_summary]\nenabled = false\n[model]\nwindow = 60\n[model.network]\nsteps = 5\nmembers = 1\n"
STATE = (
    '[[state]]\nname = "VIX"\nsource = "yahoo"\nsymbol = "VIX"\n'
    '[[state]]\nname = "SPREAD"\nsource = "fred"\nsymbol = "SPREAD"\nlag_days = 1\n'
)
TIME_LIMIT = 0.3
"""Seconds. Set it as data.timeout_seconds on an evening with a time-out."""


class Evenings(Vendors):
    """Serves `closes` up to `today`. `faults[symbol]` is an HTTP status, "time-out", "late" or "null".

    A late symbol lacks its bars from `late_from` on, and a null one lists them without a price. `struck` collects the
    symbols whose fault was served.
    """

    def __init__(self, web, closes):
        super().__init__(web)
        self.closes, self.today, self.late_from = closes, closes.index[-1], None
        self.faults, self.struck = {}, set()
        noise = np.random.default_rng(0).normal(size=(2, len(closes)))
        self.vix, self.spread = (pd.Series(20 + row, closes.index) for row in noise)
        self.environment |= {"COVARMON_DATA__ATTEMPTS": "1"}

    def evening(self, day, **faults):
        self.today = self.late_from = pd.Timestamp(day)
        self.faults, self.struck = faults, set()

    def _failure(self, symbol):
        fault = self.faults.get(symbol)
        if fault:
            self.struck.add(symbol)
        if fault == "time-out":
            time.sleep(2 * TIME_LIMIT)
            return 504, "Too late"
        return (fault, "Not now") if isinstance(fault, int) else None

    def chart(self, request):
        symbol = request.path.rsplit("/", 1)[1]
        if symbol != "VIX" and symbol not in self.closes:
            return super().chart(request)
        closes = (self.vix if symbol == "VIX" else self.closes[symbol])[: self.today].dropna()
        if self.faults.get(symbol) == "late":
            closes = closes[closes.index < self.late_from]
        elif self.faults.get(symbol) == "null":
            closes = closes.where(closes.index < self.late_from)
        volume = 1e6 * (1 + 100 * np.log(closes).diff().abs().fillna(0))
        return self._failure(symbol) or (200, self.reply(symbol, pd.DataFrame({"Adj Close": closes, "Volume": volume})))

    def graph(self, request):
        self.macro["SPREAD"] = self.spread[: self.today][:-1]
        return self._failure("SPREAD") or super().graph(request)


def quick_monitor(folder, start, firms=FIRMS, data="yahoo_sizes = false"):
    folder.mkdir(parents=True)
    listed = "".join(f'[[firms]]\nid = "{firm}"\nsymbol = "{firm}"\nname = "Bank {firm}"\n' for firm in firms)
    (folder / "covarmon.toml").write_text(f"[monitor]\nstart = {start}\n[data]\n{data}\n{QUICK}{STATE}{listed}")
    return folder
