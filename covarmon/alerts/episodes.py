"""Each rule's own record, for the views `alerts` and `episodes`. It is only ever added to."""

from collections.abc import Collection, Iterator

import numpy as np

from covarmon.alerts import words
from covarmon.alerts.news import Alert, Episodes, News
from covarmon.alerts.policy import Case, highest
from covarmon.config.alerts import Level


class Ledger:
    """Adds alerts, and keeps track of the episodes that they leave open."""

    def __init__(self, case: Case, episodes: Episodes) -> None:
        self.case, self.open, self.alerts = case, dict(episodes), list[Alert]()
        self.levels = {rule: highest(findings) for rule, findings in case.rules.items()}

    def _raise(self, rule: str, t: int, k: int, *, today: int) -> None:
        """An alert about row `t`, dated on row `today`."""
        case, subject, day = self.case, self.case.subjects[k], self.case.figures.panel.dates[today].item()
        before, gauge = self.open.get((rule, subject)), case.gauges[rule]
        level = Level(max(self.levels[rule][t, k], before.level if before else Level.WATCH))
        said = words.alert(case, rule, t, k, is_first=before is None, is_late=t < today)
        opened, measure = before.opened if before else day, float(gauge.values[t, k])
        alert = Alert(
            day, rule, subject, "escalated" if before else "opened", level, opened, *said, measure, gauge.open
        )
        self.open[rule, subject] = alert
        self.alerts.append(alert)

    def _resolve(self, rule: str, t: int, k: int, *, is_correction: bool = False) -> None:
        case, gauge = self.case, self.case.gauges[rule]
        last = self.open.pop((rule, case.subjects[k]))
        headline, detail = words.corrected(last) if is_correction else words.resolution(case, last, t, k)
        self.alerts.append(
            last._replace(
                as_of=case.figures.panel.dates[t].item(),
                event="resolved",
                headline=headline,
                detail=detail,
                measure=float(gauge.values[t, k]),
                threshold=gauge.close,
            )
        )

    def _keys(self, rules: Collection[str]) -> Iterator[tuple[str, int]]:
        """A group has incidents but no alerts, since an alert without a firm is about the whole system."""
        return ((rule, k) for rule in rules for k, subject in enumerate(self.case.subjects) if subject.scope != "group")

    def follow(self, first: int, turns: Collection[News], rules: Collection[str]) -> list[Alert]:
        """The alerts from row `first` on. A rule that turns an incident escalates, even if its level stays."""
        case, dates, before = self.case, self.case.figures.panel.dates.tolist(), len(self.alerts)
        told = {(rule, turn.subject, turn.day) for turn in turns if turn.kind == "worse" for rule in turn.rules}
        for rule, k in self._keys(rules):
            key = rule, case.subjects[k]
            if rule not in case.rules:
                if key in self.open and first < len(dates):
                    self._resolve(rule, first, k)
                continue
            levels, ends = self.levels[rule][:, k], case.is_over[rule][:, k] | ~case.present[:, k]
            again = case.rules[rule][0].again[:, k] & (rule == "watchlist")
            for t in range(first, len(dates)) if key in self.open or levels[first:].any() else ():
                last = self.open.get(key)
                if levels[t] and (not last or levels[t] > last.level or again[t] or (*key, dates[t]) in told):
                    self._raise(rule, t, k, today=t)
                elif last and ends[t]:
                    self._resolve(rule, t, k)
        self.alerts[before:] = sorted(self.alerts[before:], key=lambda alert: alert.as_of)
        return self.alerts[before:]

    def correct(self, judged: int, withdrawn: Collection[News], late: Collection[News]) -> None:
        """After some of the first `judged` rows have changed, bring the open episodes into line with them.

        That goes on record on the first new day, or without one on the newest.
        """
        case, today = self.case, min(judged, len(self.case.level) - 1)
        false = {(rule, item.subject) for item in withdrawn for rule in item.rules}
        found = {(rule, item.subject): item.day for item in late if item.kind != "closed" for rule in item.rules}
        for rule, k in self._keys(case.rules):
            key, met = (rule, case.subjects[k]), np.flatnonzero(self.levels[rule][:judged, k])
            holds = len(met) > 0 and met[-1] >= case.figures.first_estimated and case.present[judged - 1, k]
            holds = holds and not case.is_over[rule][met[-1] : judged, k].any()
            if key in self.open and (key in false or not holds):
                self._resolve(rule, today, k, is_correction=True)
            if key in found:
                self._raise(rule, case.figures.panel.rows_through(found[key]) - 1, k, today=today)
            elif holds and key not in self.open:
                self._raise(rule, int(met[-1]), k, today=today)
