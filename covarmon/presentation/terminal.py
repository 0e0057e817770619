"""The story in a terminal."""

import textwrap

from covarmon import wording
from covarmon.presentation.story import tell, weak
from covarmon.presentation.story.parts import Section, name_of
from covarmon.store.reading import Reading

WIDTH = 100
MOST_LISTED = 8


def _paragraph(section: Section) -> list[str]:
    text = wording.one_line(section.text)
    return [section.question, *(f"  {line}" for line in textwrap.wrap(text, WIDTH, break_on_hyphens=False))]


def _capped(lines: list[str], rest: str) -> list[str]:
    more = [f"And {len(lines) - MOST_LISTED} more; {rest}."] if len(lines) > MOST_LISTED else []
    return [f"  - {wording.one_line(line)}" for line in lines[:MOST_LISTED] + more]


def as_text(reading: Reading, name: str) -> str:
    story = tell(reading)
    lines = [wording.one_line(f"{name}: {story.headline}"), story.dateline, ""]
    for section in (*story.sections, story.network):
        lines += _paragraph(section)
        if section is story.weak:
            entries = [
                f"{name_of(row)} joined on {row['listed_since']}; now {weak.reason(reading, row)}"
                for row in weak.listed(reading)
            ]
            lines += _capped(entries, "the view `watchlist` has them all")
    gathered = f", in {wording.count(len(reading.incidents), 'incident')}" if reading.incidents else ""
    lines += ["", f"Open alerts: {len(reading.open_alerts) or 'none'}{gathered}"]
    latest = [
        f"{row['as_of']} {row['severity']}: {row['headline']}" for row in reading.incidents or reading.open_alerts
    ]
    return "\n".join(lines + _capped(latest, "`covarmon alerts list --open` shows them all"))
