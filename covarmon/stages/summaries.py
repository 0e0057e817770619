"""Messages that carry the reading without any news: after a backfill, after an upgrade, and once a week."""

from datetime import timedelta
from typing import get_args

from covarmon import __version__, wording
from covarmon.clock import last_complete_day
from covarmon.config import editions
from covarmon.config.alerts import Weekday
from covarmon.presentation.story import tell
from covarmon.stages.context import Run
from covarmon.store import outbox
from covarmon.store.reading import read_day


def tell_of_backfill(run: Run, events: int) -> None:
    reading = read_day(run.db)
    detail = (
        f"The history from {reading.first_day} to {reading.as_of} holds {wording.count(events, 'alert event')}. "
        "They are recorded, and are not sent one by one."
    )
    outbox.add_notice(run.db, outbox.SUMMARY, "info", f"Monitor started. {tell(reading).headline}", detail)


def tell_of_upgrade(run: Run) -> None:
    detail = (
        "From now on each day has one level: normal, watch, warning or critical. Only a warning opens an incident; "
        "a watch, such as joining the watchlist, is minor news with the severity info. Earlier days have been given "
        "their levels too, and their alerts and incidents stay as they were."
    )
    if run.defaults != editions.NEWEST:
        detail += " Its models and published figures are unchanged; `covarmon status` lists any newer defaults."
    outbox.add_notice(run.db, outbox.SUMMARY, "info", f"This monitor was upgraded to covarmon {__version__}", detail)


def tell_weekly(run: Run) -> None:
    """It follows the clock and not the data, so that it also comes when no new price has."""
    rule, today = run.settings.alerts.weekly_summary, run.options.until or last_complete_day(run.settings.monitor)
    due = today - timedelta(days=(today.weekday() - get_args(Weekday).index(rule.weekday)) % 7)
    last = run.db.state.weekly_sent
    is_waiting = run.hold.awaited or run.late_firms  # People hear of that instead.
    if not rule.enabled or run.options.restate or is_waiting or (last and last >= due):
        return
    reading = read_day(run.db)
    state = tell(reading).headline if (today - reading.as_of).days < 7 else f"No new data since {reading.as_of}"
    outbox.add_notice(run.db, "weekly_summary", "info", f"Weekly summary. {state}", "The monitor is running.")
    with run.db.changing_state() as stored:
        stored.weekly_sent = today
