"""Rules about what the models make of a firm. They are remarks, and open no incident."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covarmon.alerts import texts
from covarmon.alerts.figures import Figures, Signal
from covarmon.alerts.rules.firm import firm_signal
from covarmon.config import Settings
from covarmon.models.arrays import Flags, Floats, lagged
from covarmon.panel.sessions import streak

PEERS_BEFORE_DAYS = 60


def community_change(figures: Figures, settings: Settings) -> Signal:
    """A firm shares under half of its peers with three months ago, and both groupings are well supported."""
    rule, labels, stability = settings.alerts.community_change, figures.firm["community"], figures.firm["stability"]
    stable = stability >= rule.stability
    lag = PEERS_BEFORE_DAYS + rule.lasting_days

    def peers(t: int, among: Flags) -> Flags:
        return (labels[t][:, None] == labels[t]) & among & ~np.eye(len(among), dtype=bool)

    changed = np.zeros(labels.shape, dtype=bool)
    for t in range(lag, len(labels)):
        among = np.isfinite(labels[t]) & np.isfinite(labels[t - lag])
        now, before = peers(t, among), peers(t - lag, among)
        changed[t] = stable[t] & stable[t - lag] & (2 * (now & before).sum(axis=1) < (now | before).sum(axis=1))
    measure = np.where(np.isfinite(figures.firm["var"]), streak(changed) / rule.lasting_days, np.nan).clip(max=1)

    def describe(t: int, j: int) -> texts.Words:
        firms = np.array(figures.panel.firms)
        now, before = (list(firms[peers(day, np.isfinite(labels[day]))[j]]) for day in (t, t - lag))
        return texts.community_change(figures.label(j), now, before, figures.panel.dates[t - lag], stability[t, j])

    signal = firm_signal(figures, measure, (0.999, 0.0), describe, "the change of community")
    return replace(signal, severities=("info",))


def backtest(figures: Figures, settings: Settings) -> Signal:
    """Breaches above the expected number, in binomial standard deviations, for the worse of VaR and the network."""
    rule, tail, losses = settings.alerts.model_backtest, settings.model.tail, -figures.panel.returns
    forecasts = {"VaR": lagged(figures.firm["var"]), "network": lagged(figures.firm["conditional"])}

    def total(flags: Flags) -> Floats:
        return pd.DataFrame(flags).rolling(rule.window, min_periods=1).sum().to_numpy()

    days = np.array([total(np.isfinite(losses + forecast)) for forecast in forecasts.values()])
    days = np.where(days >= rule.window / 2, days, np.nan)
    breaches = np.array([total(losses > forecast) for forecast in forecasts.values()])
    excess = (breaches - tail * days) / np.sqrt(days * tail * (1 - tail))

    def describe(t: int, j: int) -> texts.Words:
        k = int(np.nanargmax(excess[:, t, j]))
        return texts.failing_forecasts(figures.label(j), list(forecasts)[k], breaches[k, t, j], days[k, t, j], tail)

    signal = firm_signal(figures, np.fmax(*excess), (rule.open, rule.close), describe, "the run of failed forecasts")
    return replace(signal, severities=("warning",))
