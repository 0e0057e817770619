"""Rules about single firms."""

from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from covarmon.alerts.figures import Describe, Figures, Signal
from covarmon.config import Settings
from covarmon.config.alerts import Jump
from covarmon.models.arrays import Flags, Floats, lagged
from covarmon.panel.model import Status
from covarmon.panel.sessions import streak, weekdays_skipped
from covarmon.presentation import wording
from covarmon.presentation.wording import number, percent

USUAL_CHANGE_DAYS = 250
USUAL_CHANGE_MULTIPLE = 6
"""A rise must also be this many times the firm's median change, so that a noisy figure does not alert."""
PEERS_BEFORE_DAYS = 60
GAP_MEMORY = 250
SWOLLEN_VAR = 4
"""VaR counts up to this multiple of the usual. A collapsing firm's grows so large that a halving would seem calm."""


def _signal(figures: Figures, measure: Floats, levels: tuple[float, float], describe: Describe, topic: str) -> Signal:
    """Only a day on which the firm's price moved can count as calm: an unchanged one may be the start of a halt."""
    traded = np.abs(figures.panel.returns) > 0
    return Signal(figures.panel.firms, measure, *levels, describe, topic, may_be_calm=traded, about_firms=True)


def _usual_var(returns: Floats, tail: float) -> Floats:
    """The normal VaR that the median move of the year before implies. A few weeks of collapse barely change it."""
    sizes = pd.DataFrame(np.where(returns != 0, np.abs(returns), np.nan))
    median = sizes.rolling(USUAL_CHANGE_DAYS, min_periods=20).median().shift().to_numpy()
    return median * NormalDist().inv_cdf(tail) / NormalDist().inv_cdf(0.25)


def loss(figures: Figures, settings: Settings) -> Signal:
    """A fall across a gap counts too, against the last VaR scaled by the square root of the days it spans."""
    rule, moves = settings.alerts.firm_loss, figures.panel.moves
    missed = np.nan_to_num(lagged(streak(~figures.panel.priced))) + weekdays_skipped(figures.panel.dates)[:, None]
    days = np.where(figures.panel.status == Status.RESUMED, missed + 1, 1)
    var = pd.DataFrame(figures.firm["var"]).ffill(limit=GAP_MEMORY).shift().to_numpy() * np.sqrt(days)
    usual = _usual_var(figures.panel.returns, settings.model.tail) * np.sqrt(days)
    yardstick = np.where(var > SWOLLEN_VAR * usual, SWOLLEN_VAR * usual, var)
    measure = -moves / yardstick

    def describe(t: int, j: int) -> tuple[str, str]:
        span = "" if days[t, j] == 1 else f" over {days[t, j]:.0f} trading days"
        name, base, threshold = "VaR", var[t, j], rule.open
        if yardstick[t, j] < base:
            name, base, threshold = "usual VaR", usual[t, j], SWOLLEN_VAR * rule.open
        fall, multiple = percent(-np.expm1(moves[t, j])), -moves[t, j] / base
        return (
            f"{figures.label(j)} fell {fall}{span}, {multiple:.1f} times its {name}",
            f"That is a log loss of {percent(-moves[t, j])} against a {name} of {percent(base)}; the threshold is "
            f"{threshold:g} times. {figures.links(t, j)}",
        )

    return _signal(figures, measure, (rule.open, rule.close), describe, "the spell of extreme losses")


def _rises(values: Floats, rule: Jump) -> tuple[Floats, pd.DataFrame, pd.Series]:
    """The least rise over the last few days, against both the firm's own past and its peers' rise.

    Also the log of that past level, and the peers' log change.
    """
    logs = pd.DataFrame(np.log(np.where(values > 0, values, np.nan)))
    baseline = logs.rolling(rule.baseline_days, min_periods=rule.baseline_days // 2).median().shift(rule.lasting_days)
    own = logs - baseline
    peers = own.median(axis=1)
    rise = own.sub(peers.clip(lower=0), axis=0).rolling(rule.lasting_days).min()
    usual = own.sub(peers, axis=0).abs().rolling(USUAL_CHANGE_DAYS, min_periods=20).median().shift(rule.lasting_days)
    measure = np.expm1(rise.to_numpy())
    return np.where(rise > USUAL_CHANGE_MULTIPLE * usual, measure, np.minimum(measure, rule.open)), baseline, peers


def jump(figure: str) -> Callable[[Figures, Settings], Signal]:
    def read(figures: Figures, settings: Settings) -> Signal:
        rule, values = getattr(settings.alerts, f"firm_{figure}"), figures.firm[figure]
        measure, baseline, peers = _rises(values, rule)
        if figure == "shi":
            # Every link into a collapsing firm swells with its volatility. That is its fragility, not others' hazard.
            broad = _rises(figures.firm["hazard_share"], rule.model_copy(update={"open": np.inf}))[0] > rule.close
            measure = np.where(broad, measure, np.minimum(measure, rule.open))
        name, shown = wording.FIGURES[figure], percent if figure == "covar" else number

        def describe(t: int, j: int) -> tuple[str, str]:
            return (
                f"{figures.label(j)}: {name} jumped to {shown(values[t, j])} from {shown(np.exp(baseline.iat[t, j]))}",
                f"For {rule.lasting_days} days it has been at least {measure[t, j]:.0%} above what its own "
                "past and its "
                f"peers' change ({np.expm1(peers.iat[t]):+.0%}) imply; the threshold is {rule.open:.0%}. "
                f"{figures.links(t, j)}",
            )

        return _signal(figures, measure, (rule.open, rule.close), describe, f"the abrupt rise in {name}")

    return read


def community_change(figures: Figures, settings: Settings) -> Signal:
    """A firm shares under half of its peers with three months ago, and both groupings are well supported."""
    rule, labels = settings.alerts.community_change, figures.firm["community"]
    stable = figures.firm["stability"] >= rule.stability
    lag = PEERS_BEFORE_DAYS + rule.lasting_days

    def peers(t: int, among: Flags) -> Flags:
        return (labels[t][:, None] == labels[t]) & among & ~np.eye(len(among), dtype=bool)

    changed = np.zeros(labels.shape, dtype=bool)
    for t in range(lag, len(labels)):
        among = np.isfinite(labels[t]) & np.isfinite(labels[t - lag])
        now, before = peers(t, among), peers(t - lag, among)
        changed[t] = stable[t] & stable[t - lag] & (2 * (now & before).sum(axis=1) < (now | before).sum(axis=1))
    measure = np.where(np.isfinite(figures.firm["var"]), streak(changed) / rule.lasting_days, np.nan).clip(max=1)

    def describe(t: int, j: int) -> tuple[str, str]:
        firms = np.array(figures.panel.firms)
        now, before = (
            wording.listing(firms[peers(day, np.isfinite(labels[day]))[j]]) or "none" for day in (t, t - lag)
        )
        return (
            f"{figures.label(j)} has changed community",
            f"Its peers are now {now}; on {figures.panel.dates[t - lag]} they were {before}. Stability is "
            f"{figures.firm['stability'][t, j]:.0%} against a threshold of {rule.stability:.0%}.",
        )

    signal = _signal(figures, measure, (0.999, 0.0), describe, "the change of community")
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

    def describe(t: int, j: int) -> tuple[str, str]:
        k = int(np.nanargmax(excess[:, t, j]))
        return (
            f"{figures.label(j)}: its {list(forecasts)[k]} forecasts understate risk",
            f"They were breached on {breaches[k, t, j]:.0f} of the last {days[k, t, j]:.0f} days; "
            f"{tail * days[k, t, j]:.1f} were "
            f"expected. That is {excess[k, t, j]:.1f} standard deviations, against a threshold of {rule.open:g}.",
        )

    signal = _signal(figures, np.fmax(*excess), (rule.open, rule.close), describe, "the run of failed forecasts")
    return replace(signal, severities=("warning",))
