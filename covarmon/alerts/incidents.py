"""Gather the rules' episodes into one incident for the system and one for each firm.

An incident opens with its subject's first episode and closes with the last. What counts as a turn for the worse in
between is in `turns`.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from covarmon.alerts import turns
from covarmon.alerts.engine import Event
from covarmon.alerts.figures import FALLING_IN_A_WEEK, SYSTEM, Figures
from covarmon.alerts.news import Kind, News
from covarmon.alerts.rules import FIRM_RULES, SYSTEM_RULES
from covarmon.alerts.rules.general_fall import further_falls
from covarmon.alerts.turns import Turn
from covarmon.config import Settings
from covarmon.config.alerts import SEVERITIES
from covarmon.panel.model import Status
from covarmon.standing.prices import WEEK

SETTLING = timedelta(days=14)
"""After a fall that was news, a firm is not said to have steadied for so long."""


@dataclass
class Incident:
    incident_id: int
    firm: str | None
    opened: date
    closed: date | None
    severity: str  # the gravest so far
    headline: str  # of the first news at that severity
    rules: str  # separated by spaces
    told_on: date
    mark: float | None  # what people were last told; see `turns`


@dataclass
class Tracker:
    """Walks through the days. `open_rules` holds each subject's open episodes, and `incidents` begins with the open."""

    figures: Figures
    settings: Settings
    incidents: list[Incident]
    open_rules: dict[str, set[str]]
    next_id: int
    news: list[News] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._open = {incident.firm or SYSTEM: incident for incident in self.incidents}
        self._further_falls = further_falls(self.figures, self.settings)

    def follow(self, events: Sequence[Event], first: int) -> None:
        """Through the days from row `first` on. An event of an earlier day is late news, and counts on the last."""
        panel = self.figures.panel
        by_row: dict[int, list[Event]] = defaultdict(list)
        for event in events:
            by_row[max(panel.rows_through(event.as_of) - 1, min(first, len(panel.dates) - 1))].append(event)
        for t in sorted({*range(first, len(panel.dates)), *by_row}):
            by_subject: dict[str, list[Event]] = defaultdict(list)
            for event in by_row[t]:
                if event.rule in SYSTEM_RULES or (event.rule in FIRM_RULES and event.firm in panel.firms):
                    by_subject[event.subject].append(event)
                else:
                    self._remark(event)
            for subject in sorted(by_subject.keys() | self._open.keys()):
                self._step(subject, t, by_subject[subject], is_new_day=t >= first)

    def _remark(self, event: Event, incident: Incident | None = None) -> None:
        """A stale series is told at once, and so is its end. Remarks on a model can wait, and their end is no news."""
        about_data, over = event.rule.startswith("data_"), event.event == "resolved"
        if over and not (about_data or incident):
            return
        turn = turns.from_event(event, urgent=about_data and not over)
        self._tell(event.as_of, incident, event.firm, "closed" if over and not incident else "remark", turn)

    def _step(self, subject: str, t: int, events: list[Event], *, is_new_day: bool) -> None:
        rules = self.open_rules.setdefault(subject, set())
        for event in events:
            (rules.discard if event.event == "resolved" else rules.add)(event.rule)
        raised = [event for event in events if event.event != "resolved"]
        incident, day = self._open.get(subject), self.figures.panel.dates[t].item()
        if incident is None and not raised:
            return
        turn, mark = self._turn(subject, t, raised, incident, is_new_day)
        if incident is None:
            turn = turn or turns.from_event(raised[0], urgent=False)
            incident = Incident(self.next_id, subject or None, day, None, turn.severity, turn.headline, "", day, mark)
            self._open[subject], self.next_id = incident, self.next_id + 1
            self.incidents.append(incident)
            self._worsen(incident, day, "opened", turn, raised)
        elif turn:
            self._worsen(incident, day, "worse", turn, raised)
        elif raised:
            self._worsen(incident, day, "continues", turns.from_event(raised[0], urgent=False), raised)
        incident.mark = mark
        ended = [event for event in events if event.event == "resolved"]
        if not (rules or turn or self._is_held_open(incident, t)):
            self._close(incident, t, ended)
        elif not turn:
            for event in (event for event in ended if event.rule == "watchlist"):
                self._remark(event, incident)

    def _turn(
        self, subject: str, t: int, raised: list[Event], incident: Incident | None, is_new_day: bool
    ) -> tuple[Turn | None, float | None]:
        if subject == SYSTEM:
            told = turns.Told(incident.told_on, incident.severity, incident.mark) if incident else None
            fell_further = is_new_day and bool(self._further_falls[t])
            return turns.of_system(self.figures, t, raised, told, is_new_day=is_new_day, fell_further=fell_further)
        if subject not in self.figures.panel.firms:
            return None, None
        j, mark = self.figures.panel.firms.index(subject), incident.mark if incident else None
        return turns.of_firm(self.figures, self.settings, t, j, raised, mark, is_new_day=is_new_day)

    def _is_held_open(self, incident: Incident, t: int) -> bool:
        """Whichever rules are switched on, a firm's incident lasts while it is listed, unpriced or still falling."""
        panel = self.figures.panel
        if incident.firm not in panel.firms:
            return False
        j = panel.firms.index(incident.firm)
        if panel.status[t, j] == Status.LEFT:
            return False
        if self.figures.firm["on_watch"][t, j] == 1 or not panel.priced[t, j]:
            return True
        level = self.figures.prices.last_level[:, j]
        is_fresh = "firm_loss" in incident.rules and panel.dates[t].item() - incident.told_on < SETTLING
        return is_fresh or bool(level[max(t - WEEK, 0)] - level[t] > FALLING_IN_A_WEEK)

    def _worsen(self, incident: Incident, day: date, kind: Kind, turn: Turn, raised: list[Event]) -> None:
        rules = {*turn.rules, *(event.rule for event in raised)}
        incident.rules = " ".join(sorted({*incident.rules.split(), *rules}))
        if kind != "continues":
            incident.told_on = day
            if SEVERITIES.index(turn.severity) > SEVERITIES.index(incident.severity):
                incident.severity, incident.headline = turn.severity, turn.headline
        self._tell(day, incident, incident.firm, kind, turn._replace(rules=sorted(rules)))

    def _close(self, incident: Incident, t: int, ended: Collection[Event]) -> None:
        """The news keeps the incident's severity and rules, so that it takes the same routes."""
        day = incident.closed = self.figures.panel.dates[t].item()
        del self._open[incident.firm or SYSTEM]
        opened = min(int(np.searchsorted(self.figures.panel.dates, np.datetime64(incident.opened))), t)
        headline, brief, topic = turns.ending(self.figures, incident.firm, opened, t, ended)
        turn = Turn(incident.severity, False, incident.rules.split(), headline, brief, topic=topic)
        self._tell(day, incident, incident.firm, "closed", turn)

    def _tell(self, day: date, incident: Incident | None, firm: str | None, kind: Kind, turn: Turn) -> None:
        fields = turn._asdict() | {"rules": " ".join(turn.rules)}
        self.news.append(News(day, incident.incident_id if incident else None, firm, kind, **fields))


def rules_by_subject(open_episodes: Collection[tuple[str, str]]) -> dict[str, set[str]]:
    rules: dict[str, set[str]] = {}
    for rule, subject in open_episodes:
        if rule in SYSTEM_RULES or rule in FIRM_RULES:
            rules.setdefault(subject, set()).add(rule)
    return rules
