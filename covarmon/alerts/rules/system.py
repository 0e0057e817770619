"""Rules about the system as a whole."""

import math

import numpy as np

from covarmon.alerts.figures import SYSTEM, Figures, Signal
from covarmon.config import Settings
from covarmon.models.arrays import Floats
from covarmon.network.stress import past_quartiles
from covarmon.presentation.wording import change, number, percent, price_move


def _above_usual(values: Floats, window: int, settings: Settings, multiple: float) -> tuple[Floats, Floats]:
    """Interquartile ranges above the third quartile of earlier days, and the fence."""
    third, spread = past_quartiles(values, window, settings.stress.min_days)
    return (values - third) / np.maximum(spread, 1e-12), third + multiple * spread


def _span(values: Floats, day: int, window: int) -> str:
    """The history that the fence really rests on, which is shorter than its window in a young monitor."""
    window = int(np.isfinite(values[max(0, day - window) : day]).sum())
    return "one-year" if 245 <= window <= 262 else "five-year" if 1240 <= window <= 1310 else f"{window}-day"


def _covar_fence(
    figures: Figures, settings: Settings, window: int, opening: float, closing: float, topic: str
) -> Signal:
    values, chained = figures.system["mean_covar"], figures.system["mean_covar_comparable"]
    measure, fence = _above_usual(values, window, settings, opening)
    # The riskiest firm's exit lowers the mean. Calm must also show in the series that is chained across exits.
    calm = figures.complete & (_above_usual(chained, window, settings, opening)[0] <= closing + 1e-9)

    def describe(t: int, _: int) -> tuple[str, str]:
        moved = change(chained[t] / chained[t - 1] - 1)
        basis = "" if moved == change(values[t] / values[t - 1] - 1) else ", like for like"
        return (
            f"{topic[0].upper()}{topic[1:]}: mean CoVaR {percent(values[t])} rose above its "
            f"{_span(values, t, window)} fence",
            f"The fence is {percent(fence[t])}. Mean CoVaR changed by {moved} of its level in a day{basis}. "
            f"{figures.drivers(t)}",
        )

    return Signal([SYSTEM], measure[:, None], opening, closing, describe, topic, may_be_calm=calm[:, None])


def stress(figures: Figures, settings: Settings) -> Signal:
    window, multiple = settings.stress.window, settings.stress.multiple
    return _covar_fence(figures, settings, window, multiple, settings.alerts.stress.close, "system stress")


def covar_surge(figures: Figures, settings: Settings) -> Signal:
    rule = settings.alerts.covar_surge
    return _covar_fence(figures, settings, rule.window, rule.open, rule.close, "risk surge")


def joint_breach(figures: Figures, settings: Settings) -> Signal:
    rule, multiples = settings.alerts.joint_breach, figures.loss_multiple
    known = np.isfinite(multiples).sum(axis=1)
    needed = np.maximum(np.ceil(rule.share * known - 1e-9).astype(int), 2)
    reached = -np.sort(-multiples, axis=1)[np.arange(len(known)), needed - 1]

    def describe(t: int, _: int) -> tuple[str, str]:
        worst = np.argsort(np.nan_to_num(figures.panel.returns[t]))[:3]
        falls = [f"{figures.panel.firms[j]} {price_move(r)}" for j in worst if (r := figures.panel.returns[t, j]) < 0]
        multiple = math.floor(reached[t] * 10) / 10
        return (
            f"Joint losses: {np.sum(multiples[t] >= multiple)} of {known[t]} firms lost at least {multiple:g} "
            "times their VaR",
            f"The threshold is {rule.share:.0%} of firms beyond {rule.open:g} times VaR. Largest falls: "
            f"{', '.join(falls)}. {figures.drivers(t)}",
        )

    calm = figures.complete[:, None]
    return Signal(
        [SYSTEM], reached[:, None], rule.open, rule.close, describe, "the spell of joint losses", may_be_calm=calm
    )


def snri_outlier(figures: Figures, settings: Settings) -> Signal:
    rule, values = settings.alerts.snri_outlier, figures.system["snri_comparable"]
    measure, fence = _above_usual(values, rule.window, settings, rule.open)

    def describe(t: int, _: int) -> tuple[str, str]:
        return (
            f"Network risk: SNRI {number(values[t])} rose far above its {_span(values, t, rule.window)} range",
            f"The fence is {number(fence[t])}. SNRI changed by {change(values[t] / values[t - 1] - 1)} in a day. "
            f"{figures.drivers(t, 'sfi')}",
        )

    calm = figures.complete[:, None]
    return Signal(
        [SYSTEM], measure[:, None], rule.open, rule.close, describe, "the rise in network risk", may_be_calm=calm
    )
