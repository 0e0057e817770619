"""Gather what was known of a move on its day, and put a doubt about it into words."""

import math

import numpy as np

from covarmon import wording
from covarmon.models.arrays import Floats
from covarmon.panel.quotes import Quotes, peers_change
from covarmon.panel.ticks import ADJUSTMENT_JUMP, UNIT_TOLERANCE, Move, Verdict

WEEK, MONTH, QUARTER = 5, 20, 60
KEPT = "The return is kept."


def _deviation(values: Floats) -> float:
    """The standard deviation around zero that the median size implies; 0 without enough values."""
    values = values[np.isfinite(values)]
    return 1.4826 * float(np.median(np.abs(values))) if len(values) >= WEEK else 0.0


def _in_distress(changes: Floats) -> bool:
    """The price halved within the quarter; or within the month lost a third, or a fifth in a day; or swings by 7%."""
    newest_first = changes[np.isfinite(changes)][::-1]
    since_each_day = np.cumsum(newest_first)
    return bool(
        (since_each_day < math.log(1 / 2)).any()
        or (since_each_day[:MONTH] < math.log(2 / 3)).any()
        or (newest_first[:MONTH] < math.log(4 / 5)).any()
        or _deviation(newest_first[: 2 * WEEK]) > 0.07
    )


def evidence(quotes: Quotes, t: int, j: int, change: Floats, close_change: Floats) -> Move:
    """`change` is (dates, firms), with earlier faults already taken out."""
    past = slice(max(0, t - QUARTER), t)
    volumes, splits = quotes.volume[past, j], quotes.split[max(0, t - WEEK) : t + 1, j]
    splits = splits[(splits > 0) & (splits != 1)]
    others = np.delete(change[t], j)
    others = others[np.isfinite(others)]
    high, low = quotes.high[t, j], quotes.low[t, j]
    return Move(
        change=change[t, j],
        close_change=close_change[t, j],
        recent_volume=quotes.relative_volume(t, j, WEEK),
        usual_volume=quotes.relative_volume(t, j, QUARTER),
        volume_noise=_deviation(np.diff(np.log(volumes[volumes > 0]))) * 0.8,  # A day's, against a median of five.
        volatility=max(_deviation(change[past, j]), _deviation(change[past, j][-2 * WEEK :])),
        intraday=math.log(high / low) if high >= low > 0 else math.nan,
        in_distress=_in_distress(change[past, j]),
        split=splits[-1] if len(splits) else math.nan,
        peers=peers_change(change[t], j),
        in_step=float(np.mean(np.abs(others - change[t, j]) < UNIT_TOLERANCE)) if len(others) else 0.0,
    )


def _price(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 else f"{value:.3g}"


def in_doubt(quotes: Quotes, t: int, j: int, change: float, close_change: float, verdict: Verdict) -> str:
    """Both readings in one sentence, which also heads the alert. Then the evidence, and what was done."""
    moved = f"fell {wording.fall(-change)}" if change < 0 else f"rose {wording.percent(math.expm1(min(change, 50)))}"
    if not quotes.is_return[j]:
        as_traded = abs(change - close_change) <= ADJUSTMENT_JUMP
        now, step = (quotes.close[t, j], close_change) if as_traded else (quotes.value[t, j], change)
        moved += f", from {_price(now / math.exp(step))} to {_price(now)}"
    outcome = "The return is excluded." if verdict.excluded else KEPT
    return f"The price {moved}, unless this was {verdict.reading}. {verdict.evidence} {outcome}"
