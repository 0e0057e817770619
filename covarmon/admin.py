"""Replay, test, list and silence alerts."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from covarmon import trust
from covarmon.alerts.judge import Record, judge
from covarmon.alerts.news import SYSTEM_RULES, News, messages
from covarmon.clock import utc_now
from covarmon.config import load_settings
from covarmon.config.alerts import check_rule
from covarmon.delivery.destinations import NOTIFY, find_destinations, problems_of
from covarmon.delivery.digest import compose
from covarmon.delivery.sending import send
from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.presentation.pictures import email_chart
from covarmon.standing.tables import watch_figures
from covarmon.store import outbox
from covarmon.store.figures import load_figures
from covarmon.store.reading import alerts_between, check_firm, published_days, read_day
from covarmon.store.settings import monitor_settings
from covarmon.store.snapshot import open_published
from covarmon.store.working import locked_store


@dataclass(frozen=True)
class Replay:
    """What the current rules give on the published history."""

    events: pd.DataFrame
    messages: dict[date, list[News]]  # to a destination that takes everything, with a run after every close


def replay(folder: Folder, rule: str = "*", start: date = date.min, end: date = date.max) -> Replay:
    """Nothing is stored or sent."""
    with open_published(folder) as db:
        settings = monitor_settings(db, folder)
        figures = load_figures(db)
    watch, first = watch_figures(figures.panel, settings), figures.first_estimated
    on_watch = np.where(watch["watched"], ~np.isnat(watch["listed_since"]), np.nan)
    on_watch[:first] = np.nan
    if np.isfinite(figures.firm["on_watch"]).any():  # A firm that was added later stays out of the earlier days.
        on_watch[np.isnan(figures.firm["on_watch"])] = np.nan
    figures.firm.update(watch_score=watch["watch_score"], on_watch=on_watch)
    judgement = judge(figures, settings, Record())
    news = [item for item in judgement.to_tell if any(fnmatchcase(name, rule) for name in item.rules)]
    events = [
        (alert.as_of, alert.rule, alert.subject.firm, alert.event, alert.level.severity, alert.message)
        for alert in judgement.alerts
        if fnmatchcase(alert.rule, rule) and start <= alert.as_of <= end
    ]
    return Replay(
        pd.DataFrame(events, columns=["as_of", "rule", "firm", "event", "severity", "message"]),
        {day: items for day, items in messages(news, figures.panel.dates.tolist()).items() if start <= day <= end},
    )


def message_table(replayed: Replay) -> pd.DataFrame:
    rows = [
        (day, item.day, item.subject.firm, item.kind, item.level.severity, item.headline)
        for day, items in replayed.messages.items()
        for item in items
    ]
    return pd.DataFrame(rows, columns=["sent", "as_of", "firm", "kind", "severity", "headline"])


def per_year(folder: Folder, replayed: Replay, rule: str, start: date, end: date) -> pd.DataFrame:
    """Replayed events and messages by year, beside the days with an event on record."""
    with open_published(folder) as db:
        years = sorted({day.year for day in published_days(db, start, end)})
        recorded = {alert["as_of"] for alert in alerts_between(db, start, end) if fnmatchcase(alert["rule"], rule)}
    events = replayed.events
    raised = events[events["event"] != "resolved"]
    days = {
        "days_with_events": set(events["as_of"]),
        "on_record": recorded,
        "system_alert_days": set(raised["as_of"][raised["rule"].isin(list(SYSTEM_RULES))]),
        **{kind: list(events["as_of"][events["event"] == kind]) for kind in ("opened", "escalated", "resolved")},
        "message_days": set(replayed.messages),
    }
    counts = {name: Counter(day.year for day in chosen) for name, chosen in days.items()}
    return pd.DataFrame({"year": years} | {name: [count[year] for year in years] for name, count in counts.items()})


def send_test(folder: Folder) -> dict[str, str | None]:
    """Each destination's error, or None where the message arrived."""
    settings = load_settings(folder.config)
    destinations = find_destinations(settings.destinations)
    if not destinations:
        raise InputError(
            f"There is no destination. Put Apprise URLs in {NOTIFY}, or add [[destinations]] to covarmon.toml."
        )
    if problems := problems_of(destinations):
        raise InputError(" ".join(problems))
    trust.check()
    reading = chart = None
    if folder.published.exists():
        with open_published(folder) as db:
            reading = read_day(db)
            chart = email_chart(db, reading.as_of)
    notice = outbox.notice("info", "Test message: no action is needed", "Alerts from this monitor will arrive here.")
    digest = compose(settings.monitor, reading, [], [notice | {"rule": outbox.SUMMARY}])
    return {destination.name: send(destination, digest, lambda: chart) for destination in destinations}


def silence(folder: Folder, rule: str, firm: str | None, author: str, reason: str, expires_at: datetime) -> int:
    load_settings(folder.config)
    check_rule(rule)
    if not (author.strip() and reason.strip()):
        raise InputError("A silence needs an --author and a --reason that are not blank.")
    if expires_at <= utc_now():
        raise InputError("The silence would already have expired. Give --until a day that has not passed.")
    with locked_store(folder) as store:
        check_firm(store.db, firm)
        number = outbox.add_silence(store.db, rule, firm, author, reason, expires_at)
        store.publish()
    return number


def end_silence(folder: Folder, number: int) -> None:
    load_settings(folder.config)
    with locked_store(folder) as store:
        if not outbox.end_silence(store.db, number):
            raise InputError(f"No silence {number} is in force. The view `silences` lists them.")
        store.publish()


def _waiting_destination(waiting: list[str], given: str) -> str:
    """A mail destination is named "desk (someone@example.org)". Either part will do, if it fits only one."""
    fitting = [name for name in waiting if given in (name.rpartition(" (")[0], name.rpartition(" (")[2].rstrip(")"))]
    if given in waiting or len(fitting) == 1:
        return given if given in waiting else fitting[0]
    if fitting:
        raise InputError(f"{given!r} fits several destinations. Name one of: {'; '.join(fitting)}.")
    others = f"Messages wait for: {'; '.join(waiting)}." if waiting else "None waits for any destination."
    raise InputError(f"No message waits for {given!r}. {others}")


def drop_message(folder: Folder, destination: str) -> str:
    """Returns the destination's full name."""
    load_settings(folder.config)
    with locked_store(folder) as store:
        name = _waiting_destination(list(outbox.pending(store.db)), destination)
        outbox.drop(store.db, name)
        store.publish()
    return name
