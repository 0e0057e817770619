"""What the pages of a firm and of a group share."""

from datetime import date

import streamlit as st

from covarmon.alerts.news import Subject
from covarmon.dashboards import tables, widgets
from covarmon.presentation import exhibits, listings, profiles
from covarmon.store import casework
from covarmon.store.subjects import label_of, members, subject_of


def overview(view: widgets.View, subject: Subject, since: date) -> None:
    """Its level, its price and its risk, and the sentences of its dossier."""
    level, reason = profiles.verdict(view.db, view.reading, subject)
    widgets.verdict(label_of(view.db, subject), level, [reason])
    prices, risk = st.columns(2, gap="medium")
    with prices:
        widgets.exhibit(view, exhibits.prices, subject, since, view.day, True)
    with risk:
        widgets.exhibit(view, exhibits.risk, subject, since, view.day)
    widgets.panel("figures", profiles.of_subject(view.db, view.reading, subject))


def incidents(view: widgets.View, subject: Subject) -> None:
    """Its own, and a group's firms'."""
    firms, every = members(view.db, subject), widgets.remembered(view, casework.incidents_up_to, view.day)
    own = [row for row in every if subject_of(row) == subject or row["firm"] in firms]
    notes = casework.notes(view.db, [row["incident_id"] for row in own])
    tables.show(view, listings.incidents("Incidents", own, notes, "It has had none."))
