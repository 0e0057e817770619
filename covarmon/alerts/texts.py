"""What the rules about firms and the system say. Each function gives a headline and an explanation."""

import math
from collections.abc import Sequence
from datetime import date

from covarmon import wording
from covarmon.wording import count, fall, listing, number, plain_fall

Words = tuple[str, str]


def fell(label: str, loss: float, days: int) -> str:
    return f"{label} fell {plain_fall(loss)}" + (f" as trading resumed after {count(days - 1, 'day')}" * (days > 1))


def firm_loss(label: str, loss: float, days: int, yardstick: float, typical_return: float) -> Words:
    peers = f" The typical firm {wording.moved(typical_return)}." if days == 1 and wording.known(typical_return) else ""
    return fell(label, loss, days), f"An ordinary bad day for it is a fall of {fall(yardstick)}.{peers}"


def firm_jump(label: str, figure: str, now: float, before: float, days: int) -> Words:
    shown = fall if figure == "covar" else number
    return (
        f"{label}: {wording.FIGURES[figure]} rose from {shown(before)} to {shown(now)}",
        f"For {count(days, 'day')} it has stood far above what its own past and its peers' change imply.",
    )


def joins_watchlist(label: str, drawdown: float, typical_drawdown: float, *, again: bool) -> Words:
    what = "has sunk much further" if again else "joins the watchlist"
    return (
        f"{label} {what}: {wording.down_from_high(drawdown, typical_drawdown)}",
        "It is a list to look into, not a forecast of failure.",
    )


def where_it_stands(below_high: float) -> str:
    """For a firm whose trouble has ended. `below_high` is its log fall from the high that came before the trouble."""
    if wording.as_fall(below_high) < 0.1:
        return "has recovered its price"
    return f"has steadied, but is still {plain_fall(below_high)} below its earlier high"


def leaves_watchlist(label: str, below_high: float) -> Words:
    return f"{label} leaves the watchlist: it {where_it_stands(below_high)}", ""


def losses_have_stopped(label: str, below_high: float) -> Words:
    return f"{label} has had no further extreme loss" + (
        f", but is {plain_fall(below_high)} below its high" if wording.as_fall(below_high) >= 0.1 else ""
    ), ""


def community_change(label: str, now: Sequence[str], before: Sequence[str], then: date, stability: float) -> Words:
    return (
        f"{label} has changed community",
        f"Its peers are now {listing(now) or 'none'}; on {then} they were {listing(before) or 'none'}. "
        f"{stability:.0%} of resampled histories agree.",
    )


def failing_forecasts(label: str, model: str, breaches: float, days: float, tail: float) -> Words:
    return (
        f"{label}: its {model} forecasts understate risk",
        f"They were breached on {breaches:.0f} of the last {days:.0f} days, where {tail * days:.1f} were expected.",
    )


def _span(days: int) -> str:
    return "one-year" if 245 <= days <= 262 else "five-year" if 1240 <= days <= 1310 else f"{days}-day"


def above_fence(topic: str, now: float, before: float, fence: float, days: int, falls: str) -> Words:
    """`days` is the history that the fence really rests on, which is shorter than its window in a young monitor."""
    return (
        f"{wording.capitalised(topic)}: mean CoVaR, at {fall(now)}, is above its {_span(days)} fence",
        f"It went from {fall(before)} to {fall(now)} in a day; the fence is {fall(fence)}. {falls}",
    )


def joint_losses(typical_return: float, breached: int, firms: int, multiple: float, falls: str) -> Words:
    return (
        wording.general_fall(typical_return),
        f"{breached} of {firms} firms lost at least {math.floor(multiple * 10) / 10:g} times their VaR. {falls}",
    )


def network_risk(now: float, before: float, fence: float, days: int) -> Words:
    return (
        f"Losses pass more strongly between firms: SNRI is far above its {_span(days)} range",
        f"It went from {number(before)} to {number(now)} in a day; the fence is {number(fence)}.",
    )


def largest_falls(moves: Sequence[tuple[str, float]]) -> str:
    named = ", ".join(f"{firm} {plain_fall(-move)}" for firm, move in moves)
    return f"Largest falls of the day: {named}." if named else ""
