"""Keep a firm that was added to a running monitor out of the days before it joined, or say that it is backdated."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from covarmon import wording
from covarmon.config import Settings
from covarmon.config.data import Firm
from covarmon.panel.model import Panel, Status
from covarmon.stages.context import Run
from covarmon.store import membership
from covarmon.store.database import Database

log = logging.getLogger("covarmon")


def note_newcomers(db: Database, stored: Panel, fresh: Panel) -> None:
    """A firm that is added to a running monitor joins after the stored days, and a restatement must know that."""
    if len(stored.dates):
        day = stored.dates[-1].item() + timedelta(days=1)
        with db.changing_state() as state:
            state.joining_days |= {firm: str(day) for firm in fresh.firms if firm not in stored.firms}


def with_joining_days(db: Database, settings: Settings) -> Settings:
    """The settings, with `since` for each firm that keeps the day on which it joined, unless the user has set one."""
    firms = {firm.id: firm for firm in settings.firms}
    for name, day in db.state.joining_days.items():
        firm = firms.get(name, Firm(id=name))
        firms[name] = firm.model_copy(update={"since": firm.since or date.fromisoformat(day)})
    return settings.model_copy(update={"firms": tuple(firms.values())})


def changes_of_membership(run: Run, stored: Panel, fresh: Panel, start: date, *, backdate: bool) -> list[str]:
    """Decide whether firms that were added later enter the earlier days, and say so.

    They do not when the model changes, so that only the model's effect is seen and undoing it restores the figures.
    """
    dated = {firm.id for firm in run.settings.firms if firm.since}
    later = {
        firm: day
        for firm, day in membership.added_later(run.db).items()
        if day > start and firm in fresh.firms and firm not in dated
    }
    with run.db.changing_state() as state:
        known = {firm: str(day) for firm, day in later.items()} | state.joining_days
        state.joining_days = {firm: day for firm, day in known.items() if not (backdate and firm in later)}
    names, changes = wording.listing(f"{firm} (joined {day})" for firm, day in later.items()), []
    if later and backdate:
        changes.append(f"backdated {names}")
        log.warning(
            f"The restated days now include {names}, which changes every firm's figures. To keep a firm out of the "
            "days before it joined, set `since` for it under [[firms]] and restate again."
        )
    elif later:
        log.warning(f"The restated days leave out {names} before then. Another `covarmon restate` would backdate them.")
    if gone := wording.listing(sorted(set(stored.firms) - set(fresh.firms))):
        changes.append(f"removed {gone}")
        log.warning(f"The restated days no longer include {gone}. To keep a firm's past, list it with `until`.")
    return changes


def as_it_grew(db: Database, panel: Panel) -> Iterator[Panel]:
    """The panel as it stood before each newcomer was added, and lastly as it is."""
    joining = db.state.joining_days
    for day in sorted(set(joining.values())):
        earlier = panel.head(int(np.searchsorted(panel.dates, np.datetime64(day))))
        to_come = np.array([joining.get(firm, "") >= day for firm in panel.firms])
        yield replace(
            earlier,
            status=np.where(to_come, Status.UNLISTED, earlier.status),
            returns=np.where(to_come, np.nan, earlier.returns),
            moves=np.where(to_come, np.nan, earlier.moves),
        )
    yield panel
