"""Record values that arrived late or changed after their day was published, and tell of the large ones."""

from itertools import groupby

from covarmon import wording
from covarmon.panel.raw import Issue
from covarmon.panel.revisions import Revision
from covarmon.stages.context import Run
from covarmon.store import inputs, outbox


def revision_issues(revisions: list[Revision]) -> list[Issue]:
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


def tell_of_revisions(run: Run) -> None:
    """A published return that was far off may hide a crash, and stays as it is until someone restates it."""
    rule = run.settings.alerts.data_revised
    upgrading = run.db.state.told is None  # What differs then is the cleaning, not the data.
    if not rule.enabled or run.options.restate or run.told_of_revisions or upgrading:
        return
    if large := inputs.large_revisions(run.db, run.run_id, rule.size):
        run.told_of_revisions = True  # The flow may fetch again within the same run.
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
