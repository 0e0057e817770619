"""Figures for six calm simulated firms, and edits that trip the rules."""

import numpy as np
import pandas as pd

from covarmon.alerts.figures import Figures
from covarmon.panel.model import Panel, Status

DAYS, AT = 500, 400
LATER = slice(AT, None)
SINKING = ("returns", slice(AT - 30, AT + 3), -0.005)


def calm():
    """Prices only wobble: each day undoes the one before."""
    rng, shape = np.random.default_rng(0), (DAYS, 6)
    returns = np.repeat(rng.uniform(0.002, 0.021, (DAYS // 2, 6)) * rng.choice([-1, 1], (DAYS // 2, 6)), 2, axis=0)
    returns[1::2] *= -1
    dates = pd.bdate_range("2020-01-01", periods=DAYS).to_numpy("datetime64[D]")
    panel = Panel(dates, tuple("ABCDEF"), np.full(shape, Status.OK), returns, returns, ("VIX",), np.ones((DAYS, 1)))
    level = rng.uniform(0.9, 1.1, (DAYS, 1))
    firm = {name: rng.uniform(0.95, 1.05, shape) for name in ("sfi", "shi", "hazard_share", "conditional")}
    firm |= {
        "var": np.tile(0.02 * level, 6),
        "covar": np.tile(0.045 * level, 6),
        "stability": np.ones(shape),
        "community": np.tile([1.0, 1, 1, 2, 2, 2], (DAYS, 1)),
        **{name: np.zeros(shape) for name in ("on_watch", "watch_score", "drawdown")},
    }
    return Figures(panel, {"mean_covar": 0.045 * level[:, 0], "snri_comparable": 9 * level[:, 0]}, firm)


def changed(*edits):
    """Each edit is (field, where, value)."""
    figures = calm()
    for name, where, value in edits:
        (vars(figures.panel) | figures.system | figures.firm)[name][where] = value
    return figures


def risk(days, multiple, firm=slice(None)):
    """Edits that raise VaR and CoVaR, of all firms or of one."""
    mean = multiple if firm == slice(None) else (multiple + 5) / 6
    return [
        ("var", (days, firm), 0.02 * multiple),
        ("covar", (days, firm), 0.045 * multiple),
        ("mean_covar", days, 0.045 * mean),
    ]
