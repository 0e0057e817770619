"""Read what has been judged and told, and store a new judgement."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import pandas as pd

from covarmon.alerts.judge import Judgement, Record
from covarmon.alerts.news import SYSTEM, Alert, Episodes, Incident, News, Subject
from covarmon.config.alerts import Level
from covarmon.store import outbox
from covarmon.store.database import Database, Row


def _subject(row: Row) -> Subject:
    if row["firm"] is not None:
        return Subject("firm", row["firm"])
    if row.get("firm_group") is not None:
        return Subject("group", row["firm_group"])
    return Subject("series", row["subject"]) if row.get("subject") else SYSTEM


def _standing_incidents(db: Database) -> list[Incident]:
    turns: dict[int, list[News]] = defaultdict(list)
    for row in db.rows("FROM internal.turns ORDER BY day, news_id"):
        said = {name: row[name] for name in ("topic", "headline", "brief", "detail", "fall", "incident_id", "news_id")}
        what = _subject(row), row["kind"], Level.of(row["severity"]), row["urgent"], tuple(row["rules"].split())
        turns[row["incident_id"]].append(News(row["day"], *what, **said, is_unsent=row["state"] != "routed"))
    return [
        Incident(_subject(row), turns[row["incident_id"]], tuple(row["rules"].split()), row["incident_id"])
        for row in db.rows("FROM internal.incidents WHERE withdrawn IS NULL ORDER BY opened, incident_id")
    ]


def _open_episodes(db: Database) -> Episodes:
    alerts = [
        Alert(
            *(row["as_of"], row["rule"], _subject(row), row["event"], Level.of(row["severity"]), row["opened"]),
            *(row["headline"], "", row["measure"], row["threshold"]),
        )
        for row in db.rows("FROM internal.open_alerts")
    ]
    return {(alert.rule, alert.subject): alert for alert in alerts}


def load_record(db: Database, since_run: int) -> Record:
    """With what has changed in the runs from `since_run` on. A firm's days before it joined change nothing."""
    state, restatements = db.state, "internal.restatements WHERE run_id >= $1"
    revised = db.execute(
        f"""
        SELECT DISTINCT date, series FROM internal.revisions r
        SEMI JOIN internal.watch_figures w ON w.as_of = r.date AND w.firm = r.series
        WHERE (applied AND run_id >= $1) OR restatement IN (SELECT restatement FROM {restatements})
        """,
        since_run,
    ).fetchall()
    return Record(
        through=state.alerts_through or date.min,
        incidents=_standing_incidents(db),
        episodes=_open_episodes(db),
        next_id=db.next_id("incidents", "incident_id"),
        groups=groups_assessed(db),
        policy_since=state.policy_since or date.min,
        restated_from=db.value(f"SELECT min(from_date) FROM {restatements}", since_run) or date.max,
        revised=revised,
    )


def groups_assessed(db: Database) -> list[str]:
    return db.column("SELECT DISTINCT name FROM internal.assessments WHERE scope = 'group'")


def lacks_assessments(db: Database) -> bool:
    """Whether a day that has members has no level, or a group with members has none."""
    return db.value(
        """
        SELECT EXISTS (FROM internal.watch_figures ANTI JOIN internal.assessments USING (as_of)) OR EXISTS (
            FROM internal.firms SEMI JOIN internal.watch_figures USING (firm) WHERE firm_group IS NOT NULL
            AND firm_group NOT IN (SELECT name FROM internal.assessments WHERE scope = 'group')
        )
        """
    )


def assessed_through(db: Database) -> date | None:
    return db.value("SELECT max(as_of) FROM internal.assessments")


def save_assessments(db: Database, rows: pd.DataFrame, again_from: date) -> None:
    """Stored rows stay, but from `again_from` on, where a late price has changed the facts. The old level is kept."""
    if not len(rows):
        return
    same = "a.as_of = n.as_of::DATE AND a.scope = n.scope AND a.name IS NOT DISTINCT FROM n.name::VARCHAR"
    with db.incoming(rows):
        db.execute(
            "INSERT INTO internal.old_assessments SELECT NULL, a.* FROM internal.assessments a "
            f"JOIN incoming n ON {same} WHERE a.as_of >= ? AND a.level <> n.level",
            again_from,
        )
        db.execute("DELETE FROM internal.assessments WHERE as_of >= ?", again_from)
        db.execute(
            f"INSERT INTO internal.assessments BY NAME FROM incoming n ANTI JOIN internal.assessments a ON {same}"
        )


def save_alerts(db: Database, alerts: Sequence[Alert], *, to_send: bool) -> None:
    """An alert that would be sent is recorded with the silence that covers it."""
    in_force = outbox.silences_in_force(db) if to_send else []
    rows = [
        {
            name: getattr(alert, name)
            for name in ("as_of", "rule", "event", "opened", "headline", "measure", "threshold")
        }
        | {"alert_id": number, "subject": alert.subject.name, "firm": alert.subject.firm, "held": False}
        | {"severity": alert.level.severity, "message": alert.message}
        | {"silence_id": outbox.silence_of(in_force, alert.rule, alert.subject.firm)}
        for number, alert in enumerate(alerts, db.next_id("alerts", "alert_id"))
    ]
    db.append("alerts", pd.DataFrame(rows).astype({"silence_id": "Int64"}) if rows else pd.DataFrame())


def _about(subject: Subject) -> Row:
    return {"firm": subject.firm, "firm_group": subject.group}


def _save_incidents(db: Database, before: Sequence[Incident], now: Sequence[Incident], today: date) -> None:
    """One that the facts no longer give keeps its row, for its notes, and is marked as withdrawn."""
    stored = {incident.incident_id: incident for incident in before}
    changed = [incident for incident in now if incident != stored.get(incident.incident_id)]
    gone = list(stored.keys() - {incident.incident_id for incident in now})
    db.execute(
        "UPDATE internal.incidents SET withdrawn = $1, closed = coalesce(closed, $1), "
        "headline = 'Withdrawn: ' || headline WHERE list_contains($2::INT[], incident_id)",
        today,
        gone,
    )
    numbers = [incident.incident_id for incident in changed]
    db.execute("DELETE FROM internal.incidents WHERE list_contains(?::INT[], incident_id)", numbers)
    rows = [
        _about(x.subject)
        | {"incident_id": x.incident_id, "opened": x.opened, "closed": x.closed, "told_on": x.turns[-1].day}
        | {"severity": x.gravest.level.severity, "headline": x.gravest.headline, "rules": " ".join(x.rules)}
        for x in changed
    ]
    db.append("incidents", pd.DataFrame(rows, dtype=object))


def news_row(item: News, judged: date, today: date) -> Row:
    """News of a day that had been judged already is told today."""
    said = ("day", "incident_id", "kind", "urgent", "topic", "headline", "brief", "detail", "fall")
    return (
        _about(item.subject)
        | {name: getattr(item, name) for name in said}
        | {"as_of": item.day if item.day > judged else today, "severity": item.level.severity}
        | {"rules": " ".join(item.rules)}
    )


def save_judgement(db: Database, record: Record, judgement: Judgement, *, to_send: bool) -> None:
    today = judgement.case.figures.panel.dates[-1].item()
    _save_incidents(db, record.incidents, judgement.incidents, today)
    db.execute(
        "UPDATE internal.news SET superseded = ?, state = CASE WHEN state = 'routed' THEN state ELSE 'dropped' END "
        "WHERE list_contains(?::INT[], news_id)",
        today,
        [item.news_id for item in judgement.superseded],
    )
    rows = [news_row(item, date.min, today) | {"state": "routed"} for item in judgement.to_record]
    state = "waiting" if to_send else "routed"
    rows += [news_row(item, record.through, today) | {"state": state} for item in judgement.to_tell]
    first = db.next_id("news", "news_id")
    db.append("news", pd.DataFrame(rows, dtype=object).assign(news_id=range(first, first + len(rows))))
