"""Rules about single firms' losses and risk."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from covarmon.alerts import texts
from covarmon.alerts.figures import Describe, Figures, Signal, level_of, unless
from covarmon.config import Settings
from covarmon.config.alerts import Jump
from covarmon.models.arrays import Floats
from covarmon.standing.prices import YEAR, median_firm
from covarmon.wording import FIGURES

USUAL_CHANGE_MULTIPLE = 6
"""A rise must also be this many times the firm's median change, so that a noisy figure does not alert."""
SWOLLEN_VAR = 4
"""VaR counts up to this multiple of the usual. A collapsing firm's grows so large that a halving would seem calm."""


def firm_signal(
    figures: Figures, measure: Floats, levels: tuple[float, float], describe: Describe, topic: str
) -> Signal:
    """Only a day on which the firm's price moved can count as calm: an unchanged one may be the start of a halt."""
    traded = np.abs(figures.panel.returns) > 0
    return Signal(figures.panel.firms, measure, *levels, describe, topic, may_be_calm=traded, about_firms=True)


def _usual_var(returns: Floats, tail: float) -> Floats:
    """The normal VaR that the median move of the year before implies. A few weeks of collapse barely change it."""
    sizes = pd.DataFrame(np.where(returns != 0, np.abs(returns), np.nan))
    median = sizes.rolling(YEAR, min_periods=20).median().shift().to_numpy()
    return median * NormalDist().inv_cdf(tail) / NormalDist().inv_cdf(0.25)


def loss(figures: Figures, settings: Settings) -> Signal:
    """The loss in multiples of VaR. Across a gap, the last VaR is scaled by the square root of the days it spans."""
    rule, losses, days = settings.alerts.firm_loss, -figures.panel.moves, figures.days_spanned
    latest_var = pd.DataFrame(figures.firm["var"]).ffill(limit=YEAR).shift().to_numpy()
    usual_var = _usual_var(figures.panel.returns, settings.model.tail)
    yardstick = np.fmin(latest_var, SWOLLEN_VAR * usual_var)
    measure = np.where(np.isfinite(latest_var), losses / (yardstick * np.sqrt(days)), np.nan)
    collapse = (losses >= -math.log(1 - rule.collapse)) & figures.watched

    def describe(t: int, j: int) -> texts.Words:
        ordinary, typical = np.fmin(latest_var[t, j], usual_var[t, j]), figures.prices.typical_return[t]
        return texts.firm_loss(figures.label(j), losses[t, j], int(days[t, j]), ordinary, typical)

    def describe_end(t: int, j: int, _: int) -> texts.Words:
        return texts.losses_have_stopped(figures.label(j), figures.prices.drawdown[t, j])

    signal = firm_signal(figures, measure, (rule.open, rule.close), describe, "the spell of extreme losses")
    return replace(signal, levels=np.maximum(level_of(measure, rule.open), 2 * collapse), describe_end=describe_end)


def _rises(values: Floats, rule: Jump) -> tuple[Floats, Floats]:
    """The least relative rise over the last few days, beyond the firm's own past and its peers' rise; and that past."""
    logs = pd.DataFrame(np.log(np.where(values > 0, values, np.nan)))
    baseline = logs.rolling(rule.baseline_days, min_periods=rule.baseline_days // 2).median().shift(rule.lasting_days)
    own = logs - baseline
    peers = own.median(axis=1)
    rise = own.sub(peers.clip(lower=0), axis=0).rolling(rule.lasting_days).min()
    usual = own.sub(peers, axis=0).abs().rolling(YEAR, min_periods=20).median().shift(rule.lasting_days)
    unusual = (rise > USUAL_CHANGE_MULTIPLE * usual).to_numpy()
    return unless(unusual, np.expm1(rise.to_numpy()), rule.open), np.exp(baseline.to_numpy())


def jump(figure: str) -> Callable[[Figures, Settings], Signal]:
    def read(figures: Figures, settings: Settings) -> Signal:
        rule, values = getattr(settings.alerts, f"firm_{figure}"), figures.firm[figure]
        measure, baseline = _rises(values, rule)
        if figure == "shi":
            # Every link into a collapsing firm swells with its volatility. That is its fragility, not others' hazard.
            is_broad = _rises(figures.firm["hazard_share"], rule.model_copy(update={"open": np.inf}))[0] > rule.close
            measure = unless(is_broad, measure, rule.open)
        else:  # A takeover bid makes a firm volatile too.
            measure = unless(figures.prices.is_down, measure, rule.open)
        is_bystander = figures.swollen.any(axis=1, keepdims=True) & ~figures.swollen
        measure = unless(~is_bystander, measure, rule.open)

        def describe(t: int, j: int) -> texts.Words:
            return texts.firm_jump(figures.label(j), figure, values[t, j], baseline[t, j], rule.lasting_days)

        topic = f"the abrupt rise in {FIGURES[figure]}"
        return firm_signal(figures, measure, (rule.open, rule.close), describe, topic)

    return read


def watchlist(figures: Figures, settings: Settings) -> Signal:
    """An episode is a spell on the list. It escalates when the score doubles with the price at a new low."""
    rule, score, drawdown = settings.alerts.watchlist, figures.firm["watch_score"], figures.firm["drawdown"]
    listed, level = figures.firm["on_watch"] == 1, figures.prices.level
    at_new_low = level <= pd.DataFrame(level).rolling(YEAR, min_periods=1).min().to_numpy()
    levels = np.where(listed, np.maximum(level_of(score, rule.open) * at_new_low, 1), 0)
    typical = median_firm(figures.prices.drawdown)

    def describe(t: int, j: int) -> texts.Words:
        again = t > 0 and bool(listed[t - 1, j])
        return texts.joins_watchlist(figures.label(j), drawdown[t, j], typical[t], again=again)

    def describe_end(t: int, j: int, opened: int) -> texts.Words:
        return texts.leaves_watchlist(figures.label(j), figures.prices.fall_since_high(j, opened, t))

    return Signal(
        figures.panel.firms,
        score,
        rule.open,
        rule.close,
        describe,
        "the spell on the watchlist",
        severities=("warning",),
        about_firms=True,
        levels=levels,
        calm=figures.firm["on_watch"] == 0,
        describe_end=describe_end,
    )
