"""Where is the trouble concentrated?"""

from covarmon import wording
from covarmon.presentation.story.parts import MOST_NAMED
from covarmon.store.database import Row
from covarmon.store.reading import Reading


def _state(row: Row) -> str:
    """Its level, and how far down it is, which compares across groups where their reasons do not."""
    lacking = "no prices today, " * (not row["has_price"] or row["day"] is None)
    return f"{row['firm_group']} ({row['level']}; {lacking}{wording.fall(row['drawdown'], '.0%')} below its high)"


def concentration(reading: Reading) -> str | None:
    troubled = [row for row in reading.groups if row["level"] != "normal"]
    if len(reading.groups) < 2 or not troubled:
        return None
    worst = wording.in_prose([_state(row) for row in troubled[:MOST_NAMED]])
    if len(troubled) <= MOST_NAMED and len(troubled) < len(reading.groups):
        return f"The trouble is concentrated in {worst}."
    return f"Of the {len(reading.groups)} groups, {len(troubled)} are not normal; the trouble is worst in {worst}."
