"""One sentence for the log on what each stage of a run did."""

from collections.abc import Callable

from covarmon.panel.raw import FIRM_KINDS, STATE_KINDS
from covarmon.stages.context import Run
from covarmon.stages.sizes import sizes_in_files
from covarmon.store import outbox
from covarmon.wording import count, listing


def _ingest(run: Run) -> str:
    assert run.raw is not None and run.panel is not None
    read = f"{count(len(run.raw.of(FIRM_KINDS)), 'firm')} and {count(len(run.raw.of(STATE_KINDS)), 'state variable')}"
    failed = f" Not given: {listing(sorted(key.name for key in run.raw.failed))}." if run.raw.failed else ""
    return f"Read {read}. The data is complete up to {run.panel.dates[-1]}.{failed}"


def _sizes(run: Run) -> str:
    if sizes_in_files(run.settings):
        return "The firms' sizes came with the data."
    if currency := run.db.state.sizes_currency:
        return f"The firms' sizes come from Yahoo, weekly, in {currency}."
    return "The monitor has no sizes of firms."


def _estimate(run: Run) -> str:
    if not run.days_estimated:
        return "There is no new trading day to estimate."
    return f"Estimated {count(run.days_estimated, 'day')}, up to {run.db.state.estimated_through}."


def _analyse(run: Run) -> str:
    methods = run.settings.analyses.daily
    return f"Worked out the second opinions {listing(methods, 10)}." if methods else "No second opinion is switched on."


def _tell_of_waiting(run: Run) -> str:
    if awaited := sorted({*run.hold.awaited, *run.late_firms}):
        return f"{run.hold.newest} waits for {listing(awaited)}. The prices that did arrive were checked for losses."
    return "No day waits for a vendor."


def _evaluate(run: Run) -> str:
    messages = count(len(outbox.pending(run.db)), "message")
    return f"Judged the days up to {run.db.state.alerts_through}, and has {messages} to send."


def _publish(run: Run) -> str:
    return f"Published {run.store.folder.published}."


def _deliver(run: Run) -> str:
    if not run.destinations:
        return "The monitor has no destination, so nobody is told."
    undelivered = outbox.pending(run.db)
    return f"Undelivered: {listing(undelivered)}." if undelivered else "No message is left to send."


ACCOUNTS: dict[str, Callable[[Run], str]] = {
    "ingest": _ingest,
    "sizes": _sizes,
    "estimate": _estimate,
    "analyse": _analyse,
    "tell_of_waiting": _tell_of_waiting,
    "evaluate": _evaluate,
    "publish": _publish,
    "deliver": _deliver,
}
