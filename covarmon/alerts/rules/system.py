"""Rules about the system as a whole. Neither one firm nor a rally can open them or keep them open."""

import numpy as np
import pandas as pd

from covarmon.alerts import texts
from covarmon.alerts.figures import SYSTEM, Figures, Signal, unless
from covarmon.config import Settings
from covarmon.models.arrays import Floats
from covarmon.network.stress import past_quartiles

LASTING_DAYS = 3
"""CoVaR leaps after any bad day. A rise counts as far as it also shows in the mean of so many days."""
VAR_ALLOWANCE = 0.5
"""The firms' own VaRs must confirm CoVaR to within so many interquartile ranges: one wild firm can lift all CoVaRs."""


def _above_usual(values: Floats, window: int, settings: Settings) -> Floats:
    """Interquartile ranges above the third quartile of earlier days."""
    third, spread = past_quartiles(values, window, settings.stress.min_days)
    return (values - third) / np.maximum(spread, 1e-12)


def _fence(values: Floats, day: int, window: int, multiple: float, settings: Settings) -> tuple[float, int]:
    """The fence on a day, and the number of days behind it."""
    recent = values[max(0, day - window) : day + 1]
    third, spread = past_quartiles(recent, window, settings.stress.min_days)
    return third[-1] + multiple * spread[-1], int(np.isfinite(recent[:-1]).sum())


def _covar_fence(
    figures: Figures, settings: Settings, window: int, opening: float, closing: float, topic: str
) -> Signal:
    mean = figures.system["mean_covar"]
    broad_covar = _above_usual(figures.without_riskiest("covar"), window, settings)
    broad_var = _above_usual(figures.without_riskiest("var"), window, settings)
    today = np.minimum(broad_covar, broad_var + VAR_ALLOWANCE)
    measure = np.minimum(today, pd.Series(today).rolling(LASTING_DAYS, min_periods=1).mean().to_numpy())
    confirmed = (_above_usual(mean, window, settings) > opening) & figures.prices.is_sinking
    measure = unless(confirmed, measure, opening)

    def describe(t: int, _: int) -> texts.Words:
        fence, days = _fence(mean, t, window, opening, settings)
        return texts.above_fence(topic, mean[t], mean[t - 1], fence, days, figures.largest_falls(t))

    calm = figures.may_be_calm[:, None]
    return Signal([SYSTEM], measure[:, None], opening, closing, describe, topic, may_be_calm=calm)


def stress(figures: Figures, settings: Settings) -> Signal:
    window, multiple = settings.stress.window, settings.stress.multiple
    return _covar_fence(figures, settings, window, multiple, settings.alerts.stress.close, "system stress")


def covar_surge(figures: Figures, settings: Settings) -> Signal:
    rule = settings.alerts.covar_surge
    return _covar_fence(figures, settings, rule.window, rule.open, rule.close, "risk surge")


def joint_breach(figures: Figures, settings: Settings) -> Signal:
    """The measure is the multiple of their VaR that a share of the firms, and at least two, all lost."""
    rule, multiples = settings.alerts.joint_breach, figures.loss_multiple
    known = np.isfinite(multiples).sum(axis=1)
    needed = np.maximum(np.ceil(rule.share * known - 1e-9).astype(int), 2)
    largest_first = -np.sort(-multiples, axis=1)
    reached = largest_first[np.arange(len(known)), needed - 1]
    reached = unless(figures.is_representative & ~figures.prices.is_pullback, reached, rule.open)

    def describe(t: int, _: int) -> texts.Words:
        breached, typical = int(np.sum(multiples[t] >= reached[t])), figures.prices.typical_return[t]
        return texts.joint_losses(typical, breached, known[t], reached[t], figures.largest_falls(t))

    topic, calm = "the spell of joint losses", figures.may_be_calm[:, None]
    return Signal([SYSTEM], reached[:, None], rule.open, rule.close, describe, topic, may_be_calm=calm)


def snri_outlier(figures: Figures, settings: Settings) -> Signal:
    """Every link into a volatile firm swells, and SNRI with them. So the other firms' fragility must rise too."""
    rule, values = settings.alerts.snri_outlier, figures.system["snri_comparable"]
    broad = _above_usual(figures.without_riskiest("sfi"), rule.window, settings)
    measure = np.minimum(_above_usual(values, rule.window, settings), broad)
    measure = unless(figures.prices.is_sinking & ~figures.swollen.any(axis=1), measure, rule.open)

    def describe(t: int, _: int) -> texts.Words:
        return texts.network_risk(values[t], values[t - 1], *_fence(values, t, rule.window, rule.open, settings))

    topic, calm = "the rise in network risk", figures.may_be_calm[:, None]
    return Signal([SYSTEM], measure[:, None], rule.open, rule.close, describe, topic, may_be_calm=calm)
