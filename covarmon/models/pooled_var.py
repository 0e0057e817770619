"""The default VaR: one quantile regression, for all firms together, of tomorrow's loss on measures of volatility.

The loss and every measure are divided by the firm's base volatility, so that firms can share coefficients.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from covarmon.models.arrays import Floats, Ints, known_or, lagged, mean_of_known, median_of_known, next_day, over
from covarmon.models.fat_tails import tail_factor
from covarmon.models.pooled_quantile import fit_at_any_tail
from covarmon.models.volatility import ewma

PRIOR = {
    "level": 2.18,
    "fast": 0.36,
    "slow": 0.23,
    "falls": 0.10,
    "peers_fast": 0.45,
    "peers_falls": 0.31,
    "peers_latest_falls": 0.30,
    "implied": 1.07,
    "range": 0.87,
    "slow_range": 0.56,
    "peers_range": 0.59,
}
"""Coefficients at the 5% tail, from one fit on nine real panels together. A monitor's own fits start from them."""
LATER_NEWS_PRIOR = {"later_zones": 0.21, "own_zone": -0.07}
"""The same for a firm whose exchange closes before others, from one fit on 18 banks of Europe and America."""
FIRMNESS, LEVEL_FIRMNESS = 8.0, 700.0
"""The ridge towards the prior, for each firm: firms move together, so more of them are little more evidence."""
HISTORY_DAYS = 2000
LARGEST_NEWS = 6.0
"""In base volatilities: one firm's collapse is not its whole time zone's news."""
FLOOR = 1.0
"""The least VaR at the 5% tail, in base volatilities. The usual one is about 2."""

_IMPLIED_VOLATILITY = re.compile(r"VIX(CLS)?(?![A-Z0-9])|(?<![A-Z])(VSTOXX|V2TX|V2X|VDAX|VFTSE|VSMI|VHSI|VXN)")


def implied_volatility_level(names: Sequence[str], state: Floats) -> Floats:
    """(days,): the log of VIX over its own EWMA; 0 on a day without it. Several such indices are averaged.

    An index is known by its name. It counts only while all its values have been positive: a change or a return is
    not a level.
    """
    index = state[:, [k for k, name in enumerate(names) if _IMPLIED_VOLATILITY.search(name.upper())]]
    index = np.where(np.logical_or.accumulate(index <= 0, axis=0), np.nan, index)
    return known_or(mean_of_known(np.log(index / ewma(index, 0.96))), 0.0).clip(-0.7, 0.7)


def _base_volatility(moves: Floats) -> Floats:
    """The EWMA of absolute returns. A price that stands still cannot take it below a quarter of the long-run one."""
    base = np.maximum(ewma(moves, 0.96), ewma(moves, 0.995) / 4)
    return np.where(base > 0, base, np.nan)


def _range_surprise(moves: Floats, ranges: Floats) -> Floats:
    """What the day's true range, put on the scale of absolute returns, adds to the absolute return; 0 without it."""
    usual_ratio = over(ewma(np.where(np.isfinite(ranges), moves, np.nan), 0.99), ewma(ranges, 0.99))
    return known_or(ranges * usual_ratio, moves) - moves


def _regressors(returns: Floats, ranges: Floats, implied: Floats, base: Floats) -> Floats:
    """(days, firms, regressors), in the order of PRIOR. All but the level are near 0 in ordinary times."""
    moves, falls = np.abs(returns), 2 * np.maximum(-returns, 0.0)
    surprise = _range_surprise(moves, ranges)

    def own(values: Floats, decay: float) -> Floats:
        return ewma(values, decay) / base

    def peers(measure: Floats) -> Floats:
        """The median among the firms that traded that day."""
        return known_or(median_of_known(np.where(np.isfinite(returns), measure, np.nan)), measure)

    fast, recent_falls = own(moves, 0.8) - 1, own(falls, 0.9) - 1
    columns = {
        "level": np.ones(base.shape),
        "fast": fast,
        "slow": own(moves, 0.995) - 1,
        "falls": recent_falls,
        "peers_fast": peers(fast),
        "peers_falls": peers(recent_falls),
        "peers_latest_falls": peers(own(falls, 0.6)) - 1,
        "implied": np.broadcast_to(implied[:, None], base.shape),
        "range": own(surprise, 0.9),
        "slow_range": own(surprise, 0.97),
        "peers_range": peers(own(surprise, 0.5)),
    }
    return np.stack([columns[name] for name in PRIOR], axis=-1).clip(-3.0, 3.0)


def later_news(returns: Floats, zones: Ints) -> Floats | None:
    """(days, firms, regressors): the day's mean loss in the time zones that closed after the firm's, and in its own.

    What the later zones lost beyond the firm's own is news that its price shows only tomorrow. The earlier a zone
    closes the more it misses, so each has its own two regressors, in base volatilities. They are 0 for the firms of
    other zones and on a day when no later peer traded. The result is None if no firm ever has any.
    """
    if not zones.any():
        return None
    losses = (-returns / lagged(_base_volatility(np.abs(returns)))).clip(-LARGEST_NEWS, LARGEST_NEWS)
    news = np.zeros((*returns.shape, zones.max(), 2))
    for zone in range(zones.max()):
        later, own = (mean_of_known(np.where(peers, losses, np.nan)) for peers in (zones > zone, zones == zone))
        days, firms = np.nonzero((zones == zone) & np.isfinite(later)[:, None])
        news[days, firms, zone] = np.column_stack([later, known_or(own, 0.0)])[days]
    return news.reshape(*returns.shape, -1) if news.any() else None


def _firmness(names: Iterable[str], tail: float) -> Floats:
    """At 5% the level is nearly the same in all markets, and is held firmly so that one crisis does not lift it.

    Further out, markets differ more.
    """
    return np.array([LEVEL_FIRMNESS * min(tail / 0.05, 1.0) if name == "level" else FIRMNESS for name in names])


def days_before(row: int) -> Ints:
    """The forecasts whose outcome is known at the close of `row`, as far back as the pooled models look."""
    return np.arange(max(0, row - HISTORY_DAYS), row)


class PooledVar:
    """`returns` and `ranges` are (days, series), NaN where unknown. Row t of anything here is known at t's close."""

    def __init__(
        self, returns: Floats, ranges: Floats, implied: Floats, tail: float, later: Floats | None = None
    ) -> None:
        """`later` is the series' `later_news`."""
        self.returns, self.tail = returns, tail
        self.base = _base_volatility(np.abs(returns))
        self.next_loss = -next_day(returns)
        self._regressors, self._prior = _regressors(returns, ranges, implied, self.base), list(PRIOR.items())
        if later is not None:
            self._regressors = np.dstack([self._regressors, later])
            self._prior += list(LATER_NEWS_PRIOR.items()) * (later.shape[-1] // len(LATER_NEWS_PRIOR))
        self._fitted: dict[int, Floats] = {}

    def coefficients(self, fitted_on: int) -> Floats:
        if fitted_on not in self._fitted:
            past, (names, values) = days_before(fitted_on), zip(*self._prior, strict=True)
            losses, prior = self.next_loss[past] / self.base[past], np.array(values)
            firmness = _firmness(names, self.tail) * self.base.shape[1]
            self._fitted[fitted_on] = fit_at_any_tail(losses, self._regressors[past], self.tail, prior, firmness)
        return self._fitted[fitted_on]

    def forecast(self, rows: Ints, fitted_on: int) -> Floats:
        """(rows, series): VaR as a positive loss, with the coefficients fitted at the close of row `fitted_on`."""
        multiple = self._regressors[rows] @ self.coefficients(fitted_on)
        return self.base[rows] * np.maximum(multiple, FLOOR * tail_factor(self.tail))
