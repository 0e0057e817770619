"""What to tell: what the incidents now say, less what is on record. And which alerts are worth a remark."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from covarmon.alerts import words
from covarmon.alerts.news import SYSTEM, Alert, Incident, News, Subject
from covarmon.alerts.policy import ABOUT_THE_DATA, ABOUT_THE_MODELS, Case

SAME_FALL, SAME_DAYS = 0.02, timedelta(days=7)
"""News that moves by less than two points, or by a few days, tells nothing new."""
ALWAYS_REMARKED = ("watchlist", *ABOUT_THE_MODELS)
END_IS_REMARKED = ("watchlist", "data_missing", "data_stale")


@dataclass
class Difference:
    new: list[News] = field(default_factory=list)  # turns of the new days
    late: list[News] = field(default_factory=list)  # turns of earlier days that people must hear of
    unsaid: list[News] = field(default_factory=list)  # the other turns of earlier days, which are only recorded
    superseded: list[News] = field(default_factory=list)  # on record, and no longer a turn
    withdrawn: list[News] = field(default_factory=list)  # those of them that people must hear were wrong


def _says_the_same(one: News, other: News) -> bool:
    return (
        (one.subject, one.level, one.is_fall, one.kind == "closed")
        == (other.subject, other.level, other.is_fall, other.kind == "closed")
        and abs(one.day - other.day) <= SAME_DAYS
        and abs((one.fall or 0.0) - (other.fall or 0.0)) <= SAME_FALL
    )


def difference(
    before: Sequence[Incident], now: Sequence[Incident], judged: date, is_revised: Callable[[Subject, date], bool]
) -> Difference:
    """`judged` is the last day on record, and `is_revised` says where prices have changed since.

    A change in an earlier day is told if its prices changed, or if it changes what is open. So a restatement with
    another model does not send its whole history again.
    """
    was_open, is_open = ({x.subject: x.gravest.level for x in incidents if not x.closed} for incidents in (before, now))
    old, new = ({turn: incident for incident in incidents for turn in incident.turns} for incidents in (before, now))
    gone, added = [turn for turn in old if turn not in new], [turn for turn in new if turn not in old]

    def matters(turn: News, incident: Incident) -> bool:
        changes_what_is_open = was_open.get(turn.subject) != is_open.get(turn.subject)
        if turn.kind == "closed":
            latest = [x for x in (before if turn in old else now) if x.subject == turn.subject][-1]
            return changes_what_is_open and incident is latest
        is_its_gravest = not incident.closed and turn is incident.gravest
        return is_revised(turn.subject, turn.day) or (changes_what_is_open and is_its_gravest)

    found = Difference(superseded=gone)
    for turn in sorted(added, key=lambda turn: turn.day):
        same = [other for other in gone if _says_the_same(turn, other)]
        if turn.day > judged:
            found.new.append(turn)
        elif all(other.is_unsent for other in same) and (same or matters(turn, new[turn])):
            found.late.append(turn)
        else:
            found.unsaid.append(turn)
    for turn in gone:
        if not turn.is_unsent and matters(turn, old[turn]) and not any(_says_the_same(turn, x) for x in added):
            found.withdrawn.append(turn)
    return found


def remarks(case: Case, alerts: Sequence[Alert], incidents: Sequence[Incident]) -> Iterator[News]:
    """The news in alerts that turn no incident. One that an incident covers, its own or the system's, is held back."""
    told = {(rule, turn.subject, turn.day) for x in incidents for turn in x.turns for rule in turn.rules}
    for alert in alerts:
        if alert.event == "resolved":
            if alert.rule in END_IS_REMARKED and case.present[-1, case.subjects.index(alert.subject)]:
                yield words.remark(alert, "ended")
        elif alert.rule in ALWAYS_REMARKED:
            yield words.remark(alert, "remark")
        elif (alert.rule, alert.subject, alert.as_of) not in told:
            subjects = (alert.subject,) if alert.rule in ABOUT_THE_DATA else (alert.subject, SYSTEM)
            covering = [
                x for x in incidents if x.subject in subjects and x.opened <= alert.as_of < (x.closed or date.max)
            ]
            own_first = sorted(covering, key=lambda incident: incident.subject == SYSTEM)
            yield (
                words.remark(alert, "continues", own_first[0].incident_id)
                if covering
                else words.remark(alert, "remark")
            )
