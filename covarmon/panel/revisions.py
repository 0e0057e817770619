"""Lay a newly built panel over the stored one without rewriting what was published."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from covarmon.panel.model import PRICED, Panel, Status

RETURN_TOLERANCE = 1e-4
"""Vendors round adjusted prices anew on every download; a smaller change in a return is no revision."""


class Revision(NamedTuple):
    date: date
    series: str
    stored: float
    revised: float
    applied: bool  # a value that arrived late fills a blank; it replaces nothing


@dataclass(frozen=True)
class Overlay:
    panel: Panel
    revisions: list[Revision]
    first_changed: int  # the first row that differs from the stored panel


def _placed(values: np.ndarray, dates: np.ndarray, names: tuple[str, ...], like: tuple, blank: float) -> np.ndarray:
    """`values` on the dates and names of `like`."""
    all_dates, all_names = like
    out = np.full((len(all_dates), len(all_names)), blank, dtype=values.dtype)
    rows = np.isin(dates, all_dates)
    out[np.ix_(np.searchsorted(all_dates, dates[rows]), [all_names.index(name) for name in names])] = values[rows]
    return out


def overlay(stored: Panel, fresh: Panel) -> Overlay:
    """Stored days keep their calendar and values, except for blanks that late data fills. Later days are fresh."""
    if not len(stored.dates):
        return Overlay(fresh, [], 0)
    frozen = len(stored.dates)
    dates = np.concatenate([stored.dates, fresh.dates[fresh.dates > stored.dates[-1]]])
    firms = tuple(sorted({*stored.firms, *fresh.firms}))
    variables = tuple(sorted({*stored.variables, *fresh.variables}))

    def both(field: str, blank: float = np.nan) -> list[np.ndarray]:
        axis, names = ("variables", variables) if field == "state" else ("firms", firms)
        return [_placed(getattr(p, field), p.dates, getattr(p, axis), (dates, names), blank) for p in (stored, fresh)]

    (old_status, status), (old_returns, returns), (old_moves, moves) = (
        both("status", Status.UNLISTED),
        both("returns"),
        both("moves"),
    )
    old_state, state = both("state")
    past = (np.arange(len(dates)) < frozen)[:, None]
    blank = ~np.isin(old_status, (Status.OK, Status.EXCLUDED, Status.LEFT))
    # Where the prices are as they were, and only the rules for holidays and gaps differ, there is nothing to revise.
    same_move = np.isclose(old_moves, moves, rtol=0, atol=RETURN_TOLERANCE)
    same_prices = same_move & (np.isnan(old_returns) | np.isnan(returns))
    same_prices |= (status == Status.HOLIDAY) & ~(np.abs(old_returns) > RETURN_TOLERANCE)
    # The same goes for a date that is a trading day only in some regions, and the stored move that spans it.
    added = ~np.isin(fresh.dates, stored.dates) & (fresh.dates < stored.dates[-1])
    regional = added & (fresh.status == Status.HOLIDAY).any(axis=1)
    days_after = np.searchsorted(dates, fresh.dates[regional])
    same_prices[days_after] |= old_status[days_after] == Status.RESUMED
    late = past & blank & np.isin(status, PRICED) & (status != old_status) & ~same_prices
    late_state = past & np.isnan(old_state) & np.isfinite(state)
    offered = np.isin(np.arange(len(firms)), [firms.index(firm) for firm in fresh.firms])
    seen = np.isin(dates, fresh.dates) | (dates <= fresh.dates.max(initial=dates[0] - 1))
    same_return = np.isclose(old_returns, returns, rtol=0, atol=RETURN_TOLERANCE, equal_nan=True)
    differs = past & seen[:, None] & offered & ~same_return & ~same_prices
    state_differs = past & np.isfinite(state) & ~np.isclose(old_state, state, rtol=1e-4, atol=1e-5)
    revisions = [
        Revision(dates[t].item(), names[j], float(old[t, j]), float(new[t, j]), bool(applied[t, j]))
        for names, old, new, applied, changed in (
            (firms, old_returns, returns, late, differs | late),
            (variables, old_state, state, late_state, state_differs),
        )
        for t, j in np.argwhere(changed)
    ]
    revisions += [Revision(day.item(), "calendar", np.nan, np.nan, False) for day in fresh.dates[added & ~regional]]
    status[~past & ~offered] = Status.LEFT
    keep = past & ~late
    # A blank range is filled wherever the stored return still stands. That revises nothing.
    old_ranges, ranges = both("ranges")
    new_range = keep & np.isnan(old_ranges) & np.isfinite(ranges) & same_return
    # So are the zones of a day that was stored without any.
    old_zones, zones = both("zones", 0)
    new_zones = past & ~old_zones.any(axis=1, keepdims=True) & (zones > 0)
    panel = Panel(
        dates,
        firms,
        np.where(keep, old_status, status),
        np.where(keep, old_returns, returns),
        np.where(keep, old_moves, moves),
        variables,
        np.where(past & ~late_state, old_state, state),
        np.where(keep & ~new_range, old_ranges, ranges),
        zones=np.where(keep & ~new_zones & (old_status != Status.UNLISTED), old_zones, zones),
    )
    filled = np.flatnonzero((late | new_range | new_zones).any(axis=1) | late_state.any(axis=1))
    return Overlay(panel, revisions, int(filled[0]) if len(filled) else frozen)
