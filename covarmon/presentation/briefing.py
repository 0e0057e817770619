"""The briefing: a self-contained HTML page about one day or one period, made to be printed on A4."""

from datetime import date, timedelta

from covarmon import __version__
from covarmon.errors import InputError
from covarmon.presentation import pictures, tables
from covarmon.presentation.html import render
from covarmon.presentation.review import review_period
from covarmon.presentation.story import Story, tell, weak
from covarmon.store.database import Database
from covarmon.store.reading import Reading, published_days, read_day

MOST_LISTED = 5
MOST_INCIDENTS = 14
FIRMS_ON_FIRST_PAGE = 32
FIRMS_ON_SECOND_PAGE = 120
CHART_SIZE = (300, 125)


def _pictures(db: Database, firm: str | None, since: date, as_of: date) -> list[str]:
    drawn = (pictures.system_risk(db, since, as_of), pictures.prices(db, firm, since, as_of))
    return [pictures.svg(chart, *CHART_SIZE) for chart in drawn]


def _day(db: Database, reading: Reading, story: Story) -> dict[str, object]:
    firms = tables.printed_firms(reading)
    shown = firms[:FIRMS_ON_SECOND_PAGE]
    leading = next(iter([*story.fallers, *(row["firm"] for row in weak.listed(reading))]), None)
    half = (len(shown) + 1) // 2
    return {
        "pictures": _pictures(db, leading, reading.as_of - timedelta(days=730), reading.as_of),
        "watchlist": tables.watchlist_lines(reading, MOST_LISTED),
        "columns": tables.PRINTED_COLUMNS,
        "halves": [shown[:half], shown[half:]],
        "firms_left_out": len(firms) - len(shown),
        "second_page": len(firms) > FIRMS_ON_FIRST_PAGE,
    }


def _period(db: Database, reading: Reading, start: date) -> dict[str, object]:
    days = published_days(db, start, reading.as_of)
    if not days:
        raise InputError(f"--from {start} is after the period's last day, {reading.as_of}. Choose an earlier day.")
    review = review_period(db, days[0], reading.as_of, has_watchlist=reading.has_watchlist)
    worst = next((incident["firm"] for incident in review.incidents if incident["firm"]), None)
    return {
        "first": days[0],
        "review": review,
        "pictures": _pictures(db, worst, days[0], reading.as_of),
        "most_incidents": MOST_INCIDENTS,
    }


def briefing(db: Database, name: str, as_of: date | None = None, start: date | None = None) -> str:
    """With `start`, a review of the period from then to `as_of`."""
    reading = read_day(db, as_of)
    story = tell(reading)
    shared = {"name": name, "reading": reading, "story": story, "version": __version__}
    if start:
        return render("review.html", **shared, **_period(db, reading, start))
    return render("briefing.html", **shared, **_day(db, reading, story))
