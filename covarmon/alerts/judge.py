"""The one operation behind a live run, a late price, a held day, a restatement and a replay."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from covarmon.alerts import incidents, notify, words
from covarmon.alerts.episodes import Ledger
from covarmon.alerts.facts import Figures, find_facts, subjects_of
from covarmon.alerts.measures import find_measures
from covarmon.alerts.news import Alert, Episodes, Incident, News, Subject
from covarmon.alerts.policy import Case
from covarmon.config import Settings
from covarmon.standing.prices import WEEK


@dataclass(frozen=True)
class Record:
    """What has been judged so far. The default is a monitor that has judged nothing."""

    through: date = date.min
    incidents: list[Incident] = field(default_factory=list)
    episodes: Episodes = field(default_factory=dict)
    next_id: int = 1
    groups: Collection[str] = ()  # the history of any other group is still to be judged
    policy_since: date = date.min  # an earlier version judged the days before, and only a changed price reopens them
    restated_from: date = date.max  # figures have changed from this day on
    revised: Collection[tuple[date, str]] = ()  # the day and firm of each return that has changed


@dataclass(frozen=True)
class Judgement:
    case: Case
    incidents: list[Incident]  # all of them
    alerts: list[Alert]  # to be added
    to_tell: list[News]
    to_record: list[News]  # without telling anyone
    superseded: list[News]
    start: date  # the first day that was judged, or judged again


def examine(figures: Figures, settings: Settings, on_record: Collection[Subject] = ()) -> Case:
    subjects = subjects_of(figures, on_record)
    facts = find_facts(figures, subjects, settings.alerts.data_missing)
    return Case(figures, settings, subjects, facts, find_measures(figures, subjects, facts, settings))


def judge(figures: Figures, settings: Settings, record: Record) -> Judgement:
    """Fold the days again from the first that is new or has changed, and find what differs from the record."""
    panel = figures.panel
    on_record = [*(incident.subject for incident in record.incidents), *(subject for _, subject in record.episodes)]
    case, next_day = examine(figures, settings, on_record), record.through + timedelta(days=1)
    start = min([next_day, record.restated_from, *(day for day, _ in record.revised)])

    revised = np.zeros(panel.moves.shape, dtype=bool)
    for day, firm in record.revised:
        if firm in panel.firms:
            revised[panel.rows_through(day) - 1 :, panel.firms.index(firm)][:WEEK] = True

    def is_revised(subject: Subject, day: date) -> bool:
        is_withdrawn_day = day > panel.dates[-1].item()
        return is_withdrawn_day or bool(revised[panel.rows_through(day) - 1, figures.firms_of(subject)].any())

    def start_of(subject: Subject) -> date:
        if subject.group and subject.group not in record.groups:
            return date.min
        own = [day for day, firm in record.revised if subject.scope != "firm" or firm == subject.name]
        return min([max(start, record.policy_since), *own])

    now = incidents.fold(case, record.incidents, start_of, record.next_id)
    changes = notify.difference(record.incidents, now, record.through, is_revised)

    ledger, judged = Ledger(case, record.episodes), panel.rows_through(record.through)
    if start < next_day:
        ledger.correct(judged, changes.withdrawn, changes.late)
    remarkable = [alert for alert in ledger.alerts if alert.rule == "watchlist"]
    remarkable += ledger.follow(max(judged, figures.first_estimated), changes.new, case.gauges)
    remarks = list(notify.remarks(case, remarkable, now))

    withdrawals = [words.withdrawal(case, turn) for turn in changes.withdrawn]
    to_tell = withdrawals + changes.late + sorted(changes.new + remarks, key=lambda item: item.day)
    return Judgement(case, now, ledger.alerts, to_tell, changes.unsaid, changes.superseded, start)
