"""What the models and the cleaning show: one measure for each rule that does not go by prices alone."""

from collections.abc import Callable
from datetime import date
from statistics import NormalDist

import numpy as np
import pandas as pd

from covarmon.alerts.facts import Facts, Figures, days_spanned
from covarmon.alerts.news import Subject
from covarmon.config import Settings
from covarmon.config.alerts import CommunityChange, Jump
from covarmon.models.arrays import Flags, Floats, lagged, mean_of_known
from covarmon.network.stress import past_quartiles
from covarmon.panel.build import stale_state
from covarmon.panel.model import Status
from covarmon.panel.sessions import streak
from covarmon.standing.prices import MONTH, QUARTER, WEEK, YEAR, median_firm

USUAL_CHANGE_MULTIPLE = 6
"""A jump is a rise of at least this many times the firm's median change, so that a noisy figure has none."""
ELEVATED_VAR = 4
"""VaR counts up to this multiple of the usual. A collapsing firm's grows so large that a halving would seem calm."""


def _by_tail(figures: Figures, measure: Callable[..., Floats], *inputs: Floats) -> Floats:
    """A measure that looks back sees only the figures that were made for the day's own tail probability."""
    tails, result = pd.Series(figures.system["tail"]).ffill().to_numpy(), np.full(inputs[0].shape, np.nan)
    for tail in np.unique(tails[np.isfinite(tails)]):
        same = tails == tail
        result[same] = measure(*(np.where(same, values.T, np.nan).T for values in inputs))[same]
    return result


def _above_usual(figures: Figures, values: Floats, window: int, settings: Settings) -> Floats:
    """Interquartile ranges above the third quartile of the earlier days that have a value."""

    def measure(values: Floats) -> Floats:
        known, result = np.isfinite(values), values.copy()
        third, spread = past_quartiles(values[known], window, settings.stress.min_days)
        result[known] = (values[known] - third) / np.maximum(spread, 1e-12)
        return result

    return _by_tail(figures, measure, values)


def _joint_loss(figures: Figures, chosen: Flags, share: float) -> Floats:
    """The multiple of their VaR that a share of the firms, and at least two, all lost.

    VaR leaps after a first bad day, and would make the second look ordinary, so it counts up to its mean of the week.
    """
    var = figures.firm["var"][:, chosen]
    yardstick = lagged(np.minimum(var, pd.DataFrame(var).rolling(WEEK, min_periods=1).mean().to_numpy()))
    multiples = np.pad(-figures.panel.returns[:, chosen] / yardstick, ((0, 0), (0, 1)), constant_values=np.nan)
    needed = np.maximum(np.ceil(share * np.isfinite(multiples).sum(axis=1) - 1e-9).astype(int), 2)
    return -np.sort(-multiples, axis=1)[np.arange(len(needed)), needed - 1]


def _of_several(figures: Figures, subject: Subject, settings: Settings) -> dict[str, Floats]:
    rules, chosen = settings.alerts, figures.firms_of(subject)
    covar = figures.firm["covar"][:, chosen]
    measures = {
        "stress": _above_usual(figures, mean_of_known(covar), settings.stress.window, settings),
        "covar_surge": _above_usual(figures, median_firm(covar), rules.covar_surge.window, settings),
        "joint_breach": _joint_loss(figures, chosen, rules.joint_breach.share),
        "share_listed": mean_of_known(figures.firm["on_watch"][:, chosen]),
    }
    if subject.scope == "system":
        snri = figures.system["snri_comparable"]
        measures["snri_outlier"] = _above_usual(figures, snri, rules.snri_outlier.window, settings)
    return measures


def ordinary_bad_day(figures: Figures, tail: float) -> Floats:
    """(days, firms): the last VaR, up to a multiple of the normal VaR that the past year's median move implies."""
    returns = figures.panel.returns
    sizes = pd.DataFrame(np.where(returns != 0, np.abs(returns), np.nan))
    usual = sizes.rolling(YEAR, min_periods=MONTH).median().shift().to_numpy()
    usual = usual * NormalDist().inv_cdf(tail) / NormalDist().inv_cdf(0.25)
    latest = pd.DataFrame(figures.firm["var"]).ffill(limit=YEAR).shift().to_numpy()
    return np.where(np.isfinite(latest), np.fmin(latest, ELEVATED_VAR * usual), np.nan)


def _jump(figures: Figures, figure: str, rule: Jump) -> Floats:
    """The least relative rise of the last few days, beyond the firm's own past and its peers' rise."""

    def measure(values: Floats) -> Floats:
        logs, days = pd.DataFrame(np.log(np.where(values > 0, values, np.nan))), rule.lasting_days
        own = (
            logs - logs.rolling(rule.baseline_days, min_periods=rule.baseline_days // 2).median().shift(days)
        ).to_numpy()
        peers = median_firm(own)[:, None]
        rise = pd.DataFrame(own - np.maximum(peers, 0)).rolling(days).min().to_numpy()
        size = np.expm1(rise)
        for t, j in np.argwhere(size > rule.open):
            changes = np.abs(own[:, j] - peers[:, 0])[max(t - days - YEAR + 1, 0) : t - days + 1]
            changes = changes[np.isfinite(changes)]
            if len(changes) < MONTH or rise[t, j] <= USUAL_CHANGE_MULTIPLE * np.median(changes):
                size[t, j] = rule.open
        return size

    return _by_tail(figures, measure, figures.firm[figure])


def community_lag(rule: CommunityChange) -> int:
    return QUARTER + rule.lasting_days


def _community_change(figures: Figures, rule: CommunityChange) -> Floats:
    """Days in a row on which under half of a firm's peers are those of three months ago, both being well supported."""
    labels, stable, lag = figures.firm["community"], figures.firm["stability"] >= rule.stability, community_lag(rule)
    changed = np.zeros(labels.shape, dtype=bool)
    for t in lag + np.flatnonzero((stable[lag:] & stable[:-lag]).any(axis=1)):
        among = np.isfinite(labels[t]) & np.isfinite(labels[t - lag]) & ~np.eye(labels.shape[1], dtype=bool)
        now, before = ((labels[day][:, None] == labels[day]) & among for day in (t, t - lag))
        changed[t] = stable[t] & stable[t - lag] & (2 * (now & before).sum(axis=1) < (now | before).sum(axis=1))
    return np.where(np.isfinite(figures.firm["var"]), streak(changed) / rule.lasting_days, np.nan).clip(max=1)


def _excess_breaches(figures: Figures, forecast: Floats, window: int) -> Floats:
    """Breaches above the expected number, in binomial standard deviations."""
    losses, tail = -figures.panel.returns, pd.Series(figures.system["tail"]).ffill().to_numpy()[:, None]

    def measure(forecast: Floats) -> Floats:
        breached = pd.DataFrame(np.where(np.isfinite(losses + lagged(forecast)), losses > lagged(forecast), np.nan))
        past = breached.rolling(window, min_periods=window // 2)
        days = past.count().to_numpy()
        return (past.sum().to_numpy() - tail * days) / np.sqrt(np.maximum(days, 1) * tail * (1 - tail))

    return _by_tail(figures, measure, forecast)


def _cell(figures: Figures, day: date, firm: str) -> tuple[int, int] | None:
    """A move on a date that is no trading day belongs to the next."""
    panel = figures.panel
    t = int(np.searchsorted(panel.dates, np.datetime64(day)))
    is_inside = t < len(panel.dates) and np.datetime64(day) >= panel.dates[0] and firm in panel.firms
    return (t, panel.firms.index(firm)) if is_inside else None


def doubts(figures: Figures) -> dict[tuple[int, int], tuple[date, str]]:
    """The date and the text of each doubt about a move, by its row and firm."""
    cells = ((_cell(figures, day, firm), (day, text)) for (day, firm), text in figures.panel.doubts.items())
    return {cell: doubt for cell, doubt in cells if cell}


def _suspect(figures: Figures, settings: Settings) -> Floats:
    """1 for a move that was excluded, or kept though it may be a fault, unless a correction has settled it."""
    panel = figures.panel
    measure = np.where(
        np.isin(panel.status, (Status.EXCLUDED, Status.UNTRADED)), 1.0, np.where(panel.priced, 0, np.nan)
    )
    for cell in doubts(figures):
        measure[cell] = 1.0
    for correction in settings.corrections:
        if settled := _cell(figures, correction.day, correction.firm):
            measure[settled] = 0.0
    return measure


def _of_firms(figures: Figures, settings: Settings) -> dict[str, Floats]:
    rules, firm = settings.alerts, figures.firm
    breaches = [_excess_breaches(figures, firm[model], rules.model_backtest.window) for model in ("var", "conditional")]
    # Every link into a collapsing firm swells with its volatility. That is its fragility, not the others' hazard.
    hazard, breadth = (_jump(figures, figure, rules.firm_shi) for figure in ("shi", "hazard_share"))
    return {
        "firm_loss": 1 / ordinary_bad_day(figures, settings.model.tail),
        "firm_covar": _jump(figures, "covar", rules.firm_covar),
        "firm_sfi": _jump(figures, "sfi", rules.firm_sfi),
        "firm_shi": np.where(breadth > rules.firm_shi.close, hazard, np.minimum(hazard, rules.firm_shi.open)),
        "watchlist": firm["watch_score"],
        "listed": firm["on_watch"],
        "community_change": _community_change(figures, rules.community_change),
        "model_backtest": np.fmax(*breaches),
        "data_suspect": _suspect(figures, settings),
    }


def find_measures(figures: Figures, subjects: list[Subject], facts: Facts, settings: Settings) -> dict[str, Floats]:
    """Each (days, subjects), and NaN where it is unknown or does not apply."""
    panel, firms = figures.panel, _of_firms(figures, settings)
    stale = np.where(np.isfinite(panel.state), 0.0, np.where(stale_state(panel.state), 1.0, np.nan))
    names = (*firms, "stress", "covar_surge", "joint_breach", "share_listed", "snri_outlier", "data_stale")
    measures = {name: np.full(facts.day.shape, np.nan) for name in names}
    for k, subject in enumerate(subjects):
        column: dict[str, Floats] = {}
        if subject.firm in panel.firms:
            column = {name: values[:, panel.firms.index(subject.name)] for name, values in firms.items()}
        elif subject.scope == "series" and subject.name in panel.variables:
            column = {"data_stale": stale[:, panel.variables.index(subject.name)]}
        elif figures.firms_of(subject).any():
            column = _of_several(figures, subject, settings)
        for name, values in column.items():
            measures[name][:, k] = values
    measures["firm_loss"] *= facts.day / np.sqrt(days_spanned(figures, facts))
    return measures
