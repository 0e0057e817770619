"""The watchlist's figures and the clear ties, as rows for the store."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.estimation.cohort import zones_in_use
from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.panel.model import Panel, Status
from covarmon.standing import links, watchlist
from covarmon.standing.prices import Prices


def _watched(prices: Prices, settings: Settings) -> Flags:
    """Firms that have had a price and are members."""
    panel = prices.panel
    watched = np.isfinite(prices.last_level) & (panel.status != Status.LEFT)
    for firm in settings.firms:
        if firm.since and firm.id in panel.firms:
            watched[panel.dates < np.datetime64(firm.since), panel.firms.index(firm.id)] = False
    return watched


def _at_last_price(values: Floats) -> Floats:
    return pd.DataFrame(values).ffill().to_numpy()


def watch_figures(
    panel: Panel, settings: Settings, first: int = 0, listed: Mapping[str, date] | None = None
) -> dict[str, np.ndarray]:
    """Each (days, firms). The list is followed from row `first`, on the eve of which it held `listed`.

    A firm without a price keeps the drawdowns and the score of its last one.
    """
    prices = Prices(panel)
    score, watched = watchlist.watch_score(prices), _watched(prices, settings)
    before = np.array([(listed or {}).get(firm) for firm in panel.firms], dtype="datetime64[D]")
    since = watchlist.listed_since(prices, score, watched, first, before, settings.alerts.watchlist)
    return {
        "watched": watched,
        "own_fall": prices.own_fall(by_zone=settings.model.time_zones),
        "drawdown": _at_last_price(prices.drawdown),
        "relative_drawdown": _at_last_price(prices.relative_drawdown),
        "watch_score": _at_last_price(score),
        "listed_since": since,
    }


def _clear_sources(panel: Panel, settings: Settings, first: int) -> np.ndarray:
    """(days, firms) of ids or None, from row `first` on."""
    scaled, window = links.scaled_returns(panel.returns, settings.model.volatility_decay), settings.model.window
    sources, names = np.full(scaled.shape, None, dtype=object), np.array(panel.firms, dtype=object)
    zones = zones_in_use(panel, settings.model)
    for t in range(first, len(scaled)):
        past = scaled[max(0, t - window + 1) : t + 1]
        present: Ints = np.flatnonzero(np.isfinite(past).sum(axis=0) >= links.LEAST_DAYS)
        partners = links.clear_sources(past[:, present], zones[t, present])
        tied = partners != links.NONE
        sources[t, present[tied]] = names[present[partners[tied]]]
    return sources


def watch_rows(panel: Panel, settings: Settings, first: int, listed: Mapping[str, date] | None) -> pd.DataFrame:
    """Rows for the days from `first` on. Without the `listed` of a stored day, the list is followed from the start."""
    figures = watch_figures(panel, settings, 0 if listed is None else first, listed)
    figures["clear_source"] = _clear_sources(panel, settings, first)
    figures["listed_since"] = figures["listed_since"].astype("datetime64[s]")
    return long_rows(panel, figures.pop("watched"), figures, first)


def long_rows(panel: Panel, chosen: Flags, figures: Mapping[str, np.ndarray], first: int) -> pd.DataFrame:
    """One row for each chosen firm and day from row `first` on."""
    t, j = np.nonzero(chosen[first:])
    keys = {"as_of": panel.dates[first + t].astype("datetime64[s]"), "firm": np.array(panel.firms, dtype=object)[j]}
    return pd.DataFrame(keys | {name: values[first + t, j] for name, values in figures.items()})
