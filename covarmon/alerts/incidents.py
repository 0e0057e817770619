"""Incidents: a fold over the days' findings. The only state that it carries is an incident's earlier turns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from covarmon.alerts import words
from covarmon.alerts.facts import at_low, run_of
from covarmon.alerts.news import SYSTEM, Incident, News, Subject
from covarmon.alerts.policy import ABOUT_THE_DATA, ABOUT_THE_MODELS, WARNING, Case, Finding, log_fall
from covarmon.config.alerts import Level
from covarmon.models.arrays import Flags, Floats
from covarmon.standing.prices import MONTH, QUARTER


def open_on(case: Case, incidents: Sequence[Incident]) -> Flags:
    """(days, subjects)."""
    is_open, row = np.zeros(case.present.shape, dtype=bool), case.figures.panel.rows_through
    for incident in incidents:
        end = row(incident.closed) - 1 if incident.closed else None
        is_open[row(incident.opened) - 1 : end, case.subjects.index(incident.subject)] = True
    return is_open


def own_findings(case: Case, system_is_open: Flags) -> list[Finding]:
    """The warnings that can be a subject's own news. A shared fall is the system's, if the system has an incident.

    A group's shared fall is never news. Groups are many, and some group passes a threshold on most bad days.
    """
    is_covered = system_is_open[:, None] | np.array([subject.scope == "group" for subject in case.subjects])
    return [
        row._replace(met=row.met & ~(row.shared & is_covered))
        for row in case.findings
        if row.level >= WARNING and row.rule in case.rules and row.rule not in ABOUT_THE_MODELS
    ]


def _may_close(case: Case) -> tuple[Flags, Floats]:
    """Whether nothing holds an incident open; and the known days in a row with no warning and no 20-day low."""
    is_unsteady = (case.level >= WARNING) | (at_low(case.facts.price, MONTH) & (case.facts.day > 0))
    quiet_days = run_of(~is_unsteady & ~case.unknown, resets=is_unsteady)
    is_held = case.unknown | case.holds_a_collapse | (case.measures["listed"] == 1)
    is_held |= case.facts.missing > case.settings.policy.missing_share
    if "data_suspect" in case.rules:
        is_held |= np.isfinite(case.measures["data_suspect"]) & ~case.is_over["data_suspect"]
    return ~is_held, quiet_days


def _quiet_days_needed(case: Case, incident: Incident) -> int:
    """None for an incident about the data alone."""
    return case.settings.policy.quiet_days if any(turn.is_fall for turn in incident.turns) else 0


def _is_worse(case: Case, incident: Incident, falls: list[Finding], t: int, k: int) -> bool:
    """Inside an incident, a fall is news at a higher level, or at a price clearly below those told in the quarter."""
    policy, price, row = case.settings.policy, case.facts.price[:, k], case.figures.panel.rows_through
    told = {row(turn.day) - 1: turn.level for turn in incident.turns if turn.is_fall}
    if not told or case.level[t, k] > max(told.values()):
        return True
    is_relapse = case.level[t - 1, k] < WARNING and any((x.rule, x.cause) == ("general_fall", "day") for x in falls)
    if incident.subject == SYSTEM and is_relapse:
        return True
    last, recent = max(told), [day for day in told if t - day < QUARTER]
    if not recent and any(fall.cause != "sinking" for fall in falls):
        return True
    step = log_fall(policy.system_further_fall if incident.subject == SYSTEM else policy.further_fall)
    is_lower = price[t] <= price[recent or [last]].min() - step
    return bool(is_lower) or any(fall.again[t, k] and t - last >= fall.span for fall in falls)


def _turn(case: Case, incident: Incident | None, met: list[Finding], t: int, k: int) -> News | None:
    falls, data = ([row for row in met if (row.rule in ABOUT_THE_DATA) == is_data] for is_data in (False, True))
    if incident:
        falls = falls if falls and _is_worse(case, incident, falls, t, k) else []
        data = [row for row in data if row.again[t, k]]
    if not (falls or data):
        return None
    level = Level(case.level[t, k]) if falls else WARNING
    return words.turn(case, "worse" if incident else "opened", level, falls + data, t, k)


def _rules_met(case: Case, incident: Incident, last: int, k: int) -> tuple[str, ...]:
    days = slice(case.figures.panel.rows_through(incident.opened) - 1, last + 1)
    met = {rule for rule, findings in case.rules.items() if any(row.met[days, k].any() for row in findings)}
    return tuple(sorted((met - set(ABOUT_THE_MODELS)).union(*(turn.rules for turn in incident.turns))))


def _follow(
    case: Case, own: list[Finding], may_close: tuple[Flags, Floats], k: int, first: int, incident: Incident | None
) -> Iterator[Incident]:
    """One subject's incidents from row `first` on, beginning with the one that was then open."""
    is_alarm = np.any([row.met[:, k] for row in own], axis=0) if own else np.zeros(len(case.level), dtype=bool)
    is_free, quiet_days = may_close[0][:, k], may_close[1][:, k]
    for t in range(first, len(is_alarm)):
        if is_alarm[t]:
            if turn := _turn(case, incident, [row for row in own if row.met[t, k]], t, k):
                incident = incident or Incident(case.subjects[k], [])
                incident.turns.append(turn)
        elif incident and (
            not case.present[t, k] or (is_free[t] and quiet_days[t] >= _quiet_days_needed(case, incident))
        ):
            incident.rules = _rules_met(case, incident, t, k)
            incident.turns.append(words.closing(case, incident, t, k))
            yield incident
            incident = None
    if incident:
        if first < len(is_alarm):
            incident.rules = _rules_met(case, incident, len(is_alarm) - 1, k)
        yield incident


def _keep_numbers(folded: list[Incident], replaced: list[Incident]) -> None:
    """An incident that covers some of the same days keeps the number, and with it the notes, of the one on record."""
    for new in folded:
        for old in replaced:
            if not new.incident_id and old.opened < (new.closed or date.max) and new.opened < (old.closed or date.max):
                new.incident_id = old.incident_id
                replaced.remove(old)


def fold(case: Case, on_record: Sequence[Incident], start: Callable[[Subject], date], next_id: int) -> list[Incident]:
    """All incidents: those on record up to each subject's `start`, and from there on what the findings give."""
    dates, may_close, incidents = case.figures.panel.dates, _may_close(case), []
    own = own_findings(case, np.zeros(len(dates), dtype=bool))
    for k, subject in enumerate(case.subjects):
        since, stored = start(subject), [incident for incident in on_record if incident.subject == subject]
        kept = [
            replace(incident, turns=[turn for turn in incident.turns if turn.day < since])
            for incident in stored
            if incident.opened < since
        ]
        still_open = kept.pop() if kept and not kept[-1].closed else None
        first = max(int(np.searchsorted(dates, np.datetime64(since))), case.figures.first_estimated)
        folded = list(_follow(case, own, may_close, k, first, still_open))
        _keep_numbers(folded, [incident for incident in stored if incident.opened >= since])
        incidents += kept + folded
        if subject == SYSTEM:
            own = own_findings(case, open_on(case, incidents)[:, k])
    incidents.sort(key=lambda incident: incident.opened)
    for number, incident in enumerate([incident for incident in incidents if not incident.incident_id], next_id):
        incident.incident_id = number
    for incident in incidents:
        incident.turns = [replace(turn, incident_id=incident.incident_id) for turn in incident.turns]
    return incidents
