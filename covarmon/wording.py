"""Plain words and number formats, so that the terminal, messages, pages and briefings say the same."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

SIMULATED = "Simulated data: no firm, price or event here is real."
UNKNOWN = "n/a"
FIGURES = {
    "var": "VaR",
    "covar": "CoVaR",
    "delta_covar": "ΔCoVaR (contribution)",
    "exposure_delta_covar": "ΔCoVaR (exposure)",
    "sfi": "Fragility (SFI)",
    "shi": "Hazard (SHI)",
}
MEANINGS = {
    "Typical firm": "The median firm: half did better, and half worse.",
    "VaR": "The one-day fall in price that a firm should exceed only on its worst days (the tail).",
    "CoVaR": "The same fall, if all the other firms are having such a day.",
    "ΔCoVaR": "The extra tail loss that one side's distress brings the other: a firm's contribution, or its exposure.",
    "Fragility (SFI)": "How strongly the others' losses pass to this firm.",
    "Hazard (SHI)": "How strongly each 1% fall of this firm passes to the others. Calm firms score highest.",
    "Network risk (SNRI)": "All links added up, weighted by how risky each end is.",
    "Stress day": "A day when mean CoVaR is above the fence, the upper limit of its usual range in earlier years.",
}
STATUSES = {
    "ok": "trading",
    "first": "first price",
    "resumed": "resumed",
    "excluded": "return excluded",
    "missing": "no price",
    "halted": "halted",
    "invalid": "unusable price",
    "untraded": "untraded price",
    "ended": "ended",
    "left": "left",
    "holiday": "exchange closed",
}


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def number(value: float | None, form: str = ".2f") -> str:
    return format(value, form) if known(value) else UNKNOWN


def percent(value: float | None) -> str:
    return number(value, ".1%")


def change(value: float | None) -> str:
    return number(value, "+.1%")


def price_move(log_change: float) -> str:
    """A log change as the price change that a reader would see quoted."""
    return change(max(math.expm1(min(log_change, 50)), -0.999))


def as_fall(log_loss: float) -> float:
    """A log loss as the fall in price, which stays below 1."""
    return -math.expm1(min(-log_loss, 50))


def fall(log_loss: float | None, form: str = ".1%") -> str:
    """A log loss as people see it. Rounding never makes a total loss of one that is not."""
    if log_loss is None or not known(log_loss):
        return UNKNOWN
    share = as_fall(log_loss)
    return format(min(share, 0.999), ".1%") if share >= 0.99 else format(share, form)


def plain_fall(log_loss: float | None) -> str:
    """For a sentence: whole percentages from 10% on."""
    return fall(log_loss, ".0%" if log_loss is not None and abs(as_fall(log_loss)) >= 0.0995 else ".1%")


def moved(log_change: float) -> str:
    if abs(log_change) < 0.0005:
        return "did not move"
    return f"fell {plain_fall(-log_change)}" if log_change < 0 else f"rose {plain_fall(-log_change).removeprefix('-')}"


def general_fall(typical_move: float, *, over_week: bool = False) -> str:
    return f"General fall: the typical firm {moved(typical_move)}" + " in five days" * over_week


def down_from_high(drawdown: float, typical_drawdown: float | None) -> str:
    """The reason why a firm is on the watchlist."""
    peers = f", against {fall(typical_drawdown, '.0%')} for the typical firm" if known(typical_drawdown) else ""
    return f"down {fall(drawdown, '.0%')} from its high{peers}"


def label(firm: str, name: str | None) -> str:
    return f"{name} ({firm})" if name and name != firm else firm


def short_move(log_change: float | None) -> str:
    """For a table's cell: -62%, +4.1%."""
    if log_change is None or not known(log_change):
        return UNKNOWN
    size = plain_fall(-log_change).removeprefix("-")
    return size if size == "0.0%" else ("-" if log_change < 0 else "+") + size


def money(amount: float) -> str:
    return number(amount, ",.0f" if abs(amount) >= 100 else ".3g")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table in plain text."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def in_prose(parts: Sequence[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listing(names: Iterable[str], most: int = 5) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def age(as_of: date, today: date) -> str:
    days = (today - as_of).days
    return "today's close" if days <= 0 else f"{count(days, 'day')} old"


def one_line(text: str) -> str:
    """Text for a subject or a terminal, without line breaks or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
