"""Decide which days must wait for a vendor. A day published without a series would lack it for good."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import pandas as pd

from covarmon import wording
from covarmon.config import Settings
from covarmon.panel.build import Built
from covarmon.panel.raw import FIRM_KINDS, Key, Raw
from covarmon.store.state import MonitorState


@dataclass(frozen=True)
class Hold:
    """What the failed series mean for this run. Series are named, with the cause of each one's failure."""

    newest: date = date.min  # the last day on which any firm has a price
    through: date = date.max  # the last day that lacks no awaited series; date.min if there is none
    awaited: dict[str, str] = field(default_factory=dict)
    given_up: dict[str, str] = field(default_factory=dict)  # those that have outlasted the patience
    since: dict[str, date] = field(default_factory=dict)  # for both: the newest day when it was first missed


def by_cause(causes: dict[str, str]) -> str:
    names: dict[str, list[str]] = {}
    for name, cause in sorted(causes.items()):
        names.setdefault(cause, []).append(name)
    return " ".join(f"{wording.listing(group, 30)}: {cause}." for cause, group in names.items())


def _priced_days(frame: pd.DataFrame) -> pd.Index:
    return frame.index[frame["value"].notna()]


def _last_day(frame: pd.DataFrame | None) -> date:
    days = pd.Index([]) if frame is None else _priced_days(frame)
    return days[-1].date() if len(days) else date.min


def unanswered(raw: Raw, settings: Settings) -> set[Key]:
    """The firms that Yahoo did not give, for whatever cause."""
    return raw.failed.keys() & {Key("prices", firm.id) for firm in settings.firms if firm.symbol}


def _may_pass(raw: Raw, merged: Raw, settings: Settings, published: date) -> set[Key]:
    """Firms leave one at a time. If most symbols vanish on one evening, the fault is the vendor's."""
    live = {key for key, frame in merged.of(FIRM_KINDS).items() if _last_day(frame) >= published}
    vanished = (unanswered(raw, settings) - raw.passing) & live
    return raw.passing | vanished if 2 * len(vanished) > len(live) else raw.passing


def untried(raw: Raw, merged: Raw, settings: Settings, state: MonitorState) -> set[Key]:
    """Newly configured series that failed and may yet come. A restatement is probably meant to take them in.

    It waits for no other: what is stored of a series serves, and the history already lacks one that has never come.
    """
    done_without = {*state.never_fetched, *state.variables, *(firm.id for firm in settings.firms if firm.until)}
    return {key for key in raw.passing - merged.series.keys() if key.name not in done_without}


def find_hold(raw: Raw, merged: Raw, settings: Settings, state: MonitorState) -> Hold:
    """`raw` is what arrived now, and `merged` adds what earlier runs and tries had stored."""
    days = pd.DatetimeIndex([]).append([_priced_days(frame) for frame in merged.of(FIRM_KINDS).values()]).unique()
    if days.empty:
        return Hold()
    newest, published, through = days.max().date(), state.estimated_through or date.min, date.max
    left = {firm.id: firm.until for firm in settings.firms if firm.until}
    awaited, given_up, since = {}, {}, {}
    for key in _may_pass(raw, merged, settings, published):
        if key.kind in FIRM_KINDS:
            known = max(published, _last_day(merged.series.get(key)))
        else:  # A state series may have no value for a day and still be complete, so what counts is when it came.
            known = max(published, date.fromisoformat(state.fetched_through.get(key.name, str(date.min))))
        has_left = known >= left.get(key.name, date.max)
        if has_left or (known >= newest and key.name not in state.awaited_since):
            continue
        since[key.name] = date.fromisoformat(state.awaited_since.get(key.name, str(newest)))
        days_waited = (days > pd.Timestamp(since[key.name])).sum()
        if days_waited >= settings.data.patience_days and len(raw.of(FIRM_KINDS)) >= 2:
            given_up[key.name] = raw.failed[key]
        elif known < newest:
            awaited[key.name], through = raw.failed[key], min(through, known)
    return Hold(newest, through, awaited, given_up, since)


def late_firms(merged: Raw, built: Built) -> list[str]:
    """The firms that the newest waiting day lacks, unless a holiday may explain it.

    A holiday closes a whole exchange. So a firm is late if one that kept the same calendar for a year has a price.
    """
    waiting = [issue.date for issue in built.waiting if issue.date.weekday() < 5]
    if not waiting or not len(built.panel.dates):
        return []
    last = built.panel.dates[-1].item()
    calendars, reported = {}, set()
    for key, frame in merged.of(FIRM_KINDS).items():
        days = _priced_days(frame[pd.Timestamp(last - timedelta(days=365)) :])
        calendar = tuple(days[days <= pd.Timestamp(last)])
        if pd.Timestamp(waiting[-1]) in days:
            reported.add(calendar)
        elif pd.Timestamp(last) in days:
            calendars[key.name] = calendar
    return [firm for firm, calendar in calendars.items() if calendar in reported]
