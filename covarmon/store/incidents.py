"""Read and write incidents and their news."""

from collections.abc import Sequence
from dataclasses import fields

import pandas as pd

from covarmon.alerts.incidents import Incident
from covarmon.alerts.news import News
from covarmon.store.database import Database


def open_incidents(db: Database) -> list[Incident]:
    return [Incident(**row) for row in db.rows("FROM internal.incidents WHERE closed IS NULL ORDER BY incident_id")]


def next_incident_id(db: Database) -> int:
    return db.next_id("incidents", "incident_id")


def _frame(records: Sequence[Incident] | Sequence[News], kind: type) -> pd.DataFrame:
    return pd.DataFrame(map(vars, records), columns=[field.name for field in fields(kind)], dtype=object)


def save(db: Database, incidents: Sequence[Incident], news: Sequence[News], *, to_send: bool) -> None:
    """`incidents` holds all that were open before, as they now stand, and the new ones."""
    db.execute("DELETE FROM internal.incidents WHERE closed IS NULL")
    db.append("incidents", _frame(incidents, Incident))
    first = db.next_id("news", "news_id")
    rows = _frame(news, News).assign(news_id=range(first, first + len(news)), state="waiting" if to_send else "routed")
    db.append("news", rows)
