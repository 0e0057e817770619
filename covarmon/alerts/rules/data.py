"""Rules about the data itself."""

from dataclasses import replace

import numpy as np

from covarmon.alerts.figures import Figures, Signal
from covarmon.config import Settings
from covarmon.panel.build import stale_state
from covarmon.panel.model import Status
from covarmon.panel.sessions import streak
from covarmon.presentation.wording import count, price_move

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

    def describe_end(t: int, j: int) -> tuple[str, str]:
        back = t + 1 - int(streak(figures.panel.priced[: t + 1, j])[-1])
        move = figures.panel.moves[back, j]
        size = f", {price_move(move)} from its last price" if np.isfinite(move) else ""
        return f"{figures.label(j)} is trading again{size}", f"Prices resumed on {figures.panel.dates[back]}."

    signal = Signal(figures.panel.firms, measure, limit - 0.5, 0.0, describe, "the gap in prices", ("warning",))
    return replace(signal, about_firms=True, describe_end=describe_end)


def suspect(figures: Figures, settings: Settings) -> Signal:
    """Someone should look at an excluded move, in case it was real."""
    status = figures.panel.status
    measure = np.where(
        np.isin(status, (Status.EXCLUDED, Status.UNTRADED)), 1.0, np.where(figures.panel.priced, 0.0, np.nan)
    )
    for correction in settings.corrections:  # Someone has already looked.
        day, firm = (
            figures.panel.dates == np.datetime64(correction.day),
            np.array(figures.panel.firms) == correction.firm,
        )
        measure[np.ix_(day, firm)] = 0.0

    def describe(t: int, j: int) -> tuple[str, str]:
        return (
            f"{figures.label(j)}: a price move was excluded as a data fault",
            "`data_issues` gives the evidence. If the move was real, keep it with a [[corrections]] entry and restate.",
        )

    topic = "the spell of suspect prices"
    return Signal(figures.panel.firms, measure, 0.5, 0.0, describe, topic, ("warning",), about_firms=True)


def stale(figures: Figures, settings: Settings) -> Signal:
    panel = figures.panel
    measure = np.where(np.isfinite(panel.state), 0.0, np.where(stale_state(panel.state), 1.0, np.nan))

    def describe(t: int, k: int) -> tuple[str, str]:
        return (
            f"The series {panel.variables[k]} is stale",
            "Its next value is more than `max_age_days` overdue, so the models go on without it. Check its source.",
        )

    return Signal(panel.variables, measure, 0.5, 0.0, describe, "the gap in the series", ("warning",))
