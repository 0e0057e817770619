"""Whose capital is thinnest at market prices? A list beside the watchlist, which raises no level."""

from covarmon.presentation.story.parts import median_of, name_of, named
from covarmon.store.database import Row

RECORD = (
    "It raises no alert. In tests it held 6 of the 11 firms that failed or were rescued in the 27 months after 2006, "
    "when prices gave no sign; at the end of 2021 it missed all 3 that failed in 2023."
)
"""As `python -m benchmarks lists` measures it. Few monitors see enough failures to have a record of their own."""


def _with_leverage(firms: list[Row]) -> list[Row]:
    return [row for row in firms if row["market_leverage"] is not None]


def listed(firms: list[Row]) -> list[Row]:
    """Of a reading's firms, those with thin capital, thinnest first."""
    return sorted((row for row in firms if row["thin_capital"]), key=lambda row: -row["market_leverage"])


def _times(leverage: float) -> str:
    return f"{leverage:,.0f}" if leverage >= 10 else f"{leverage:.1f}"


def _entry(row: Row, *, is_first: bool) -> str:
    market, book = _times(row["market_leverage"]), row["book_leverage"]
    books = f"{'book leverage ' * is_first}{_times(book)}" if book else "no book equity"
    if is_first:
        return f"{name_of(row)}, whose debt and shares come to {market} times its market value ({books})"
    return f"{name_of(row)} at {market} ({books})"


def answer(firms: list[Row]) -> str | None:
    """None where too few firms have a market value and a balance sheet."""
    rows, known = listed(firms), _with_leverage(firms)
    typical = median_of(known, "market_leverage")
    if not rows or typical is None:
        return None
    entries = [_entry(row, is_first=row is rows[0]) for row in rows]
    return f"Capital is thinnest at {named(entries)}; the typical firm stands at {_times(typical)}."


def record(firms: list[Row]) -> str:
    known = len(_with_leverage(firms))
    whole = "the firms" if known == len(firms) else f"the {known} firms with known sizes"
    return f"That list always holds a fifth of {whole}, however sound they are. {RECORD}"


def sentences(firms: list[Row]) -> list[str]:
    """The list and its record, or nothing."""
    return [text, record(firms)] if (text := answer(firms)) else []
