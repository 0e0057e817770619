"""Fetch the sources, clean them, and store the panel without rewriting any published day."""

import hashlib
import logging
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.errors import InputError
from covarmon.estimation.plan import plan_blocks
from covarmon.panel.build import Built, build_panel, stale_state
from covarmon.panel.merge import merge_series
from covarmon.panel.model import PRICED, Panel, Status
from covarmon.panel.raw import FIRM_KINDS, STATE_KINDS, Issue, Key, Raw
from covarmon.panel.revisions import Revision, overlay
from covarmon.presentation import wording
from covarmon.sources import fetch_all
from covarmon.stages.context import Restate, Run
from covarmon.store import inputs, results
from covarmon.store.database import Database

log = logging.getLogger("covarmon")


def changed_settings(db: Database, settings: Settings) -> list[str]:
    """How the settings differ from those behind the stored figures. One that a later version adds is at its default."""
    stored, current = db.fact("fingerprint"), settings.figures_fingerprint()
    if stored is None or db.day("estimated_through") is None:
        return []
    stored = Settings.model_construct().figures_fingerprint() | stored
    in_use = {method.replace("-", "_") for method in db.column("SELECT DISTINCT method FROM internal.opinions")}
    in_use |= {settings.model.communities.source}

    def matters(key: str) -> bool:
        if key == "data.reporting_lag_days":
            return bool(in_use & {"risk_beta", "relations", "srisk"})
        return not key.startswith("analyses.") or key.split(".")[1] in in_use

    return [
        f"{key}: {stored.get(key, 'unset')} -> {current.get(key, 'unset')}"
        for key in sorted(stored | current)
        if stored.get(key) != current.get(key) and matters(key)
    ]


def _refuse_splice(changes: list[str]) -> InputError:
    return InputError(
        f"The stored figures were made with other settings ({wording.listing(changes)}), and one series must not mix "
        "two models unnoticed. Undo the change, or run `covarmon restate` to recompute the history (add `--from DATE` "
        "to switch on that day). The published values stay queryable."
    )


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


def _restate(run: Run, request: Restate, built: Built, changes: list[str]) -> Panel:
    """Set the days aside, and return the fresh panel cut to the published span: a restatement adds no day."""
    db, through = run.db, run.db.day("estimated_through")
    first = db.value("SELECT min(as_of) FROM system_risk")
    if through is None or first is None:
        raise InputError("Nothing has been estimated yet, so there is nothing to restate. Run `covarmon run`.")
    plan_blocks(built.panel, run.settings)  # Settings that leave nothing to estimate are refused before anything moves.
    revisions = overlay(inputs.load_panel(db, through), built.panel).revisions
    inputs.add_revisions(db, revisions, run.run_id)
    late = db.column("SELECT date FROM internal.revisions WHERE applied AND restatement IS NULL")
    start = request.start or (first if changes else min([*late, *(r.date for r in revisions)], default=first))
    if start > through:
        raise InputError(
            f"--from {start} is after the last published day, {through}. Choose that day or an earlier one."
        )
    if changes and start > first:
        log.warning(f"Days before {start} keep the earlier settings; the view `restatements` records the switch.")
    reason = "; ".join(filter(None, [request.reason, *changes])) or "requested"
    run.restatement = results.set_aside(db, start, reason, run.run_id)
    return built.panel.head(built.panel.rows_through(through))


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


def ingest(run: Run) -> None:
    db, settings, until, request = run.db, run.settings, run.options.until, run.options.restate
    changes = changed_settings(db, settings)
    if changes and not request:
        raise _refuse_splice(changes)
    raw = fetch_all(settings, run.store.folder, until)
    for note in raw.notes:
        log.warning(note)
    run.input_hash = _hash(raw)
    stored = inputs.load_observations(db)
    variables = sorted({key.name for key in (*raw.series, *raw.failed) if key.kind in STATE_KINDS})
    if db.day("estimated_through") and (added := set(variables) - set(db.fact("variables"))):
        changes.append(f"new state variable {wording.listing(sorted(added))}")
        if not request:
            raise _refuse_splice(changes)
    merged, news = _merged(raw, _cut(stored, until), run)
    built = build_panel(merged, settings)
    if unknown := [firm.id for firm in settings.firms if not firm.symbol and firm.id not in built.panel.firms]:
        log.warning(
            f"[[firms]] lists {wording.listing(unknown)}, which no file holds. Check the id, or give a `symbol`."
        )

    with db.transaction():
        fresh = _restate(run, request, built, changes) if request else built.panel
        frozen = db.day("estimated_through")
        joined = overlay(inputs.load_panel(db, frozen), fresh)
        panel = joined.panel
        if not len(panel.dates):
            raise InputError(
                f"No day{f' up to {until}' if until else ''} has prices for two firms. See `covarmon check`."
            )
        last = panel.dates[-1].item()
        if last != frozen:
            run.store.begin_changes()
        if not (until and frozen and until < frozen):  # Looking at the past must not forget what came after it.
            inputs.save_observations(db, merged.series, stored, forget_others=bool(request))
            db.execute("DELETE FROM internal.issues WHERE kind = 'waiting'")
            news += [
                Issue(last, key.name, "fetch_failed", f"{cause[0].upper()}{cause[1:]}.")
                for key, cause in raw.failed.items()
            ]
            news += _revision_issues(joined.revisions) + ([] if request else built.waiting)
            inputs.add_revisions(db, joined.revisions, run.run_id)
        inputs.save_panel(db, panel, joined.first_changed)
        inputs.save_firms(db, panel.firms, settings.firms)
        inputs.drop_provisional_issues(db, frozen)
        late = {revision.series for revision in joined.revisions if revision.applied}
        current = [i for i in built.issues if i.date <= last and (not frozen or i.date > frozen or i.series in late)]
        inputs.add_issues(db, current, "cleaning")
        inputs.add_issues(db, news, "source")
        db.set_fact("fingerprint", settings.figures_fingerprint())
        db.set_fact("variables", sorted({*variables, *fresh.variables}))
        db.set_fact("simulated", settings.data.simulated)
    _warn(news, panel)
    run.panel = panel
