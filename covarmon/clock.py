"""The market's clock: which closes have passed, and how far behind a monitor is."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from covarmon.config.operation import MonitorSettings

SETTLING = timedelta(minutes=20)


def utc_now() -> datetime:
    """Stored times are UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)


def last_complete_day(monitor: MonitorSettings, now: datetime | None = None) -> date:
    """The latest date whose close has passed. A later bar is still moving."""
    local = ((now or utc_now()) - SETTLING).replace(tzinfo=UTC).astimezone(ZoneInfo(monitor.timezone))
    return local.date() - timedelta(days=local.time() < monitor.close.replace(tzinfo=None))


def closes_missed(as_of: date, monitor: MonitorSettings, now: datetime | None = None) -> int:
    """Weekday closes since `as_of`. Holidays count, since no calendar is assumed."""
    weeks, rest = divmod(max((last_complete_day(monitor, now) - as_of).days, 0), 7)
    return 5 * weeks + sum((as_of.weekday() + k) % 7 < 5 for k in range(1, rest + 1))
