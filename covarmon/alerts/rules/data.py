"""Rules about the data itself."""

import json
from dataclasses import replace
from datetime import date

import numpy as np

from covarmon.alerts.figures import Figures, Signal
from covarmon.config import Settings
from covarmon.panel.build import stale_state
from covarmon.panel.evidence import KEPT
from covarmon.panel.model import Status
from covarmon.panel.sessions import streak
from covarmon.wording import count, fall, price_move

NOTABLE_FALL = 0.05
WITHOUT_PRICE = {
    Status.ENDED: "has ended: its price is zero",
    Status.HALTED: "is halted",
    Status.RESUMED: "has no usable price: its source gives only the latest day, so check its symbol",
}


def missing(figures: Figures, settings: Settings) -> Signal:
    """The measure is the number of trading days without a price. A price of zero counts at once."""
    limit, status = settings.alerts.data_missing.days, figures.panel.status
    absent = streak(~figures.panel.priced & (status != Status.UNLISTED)).astype(float)
    measure = np.where(status == Status.ENDED, np.maximum(absent, limit), absent)

    def describe(t: int, j: int) -> tuple[str, str]:
        what = WITHOUT_PRICE.get(status[t, j], "has no price")
        last = np.flatnonzero(figures.panel.priced[:t, j])
        since = f"Its last real price was on {figures.panel.dates[last[-1]]}. " if len(last) else ""
        return (
            f"{figures.label(j)} {what}",
            f"{since}It has had none for {count(int(absent[t, j]), 'trading day')}; the threshold is {limit}. "
            "Its risk is unknown, not low, and its alerts stay open. "
            "If it has left for good, set `until` for it under [[firms]].",
        )

    def describe_end(t: int, j: int, _: int) -> tuple[str, str]:
        back = t + 1 - int(streak(figures.panel.priced[: t + 1, j])[-1])
        move = figures.panel.moves[back, j]
        label, resumed = figures.label(j), f"Prices resumed on {figures.panel.dates[back]}."
        if move < -NOTABLE_FALL:
            return f"{label} lost {fall(-move)} while it had no price", f"{resumed} Only the gap in prices is over."
        size = f", {price_move(move)} from its last price" if np.isfinite(move) else ""
        return f"{label} is trading again{size}", resumed

    signal = Signal(figures.panel.firms, measure, limit - 0.5, 0.0, describe, "the gap in prices", ("warning",))
    return replace(signal, about_firms=True, describe_end=describe_end)


def _settling(firm: str, day: date, is_excluded: bool) -> str:
    case, action = ("the move was real", "keep") if is_excluded else ("it was a split", "exclude")
    return (
        f"If {case}, add these lines to covarmon.toml and run `covarmon restate --from {day}`:\n"
        f'[[corrections]]\nfirm = {json.dumps(firm, ensure_ascii=False)}\ndate = {day}\naction = "{action}"\n'
        'reason = "Checked with the exchange"'
    )


def suspect(figures: Figures, settings: Settings) -> Signal:
    """Someone should settle a move that may be real or a fault. No fall is excluded without this alert."""
    panel = figures.panel
    is_excluded = np.isin(panel.status, (Status.EXCLUDED, Status.UNTRADED))
    measure = np.where(is_excluded, 1.0, np.where(panel.priced, 0.0, np.nan))

    def cell(day: date, firm: str) -> tuple[int, int] | None:
        """A move on a date that is no trading day belongs to the next."""
        t = int(np.searchsorted(panel.dates, np.datetime64(day)))
        is_inside = t < len(panel.dates) and np.datetime64(day) >= panel.dates[0] and firm in panel.firms
        return (t, panel.firms.index(firm)) if is_inside else None

    doubts = {at: (day, text) for (day, firm), text in panel.doubts.items() if (at := cell(day, firm))}
    for doubted in doubts:
        measure[doubted] = 1.0
    for correction in settings.corrections:  # Someone has already looked.
        if at := cell(correction.day, correction.firm):
            measure[at] = 0.0

    def describe(t: int, j: int) -> tuple[str, str]:
        day, text = doubts.get((t, j), (panel.dates[t].item(), "A price move was excluded as a data fault. "))
        readings, _, evidence = text.partition(". ")
        return (
            f"{figures.label(j)}: {readings[0].lower()}{readings[1:]}",
            f"{evidence} {_settling(panel.firms[j], day, not text.endswith(KEPT))}".strip(),
        )

    topic = "the spell of suspect prices"
    signal = Signal(panel.firms, measure, 0.5, 0.0, describe, topic, ("warning",), about_firms=True)
    again = np.zeros(measure.shape, dtype=bool)
    for doubted in doubts:
        again[doubted] = measure[doubted] > 0
    return replace(signal, told_again=again)


def stale(figures: Figures, settings: Settings) -> Signal:
    panel = figures.panel
    measure = np.where(np.isfinite(panel.state), 0.0, np.where(stale_state(panel.state), 1.0, np.nan))

    def describe(t: int, k: int) -> tuple[str, str]:
        return (
            f"The series {panel.variables[k]} is stale",
            "Its next value is more than `max_age_days` overdue, so the models go on without it. Check its source.",
        )

    return Signal(panel.variables, measure, 0.5, 0.0, describe, "the gap in the series", ("warning",))
