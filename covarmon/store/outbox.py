"""The outbox: notices, silences, and one pending message for each destination."""

from collections.abc import Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any

from covarmon.alerts.destinations import Destination
from covarmon.clock import utc_now
from covarmon.store.database import Database

SUMMARY = "summary"


def notice(severity: str, headline: str, message: str, *, over: bool = False) -> dict[str, Any]:
    """`over` marks the end of a trouble; it keeps the trouble's severity so that it takes the same route."""
    return {"severity": severity, "headline": headline, "message": message, "is_over": over, "created_at": utc_now()}


def add_notice(db: Database, rule: str, severity: str, headline: str, message: str, *, over: bool = False) -> None:
    row = notice(severity, headline, message, over=over)
    db.insert("notices", notice_id=db.next_id("notices", "notice_id"), rule=rule, queued=False, **row)


def add_silence(db: Database, rule: str, firm: str | None, author: str, reason: str, expires_at: datetime) -> int:
    number = db.next_id("silences", "silence_id")
    row = {"rule": rule, "firm": firm, "author": author, "reason": reason}
    db.insert("silences", silence_id=number, created_at=utc_now(), expires_at=expires_at, **row)
    return number


def end_silence(db: Database, silence_id: int) -> bool:
    sql = "UPDATE internal.silences SET expires_at = $2 WHERE silence_id = $1 AND expires_at > $2"
    return bool(db.value(sql, silence_id, utc_now()))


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


def _hand_over(db: Database, destinations: Sequence[Destination]) -> None:
    """A mended URL is a new destination. It inherits a message whose own destination has gone."""
    names, known = [d.name for d in destinations], db.column("SELECT DISTINCT destination FROM internal.messages")
    heirs = [name for name in names if name not in known]
    for orphan, message in pending(db).items():
        if orphan not in names and heirs:
            heir = next((name for name in heirs if name.split("-")[0] == orphan.split("-")[0]), heirs[0])
            heirs.remove(heir)
            db.execute("UPDATE internal.messages SET destination = ? WHERE message_id = ?", heir, message)


def _silence_of(db: Database, rule: str, firm: str | None) -> int | None:
    silences = db.rows("SELECT * FROM internal.silences WHERE expires_at > ?", utc_now())
    return next((s["silence_id"] for s in silences if fnmatchcase(rule, s["rule"]) and s["firm"] in (None, firm)), None)


def queue_notices(db: Database, destinations: Sequence[Destination]) -> None:
    waiting = db.rows("SELECT * FROM internal.notices WHERE NOT queued")
    notices = [n for n in waiting if not _silence_of(db, n["rule"], None)]
    db.execute("UPDATE internal.notices SET queued = true WHERE NOT queued")
    for destination in destinations:
        news = (n for n in notices if n["rule"] == SUMMARY or destination.takes(n["rule"], n["severity"], None, None))
        _enqueue(db, destination.name, "notice_id", [n["notice_id"] for n in news])


def queue(db: Database, destinations: Sequence[Destination]) -> None:
    """Route waiting alerts and notices. Call it inside the transaction that records them.

    A silenced alert waits. It is sent when the silence ends, if its episode is still open.
    """
    _hand_over(db, destinations)
    alerts = []
    for alert in db.rows(
        """
        SELECT a.*, f.firm_group, e.rule IS NOT NULL AS is_open FROM internal.alerts a
        LEFT JOIN internal.firms f USING (firm)
        LEFT JOIN internal.open_episodes e ON (e.rule, e.subject, e.opened) = (a.rule, a.subject, a.opened)
        WHERE held ORDER BY alert_id
        """
    ):
        silence = _silence_of(db, alert["rule"], alert["firm"])
        update = "UPDATE internal.alerts SET silence_id = coalesce(?, silence_id), held = ? WHERE alert_id = ?"
        db.execute(update, silence, bool(silence and alert["is_open"]), alert["alert_id"])
        if not silence and (alert["is_open"] or alert["silence_id"] is None):
            alerts.append(alert)
    for destination in destinations:
        wanted = (a for a in alerts if destination.takes(a["rule"], a["severity"], a["firm"], a["firm_group"]))
        _enqueue(db, destination.name, "alert_id", [alert["alert_id"] for alert in wanted])
    queue_notices(db, destinations)


def items_of(db: Database, message_id: int) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A message's alerts and its notices, oldest first."""
    sql = (
        "SELECT t.* FROM internal.{0}s t JOIN internal.message_items USING ({0}_id) WHERE message_id = ? "
        "ORDER BY {0}_id"
    )
    return db.rows(sql.format("alert"), message_id), db.rows(sql.format("notice"), message_id)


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
    return bool(db.value(sql, destination))
