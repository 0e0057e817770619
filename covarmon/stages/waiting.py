"""Tell people of days that wait for data, and of the losses in the prices that did arrive.

A loss is found by the same judgement as on a complete day, and is told as provisional. Once the day is published,
it is confirmed by the usual news or withdrawn.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.alerts.facts import Figures
from covarmon.alerts.judge import judge
from covarmon.config.alerts import Severity
from covarmon.panel.model import Panel, Status
from covarmon.stages.context import Run
from covarmon.stages.holding import by_cause
from covarmon.store import incidents, outbox
from covarmon.store.database import Database
from covarmon.store.figures import load_figures


class Notice(NamedTuple):
    key: str  # a notice is sent once for each
    rule: str
    severity: Severity
    headline: str
    message: str
    firm: str | None = None
    day: date | None = None  # of a provisional loss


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
    listed = pd.DataFrame(firm["on_watch"]).ffill().to_numpy()
    listed = np.where(np.isnan(listed) & np.isfinite(firm["var"]), 0.0, listed)
    firm["on_watch"] = np.where(panel.status == Status.LEFT, np.nan, listed)
    system = {name: carried(values).to_numpy()[:, 0] for name, values in figures.system.items()}
    return replace(figures, panel=panel, firm=firm, system=system)


def _losses(run: Run, panel: Panel, published: date) -> Iterator[Notice]:
    figures = _with_last_forecasts(load_figures(run.db), panel)
    for item in judge(figures, run.settings, incidents.load_record(run.db, run.run_id)).to_tell:
        if item.day > published and item.is_fall and item.topic != "sinking" and not item.subject.group:
            caveat = f"This is provisional: {item.day} still waits for data. It will be confirmed or withdrawn."
            key = f"loss {item.day} {item.subject.firm}" if item.subject.firm else f"joint {item.day}"
            rule = "firm_loss" if item.subject.firm else min(item.rules, key=lambda rule: rule != "general_fall")
            said = f"{item.headline} ({item.day}, provisional)", f"{item.detail} {caveat}".strip()
            yield Notice(key, rule, item.level.severity, *said, item.subject.firm, item.day)


def withdraw_unconfirmed(db: Database, judged: date) -> None:
    for told in outbox.settle_provisional(db, judged):
        headline, why = f"Withdrawn: {told['headline']}", "The day's complete prices do not bear it out."
        outbox.add_notice(db, told["rule"], told["severity"], headline, why, over=True, firm=told["firm"])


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


def tell_of_waiting(run: Run, *, only_with_losses: bool = False) -> None:
    """`only_with_losses` is for a run that will try again, and should say nothing unless there is a loss to tell."""
    db, published = run.db, run.db.state.estimated_through
    if run.options.restate or published is None or run.looks_back:
        return
    notices = [*(_losses(run, run.provisional, published) if run.provisional else ()), *_gaps(run, published)]
    told = set(db.state.told or ())
    if only_with_losses and not any(notice.day and notice.key not in told for notice in notices):
        return
    with db.transaction(), db.changing_state() as state:
        for notice in notices:
            if notice.key not in told and getattr(run.settings.alerts, notice.rule).enabled:
                said = notice.severity, notice.headline, notice.message
                outbox.add_notice(db, notice.rule, *said, firm=notice.firm, day=notice.day)
                if notice.rule == "run_failed" and run.destinations:
                    state.failure = notice.headline  # So that its end is told too.
        keys = {notice.key for notice in notices} | ({f"late {run.hold.newest}"} if run.late_firms else set())
        state.told = sorted(keys | told if run.provisional else keys)
