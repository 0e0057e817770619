"""Put what waits into the outbox of each destination that takes it."""

from collections.abc import Sequence
from datetime import date

from covarmon.alerts.news import is_due
from covarmon.delivery.destinations import Destination, awaiting_notify, from_notify
from covarmon.store import outbox
from covarmon.store.database import Database, Row


def with_unset(db: Database, destinations: list[Destination]) -> list[Destination]:
    """If COVARMON_NOTIFY was set in earlier runs and is not now, add stand-ins for the destinations it named."""
    if names := from_notify(destinations):
        with db.changing_state() as state:
            state.notify = names
        return destinations
    return destinations + awaiting_notify(db.state.notify)


def _takes(destination: Destination, item: Row) -> bool:
    """A piece of news goes wherever one of the rules behind it does."""
    about = item["severity"], item["firm"], item["firm_group"]
    return any(rule == outbox.SUMMARY or destination.takes(rule, *about) for rule in item["rules"].split())


def _hand_over(db: Database, destinations: Sequence[Destination]) -> None:
    """A mended URL is a new destination. What waits for one that has gone passes to those that want it and lack it."""
    names = [destination.name for destination in destinations]
    heirs = [destination for destination in destinations if destination.service is not None]
    for message in [message for name, message in outbox.pending(db).items() if name not in names]:
        passed = unwanted = False
        for column, items in zip(("news_id", "notice_id"), outbox.items_of(db, message), strict=True):
            unwanted |= any(not any(_takes(heir, item) for heir in heirs) for item in items)
            for heir in heirs:
                wanted = {item[column] for item in items if _takes(heir, item)}
                lacked = wanted - outbox.held_by(db, heir.name, column)
                outbox.enqueue(db, heir.name, column, sorted(lacked))
                passed |= bool(lacked)
        if passed and not unwanted:
            outbox.mark_replaced(db, message)


def queue_notices(db: Database, destinations: Sequence[Destination]) -> bool:
    """Whether any was queued. A silenced notice waits until the silence or its trouble ends."""
    silences = outbox.silences_in_force(db)
    notices = [n for n in outbox.waiting_notices(db) if not outbox.silence_of(silences, n["rule"], n["firm"])]
    for notice in notices:
        outbox.mark_queued(db, notice["notice_id"])
    for destination in destinations:
        outbox.enqueue(db, destination.name, "notice_id", [n["notice_id"] for n in notices if _takes(destination, n)])
    return bool(notices)


def _past_the_silences(db: Database) -> list[Row]:
    """The news that may go out, each with only its rules that are not silenced.

    Silenced news is sent when the silence ends, if its incident is still open. Nobody hears the end of an incident
    that a silence hid from start to finish.
    """
    silences, passed = outbox.silences_in_force(db), []
    for item in outbox.unrouted_news(db):
        rules = [rule for rule in item["rules"].split() if not outbox.silence_of(silences, rule, item["firm"])]
        is_hidden_end = item["kind"] == "closed" and outbox.was_hidden(db, item["incident_id"])
        if not item["is_open"] and (not rules or item["state"] == "silenced" or is_hidden_end):
            outbox.mark_news(db, item["news_id"], "dropped")
        elif not rules:
            outbox.mark_news(db, item["news_id"], "silenced")
        else:
            outbox.mark_news(db, item["news_id"], "waiting")
            passed.append(item | {"rules": " ".join(rules)})
    return passed


def _is_news_to(db: Database, destination: Destination, item: Row) -> bool:
    """An episode that adds nothing to an incident is news only where the filters have let none of it through."""
    if not _takes(destination, item):
        return False
    earlier = outbox.earlier_news(db, item) if item["kind"] == "continues" else []
    return not any(_takes(destination, other) for other in earlier)


def queue(db: Database, destinations: Sequence[Destination]) -> None:
    """Route notices, and the news if any of it is due. Call it inside the transaction that records them."""
    _hand_over(db, destinations)
    has_company, news = queue_notices(db, destinations), _past_the_silences(db)
    waiting = [(item["as_of"], item["urgent"]) for item in news if item["kind"] != "continues"]
    if not (has_company or is_due(waiting, db.state.alerts_through or date.min)):
        news = [item for item in news if item["kind"] == "continues"]
    for destination in destinations:
        outbox.enqueue(db, destination.name, "news_id", [n["news_id"] for n in news if _is_news_to(db, destination, n)])
    for item in news:
        outbox.mark_news(db, item["news_id"], "routed")
