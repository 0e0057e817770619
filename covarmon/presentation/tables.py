"""Tables of firms in the reader's words."""

import pandas as pd

from covarmon import wording
from covarmon.presentation.story import gaps, weak
from covarmon.presentation.story.parts import name_of
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.wording import fall, number, short_move

PRINTED_COLUMNS = ("Firm", "Day", "5 days", "From high", "CoVaR", "SFI", "SHI")
NOTABLE_COLUMNS = ("Firm", "Day", "5 days", "From high", "Watchlist")
FIRM_COLUMNS = {
    "firm": ("Firm", None),
    "name": ("Name", None),
    "day": ("Day", "move"),
    "week": ("5 days", "move"),
    "from_high": ("From high", "move"),
    "listed_since": ("On the watchlist since", None),
    "state": ("Status", None),
    "covar": ("CoVaR", "fall"),
    "covar_before": ("CoVaR a week ago", "fall"),
    "var": ("VaR", "fall"),
    "delta_covar": ("ΔCoVaR", "fall"),
    "system_share": ("Share of system loss", "%.1f%%"),
    "market_value": ("Market value", "localized"),
    "srisk": ("SRISK", "localized"),
    "sfi": ("Fragility (SFI)", "%.2f"),
    "shi": ("Hazard (SHI)", "%.2f"),
    "firm_group": ("Group", None),
}
"""Each column's label, and its format for `widgets.table`."""
FIRM_FORMATS = {label: form for label, form in FIRM_COLUMNS.values() if form}


def _rows(reading: Reading) -> list[Row]:
    """Every member with all that is known of it, the furthest fall of the week first."""
    figures, unpriced = {row["firm"]: row for row in reading.firms}, gaps.unpriced(reading)
    rows = [
        dict.fromkeys(FIRM_COLUMNS)
        | figures.get(row["firm"], {})
        | row
        | {
            "from_high": None if row["drawdown"] is None else -row["drawdown"],
            "state": f"no price since {row['last_price']}" if row in unpriced else None,
        }
        for row in reading.prices
        if row["status"] != "left"
    ]
    return sorted(rows, key=lambda row: (row["week"] is None, row["week"] or 0.0))


def firm_table(reading: Reading, covar_before: dict[str, float]) -> pd.DataFrame:
    """Numbers stay numbers, in logs, so that the table sorts and downloads."""
    table = pd.DataFrame(_rows(reading), columns=list(FIRM_COLUMNS))
    table["covar_before"], table["listed_since"] = (
        table["firm"].map(covar_before),
        pd.to_datetime(table["listed_since"]),
    )
    table = table.dropna(axis=1, how="all")
    table = table.fillna({column: "" for column in ("name", "state", "firm_group") if column in table})
    return table.rename(columns={column: label for column, (label, _) in FIRM_COLUMNS.items()})


def _moves(row: Row) -> list[str]:
    return [short_move(row[column]) for column in ("day", "week", "from_high")]


def printed_firms(reading: Reading) -> list[list[str]]:
    """A star marks the firms on the watchlist."""
    return [
        ["*" * bool(row["listed_since"]) + name_of(row), *_moves(row), fall(row["covar"])]
        + [number(row[index], ".1f") for index in ("sfi", "shi")]
        for row in _rows(reading)
    ]


def notable_firms(reading: Reading, fallers: list[str], most: int) -> list[list[str]]:
    """Those that fell, then those on the watchlist, then the rest by their week."""
    rows = {row["firm"]: row for row in _rows(reading)}
    order = dict.fromkeys([*fallers, *(row["firm"] for row in weak.listed(reading)), *rows])
    return [
        [name_of(row), *_moves(row), f"since {row['listed_since']}" if row["listed_since"] else ""]
        for row in [rows[firm] for firm in order if firm in rows][:most]
    ]


def watchlist_lines(reading: Reading, most: int | None = None) -> list[tuple[str, str]]:
    """Each listed firm with its date and its reason, and beyond `most` the others' ids."""
    listed = weak.listed(reading)
    lines = [(name_of(row), f"Joined {row['listed_since']}; now {weak.reason(reading, row)}") for row in listed[:most]]
    if rest := listed[len(lines) :]:
        lines.append((f"And {len(rest)} more", wording.listing((row["firm"] for row in rest), 20)))
    return lines
