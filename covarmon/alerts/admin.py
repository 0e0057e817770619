"""Replay, test, list and silence alerts."""

from collections import Counter
from datetime import date, datetime
from fnmatch import fnmatchcase

import pandas as pd

from covarmon.alerts import engine
from covarmon.alerts.destinations import NOTIFY, find_destinations
from covarmon.alerts.digest import compose
from covarmon.alerts.rules import SYSTEM_RULES
from covarmon.alerts.sending import send
from covarmon.clock import utc_now
from covarmon.config import load_settings
from covarmon.config.alerts import check_rule
from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.presentation.pictures import email_chart
from covarmon.store import episodes, outbox
from covarmon.store.reading import check_firm, read_day
from covarmon.store.snapshot import open_published
from covarmon.store.working import locked_store


def replay(folder: Folder) -> pd.DataFrame:
    """Every event that the current rules give on the published history. Nothing is stored or sent."""
    settings = load_settings(folder.config)
    with open_published(folder) as db:
        figures = episodes.load_figures(db)
    events, _ = engine.evaluate(figures, settings, figures.first_estimated, {})
    return pd.DataFrame(events, columns=engine.Event._fields)[["as_of", "rule", "firm", "event", "severity", "message"]]


def per_year(folder: Folder, events: pd.DataFrame, rule: str, start: date, end: date) -> pd.DataFrame:
    """Replayed events by year, beside the days with an event on record."""
    with open_published(folder) as db:
        days = db.column("SELECT as_of FROM system_risk WHERE as_of BETWEEN ? AND ?", start, end)
        recorded = db.execute(
            "SELECT DISTINCT as_of, rule FROM alerts WHERE as_of BETWEEN ? AND ?", start, end
        ).fetchall()

    def days_by_year(part: pd.DataFrame) -> Counter[int]:
        return Counter(day.year for day in set(part["as_of"]))

    raised = events[events["event"] != "resolved"]
    counts = {
        "days_with_events": days_by_year(events),
        "on_record": Counter(day.year for day in {day for day, name in recorded if fnmatchcase(name, rule)}),
        "system_alert_days": days_by_year(raised[raised["rule"].isin(list(SYSTEM_RULES))]),
    } | {
        kind: Counter(day.year for day in events["as_of"][events["event"] == kind])
        for kind in ("opened", "escalated", "resolved")
    }
    years = sorted({day.year for day in days})
    return pd.DataFrame({"year": years} | {name: [count[year] for year in years] for name, count in counts.items()})


def send_test(folder: Folder) -> dict[str, str | None]:
    """Each destination's error, or None where the message arrived."""
    settings = load_settings(folder.config)
    destinations = find_destinations(settings.destinations)
    if not destinations:
        raise InputError(
            f"There is no destination. Put Apprise URLs in {NOTIFY}, or add [[destinations]] to covarmon.toml."
        )
    reading = chart = None
    if folder.published.exists():
        with open_published(folder) as db:
            reading = read_day(db)
            chart = email_chart(db, reading.as_of)
    notice = outbox.notice("info", "Test message: no action is needed", "Alerts from this monitor will arrive here.")
    digest = compose(settings.monitor, reading, [], [notice])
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


def drop_message(folder: Folder, destination: str) -> None:
    load_settings(folder.config)
    with locked_store(folder) as store:
        if not outbox.drop(store.db, destination):
            raise InputError(f"No message waits for {destination!r}. `covarmon status` names those that do.")
        store.publish()
