"""Whom a level, an incident or a dossier is about: the system, a group or a firm."""

from datetime import date

from covarmon import wording
from covarmon.alerts.news import SYSTEM, Subject
from covarmon.errors import InputError
from covarmon.store.database import Database, Row
from covarmon.store.reading import check_firm, firm_names


def subject_of(incident: Row) -> Subject:
    if incident["firm"]:
        return Subject("firm", incident["firm"])
    return Subject("group", incident["firm_group"]) if incident["firm_group"] else SYSTEM


def group_names(db: Database) -> list[str]:
    return db.column("SELECT DISTINCT firm_group FROM firms WHERE firm_group IS NOT NULL ORDER BY firm_group")


def named_subject(db: Database, firm: str | None = None, group: str | None = None) -> Subject:
    """The one that a user asked for; with neither, the system."""
    if firm is not None and group is not None:
        raise InputError("Name a firm or a group, not both.")
    if "" in (firm, group):
        raise InputError("The name of the firm or group is empty. Give one, or leave the option out.")
    if firm is not None:
        check_firm(db, firm)
        return Subject("firm", firm)
    if group is None:
        return SYSTEM
    if not (groups := group_names(db)):
        raise InputError("This monitor's firms have no groups. docs/data.md says how to give them some.")
    if group not in groups:
        raise InputError(f"There is no group {group!r}. Choose from: {', '.join(groups)}.")
    return Subject("group", group)


def members(db: Database, subject: Subject) -> list[str]:
    """Its firms, past and present."""
    return db.column(
        "SELECT firm FROM firms WHERE CASE $1 WHEN 'firm' THEN firm = $2 WHEN 'group' THEN firm_group = $2 "
        "ELSE true END ORDER BY firm",
        *subject,
    )


def label_of(db: Database, subject: Subject) -> str:
    if subject == SYSTEM:
        return "The system"
    return wording.label(subject.name, firm_names(db).get(subject.name)) if subject.scope == "firm" else subject.name


def assessment(db: Database, subject: Subject, day: date) -> Row | None:
    """Its `level` and `reason`, if it was judged on that day."""
    sql = "SELECT level, reason FROM assessments WHERE as_of = ? AND scope = ? AND coalesce(name, '') = ?"
    return next(iter(db.rows(sql, day, *subject)), None)
