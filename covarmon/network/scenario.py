"""What the other firms lose on a day when some firms, or the whole system, fall by a given amount.

Every loss is first put in *usual moves*: the log loss over the size of return that was to be expected. The rule uses
returns alone, so it is the same under every VaR model. docs/scenarios.md explains it and where its constants come from.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from covarmon.models.arrays import Flags, Floats, Ints, lagged, next_day
from covarmon.models.fat_tails import tail_factor

WARM_UP = 20
"""Returns needed before a firm has a usual move."""
CORRELATION_DAYS, CORRELATION_DECAY = 400, 0.99
CORRELATION_LIMIT = 5.0
"""Moves are cut off here for the correlations, so that one collapse does not decide them."""

CEILING = 9.0
"""The most usual moves of one firm's fall that can be common news. What lies beyond is the firm's own."""
OWN_NEWS, OWN_NEWS_GROWTH, DOUBT = 1.0, 0.55, 0.2
"""The margin from the typical to the tail fall, at the tail RULE_TAIL."""
RULE_TAIL = 0.05

LARGE_FIRM_FALL, LARGE_SYSTEM_FALL = 4.0, 3.0
"""In usual moves: the past falls on which the rule is checked."""
RULE_WEIGHT = 60
"""The rule's own margin counts as this many days against what the checks show."""


class Response(NamedTuple):
    """(firms,), in usual moves. The tail loss is the sum of the two."""

    typical: Floats
    margin: Floats


class Outcome(NamedTuple):
    typical: Floats  # (firms,), log losses; meaningless for a firm whose fall was given
    tail: Floats
    checked_days: int  # past days with a large fall, on which the rule was checked
    widening: float  # the factor that those days put on the margin


def _recent_mean(values: pd.DataFrame, decay: float) -> pd.DataFrame:
    """A missing value leaves it as it was."""
    return values.ewm(alpha=1 - decay, min_periods=WARM_UP, ignore_na=True).mean()


def usual_move(losses: Floats) -> Floats:
    """(days, series): the size of return to expect next. Falls count for more than rises, the peers' too."""
    known = pd.DataFrame(losses)
    sizes, falls = known.abs(), 2 * known.clip(lower=0)  # Doubled, since prices fall on half of the days.
    own = 0.4 * _recent_mean(sizes, 0.9) + 0.4 * _recent_mean(sizes, 0.99) + 0.2 * _recent_mean(falls, 0.9)
    own = own.where(own > 0)
    peers = (_recent_mean(falls, 0.7) / own).where(known.notna()).median(axis=1).ffill()
    return own.mul(0.8 + 0.2 * peers, axis=0).to_numpy()


def _levelled(moves: Floats, ceiling: Floats | float) -> Floats:
    """Equal to `moves` while they are small, and never above `ceiling`."""
    return ceiling * np.tanh(moves / ceiling)


def _with_portfolio(correlation: Floats, weights: Floats) -> tuple[Floats, float]:
    """Each firm's correlation with a weighted sum of the firms' moves, and that sum's own usual move."""
    size = float(np.sqrt(weights @ correlation @ weights))
    return np.minimum(correlation @ weights / size, 1.0), size


def _own_news(rho: Floats, shock: float) -> Floats:
    """Firms part ways more on a wilder day, and more so the less they move with its cause."""
    return np.sqrt(1 - rho**2) * (OWN_NEWS + OWN_NEWS_GROWTH * abs(shock))


def after_firms(correlation: Floats, named: Ints, moves: Floats, dilution: Floats | float = 1.0) -> Response:
    """The response to the `named` firms' falls of `moves`. Several large falls are less likely to be own news.

    A loss over two closes holds a second day's unrelated news, which divides its correlation by `dilution`. That does
    not make the firm level off sooner.
    """
    rho, size = _with_portfolio(correlation, np.bincount(named, minlength=len(correlation)).astype(float))
    breadth = np.sqrt(max(1.0, np.tanh(moves / CEILING).sum()))
    shock = _levelled(moves, CEILING * breadth).sum() / size
    passed_on = _levelled(moves[:, None], CEILING * breadth * np.minimum(rho * dilution, 1.0)).sum(axis=0) / size
    return Response(rho * passed_on, _own_news(rho, shock) + DOUBT * rho * shock / breadth)


def after_system(correlation: Floats, usual: Floats, members: Flags, fall: float) -> Response:
    """The response when the prices of the `members` fall by the fraction `fall` on average. Nothing levels off."""
    rho, _ = _with_portfolio(correlation, np.where(members, usual, 0.0))
    slopes = (rho * usual)[members]
    bounds = -np.log1p(-fall) / slopes
    shock = brentq(
        lambda shock: -np.expm1(np.minimum(-slopes * shock, 50)).mean() - fall, bounds.min() - 1, bounds.max() + 1
    )
    return Response(rho * shock, _own_news(rho, shock))


def _widening(errors: list[Floats]) -> float:
    """From each checked day's errors, in margins. It never narrows: a record without a crash proves little."""
    if not errors:
        return 1.0
    counts = np.array([len(day) for day in errors])
    days = counts.sum() ** 2 / (counts**2).sum()  # Kish's effective number: a few crashes supply most of the errors.
    needed = np.quantile(np.concatenate(errors), 1 - RULE_TAIL)
    return max(1.0, float((days * needed + RULE_WEIGHT) / (days + RULE_WEIGHT)))


class Market:
    """Log returns (days, firms), NaN where unknown. What is said of a row uses that row and earlier ones only.

    The exception is a firm whose exchange had already `shut` when the news came. Its loss on a day runs to its next
    close, so for such firms the returns must end with the row that is asked about.
    """

    def __init__(self, returns: Floats, shut: Flags | None = None) -> None:
        self.shut = np.zeros(returns.shape[1], dtype=bool) if shut is None else shut
        self.losses = -np.where(self.shut, returns + next_day(returns), returns)
        self._dilution = np.where(self.shut, np.sqrt(2), 1.0)
        self.usual = usual_move(-returns) * self._dilution
        self.moves = self.losses / lagged(self.usual)
        self._known = np.isfinite(self.moves).astype(float)
        self._cut = np.nan_to_num(self.moves.clip(-CORRELATION_LIMIT, CORRELATION_LIMIT))

    def correlation(self, row: int) -> Floats:
        """Each pair's, over the days on which both traded. A pair that shares too few gets the median pair's."""
        rows = slice(max(0, row + 1 - CORRELATION_DAYS), row + 1)
        cut, known = self._cut[rows], self._known[rows]
        weighted = cut * CORRELATION_DECAY ** np.arange(len(cut))[::-1, None]
        squares = (weighted * cut).T @ known
        shared = (known.T @ known >= WARM_UP) & (squares * squares.T > 0) & ~np.eye(len(squares), dtype=bool)
        measured = (weighted.T @ cut)[shared] / np.sqrt(squares * squares.T)[shared]
        correlation = np.full(squares.shape, np.median(measured) if shared.any() else 0.5)
        correlation[shared] = measured
        correlation = correlation.clip(0.01, 0.99)
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def _checkable(self, large: Flags) -> Ints:
        rows = np.flatnonzero(large & (self._known.sum(axis=1) >= 2))
        return rows[rows >= 3 * WARM_UP]

    @cached_property
    def _errors_after_firms(self) -> dict[int, Floats]:
        """For each day with a large fall of a firm: how far the others came out above typical, in margins."""
        errors, large = {}, (self.moves > LARGE_FIRM_FALL) & ~self.shut
        for row in self._checkable(large.sum(axis=1) > 0):
            correlation, moves, parts = self.correlation(row - 1), self.moves[row], []
            for firm in np.flatnonzero(large[row]):
                typical, margin = after_firms(correlation, np.array([firm]), moves[[firm]], self._dilution)
                parts.append(np.delete((moves - typical) / margin, firm))
            every = np.concatenate(parts)
            errors[int(row)] = every[np.isfinite(every)]
        return errors

    @cached_property
    def _errors_after_system(self) -> dict[int, Floats]:
        errors = {}
        for row in self._checkable(self.system.moves[:, 0] > LARGE_SYSTEM_FALL):
            traded = np.isfinite(self.moves[row])
            fall = -np.expm1(-self.losses[row, traded]).mean()
            typical, margin = after_system(self.correlation(row - 1), self.usual[row - 1], traded, fall)
            errors[int(row)] = (self.moves[row] - typical)[traded] / np.maximum(margin[traded], 1e-9)
        return errors

    @cached_property
    def system(self) -> "Market":
        """The equal-weighted firms as one series."""
        return Market(np.log1p(pd.DataFrame(np.expm1(-self.losses)).mean(axis=1).to_numpy()[:, None]))

    def _outcome(self, row: int, response: Response, errors: dict[int, Floats], tail: float) -> Outcome:
        past = [error for day, error in errors.items() if day <= row]
        widening = _widening(past)
        to_tail = tail_factor(tail) / tail_factor(RULE_TAIL)
        worst = response.typical + widening * to_tail * response.margin
        return Outcome(response.typical * self.usual[row], worst * self.usual[row], len(past), widening)

    def if_firms_fall(self, row: int, named: Ints, falls: Floats, tail: float) -> Outcome:
        """For the day after `row`. `falls` are fractions of the price."""
        moves = -np.log1p(-falls) / self.usual[row, named]
        response = after_firms(self.correlation(row), named, moves, self._dilution)
        return self._outcome(row, response, self._errors_after_firms, tail)

    def if_system_falls(self, row: int, members: Flags, fall: float, tail: float) -> Outcome:
        """For the day after `row`. `fall` is the mean fall of the `members`, as a fraction of the price."""
        response = after_system(self.correlation(row), self.usual[row], members, fall)
        return self._outcome(row, response, self._errors_after_system, tail)

    def days_as_bad(self, named: Ints, falls: Floats) -> Flags:
        """The days on which each of `falls` was matched by a different series, both in price and in usual moves.

        The falls are measured in the usual moves that the `named` series have on the last day.
        """
        losses = -np.log1p(-falls)
        matches = np.zeros((len(self.losses), len(named)))
        for k, (loss, moves) in enumerate(zip(losses, losses / self.usual[-1, named], strict=True)):
            matches[:, k] = ((self.losses >= loss) & (self.moves >= moves)).sum(axis=1)
        return np.asarray((np.sort(matches, axis=1) > np.arange(len(named))).all(axis=1))
