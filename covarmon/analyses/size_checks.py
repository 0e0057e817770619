"""Hold market values against prices and against the books, and withhold what cannot be true.

The limits lie between what failing banks have shown and what a wrong unit gives; docs/sizes.md has both. Every check
looks only backwards. Arrays are (days, firms).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from covarmon.analyses.sizes import known_sizes, market_value_life
from covarmon.config import Settings
from covarmon.models.arrays import Flags, Floats
from covarmon.panel.model import Panel
from covarmon.panel.raw import Key
from covarmon.panel.state import latest_known

HIGH_DAYS = 500
"""Trading days behind a firm's high. A fall from it explains ratios that would otherwise be absurd."""
JUMP = 8
"""A market value may depart from the price by this factor without a reason, as after a merger or a share issue."""
BEYOND_RANGE = 2
"""A larger departure is believed while the value is within this factor of the range that the firm has had."""
FEWEST_FOR_TYPICAL = 3
LIKELY_FACTORS = np.array([10, 100, 1e3, 1e6, 1e9])
USUAL_BOOK_LEVERAGE = 12


class Limit(NamedTuple):
    """On a ratio of two sizes, which fails when `larger` is in a smaller unit of money than `smaller`."""

    larger: str
    smaller: str
    typical_firm: float
    one_firm: float
    usual: float  # a sound bank's ratio

    @property
    def involves_value(self) -> bool:
        return "market_values" in (self.larger, self.smaller)


EQUITY_TO_VALUE = Limit("equity", "market_values", typical_firm=30, one_firm=200, usual=1)
VALUE_TO_EQUITY = Limit("market_values", "equity", typical_firm=30, one_firm=50, usual=1)
ASSETS_TO_EQUITY = Limit("assets", "equity", typical_firm=500, one_firm=1000, usual=USUAL_BOOK_LEVERAGE)
EQUITY_TO_ASSETS = Limit("equity", "assets", typical_firm=1, one_firm=1, usual=1 / USUAL_BOOK_LEVERAGE)


@dataclass(frozen=True)
class Breach:
    """Where a limit is broken, the ratio as given; NaN elsewhere."""

    limit: Limit
    of_typical_firm: Floats  # (days,)
    of_one_firm: Floats  # (days, firms)


@dataclass(frozen=True)
class CheckedSizes:
    """As known at each close. NaN is unknown or withheld."""

    market_values: Floats
    assets: Floats
    equity: Floats
    jumps: Floats  # where the newest given value is withheld, its ratio to the one that the price implies
    breaches: list[Breach]


def likely_factor(ratio: float) -> float:
    """The usual error of unit that is nearest to a ratio above 1."""
    return float(LIKELY_FACTORS[np.abs(np.log(LIKELY_FACTORS / ratio)).argmin()])


def _jumps(values: Floats, prices: Floats, highs: Floats, equity: Floats) -> Floats:
    """For one firm's given values, each one's ratio to the last good value moved with the price; NaN if it is believed.

    A rescue can multiply the shares by a hundred, but only restores a value that the firm once had, or its book value.
    """
    shares, jumps = values / prices, np.full(len(values), np.nan)
    if not (np.abs(np.diff(np.log(shares))) > np.log(JUMP)).any():
        return jumps
    good_shares, lowest, highest = shares[0], values[0], values[0]
    for k, value in enumerate(values):
        highest = max(highest, good_shares * highs[k])
        follows_price = 1 / JUMP <= shares[k] / good_shares <= JUMP
        is_in_range = lowest / BEYOND_RANGE <= value <= highest * BEYOND_RANGE
        is_near_books = equity[k] / JUMP <= value <= equity[k] * JUMP
        if follows_price or is_in_range or is_near_books:
            good_shares, lowest, highest = shares[k], min(lowest, value), max(highest, value)
        else:
            jumps[k] = shares[k] / good_shares
    return jumps


def _carried(
    given: pd.Series, days: np.ndarray, price: Floats, high: Floats, equity: Floats, life: int
) -> tuple[Floats, Floats]:
    """One firm's market value on each day, moved with the price since it was given; and its jumps. Each is (days,)."""
    dated = given.index.to_numpy("datetime64[D]")
    rows = np.searchsorted(days, dated, side="right") - 1
    usable = (rows >= 0) & np.isfinite(given.to_numpy() * price[rows])
    dated, rows, values = dated[usable], rows[usable], given.to_numpy()[usable]
    jumps, positive = np.full(len(values), np.nan), values > 0  # A value of zero says that the firm has none.
    jumps[positive] = _jumps(values[positive], *(series[rows[positive]] for series in (price, high, equity)))
    believed = np.isnan(jumps)
    shares = latest_known(dated[believed], (values / price[rows])[believed], days, life)
    return np.where(shares > 0, shares * price, np.nan), latest_known(dated, jumps, days, life)


def _typical(ratios: Floats) -> Floats:
    """(days,): the middle firm's ratio, where there are enough firms to have one."""
    known = np.isfinite(ratios).sum(axis=1)
    middle = np.sort(ratios, axis=1)[np.arange(len(ratios)), (known - 1) // 2]
    return np.where(known >= FEWEST_FOR_TYPICAL, middle, np.nan)


def _breach(limit: Limit, as_given: Floats, typical: Floats, one_firm: Floats, common: Floats) -> Breach:
    """`typical` and `one_firm` are the ratios that the limits apply to. `common` is what all firms are out by."""
    is_typical_out = _typical(typical) > limit.typical_firm
    is_firm_out = one_firm / common[:, None] > limit.one_firm
    return Breach(limit, np.where(is_typical_out, _typical(as_given), np.nan), np.where(is_firm_out, as_given, np.nan))


def _breaches(value: Floats, value_at_high: Floats, assets: Floats, equity: Floats) -> list[Breach]:
    """Each ratio is taken so that a collapse of the price, or of the equity after it, does not raise it."""
    equity = np.where(equity > 0, equity, np.nan)
    assets = np.where(assets > 0, assets, np.nan)
    to_high, price_to_book, leverage = equity / value_at_high, value / equity, assets / equity
    is_failing = (value < value_at_high / 2) & ~(value > assets)
    to_highest = assets / np.maximum(equity, np.fmax.accumulate(value_at_high, axis=0))

    # If all books are in another unit than the values, a single firm is judged as if they were not.
    books_out = (_typical(to_high) > EQUITY_TO_VALUE.typical_firm) | (
        _typical(price_to_book) > VALUE_TO_EQUITY.typical_firm
    )
    common, none = np.where(books_out, _typical(price_to_book), 1.0), np.ones(len(value))
    return [
        _breach(EQUITY_TO_VALUE, 1 / price_to_book, to_high, to_high, 1 / common),
        _breach(VALUE_TO_EQUITY, price_to_book, price_to_book, np.where(is_failing, np.nan, price_to_book), common),
        _breach(ASSETS_TO_EQUITY, leverage, leverage, to_highest, none),
        _breach(EQUITY_TO_ASSETS, 1 / leverage, 1 / leverage, 1 / leverage, none),
    ]


def _withheld(breaches: list[Breach]) -> tuple[Flags, Flags]:
    """Where market values and where books are withheld.

    When all firms are out alike, their values still compare with each other. For one firm, either side may be wrong.
    """
    values, books = np.zeros((2, *breaches[0].of_one_firm.shape), dtype=bool)
    for breach in breaches:
        books |= np.isfinite(breach.of_one_firm) | np.isfinite(breach.of_typical_firm)[:, None]
        if breach.limit.involves_value:
            values |= np.isfinite(breach.of_one_firm)
    return values, books


def check_sizes(panel: Panel, extras: Mapping[Key, pd.DataFrame], settings: Settings) -> CheckedSizes:
    lag, life = settings.data.reporting_lag_days, market_value_life(settings)
    assets, equity = (known_sizes(extras, kind, panel.firms, panel.dates, lag) for kind in ("assets", "equity"))
    last_price = pd.DataFrame(np.where(panel.priced, np.exp(np.nancumsum(panel.moves, axis=0)), np.nan)).ffill()
    price, high = last_price.to_numpy(), last_price.rolling(HIGH_DAYS, min_periods=1).max().to_numpy()
    value, jumps = np.full((2, *price.shape), np.nan)
    for j, firm in enumerate(panel.firms):
        if (frame := extras.get(Key("market_values", firm))) is not None:
            own = price[:, j], high[:, j], equity[:, j]
            value[:, j], jumps[:, j] = _carried(frame["value"], panel.dates, *own, life)
    breaches = _breaches(value, value * high / price, assets, equity)
    no_value, no_books = _withheld(breaches)
    return CheckedSizes(
        market_values=np.where(no_value, np.nan, value),
        assets=np.where(no_books, np.nan, assets),
        equity=np.where(no_books, np.nan, equity),
        jumps=jumps,
        breaches=breaches,
    )
