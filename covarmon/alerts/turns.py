"""Whether a day opens an incident or makes it clearly worse, and the words for it, in plain prices."""

import math
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from covarmon import wording
from covarmon.alerts import texts
from covarmon.alerts.engine import UNWATCHED, Event
from covarmon.alerts.figures import Figures
from covarmon.alerts.news import Topic
from covarmon.config import Settings
from covarmon.panel.model import Status
from covarmon.standing.prices import CRASH

FURTHER_FALL = -math.log(1 - 0.2)
"""A day's fall that is news in an open incident, if it also ends this far below every price that people were told."""
LEAST_CRITICAL_FALL = -math.log(1 - 0.15)
GENERAL_FALL = -math.log(1 - 0.04)
"""A fall of most firms in a day that makes the headline."""
NEW_PEAK = 1.25
WEEKS_LATER = 21
"""Calendar days. Until then, a new peak is news only if risk has doubled."""
ECHOES = ("firm_covar", "firm_sfi", "firm_shi")
"""These rules follow a fall by some days, so they never make an incident worse or critical."""
BRIEFS = {
    "firm_loss": "extreme loss",
    "data_suspect": "price in doubt",
    "data_missing": "no price",
    "firm_covar": "its risk has jumped",
    "firm_sfi": "more exposed to the others",
    "firm_shi": "affects the others more",
    "community_change": "new community",
    "model_backtest": "forecasts understate risk",
}


class Turn(NamedTuple):
    severity: str
    urgent: bool
    rules: Sequence[str]
    headline: str
    brief: str
    detail: str = ""
    fall: float | None = None
    topic: Topic | None = None


class Ending(NamedTuple):
    headline: str
    brief: str
    topic: Topic | None = None


class Told(NamedTuple):
    on: date
    severity: str
    peak: float | None


def from_event(event: Event, *, urgent: bool) -> Turn:
    if event.rule == "watchlist":
        briefs = {"opened": "joins the watchlist", "escalated": "has sunk much further"}
        brief = briefs.get(event.event, "leaves the watchlist")
    else:
        brief = BRIEFS.get(event.rule, "")
    severity = "warning" if event.rule in ECHOES else event.severity
    detail = event.message.removeprefix(f"{event.headline}.").strip()
    leaves_list = (event.rule, event.event) == ("watchlist", "resolved") and not event.is_unwatched
    return Turn(
        severity, urgent, [event.rule], event.headline, brief, detail, topic="off_list" if leaves_list else None
    )


def _extreme_loss(event: Event, loss: float) -> Turn:
    """A quiet share can lose many times its VaR without falling far. Only a large fall is critical news."""
    turn = from_event(event, urgent=True)
    if event.is_late or not loss > 0:
        return turn
    return turn._replace(fall=loss, severity=turn.severity if loss >= LEAST_CRITICAL_FALL else "warning")


def of_firm(
    figures: Figures, settings: Settings, t: int, j: int, raised: list[Event], mark: float | None, *, is_new_day: bool
) -> tuple[Turn | None, float]:
    """The day's turn, if any, and the new mark: how far the log price is above the lowest that people were told of."""
    by_rule, loss = {event.rule: event for event in raised}, -float(figures.panel.moves[t, j])
    above_low = 0.0 if mark is None else mark - (np.nan_to_num(loss) if is_new_day else 0.0)
    rule, turn = settings.alerts.firm_loss, None
    is_collapse = loss >= -math.log(1 - rule.collapse)
    is_new_low = loss >= FURTHER_FALL and above_low <= -FURTHER_FALL
    if "firm_loss" in by_rule:
        turn = _extreme_loss(by_rule["firm_loss"], loss)
    elif rule.enabled and is_new_day and (is_collapse or is_new_low):
        headline = texts.fell(figures.label(j), loss, int(figures.days_spanned[t, j]))
        turn = Turn("critical" if is_collapse else "warning", True, ["firm_loss"], headline, "a further fall", "", loss)
    if turn and turn.fall and figures.days_spanned[t, j] > 1:
        turn = turn._replace(topic="resumed")
    for name in ("data_suspect", "data_missing", "watchlist"):
        if name in by_rule:
            other = from_event(by_rule[name], urgent=name != "watchlist")
            if name == "data_missing" and (drawdown := figures.firm["drawdown"][t, j]) > FURTHER_FALL:
                other = other._replace(headline=f"{other.headline}, {wording.down_from_high(drawdown, None)}")
            turn = other if turn is None else _with(turn, other)
    return turn, max(above_low, 0.0) if turn and turn.fall else above_low


def _with(turn: Turn, other: Turn) -> Turn:
    """Two things on one day: the first leads."""
    doubt = f"{other.headline}. {other.detail}" if other.rules[0].startswith("data_") else ""
    return turn._replace(brief=f"{turn.brief}; {other.brief}", detail=f"{turn.detail} {doubt}".strip())


def of_system(
    figures: Figures, t: int, raised: list[Event], told: Told | None, *, is_new_day: bool, fell_further: bool
) -> tuple[Turn | None, float | None]:
    """The day's turn, if any, and the new mark: the highest broad CoVaR that people were told of."""
    risk, peak = float(figures.without_riskiest("covar")[t]), told.peak if told else None
    by_rule = {event.rule: event for event in raised}
    joint = by_rule.get("general_fall") or by_rule.get("joint_breach")
    loss = 0.0 if joint and joint.is_late else -float(figures.prices.typical_return[t])
    is_crash = is_new_day and _fell_together(figures, t, CRASH)
    is_peak = is_new_day and told is not None and _is_new_peak(figures, t, risk, told)
    was_critical = told is not None and told.severity == "critical"
    is_critical = is_crash or any(event.severity == "critical" and event.rule != "snri_outlier" for event in raised)
    if told and not (joint or is_crash or fell_further or is_peak or (is_critical and not was_critical)):
        return None, peak
    headline, topic = _system_headline(figures, t, joint, again=told is not None)
    without_alert = ["joint_breach", "general_fall"] if is_crash or fell_further else ["stress", "covar_surge"]
    turn = Turn(
        severity="critical" if is_critical or (is_peak and was_critical) else "warning",
        urgent=True,
        rules=list(by_rule) or without_alert,
        headline=headline,
        brief="",
        fall=2 * loss if loss > 0 else None,  # A fall of all firms ranks with one of twice the size in a single firm.
        topic=topic,
    )
    return turn, risk if risk > (peak or 0.0) else peak


def _fell_together(figures: Figures, t: int, size: float) -> bool:
    """More than half of the firms with a price, so that one of two is not enough."""
    return bool(2 * np.sum(-figures.panel.returns[t] >= size) > figures.panel.priced[t].sum())


def _system_headline(figures: Figures, t: int, joint: Event | None, *, again: bool) -> tuple[str, Topic | None]:
    """`joint` is the day's alert about a fall of most firms, if there is one."""
    if joint and joint.is_late:
        return joint.headline, None
    if joint and joint.rule == "general_fall" and figures.prices.week_leads[t]:
        return joint.headline, "weeks_fall"
    if joint or _fell_together(figures, t, GENERAL_FALL):
        return wording.general_fall(figures.prices.typical_return[t]), "general_fall"
    fall, high = figures.prices.typical_fall(t)
    what = "System risk has risen further" if again else "System risk has risen sharply"
    return f"{what}: the typical firm {wording.moved(-fall)} since {figures.panel.dates[high]}", None


def _is_new_peak(figures: Figures, t: int, risk: float, told: Told) -> bool:
    days_since = (figures.panel.dates[t].item() - told.on).days
    needed = NEW_PEAK if days_since >= WEEKS_LATER else 2.0
    return told.peak is not None and risk > needed * told.peak and bool(figures.prices.is_sinking[t])


def _system_ending(figures: Figures, opened: int, t: int) -> Ending:
    prices, began = figures.prices, figures.panel.dates[opened]
    move = float(np.nanmedian(prices.level[t] - prices.last_level[max(opened - 1, 0)]))
    stands = f"is still {wording.plain_fall(-move)} below" if move < -0.01 else "has regained"
    return Ending(f"System risk has eased, and the typical firm {stands} its price from before {began}", "", "calmer")


def ending(figures: Figures, firm: str | None, opened: int, t: int, ended: Collection[Event]) -> Ending:
    """An end of trouble is no recovery, so it says where prices stand."""
    panel, is_unwatched = figures.panel, any(event.is_unwatched for event in ended)
    if firm is None and not is_unwatched:
        return _system_ending(figures, opened, t)
    if firm not in panel.firms:
        subject = firm or "The system's incident"
        return Ending(f"{subject} {UNWATCHED}", "no longer watched")
    j = panel.firms.index(firm)
    if is_unwatched or panel.status[t, j] == Status.LEFT:
        return Ending(f"{figures.label(j)} {UNWATCHED}", "no longer watched")
    stands = texts.where_it_stands(figures.prices.fall_since_high(j, opened, t))
    if any(event.rule == "watchlist" for event in ended):
        headline = f"{figures.label(j)} leaves the watchlist: it {stands}"
        return Ending(headline, f"leaves the watchlist; {stands}", "off_list")
    if about_data := [event for event in ended if event.rule.startswith("data_")]:
        return Ending(about_data[0].headline, "its prices are in order again")
    return Ending(f"{figures.label(j)} {stands}", stands, "calmer")
