"""The outbox: news and notices that wait, silences, and one pending message for each destination."""

from datetime import date, datetime
from fnmatch import fnmatchcase

from covarmon.clock import utc_now
from covarmon.store.database import Database, Row

SUMMARY = "summary"
_NEWS = """(
    SELECT n.* REPLACE (coalesce(n.firm_group, f.firm_group) AS firm_group)
    FROM internal.news n LEFT JOIN internal.firms f USING (firm)
)"""
_NOTICES = "(SELECT n.*, rule AS rules, firm_group FROM internal.notices n LEFT JOIN internal.firms USING (firm))"


def notice(severity: str, headline: str, message: str, *, over: bool = False) -> Row:
    """`over` marks the end of a trouble; it keeps the trouble's severity so that it takes the same route."""
    return {"severity": severity, "headline": headline, "message": message, "is_over": over, "created_at": utc_now()}


def add_notice(
    db: Database,
    rule: str,
    severity: str,
    headline: str,
    message: str,
    *,
    over: bool = False,
    firm: str | None = None,
    day: date | None = None,
) -> None:
    """`day` is that of a provisional loss."""
    row = notice(severity, headline, message, over=over) | {"rule": rule, "firm": firm, "day": day}
    db.insert("notices", notice_id=db.next_id("notices", "notice_id"), queued=False, **row)


def settle_provisional(db: Database, through: date) -> list[Row]:
    """Forget the provisional losses of the days that are now judged. Gives those for which no warning stands."""
    unconfirmed = db.rows(
        """
        SELECT n.* FROM internal.notices n LEFT JOIN internal.assessments a
        ON a.as_of = n.day AND a.scope <> 'group' AND a.name IS NOT DISTINCT FROM n.firm
        WHERE n.day <= ? AND coalesce(a.level, '') NOT IN ('warning', 'critical') ORDER BY notice_id
        """,
        through,
    )
    db.execute("UPDATE internal.notices SET day = NULL WHERE day <= ?", through)
    return unconfirmed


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


def enqueue(db: Database, destination: str, column: str, items: list[int]) -> None:
    if not items:
        return
    message = pending(db).get(destination)
    if message is None:
        message = db.next_id("messages", "message_id")
        db.insert(
            "messages", message_id=message, destination=destination, status="pending", created_at=utc_now(), attempts=0
        )
    db.execute(f"INSERT INTO internal.message_items (message_id, {column}) SELECT ?, unnest(?)", message, items)


def held_by(db: Database, destination: str, column: str) -> set[int]:
    """The news or notices that a destination has had, or is to have."""
    sql = f"SELECT {column} FROM internal.messages JOIN internal.message_items USING (message_id) "
    return set(db.column(f"{sql} WHERE destination = ? AND status <> 'replaced'", destination))


def mark_replaced(db: Database, message_id: int) -> None:
    db.execute("UPDATE internal.messages SET status = 'replaced' WHERE message_id = ?", message_id)


def silences_in_force(db: Database) -> list[Row]:
    return db.rows("SELECT * FROM internal.silences WHERE expires_at > ? ORDER BY silence_id", utc_now())


def silence_of(silences: list[Row], rule: str, firm: str | None) -> int | None:
    return next((s["silence_id"] for s in silences if fnmatchcase(rule, s["rule"]) and s["firm"] in (None, firm)), None)


def waiting_notices(db: Database) -> list[Row]:
    return db.rows(f"FROM {_NOTICES} WHERE NOT queued ORDER BY notice_id")


def mark_queued(db: Database, notice_id: int) -> None:
    db.execute("UPDATE internal.notices SET queued = true WHERE notice_id = ?", notice_id)


def unrouted_news(db: Database) -> list[Row]:
    """With `is_open` for its incident, or for its episode if it has no incident."""
    return db.rows(
        f"""
        SELECT n.*, CASE WHEN n.incident_id IS NOT NULL THEN i.closed IS NULL
        ELSE n.kind = 'remark' AND EXISTS (
            FROM internal.open_alerts e WHERE e.rule = n.rules AND e.subject = coalesce(n.firm, e.subject)
        ) END AS is_open
        FROM {_NEWS} n LEFT JOIN internal.incidents i USING (incident_id)
        WHERE state IN ('waiting', 'silenced') ORDER BY news_id
        """
    )


def earlier_news(db: Database, item: Row) -> list[Row]:
    """What has gone out, or is to go out, about the same incident, and not about another firm."""
    sql = f"FROM {_NEWS} WHERE incident_id = ? AND news_id < ? AND state IN ('waiting', 'routed')"
    return [row for row in db.rows(sql, item["incident_id"], item["news_id"]) if row["firm"] in (None, item["firm"])]


def was_hidden(db: Database, incident_id: int | None) -> bool:
    """Whether silences have kept everyone from hearing of an incident."""
    states = db.column("SELECT state FROM internal.news WHERE incident_id = ? AND kind <> 'closed'", incident_id)
    return bool(states) and set(states) <= {"silenced", "dropped"}


def mark_news(db: Database, news_id: int, state: str) -> None:
    db.execute("UPDATE internal.news SET state = ? WHERE news_id = ?", state, news_id)


def undelivered(db: Database) -> list[tuple[str, str | None]]:
    """The destination and latest error of each pending message."""
    sql = "SELECT destination, last_error FROM deliveries WHERE status = 'pending' ORDER BY message_id"
    return db.execute(sql).fetchall()


def items_of(db: Database, message_id: int) -> tuple[list[Row], list[Row]]:
    """A message's news and its notices, oldest first."""
    sql = "FROM {1} SEMI JOIN (FROM internal.message_items WHERE message_id = ?) USING ({0}_id) ORDER BY {0}_id"
    return db.rows(sql.format("news", _NEWS), message_id), db.rows(sql.format("notice", _NOTICES), message_id)


def new_notes(db: Database, message_id: int) -> list[Row]:
    """The notes on a message's incidents that were written since its destination last heard of each."""
    return db.rows(
        """
        WITH told AS (
            SELECT message_id, destination, sent_at, incident_id
            FROM internal.messages JOIN internal.message_items USING (message_id) JOIN internal.news USING (news_id)
        ), last_heard AS (
            SELECT incident_id, max(sent_at) AS sent_at FROM told
            SEMI JOIN (FROM told WHERE message_id = ?) USING (destination, incident_id) GROUP BY incident_id
        )
        SELECT n.*, coalesce(firm, firm_group, 'the system') AS subject
        FROM incident_notes n JOIN last_heard USING (incident_id) JOIN internal.incidents USING (incident_id)
        WHERE sent_at IS NULL OR created_at > sent_at ORDER BY created_at
        """,
        message_id,
    )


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
    with db.changing_state() as state:
        state.notify = [name for name in state.notify if name != destination]
    return bool(db.value(sql, destination))
