"""Fetch the sources, clean them, and store the panel without rewriting any published day."""

import hashlib
import logging
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from covarmon.errors import InputError
from covarmon.panel.build import Built, build_panel, stale_state
from covarmon.panel.merge import merge_series
from covarmon.panel.model import PRICED, Panel, Status
from covarmon.panel.raw import FIRM_KINDS, STATE_KINDS, Issue, Key, Raw
from covarmon.panel.revisions import Overlay, Revision, overlay
from covarmon.presentation import wording
from covarmon.sources import fetch_all
from covarmon.stages.context import Run
from covarmon.stages.restate import begin_restatement, changed_settings, refuse_splice
from covarmon.store import inputs

log = logging.getLogger("covarmon")


def _merged(raw: Raw, stored: dict[Key, pd.DataFrame], run: Run) -> tuple[Raw, list[Issue]]:
    """The sources' series, with what is stored and they no longer give. A restatement lets go of what was removed."""
    merged, issues = Raw(timing=raw.timing), []
    delivered = {key.name for key in raw.of(FIRM_KINDS)}
    from_files = any(file.kind in FIRM_KINDS for file in run.settings.files)
    for key, frame in stored.items():
        removed = key.kind in FIRM_KINDS and (key.name in delivered or not from_files)
        if key not in raw.series and (key in raw.failed or not (removed or run.options.restate)):
            merged.series[key] = frame
            raw.failed.setdefault(key, "its source no longer holds it; if that is intended, run `covarmon restate`")
    for key, frame in raw.series.items():
        merged.series[key], found = merge_series(key, stored.get(key), frame)
        issues += found
    return merged, issues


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
        absent = ~np.isin(panel.status[-1], (*PRICED, Status.LEFT, Status.UNLISTED))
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
    merged, news = _merged(raw, _cut(stored, until), run)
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
        if not (until and frozen and until < frozen):  # Looking at the past must not forget what came after it.
            last = joined.panel.dates[-1].item()
            for key, cause in raw.failed.items():
                news.append(Issue(last, key.name, "fetch_failed", f"{cause[0].upper()}{cause[1:]}."))
            news += _revision_issues(joined.revisions) + ([] if request else built.waiting)
            inputs.save_observations(db, merged.series, stored, forget_others=bool(request))
            inputs.add_revisions(db, joined.revisions, run.run_id)
            inputs.drop_waiting_issues(db)
            inputs.add_issues(db, news, "source")
    _warn(news, joined.panel)
    run.panel = joined.panel
