"""Fetch the sources, clean them, and store the panel without rewriting any published day."""

import hashlib
import logging
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.config import Settings
from covarmon.config.data import Firm
from covarmon.errors import InputError
from covarmon.panel.build import Built, build_panel, stale_state
from covarmon.panel.model import Panel, Status
from covarmon.panel.raw import ALL_FIRMS, FIRM_KINDS, STATE_KINDS, Issue, Key, Raw
from covarmon.panel.revisions import Overlay, overlay
from covarmon.sources import FetchError, fetch_all, firm_table
from covarmon.stages import holding
from covarmon.stages.carried import carried_forward
from covarmon.stages.context import Run
from covarmon.stages.newcomers import note_newcomers, with_joining_days
from covarmon.stages.restate import begin_restatement, changed_settings, refuse_splice
from covarmon.stages.retain import with_stored, with_stored_ids
from covarmon.stages.revisions import revision_issues, tell_of_revisions
from covarmon.stages.sizes import YAHOO_KINDS, sizes_in_files
from covarmon.stages.waiting import explain_hold
from covarmon.store import inputs

log = logging.getLogger("covarmon")


class Incomplete(FetchError):
    """The newest days lack data that may yet come. All else is stored, so the run can try again or go on."""


def _cut(series: dict[Key, pd.DataFrame], until: date | None) -> dict[Key, pd.DataFrame]:
    return {key: frame[frame.index <= pd.Timestamp(until)] for key, frame in series.items()} if until else series


def _hash(raw: Raw) -> str:
    digest = hashlib.sha256()
    for key, frame in sorted(raw.series.items()):
        digest.update(
            repr(tuple(key)).encode() + frame.index.to_numpy().tobytes() + frame.to_numpy(dtype=float).tobytes()
        )
    return digest.hexdigest()[:16]


def _warn(issues: list[Issue], panel: Panel) -> None:
    for issue in issues[:20]:
        log.warning(f"{issue.series}: {issue.detail}" + (f" ({issue.date})" if issue.kind == "waiting" else ""))
    if len(issues) > 20:
        log.warning(f"And {len(issues) - 20} more; see the view `data_issues`.")
    if len(panel.dates):
        absent = ~panel.priced[-1] & ~np.isin(panel.status[-1], (Status.LEFT, Status.UNLISTED))
        for names, flags, problem in (
            (panel.firms, absent, "No usable price"),
            (panel.variables, stale_state(panel.state)[-1], "Stale, and left out of the models"),
        ):
            if flags.any():
                log.warning(f"{problem} on {panel.dates[-1]}: {wording.listing(np.array(names)[flags], 10)}.")


def _fetch(run: Run) -> tuple[Raw, list[str]]:
    """The sources' series, and the changes of model that this run is to take in. Only a restatement may have any."""
    changes = changed_settings(run.db, run.settings)
    if changes and not run.options.restate:
        raise refuse_splice(changes)
    raw = fetch_all(run.settings, run.store.folder, run.options.until, first=run.db.state.awaited_since)
    raw = with_stored_ids(raw, run)
    for note in raw.notes:
        log.warning(note)
    if run.db.state.estimated_through and (added := _variables(raw) - set(run.db.state.variables)):
        changes.append(f"new state variable {wording.listing(sorted(added))}")
        if not run.options.restate:
            raise refuse_splice(changes)
    return raw, changes


def _variables(raw: Raw) -> set[str]:
    return {key.name for key in (*raw.series, *raw.failed) if key.kind in STATE_KINDS}


def _markets_in_order(raw: Raw, settings: Settings) -> list[str]:
    return [*(series.name for series in settings.state), *(key.name for key in raw.series if key.kind == "market")]


def _save_panel(run: Run, built: Built, joined: Overlay, frozen: date | None) -> None:
    db, panel, last = run.db, joined.panel, joined.panel.dates[-1].item()
    if last != frozen:
        run.store.begin_changes()
    inputs.save_panel(db, panel, joined.first_changed)
    in_files = (
        [Firm(id=key.name) for key in run.raw.from_files] if run.raw else []
    )  # Unless listed, they have no group.
    inputs.save_firms(db, panel.firms, [*in_files, *run.settings.firms])
    inputs.drop_provisional_issues(db, frozen)
    late = {revision.series for revision in joined.revisions if revision.applied}
    current = [
        issue
        for issue in built.issues
        if (frozen or date.min) < issue.date <= last
        or (issue.series in late and issue.date <= last)
        or issue.kind == "time_zones"  # It is about the whole history, and dated on its first day.
    ]
    inputs.add_issues(db, current, "cleaning")


def _remember(run: Run, raw: Raw, stored: dict[Key, pd.DataFrame]) -> None:
    """What the figures from here on are made with."""
    settings = run.settings
    with run.db.changing_state() as state:
        state.defaults = run.defaults
        state.fingerprint = settings.figures_fingerprint()
        state.simulated = settings.data.simulated
        state.variables = sorted(_variables(raw))
        state.never_fetched = sorted(key.name for key in raw.failed.keys() - stored if key.kind in FIRM_KINDS)
        state.ids_by_code |= {code: key.name for key, code in raw.codes.items()}
        state.markets = _markets_in_order(raw, settings)
        if sizes_in_files(settings):
            state.money_unit = "simulated money" if settings.data.simulated else settings.data.money_unit


def _stored_series(run: Run) -> dict[Key, pd.DataFrame]:
    """Without Yahoo's sizes, which have their own stage. They are dropped once files give sizes, in another unit."""
    db, stored = run.db, inputs.load_observations(run.db)
    if not db.state.sizes_currency:
        return stored
    from_yahoo = {key: stored.pop(key) for key in list(stored) if key.kind in YAHOO_KINDS}
    if sizes_in_files(run.settings):
        with db.transaction(), db.changing_state() as state:
            inputs.save_observations(db, {}, from_yahoo, forget_others=True)
            state.sizes_currency, state.money_unit, state.sizes_due = None, None, {}
    return stored


def _keep_what_arrived(run: Run, raw: Raw, merged: Raw, stored: dict[Key, pd.DataFrame]) -> None:
    """So that the next try needs only the rest."""
    forget = bool(run.options.restate) or not run.db.state.begun
    inputs.save_observations(run.db, merged.series, stored, forget_others=forget)
    with run.db.changing_state() as state:
        state.quoted_in |= raw.currencies
        if not run.options.restate:
            state.awaited_since = {name: str(day) for name, day in run.hold.since.items()}
            state.fetched_through |= {key.name: str(run.hold.newest) for key in raw.of(STATE_KINDS)}


def _require_enough(run: Run, raw: Raw, merged: Raw) -> None:
    """Raise if so little arrived that the run can neither go on nor tell which day waits."""
    lacking, arrived = holding.unanswered(raw, run.settings), len(raw.of(FIRM_KINDS))
    if lacking and not run.hold.awaited and (arrived == 0 or arrived + len(lacking & raw.passing) < 2):
        causes = holding.by_cause({key.name: raw.failed[key] for key in lacking})
        advice = "" if run.db.state.begun else " To try covarmon with no network, run `covarmon demo`."
        raise FetchError(f"Prices could not be fetched. {causes}{advice}")
    if run.options.restate and (unknown := holding.untried(raw, merged, run.settings, run.db.state)):
        causes = holding.by_cause({key.name: raw.failed[key] for key in unknown})
        raise FetchError(
            f"Nothing was restated, since the history would lack these new series. {causes} To go on without one, "
            "remove it from covarmon.toml."
        )


def _failure_issues(run: Run, raw: Raw, merged: Raw, last: date) -> list[Issue]:
    """A failure that may pass leaves no lasting record, unless a day is published without the series."""
    hold, issues, harmless = run.hold, [], {}
    if hold.awaited:
        detail = f"{hold.newest} is held, since not every series could be fetched. {holding.by_cause(hold.awaited)}"
        issues.append(Issue(hold.newest, ALL_FIRMS, "waiting", detail))
    for key, cause in raw.failed.items():
        sentence = f"{cause[0].upper()}{cause[1:]}."
        if key.name in hold.awaited:
            continue
        if key.name in hold.given_up:
            issues.append(Issue(last, key.name, "fetch_failed", f"{sentence} The day is published without it."))
        elif key in raw.passing and key in merged.series:
            harmless[key.name] = cause
        else:
            issues.append(Issue(last, key.name, "fetch_failed", sentence))
    if harmless:
        log.warning(f"{holding.by_cause(harmless)} The stored values suffice.")
    return issues


def _look_ahead(run: Run, merged: Raw, built: Built) -> None:
    """Note who is late, and clean the prices of the days that wait, so that their losses can be told."""
    run.late_firms, run.provisional = [], None
    if (run.hold.awaited or built.waiting) and not (run.options.restate or run.looks_back):
        run.late_firms = holding.late_firms(merged, built)
        run.provisional = build_panel(merged, run.settings, unanswered=built.panel.firms).panel


def _warn_of_listed_firms(settings: Settings, table: dict[str, Firm], monitored: tuple[str, ...]) -> None:
    known = {*monitored, *table}
    if unknown := [firm.id for firm in settings.firms if not firm.symbol and firm.id not in known]:
        log.warning(f"No file holds {wording.listing(unknown)} of [[firms]]. Check the id, or give a `symbol`.")
    for remark in firm_table.table_remarks(settings, table, monitored):
        log.warning(remark)


def ingest(run: Run) -> None:
    table = firm_table.listed_firms(run.settings, run.store.folder.root)
    run.settings = firm_table.with_listed_firms(run.settings, table)
    db, settings, until, request = run.db, run.settings, run.options.until, run.options.restate
    raw, changes = _fetch(run)
    run.raw, run.input_hash = raw, _hash(raw)
    stored = _stored_series(run)
    # A first run that failed binds no later one. Of what it stored, only series that fail now are of use.
    earlier = stored if db.state.begun else {key: stored[key] for key in raw.passing if key in stored}
    merged, news = with_stored(raw, _cut(earlier, until), run)
    run.hold = holding.Hold() if request or run.looks_back else holding.find_hold(raw, merged, settings, db.state)
    _require_enough(run, raw, merged)
    if run.hold.through == date.min:
        with db.transaction():
            _keep_what_arrived(run, raw, merged, stored)
        raise FetchError(explain_hold(run))
    built = build_panel(merged, settings, unanswered=[key.name for key in holding.unanswered(raw, settings)])
    carried = carried_forward(merged, built.panel)
    built = replace(built, issues=built.issues + carried)
    run.built, ready = built, built.panel.head(built.panel.rows_through(run.hold.through))
    _warn_of_listed_firms(settings, table, built.panel.firms)

    with db.transaction():
        fresh = begin_restatement(run, request, built, changes) if request else ready
        frozen = db.state.estimated_through
        published = inputs.load_panel(db, frozen)
        joined = overlay(published, fresh)
        if not request:
            note_newcomers(db, published, fresh)
        if not len(joined.panel.dates):
            span = f" up to {until}" if until else ""
            raise InputError(f"No day{span} has prices for two firms. `covarmon check` shows what was read.")
        _save_panel(run, built, joined, frozen)
        _remember(run, raw, stored)
        if not run.looks_back:  # Looking at the past must not forget what came after it.
            news += _failure_issues(run, raw, merged, joined.panel.dates[-1].item())
            news += revision_issues(joined.revisions) + ([] if request or run.hold.awaited else built.waiting)
            _keep_what_arrived(run, raw, merged, stored)
            inputs.add_revisions(db, joined.revisions, run.run_id)
            tell_of_revisions(run)
            inputs.drop_waiting_issues(db)
            inputs.add_issues(db, news, "source")
    _warn(news, joined.panel)
    for issue in carried:
        if issue.date == joined.panel.dates[-1].item():
            log.warning(issue.detail)
    run.panel, run.settings = joined.panel, with_joining_days(db, settings)
    _look_ahead(run, merged, built)
    if run.hold.awaited or run.late_firms:
        raise Incomplete(f"The newest day waits for {wording.listing(sorted({*run.hold.awaited, *run.late_firms}))}.")
