"""Episodes: when one opens, escalates and resolves. Pure, and shared by live runs and replays."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from covarmon.alerts.figures import SYSTEM, Figures, Signal
from covarmon.alerts.rules import ONE_DAY_RULES, RULES
from covarmon.config import Settings
from covarmon.panel.model import Status
from covarmon.wording import count

LATE = "This came to light with a late or corrected price."
UNWATCHED = "is no longer watched"
"""Stored alerts are recognised by these two phrases, so they must not change."""


@dataclass(frozen=True)
class Episode:
    opened: date
    level: int  # the highest reached
    calm_days: int = 0


class Event(NamedTuple):
    as_of: date
    rule: str
    subject: str
    firm: str | None
    event: str
    severity: str
    opened: date
    headline: str
    message: str
    measure: float
    threshold: float

    @property
    def is_late(self) -> bool:
        """Whether it is about an earlier day than `as_of`."""
        return LATE in self.message

    @property
    def is_unwatched(self) -> bool:
        """Whether its episode ended because the firm left or the rule was switched off."""
        return self.headline.endswith(UNWATCHED)


Episodes = dict[tuple[str, str], Episode]


def step(
    episode: Episode | None, day: date, level: int, calm: bool | None, calm_days: int
) -> tuple[Episode | None, str | None]:
    """The episode after a day, and the event if there is one. `calm` is None on a day that gives no evidence."""
    if episode is None:
        return (Episode(day, level), "opened") if level else (None, None)
    if level > episode.level:
        return Episode(episode.opened, level), "escalated"
    if level or calm is False:
        return replace(episode, calm_days=0), None
    if calm is None:
        return episode, None
    if episode.calm_days + 1 >= calm_days:
        return None, "resolved"
    return replace(episode, calm_days=episode.calm_days + 1), None


def _event(
    day: date, rule: str, signal: Signal, k: int, event: str, episode: Episode, words: tuple[str, str], measure: float
) -> Event:
    subject, severity = signal.subjects[k], signal.severities[min(episode.level, len(signal.severities)) - 1]
    firm, text = subject if signal.about_firms else None, f"{words[0]}. {words[1]}".strip()
    threshold = signal.close if event == "resolved" else signal.open * 2 ** (episode.level - 1)
    return Event(day, rule, subject, firm, event, severity, episode.opened, words[0], text, measure, threshold)


def _resolution(topic: str, label: str, episode: Episode, calm_days: int | None) -> tuple[str, str]:
    """Without `calm_days`, the episode ends because its firm has left."""
    topic, since = (
        f"{label}: {topic}" if label else topic[0].upper() + topic[1:],
        f"The episode opened on {episode.opened}.",
    )
    if calm_days is None:
        return f"{topic} {UNWATCHED}", f"The firm's membership has ended. {since}"
    return f"{topic} is over", f"Below the closing level for {count(calm_days, 'trading day')}. {since}"


def _is_calm(signal: Signal, t: int, k: int) -> bool | None:
    """None on a day that gives no evidence."""
    if signal.calm is not None:
        return bool(signal.calm[t, k])
    measure = signal.measure[t, k]
    if math.isnan(measure):
        return None
    if measure > signal.close:
        return False
    return True if signal.may_be_calm is None or signal.may_be_calm[t, k] else None


def _follow(
    rule: str, signal: Signal, k: int, figures: Figures, first: int, calm_days: int, episodes: Episodes
) -> list[Event]:
    """Walk one subject through the days, updating `episodes`."""
    panel, subject, events = figures.panel, signal.subjects[k], []
    label = figures.label(k) if signal.about_firms else subject
    left = panel.status[:, k] == Status.LEFT if signal.about_firms else np.zeros(len(panel.dates), dtype=bool)
    levels = np.where(left, 0, signal.level[:, k]).tolist()

    def closing_words(t: int, episode: Episode) -> tuple[str, str]:
        if left[t]:
            return _resolution(signal.topic, label, episode, None)
        if signal.describe_end:
            return signal.describe_end(t, k, max(panel.rows_through(episode.opened) - 1, 0))
        return _resolution(signal.topic, label, episode, calm_days)

    episode = episodes.pop((rule, subject), None)
    for t in range(first, len(levels)):
        if episode is None and not levels[t]:
            continue
        day, measure, before = panel.dates[t].item(), float(signal.measure[t, k]), episode
        episode, event = (
            (None, "resolved") if left[t] else step(episode, day, levels[t], _is_calm(signal, t, k), calm_days)
        )
        if episode and not event and signal.told_again is not None and signal.told_again[t, k]:
            event = "escalated"
        if event and (current := episode or before):
            words = signal.describe(t, k) if episode else closing_words(t, current)
            events.append(_event(day, rule, signal, k, event, current, words, measure))
    if episode:
        episodes[rule, subject] = episode
    return events


def evaluate(
    figures: Figures,
    settings: Settings,
    first: int,
    before: Mapping[tuple[str, str], Episode],
    rules: Collection[str] = RULES,
) -> tuple[list[Event], Episodes]:
    """The events from row `first` on, and the episodes then open, given those that were open before it."""
    episodes, events = dict(before), []
    watched: set[tuple[str, str]] = set()
    for rule in rules:
        options = getattr(settings.alerts, rule)
        if options.enabled:
            signal = RULES[rule](figures, settings)
            for k, subject in enumerate(signal.subjects):
                watched.add((rule, subject))
                events += _follow(rule, signal, k, figures, first, options.calm_days, episodes)
    for rule, subject in sorted(episodes.keys() - watched):
        day, episode = figures.panel.dates[first].item(), episodes.pop((rule, subject))
        opened, severity = episode.opened, "critical" if episode.level > 1 else "warning"
        firm = subject if subject in figures.panel.firms else None
        headline = f"{rule} {subject}".strip() + f" {UNWATCHED}"
        message = f"{headline}. The rule or series was switched off. The episode opened on {opened}."
        events.append(Event(day, rule, subject, firm, "resolved", severity, opened, headline, message, np.nan, np.nan))
    return sorted(events, key=lambda event: event.as_of), episodes


def revisit(
    figures: Figures,
    settings: Settings,
    revised: Collection[tuple[date, str]],
    resolved: Mapping[tuple[str, str], date],
    episodes: Episodes,
) -> list[Event]:
    """Events for losses that became known after their day was judged, dated on the newest day. Updates `episodes`.

    `revised` holds the day and firm of each such return, and `resolved` when each subject's last episode ended.
    """
    events, today = [], figures.panel.dates[-1].item()
    for rule in (rule for rule in ONE_DAY_RULES if revised and getattr(settings.alerts, rule).enabled):
        signal = RULES[rule](figures, settings)
        for day, subject in sorted({(day, firm if signal.about_firms else SYSTEM) for day, firm in revised}):
            if subject not in signal.subjects or resolved.get((rule, subject), date.min) >= day:
                continue
            t, k = figures.panel.rows_through(day) - 1, signal.subjects.index(subject)
            measure = float(signal.measure[t, k])
            episode, event = step(episodes.get((rule, subject)), today, int(signal.level[t, k]), None, 1)
            if episode and event:
                episodes[rule, subject], (headline, message) = episode, signal.describe(t, k)
                words = f"{headline}, on {day}", f"{LATE} {message}"
                events.append(_event(today, rule, signal, k, event, episode, words, measure))
    return events


def lookback(settings: Settings) -> int:
    """Earlier trading days that the rules need, to read a day as they would with all of history."""
    rules = [getattr(settings.alerts, rule).model_dump() for rule in RULES]
    spans = [sum(value for key, value in rule.items() if key.endswith(("days", "window"))) for rule in rules]
    return max(settings.stress.window, max(spans) + 330) + 10
