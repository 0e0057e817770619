"""The outbox: notices, silences, and one pending message for each destination."""

from collections.abc import Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any

from covarmon.alerts.destinations import Destination, awaiting_notify, from_notify
from covarmon.clock import utc_now
from covarmon.store.database import Database

SUMMARY = "summary"


def notice(severity: str, headline: str, message: str, *, over: bool = False) -> dict[str, Any]:
    """`over` marks the end of a trouble; it keeps the trouble's severity so that it takes the same route."""
    return {"severity": severity, "headline": headline, "message": message, "is_over": over, "created_at": utc_now()}


def add_notice(db: Database, rule: str, severity: str, headline: str, message: str, *, over: bool = False) -> None:
    row = notice(severity, headline, message, over=over)
    db.insert("notices", notice_id=db.next_id("notices", "notice_id"), rule=rule, queued=False, **row)


def end_trouble(db: Database, rule: str, severity: str, headline: str, message: str) -> None:
    """If a silence still holds back the trouble's own notice, neither is sent."""
    sql = "UPDATE internal.notices SET queued = true WHERE NOT queued AND NOT is_over AND rule = ? AND severity = ?"
    if not db.value(sql, rule, severity):
        add_notice(db, rule, severity, headline, message, over=True)


def add_silence(db: Database, rule: str, firm: str | None, author: str, reason: str, expires_at: datetime) -> int:
    number = db.next_id("silences", "silence_id")
    row = {"rule": rule, "firm": firm, "author": author, "reason": reason}
    db.insert("silences", silence_id=number, created_at=utc_now(), expires_at=expires_at, **row)
    return number


def end_silence(db: Database, silence_id: int) -> bool:
    sql = "UPDATE internal.silences SET expires_at = $2 WHERE silence_id::VARCHAR = $1 AND expires_at > $2"
    return bool(db.value(sql, str(silence_id), utc_now()))


def pending(db: Database) -> dict[str, int]:
    """Each destination's undelivered message."""
    return dict(
        db.execute(
            "SELECT destination, message_id FROM internal.messages WHERE status = 'pending' ORDER BY 2"
        ).fetchall()
    )


def _enqueue(db: Database, destination: str, column: str, items: list[int]) -> None:
    if not items:
        return
    message = pending(db).get(destination)
    if message is None:
        message = db.next_id("messages", "message_id")
        db.insert(
            "messages", message_id=message, destination=destination, status="pending", created_at=utc_now(), attempts=0
        )
    db.execute(f"INSERT INTO internal.message_items (message_id, {column}) SELECT ?, unnest(?)", message, items)


def with_unset(db: Database, destinations: list[Destination]) -> list[Destination]:
    """If COVARMON_NOTIFY was set in earlier runs and is not now, add stand-ins for the destinations it named."""
    if names := from_notify(destinations):
        db.set_fact("notify", names)
        return destinations
    return destinations + awaiting_notify(db.fact("notify") or [])


def _takes(destination: Destination, item: dict[str, Any]) -> bool:
    route = item["rule"], item["severity"], item.get("firm"), item.get("firm_group")
    return item["rule"] == SUMMARY or destination.takes(*route)


def _held_by(db: Database, destination: str, column: str) -> set[int]:
    sql = f"SELECT {column} FROM internal.messages JOIN internal.message_items USING (message_id) "
    return set(db.column(f"{sql} WHERE destination = ? AND status <> 'replaced'", destination))


def _hand_over(db: Database, destinations: Sequence[Destination]) -> None:
    """A mended URL is a new destination. What waits for one that has gone passes to those that want it and lack it."""
    names = [destination.name for destination in destinations]
    heirs = [destination for destination in destinations if destination.service is not None]
    for message in [message for name, message in pending(db).items() if name not in names]:
        passed = unwanted = False
        for column, items in zip(("alert_id", "notice_id"), items_of(db, message), strict=True):
            unwanted |= any(not any(_takes(heir, item) for heir in heirs) for item in items)
            for heir in heirs:
                lacked = {item[column] for item in items if _takes(heir, item)} - _held_by(db, heir.name, column)
                _enqueue(db, heir.name, column, sorted(lacked))
                passed |= bool(lacked)
        if passed and not unwanted:
            db.execute("UPDATE internal.messages SET status = 'replaced' WHERE message_id = ?", message)


def _silence_of(db: Database, rule: str, firm: str | None) -> int | None:
    silences = db.rows("SELECT * FROM internal.silences WHERE expires_at > ?", utc_now())
    return next((s["silence_id"] for s in silences if fnmatchcase(rule, s["rule"]) and s["firm"] in (None, firm)), None)


def queue_notices(db: Database, destinations: Sequence[Destination]) -> None:
    """A silenced notice waits until the silence or its trouble ends."""
    waiting = db.rows("SELECT * FROM internal.notices WHERE NOT queued")
    notices = [n for n in waiting if not _silence_of(db, n["rule"], None)]
    for row in notices:
        db.execute("UPDATE internal.notices SET queued = true WHERE notice_id = ?", row["notice_id"])
    for destination in destinations:
        _enqueue(db, destination.name, "notice_id", [n["notice_id"] for n in notices if _takes(destination, n)])


def queue(db: Database, destinations: Sequence[Destination]) -> None:
    """Route waiting alerts and notices. Call it inside the transaction that records them.

    A silenced alert waits. It is sent when the silence ends, if its episode is still open.
    """
    _hand_over(db, destinations)
    alerts = []
    for alert in db.rows(
        """
        SELECT a.*, f.firm_group, e.rule IS NOT NULL AS is_open, a.silence_id IS NOT NULL OR NOT EXISTS (
            FROM internal.alerts b
            WHERE (b.rule, b.subject, b.opened) = (a.rule, a.subject, a.opened) AND b.event <> 'resolved'
              AND (b.silence_id IS NULL OR b.alert_id IN (SELECT alert_id FROM internal.message_items))
        ) AS untold
        FROM internal.alerts a
        LEFT JOIN internal.firms f USING (firm)
        LEFT JOIN internal.open_episodes e ON (e.rule, e.subject, e.opened) = (a.rule, a.subject, a.opened)
        WHERE held ORDER BY alert_id
        """
    ):
        silence = _silence_of(db, alert["rule"], alert["firm"])
        update = "UPDATE internal.alerts SET silence_id = coalesce(?, silence_id), held = ? WHERE alert_id = ?"
        db.execute(update, silence, bool(silence and alert["is_open"]), alert["alert_id"])
        if not silence and (alert["is_open"] or not alert["untold"]):
            alerts.append(alert)
    for destination in destinations:
        _enqueue(db, destination.name, "alert_id", [a["alert_id"] for a in alerts if _takes(destination, a)])
    queue_notices(db, destinations)


def items_of(db: Database, message_id: int) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A message's alerts and its notices, oldest first."""
    sql = "FROM {1} SEMI JOIN (FROM internal.message_items WHERE message_id = ?) USING ({0}_id) ORDER BY {0}_id"
    alerts = sql.format("alert", "internal.alerts LEFT JOIN internal.firms USING (firm)")
    return db.rows(alerts, message_id), db.rows(sql.format("notice", "internal.notices"), message_id)


def record_attempt(db: Database, message_id: int, subject: str | None, error: str | None) -> None:
    db.execute(
        "UPDATE internal.messages SET status = ?, sent_at = ?, subject = coalesce(?, subject), last_error = ?, "
        "attempts = attempts + 1 WHERE message_id = ?",
        *(("pending", None) if error else ("sent", utc_now())),
        subject,
        error,
        message_id,
    )


def drop(db: Database, destination: str) -> bool:
    sql = "UPDATE internal.messages SET status = 'dropped' WHERE status = 'pending' AND destination = ?"
    db.set_fact("notify", [name for name in db.fact("notify") or [] if name != destination])
    return bool(db.value(sql, destination))
