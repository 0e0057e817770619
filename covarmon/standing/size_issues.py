"""Say which sizes were withheld, the likely reason, and how to mend it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from covarmon.analyses.size_checks import Breach, CheckedSizes, Limit, likely_factor
from covarmon.config.money import MULTIPLES, Unit, parse_unit
from covarmon.models.arrays import Floats
from covarmon.panel.model import Panel
from covarmon.panel.raw import ALL_FIRMS

WORDS = {"market_values": "market value", "assets": "total assets", "equity": "book equity"}
Spell = tuple[int, int, str, str]
"""The first and last row, the kind of issue and its detail."""


class Finding(NamedTuple):
    """One unbroken spell of a fault."""

    first: date
    last: date
    series: str
    kind: str
    detail: str


def _spells(ratios: Floats) -> Iterator[tuple[int, int]]:
    """The first and last row of each run of known ratios (days,)."""
    edges = np.flatnonzero(np.diff(np.isfinite(ratios), prepend=False, append=False))
    return ((start, end - 1) for start, end in edges.reshape(-1, 2))


def _jump_detail(ratio: float) -> str:
    size, direction = max(ratio, 1 / ratio), "larger" if ratio > 1 else "smaller"
    return (
        f"Its market value is given {size:,.0f} times {direction} than its price implies, so it is likely out by a "
        f"factor of {likely_factor(size):,.0f}. The last good value is moved with the price instead. Mend the file, "
        "or put the later values in a [[files]] entry with a `money_unit` of its own."
    )


def _evidence(limit: Limit, ratio: float) -> str:
    return (
        f"{WORDS[limit.larger]} of {ratio:,.{0 if ratio > 10 else 1}f} times its {WORDS[limit.smaller]}, "
        f"so their units likely differ by a factor of {likely_factor(ratio / limit.usual):,.0f}."
    )


def _unit_advice(limit: Limit, ratio: float, odd_kinds: list[str], monitor_unit: str | None) -> str:
    """The other sizes are taken to be in the monitor's unit."""
    unit, factor = parse_unit(monitor_unit), likely_factor(ratio / limit.usual)
    currency, multiple = unit or Unit(None, 1e6)
    multiple = multiple / factor if limit.larger in odd_kinds else multiple * factor
    if multiple not in MULTIPLES:
        return "Give each file of sizes its own `money_unit` under [[files]], and check that they share one currency."
    odd_unit = " ".join(filter(None, [currency, MULTIPLES[multiple][0]]))
    premise = f"{monitor_unit}, set" if unit else 'millions, set `money_unit = "million"` under [data], and'
    where = f"under [[files]] for the {' and the '.join(odd_kinds)}"
    return f'If the market values are in {premise} `money_unit = "{odd_unit}"` {where}.'


def _of_all_firms(breaches: list[Breach], monitor_unit: str | None) -> Iterator[Spell]:
    """Equity is held against both other sizes. If it fits neither it is the odd one; else the one that it misses is."""
    ratios = np.array([breach.of_typical_firm for breach in breaches])
    for first, last in _spells(np.fmax.reduce(ratios)):
        broken = [(b.limit, ratio) for b in breaches if np.isfinite(ratio := b.of_typical_firm[first])]
        limit, ratio = broken[0]
        odd_kinds = ["equity"] if len(broken) > 1 else ["assets", "equity"] if limit.involves_value else ["assets"]
        detail = (
            f"The typical firm is given {_evidence(limit, ratio)} All balance sheets are withheld, and SRISK with "
            f"them. {_unit_advice(limit, ratio, odd_kinds, monitor_unit)} `covarmon restate` then mends stored days."
        )
        yield first, last, "size_mismatch", detail


def _of_one_firm(sizes: CheckedSizes, j: int) -> Iterator[Spell]:
    """While all books are withheld, a firm's own are no further news."""
    for first, last in _spells(sizes.jumps[:, j]):
        yield first, last, "size_jump", _jump_detail(sizes.jumps[first, j])
    all_out = np.isfinite([breach.of_typical_firm for breach in sizes.breaches]).any(axis=0)
    ratios = np.array(
        [np.where(all_out & (not b.limit.involves_value), np.nan, b.of_one_firm[:, j]) for b in sizes.breaches]
    )
    for first, last in _spells(np.fmax.reduce(ratios)):
        k = np.isfinite(ratios[:, first]).argmax()
        limit = sizes.breaches[k].limit
        detail = (
            f"It is given {_evidence(limit, ratios[k, first])} Its "
            f"{'sizes are' if limit.involves_value else 'balance sheet is'} withheld. Mend the file, or read this "
            "firm in a [[files]] entry with a `money_unit` of its own."
        )
        yield first, last, "size_mismatch", detail


def findings(panel: Panel, sizes: CheckedSizes, monitor_unit: str | None) -> list[Finding]:
    spells = [(ALL_FIRMS, spell) for spell in _of_all_firms(sizes.breaches, monitor_unit)]
    spells += [(firm, spell) for j, firm in enumerate(panel.firms) for spell in _of_one_firm(sizes, j)]
    days = panel.dates.tolist()
    return [Finding(days[first], days[last], series, kind, detail) for series, (first, last, kind, detail) in spells]
