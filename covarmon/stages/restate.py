"""Notice that stored figures no longer match the settings, and set days aside to be computed again."""

import logging
from datetime import timedelta

from covarmon import wording
from covarmon.config import Settings
from covarmon.config.editions import in_edition
from covarmon.errors import InputError
from covarmon.estimation.plan import plan_blocks
from covarmon.panel.build import Built
from covarmon.panel.model import Panel
from covarmon.panel.revisions import overlay
from covarmon.stages.context import Restate, Run
from covarmon.stages.newcomers import changes_of_membership
from covarmon.store import inputs, opinions, results, standing
from covarmon.store.database import Database

log = logging.getLogger("covarmon")
DAILY_SRISK_SETTINGS = ("analyses.srisk.capital_ratio", "analyses.srisk.market_fall")


def changed_settings(db: Database, settings: Settings) -> list[str]:
    """How the settings differ from those behind the stored figures."""
    stored, current = db.state.fingerprint, settings.figures_fingerprint()
    if stored is None or db.state.estimated_through is None:
        return []
    # A setting that a later version added was, in effect, at the default of the monitor's edition.
    stored = in_edition(Settings.model_construct(), db.state.defaults).figures_fingerprint() | stored
    in_use = {method.replace("-", "_") for method in opinions.stored_methods(db)}
    in_use |= {settings.model.communities.source}

    has_values, has_books = standing.has_sizes(db), standing.has_sizes(db, "coalesce(market_leverage, price_to_book)")
    opinions_use_sizes = bool(in_use & {"risk_beta", "relations", "srisk"})

    def matters(key: str) -> bool:
        """Whether any stored figure rests on the setting."""
        if key == "unit_factor.market_values":
            return has_values or opinions_use_sizes
        if key == "data.reporting_lag_days" or key.startswith("unit_factor."):
            return has_books or opinions_use_sizes
        if key in DAILY_SRISK_SETTINGS and standing.has_sizes(db, "srisk"):
            return True
        return not key.startswith("analyses.") or key.split(".")[1] in in_use

    return [
        f"{key}: {stored.get(key, 'unset')} -> {current.get(key, 'unset')}"
        for key in sorted(stored | current)
        if stored.get(key) != current.get(key) and matters(key)
    ]


def refuse_splice(changes: list[str]) -> InputError:
    return InputError(
        f"The stored figures were made with other settings ({wording.listing(changes)}), and one series must not mix "
        "two models unnoticed. Undo the change, or run `covarmon restate` to recompute the history (add `--from DATE` "
        "to switch on that day). The published values stay queryable."
    )


def begin_restatement(run: Run, request: Restate, built: Built, changes: list[str]) -> Panel:
    """Set the days aside, and return the fresh panel cut to the published span: a restatement adds no day."""
    db, through = run.db, run.db.state.estimated_through
    first = results.first_day(db)
    if through is None or first is None:
        raise InputError("Nothing has been estimated yet, so there is nothing to restate. Run `covarmon run`.")
    plan_blocks(built.panel, run.settings)  # Settings that leave nothing to estimate are refused before anything moves.
    stored = inputs.load_panel(db, through)
    revisions = overlay(stored, built.panel).revisions
    inputs.add_revisions(db, revisions, run.run_id)
    late = inputs.days_filled_late(db)
    start = request.start or (first if changes else min([*late, *(r.date for r in revisions)], default=first))
    if start > through:
        raise InputError(
            f"--from {start} is after the last published day, {through}. Choose that day or an earlier one."
        )
    if changes and start > first:
        log.warning(f"Days before {start} keep the earlier settings; the view `restatements` records the switch.")
    members = changes_of_membership(run, stored, built.panel, max(start, first), backdate=not changes)
    reason = "; ".join(filter(None, [request.reason, *changes, *members])) or "requested"
    run.restatement = results.set_aside(db, start, reason, run.run_id, same_model=not changes)
    panel = built.panel.head(built.panel.rows_through(through))
    if (last := max(panel.dates[-1].item(), start - timedelta(days=1))) < through:
        log.warning(f"The sources now end before {through}, so the days after {last} are withdrawn.")
        with db.changing_state() as state:
            state.alerts_through = min(last, db.state.alerts_through or last)
    return panel
