"""Fetch the sources, clean them, and store the panel without rewriting any published day."""

import hashlib
import logging
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.errors import InputError
from covarmon.panel.build import Built, build_panel, stale_state
from covarmon.panel.model import Panel, Status
from covarmon.panel.raw import FIRM_KINDS, STATE_KINDS, Issue, Key, Raw
from covarmon.panel.revisions import Overlay, Revision, overlay
from covarmon.presentation import wording
from covarmon.sources import fetch_all
from covarmon.stages.context import Run
from covarmon.stages.restate import begin_restatement, changed_settings, refuse_splice
from covarmon.stages.retain import with_stored
from covarmon.store import inputs, outbox

log = logging.getLogger("covarmon")


def _cut(series: dict[Key, pd.DataFrame], until: date | None) -> dict[Key, pd.DataFrame]:
    return {key: frame[frame.index <= pd.Timestamp(until)] for key, frame in series.items()} if until else series


def _hash(raw: Raw) -> str:
    digest = hashlib.sha256()
    for key, frame in sorted(raw.series.items()):
        digest.update(
            repr(tuple(key)).encode() + frame.index.to_numpy().tobytes() + frame.to_numpy(dtype=float).tobytes()
        )
    return digest.hexdigest()[:16]


def _revision_issues(revisions: list[Revision]) -> list[Issue]:
    issues = []
    for (series, late), group in groupby(
        sorted(revisions, key=lambda r: (r.series, r.applied)), lambda r: (r.series, r.applied)
    ):
        days = sorted(revision.date for revision in group)
        what = "arrived late" if late else "now differ from the stored values"
        detail = (
            f"{wording.count(len(days), 'day')} from {days[0]} to {days[-1]} {what}. Published figures are unchanged; "
            f"`covarmon restate --from {days[0]}` recomputes them."
        )
        issues.append(Issue(days[0], series, "late_data" if late else "revision", detail))
    return issues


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
    raw = fetch_all(run.settings, run.store.folder, run.options.until)
    for note in raw.notes:
        log.warning(note)
    if run.db.day("estimated_through") and (added := _variables(raw) - set(run.db.fact("variables"))):
        changes.append(f"new state variable {wording.listing(sorted(added))}")
        if not run.options.restate:
            raise refuse_splice(changes)
    return raw, changes


def _variables(raw: Raw) -> set[str]:
    return {key.name for key in (*raw.series, *raw.failed) if key.kind in STATE_KINDS}


def _markets_in_order(raw: Raw, settings: Settings) -> list[str]:
    return [*(series.name for series in settings.state), *(key.name for key in raw.series if key.kind == "market")]


def _tell_of_revisions(run: Run) -> None:
    """A published return that was far off may hide a crash, and stays as it is until someone restates it."""
    rule = run.settings.alerts.data_revised
    if rule.enabled and not run.options.restate and (large := inputs.large_revisions(run.db, run.run_id, rule.size)):
        (day, firm, stored, revised), first = large[0], min(row[0] for row in large)
        was = "no return" if stored is None else wording.price_move(stored)
        outbox.add_notice(
            run.db,
            "data_revised",
            "warning",
            f"{firm}: the move on {day} now reads {wording.price_move(revised)}, but was published as {was}",
            f"In all, {wording.count(len(large), 'return')} changed by more than {rule.size:.0%}. The figures and "
            f"alerts rest on the old values until someone runs `covarmon restate --from {first}`.",
        )


def _save_panel(run: Run, built: Built, joined: Overlay, frozen: date | None) -> None:
    db, panel, last = run.db, joined.panel, joined.panel.dates[-1].item()
    if last != frozen:
        run.store.begin_changes()
    inputs.save_panel(db, panel, joined.first_changed)
    inputs.save_firms(db, panel.firms, run.settings.firms)
    inputs.drop_provisional_issues(db, frozen)
    late = {revision.series for revision in joined.revisions if revision.applied}
    current = [i for i in built.issues if i.date <= last and (not frozen or i.date > frozen or i.series in late)]
    inputs.add_issues(db, current, "cleaning")
    db.set_fact("fingerprint", run.settings.figures_fingerprint())
    db.set_fact("simulated", run.settings.data.simulated)


def ingest(run: Run) -> None:
    db, settings, until, request = run.db, run.settings, run.options.until, run.options.restate
    raw, changes = _fetch(run)
    run.input_hash = _hash(raw)
    stored = inputs.load_observations(db)
    begun = bool(db.day("estimated_through") or db.day("alerts_through"))  # A failed first run binds no later one.
    merged, news = with_stored(raw, _cut(stored, until) if begun else {}, run)
    built = build_panel(merged, settings)
    if unknown := [firm.id for firm in settings.firms if not firm.symbol and firm.id not in built.panel.firms]:
        log.warning(f"No file holds {wording.listing(unknown)} of [[firms]]. Check the id, or give a `symbol`.")

    with db.transaction():
        fresh = begin_restatement(run, request, built, changes) if request else built.panel
        frozen = db.day("estimated_through")
        joined = overlay(inputs.load_panel(db, frozen), fresh)
        if not len(joined.panel.dates):
            span = f" up to {until}" if until else ""
            raise InputError(f"No day{span} has prices for two firms. `covarmon check` shows what was read.")
        _save_panel(run, built, joined, frozen)
        db.set_fact("variables", sorted(_variables(raw)))
        db.set_fact("never_fetched", sorted(k.name for k in raw.failed.keys() - stored if k.kind in FIRM_KINDS))
        db.set_fact("markets", _markets_in_order(raw, settings))
        if not (until and frozen and until < frozen):  # Looking at the past must not forget what came after it.
            last = joined.panel.dates[-1].item()
            for key, cause in raw.failed.items():
                news.append(Issue(last, key.name, "fetch_failed", f"{cause[0].upper()}{cause[1:]}."))
            news += _revision_issues(joined.revisions) + ([] if request else built.waiting)
            inputs.save_observations(db, merged.series, stored, forget_others=bool(request) or not begun)
            inputs.add_revisions(db, joined.revisions, run.run_id)
            _tell_of_revisions(run)
            inputs.drop_waiting_issues(db)
            inputs.add_issues(db, news, "source")
    _warn(news, joined.panel)
    run.panel = joined.panel
