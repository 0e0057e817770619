"""Say so when firms close hours apart."""

from collections.abc import Sequence
from datetime import date

from covarmon.panel.exchanges import closing_hour
from covarmon.panel.raw import ALL_FIRMS, Issue
from covarmon.wording import listing

HOURS_APART = 3


def time_zone_issues(first_day: date, firms: Sequence[str], exchanges: Sequence[str | None]) -> list[Issue]:
    """One issue, or none if all the exchanges that are known close at about the same time."""
    if len(set(filter(None, exchanges))) < 2:
        return []
    hours = {firm: closing_hour(exchange) for firm, exchange in zip(firms, exchanges, strict=True) if exchange}
    earliest, latest = min(hours.values()), max(hours.values())
    if latest - earliest < HOURS_APART:
        return []
    early = [firm for firm, hour in hours.items() if hour < earliest + HOURS_APART / 2]
    late = [firm for firm, hour in hours.items() if hour > latest - HOURS_APART / 2]
    detail = (
        f"Same-day links between the regions are understated: {listing(late, 3)} close up to {latest - earliest:.1f} "
        f"hours after {listing(early, 3)}, whose prices show the later news only on the next day."
    )
    return [Issue(first_day, ALL_FIRMS, "time_zones", detail)]
