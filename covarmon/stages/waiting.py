"""Tell people of days that wait for data, and of the losses in the prices that did arrive.

These are notices, not alerts: once the day is complete, the rules judge it as they would have on its own evening.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.alerts import engine, texts
from covarmon.alerts.figures import Figures
from covarmon.alerts.rules import RULES
from covarmon.config import Settings
from covarmon.config.alerts import Severity
from covarmon.models.arrays import Ints
from covarmon.panel.model import Panel
from covarmon.stages.context import Run
from covarmon.stages.holding import by_cause
from covarmon.store import episodes, outbox


class Notice(NamedTuple):
    key: str  # a notice is sent once for each
    rule: str
    severity: Severity
    headline: str
    message: str
    firm: str | None = None


def _with_last_forecasts(figures: Figures, panel: Panel) -> Figures:
    """The figures on the days and firms of `panel`. Each day that waits takes those of the last stored day."""
    stored_days, days = pd.DatetimeIndex(figures.panel.dates), pd.DatetimeIndex(panel.dates)

    def carried(values: np.ndarray, names: tuple[str, ...] | None = None) -> pd.DataFrame:
        return pd.DataFrame(values, stored_days, names).reindex(days, method="ffill")

    firm = {
        name: carried(values, figures.panel.firms).reindex(columns=list(panel.firms)).to_numpy()
        for name, values in figures.firm.items()
    }
    # The watchlist of the newest stored day may be yet to come, and with it the mark of who is watched at all.
    firm["on_watch"] = pd.DataFrame(firm["on_watch"]).ffill().to_numpy()
    system = {name: carried(values).to_numpy()[:, 0] for name, values in figures.system.items()}
    return replace(figures, panel=panel, firm=firm, system=system)


def _among_those_that_reported(figures: Figures) -> Figures:
    """The rules on joint losses take a few firms for a holiday elsewhere. After a failure, they are all we know."""
    reports_next = np.roll(np.isfinite(figures.panel.returns), -1, axis=0)
    return replace(figures, firm=figures.firm | {"var": np.where(reports_next, figures.firm["var"], np.nan)})


def _severity(level: int) -> Severity:
    return "critical" if level > 1 else "warning"


def _joint_levels(figures: Figures, settings: Settings) -> dict[str, Ints]:
    """By rule, (days,). Of a general fall only the day's own counts: the week's would be told again each day."""
    levels = {rule: RULES[rule](figures, settings).level[:, 0] for rule in ("joint_breach", "general_fall")}
    fell_today = -np.expm1(figures.prices.typical_return) >= settings.alerts.general_fall.day
    levels["general_fall"] = levels["general_fall"] * fell_today
    return {rule: level * getattr(settings.alerts, rule).enabled for rule, level in levels.items()}


def _losses(run: Run, panel: Panel, published: date) -> Iterator[Notice]:
    figures = _with_last_forecasts(episodes.load_figures(run.db, published, engine.lookback(run.settings)), panel)
    is_failure = run.hold.awaited or run.late_firms
    alone = RULES["firm_loss"](figures, run.settings)
    jointly = _joint_levels(_among_those_that_reported(figures) if is_failure else figures, run.settings)
    for t in range(panel.rows_through(published), len(panel.dates)):
        day, returns = panel.dates[t], panel.returns[t]
        caveat = (
            f"This is provisional: {day} still waits for data, so it is judged against the VaR of {published}. "
            "The usual alert follows when the day is published."
        )
        for j in sorted(np.flatnonzero(alone.level[t]).tolist(), key=lambda j: panel.moves[t, j]):
            firm, fell = (
                panel.firms[j],
                texts.fell(figures.label(j), -panel.moves[t, j], int(figures.days_spanned[t, j])),
            )
            severity = _severity(alone.level[t, j])
            yield Notice(f"loss {day} {firm}", "firm_loss", severity, f"{fell} on {day}", caveat, firm)
        rule = max(jointly, key=lambda rule: jointly[rule][t])
        if level := jointly[rule][t]:
            reported = returns[np.isfinite(returns)]
            headline = (
                f"Joint losses on {day}: of the {len(reported)} firms that have reported, the typical one fell "
                f"{wording.plain_fall(-float(np.median(reported)))}"
            )
            yield Notice(f"joint {day}", rule, _severity(level), headline, f"{figures.largest_falls(t)} {caveat}")


def explain_hold(run: Run) -> str:
    hold, patience = run.hold, run.settings.data.patience_days
    what = "The first figures wait" if hold.through == date.min else f"The days after {hold.through} wait"
    return (
        f"{what} for series that could not be fetched. {by_cause(hold.awaited)} What did arrive is kept, and the next "
        f"run tries again. After {wording.count(patience, 'later trading day')} (data.patience_days), the monitor "
        "goes on without them."
    )


def _gaps(run: Run, published: date) -> Iterator[Notice]:
    hold = run.hold
    if hold.awaited:
        headline = f"The figures for {hold.newest} wait for {wording.listing(sorted(hold.awaited))}"
        yield Notice(f"held {hold.newest}", "run_failed", "critical", headline, explain_hold(run))
    elif run.late_firms and run.db.state.told is not None:  # Not on a first run, whose files may have ended long ago.
        headline = f"The figures for {hold.newest} wait for {wording.listing(run.late_firms)}"
        message = f"Too few firms have reported, so risk after {published} is unknown. The next run tries again."
        yield Notice(f"late {hold.newest}", "data_late", "warning", headline, message)
    for since in sorted({hold.since[name] for name in hold.given_up}):
        causes = {name: cause for name, cause in hold.given_up.items() if hold.since[name] == since}
        headline = f"The figures from {since} on are published without {wording.listing(sorted(causes))}"
        message = (
            f"{by_cause(causes)} The wait of data.patience_days is over. A firm's risk is unknown, not low, and a "
            "state series keeps its last value until it is stale. `covarmon restate` takes in data that comes back."
        )
        yield Notice(f"without {since}", "data_missing", "warning", headline, message)


def tell_of_waiting(run: Run) -> None:
    db, published = run.db, run.db.state.estimated_through
    if run.options.restate or published is None or run.looks_back:
        return
    notices = [*(_losses(run, run.provisional, published) if run.provisional else ()), *_gaps(run, published)]
    with db.transaction(), db.changing_state() as state:
        told = set(state.told or ())
        for notice in notices:
            if notice.key not in told and getattr(run.settings.alerts, notice.rule).enabled:
                outbox.add_notice(db, notice.rule, notice.severity, notice.headline, notice.message, firm=notice.firm)
                if notice.rule == "run_failed" and run.destinations:
                    state.failure = notice.headline  # So that its end is told too.
        keys = {notice.key for notice in notices} | ({f"late {run.hold.newest}"} if run.late_firms else set())
        state.told = sorted(keys | told if run.provisional else keys)
