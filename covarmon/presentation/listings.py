"""Tables of firms, groups, incidents and notes, in the reader's words."""

from collections.abc import Collection, Sequence

from covarmon import wording
from covarmon.presentation.addresses import Target
from covarmon.presentation.level_map import gravity
from covarmon.presentation.story import capital, gaps, weak
from covarmon.presentation.story.parts import name_of
from covarmon.presentation.tables import Columns, Table, table_of
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.store.subjects import subject_of

MOVES: Columns = {"day": ("Day", "move"), "week": ("5 days", "move"), "from_high": ("From high", "move")}
FIRM_COLUMNS: Columns = {
    "firm": "Firm",
    "name": "Name",
    "firm_group": "Group",
    "level": ("Level", "level"),
    **MOVES,
    "state": "Status",
    "listed_since": "On the watchlist since",
    "covar": ("CoVaR", "fall"),
    "covar_before": ("CoVaR a week ago", "fall"),
    "var": ("VaR", "fall"),
    "delta_covar": ("ΔCoVaR", "fall"),
    "system_share": ("Share of system loss", "%.1f%%"),
    "market_value": ("Market value", "money"),
    "srisk": ("SRISK", "money"),
    "market_leverage": ("Market leverage", "%.1f"),
    "book_leverage": ("Book leverage", "%.1f"),
    "sfi": ("Fragility (SFI)", "%.2f"),
    "shi": ("Hazard (SHI)", "%.2f"),
}
PRINTED_COLUMNS: Columns = {
    "label": "Firm",
    "level": ("Level", "level"),
    **MOVES,
    "covar": ("CoVaR", "fall"),
    "sfi": ("SFI", "%.1f"),
    "shi": ("SHI", "%.1f"),
}
GROUP_COLUMNS: Columns = {
    "firm_group": "Group",
    "level": ("Level", "level"),
    "n_firms": ("Firms", "%d"),
    "from_high": ("From high", "move"),
    "reason": "Why",
}
CAPITAL_COLUMNS: Columns = {
    "label": "Firm",
    "market_leverage": ("Market leverage", "%.1f"),
    "book_leverage": ("Book leverage", "%.1f"),
    "price_to_book": ("Price-to-book", "%.2f"),
}
INCIDENT_COLUMNS: Columns = {
    "number": "Incident",
    "of": "Of",
    "opened": "Opened",
    "closed": "Closed",
    "severity": ("At its worst", "level"),
    "as_of": "On",
    "headline": "What happened",
    "in_hand": "In hand with",
}
NOTE_COLUMNS: Columns = {"about": "Incident", "created_at": "Written (UTC)", "author": "Author", "text": "Note"}


def _from_high(row: Row) -> float | None:
    return None if row["drawdown"] is None else -row["drawdown"]


def firm_rows(reading: Reading, members: Collection[str] | None = None) -> list[Row]:
    """Every member with all that is known of it: the gravest level first, then the furthest fall of the week."""
    figures, unpriced = {row["firm"]: row for row in reading.firms}, gaps.unpriced(reading)
    rows = [
        figures.get(row["firm"], {})
        | row
        | {"from_high": _from_high(row), "state": f"no price since {row['last_price']}" if row in unpriced else None}
        for row in reading.prices
        if row["status"] != "left" and (members is None or row["firm"] in members)
    ]
    return sorted(rows, key=lambda row: (gravity(row["level"]), row["week"] is None, row["week"] or 0.0))


def firms(title: str, rows: Sequence[Row], covar_before: dict[str, float]) -> Table:
    rows = [row | {"covar_before": covar_before.get(row["firm"])} for row in rows]
    to_firms: list[Target] = [("firm", row["firm"]) for row in rows]
    to_groups: list[Target] = [("group", row["firm_group"]) for row in rows]
    return table_of(title, rows, FIRM_COLUMNS, {"Firm": to_firms, "Group": to_groups})


def printed_firms(title: str, rows: Sequence[Row]) -> Table:
    """A star marks the firms on the watchlist."""
    return table_of(
        title, [row | {"label": "*" * bool(row["listed_since"]) + name_of(row)} for row in rows], PRINTED_COLUMNS
    )


def groups(reading: Reading) -> Table:
    rows = [row | {"from_high": _from_high(row)} for row in reading.groups]
    return table_of("Groups", rows, GROUP_COLUMNS, {"Group": [("group", row["firm_group"]) for row in rows]})


def watchlist_lines(reading: Reading, most: int | None = None) -> list[tuple[str, str]]:
    """Each listed firm with its date and its reason, and beyond `most` the others' ids."""
    listed = weak.listed(reading)
    lines = [(name_of(row), f"Joined {row['listed_since']}; now {weak.reason(reading, row)}") for row in listed[:most]]
    if rest := listed[len(lines) :]:
        lines.append((f"And {len(rest)} more", wording.listing((row["firm"] for row in rest), 20)))
    return lines


def watchlist(reading: Reading) -> Table:
    rows = [
        {"Firm": name_of(row), "Since": row["listed_since"], "Why": wording.capitalised(weak.reason(reading, row))}
        for row in weak.listed(reading)
    ]
    links: dict[str, list[Target]] = {"Firm": [("firm", row["firm"]) for row in weak.listed(reading)]}
    return table_of("Watchlist", rows, {key: key for key in ("Firm", "Since", "Why")}, links)


def thin_capital(reading: Reading) -> Table:
    rows = [row | {"label": name_of(row)} for row in capital.listed(reading.firms)]
    return table_of("Thin capital", rows, CAPITAL_COLUMNS, {"Firm": [("firm", row["firm"]) for row in rows]})


def whose(incident: Row) -> str:
    return name_of(incident) if incident["firm"] else incident["firm_group"] or "The system"


def acknowledged_by(incident_id: int, notes: Sequence[Row]) -> str:
    authors = [note["author"] for note in notes if note["incident_id"] == incident_id and note["action"] == "ack"]
    return wording.in_prose(list(dict.fromkeys(authors)))


def incidents(title: str, rows: Sequence[Row], notes: Sequence[Row], empty: str = "None.") -> Table:
    """`rows` are those of `casework.incidents`."""
    shown = [
        row
        | {
            "number": f"No. {row['incident_id']}",
            "of": whose(row),
            "closed": str(row["closed"] or "open"),
            "in_hand": acknowledged_by(row["incident_id"], notes) or (None if row["closed"] else "nobody yet"),
        }
        for row in rows
    ]
    to_incidents: list[Target] = [("incident", row["incident_id"]) for row in rows]
    to_subjects: list[Target] = [subject_of(row) for row in rows]
    links = {"Incident": to_incidents, "What happened": to_incidents, "Of": to_subjects}
    return table_of(title, shown, INCIDENT_COLUMNS, links, empty)


def notes(rows: Sequence[Row], about: Sequence[Row] = ()) -> Table:
    """The newest first. `about` are the incidents, if the table is to say which one each note is on."""
    names = {row["incident_id"]: f"No. {row['incident_id']}, {whose(row)}" for row in about}
    shown = [
        row
        | {
            "about": names.get(row["incident_id"]),
            "text": " ".join(filter(None, ["Acknowledged." * (row["action"] == "ack"), row["note"]])),
        }
        for row in reversed(rows)
    ]
    links: dict[str, list[Target]] = {"Incident": [("incident", row["incident_id"]) for row in shown]}
    return table_of("Notes", shown, NOTE_COLUMNS, links, "Nobody has acknowledged it or written a note.")
