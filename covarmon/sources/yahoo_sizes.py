"""Shares outstanding, balance sheets and exchange rates from Yahoo, as it gives them."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from covarmon.sources.valuation import NOTHING
from covarmon.sources.vendor import GIVE_UP_AFTER, Refused, Unavailable, Unreachable
from covarmon.sources.yahoo import download
from covarmon.sources.yahoo_session import Session

ITEMS = {"assets": ("TotalAssets",), "equity": ("CommonStockEquity", "StockholdersEquity")}
"""Yahoo's names for each figure, the best first. Common equity is the book value of the shares that are priced."""
EARLIEST = date(2015, 1, 1)
"""Yahoo has no earlier share counts or accounts, so no earlier exchange rate is needed."""


@dataclass(frozen=True)
class Accounts:
    shares: pd.Series  # by the day on which Yahoo recorded the count
    sheets: pd.DataFrame  # by the balance sheet's date: assets, equity, currency


def _shares(session: Session, symbol: str) -> pd.Series:
    with session.asking(symbol, "share count") as ticker:
        counts = ticker.get_shares_full(start=EARLIEST.isoformat())
    if counts is None:
        return NOTHING
    counts = counts.astype(float).set_axis(counts.index.tz_localize(None).normalize())
    return counts[counts > 0].groupby(level=0).median()  # A day can have several counts.


def _currencies(session: Session) -> dict[pd.Timestamp, str | None]:
    """The currency of each balance sheet in the latest replies. yfinance leaves it out of its table."""
    return {
        pd.Timestamp(entry["asOfDate"]): entry.get("currencyCode")
        for reply in session.replies
        if reply.ok
        for result in reply.json()["timeseries"]["result"] or ()
        for name, entries in result.items()
        if name.endswith("TotalAssets")
        for entry in entries
        if entry
    }


def _sheets(session: Session, symbol: str, frequency: str) -> pd.DataFrame:
    with session.asking(symbol, "balance sheet") as ticker:
        try:
            table = ticker.get_balance_sheet(freq=frequency).T
        except Exception:  # yfinance fails on a good reply that holds no values.
            if session.failure or session.status != 200 or _currencies(session):
                raise
            table = pd.DataFrame(index=pd.DatetimeIndex([]))
        figures = {
            kind: table.reindex(columns=list(names)).astype(float).bfill(axis=1).iloc[:, 0]
            for kind, names in ITEMS.items()
        }
        return pd.DataFrame(figures).assign(currency=pd.Series(_currencies(session), dtype=object))


class SizeFetcher:
    """Asks once for each thing, and stops when Yahoo keeps failing: sizes must not delay the evening's alerts."""

    def __init__(self, session: Session, through: date) -> None:
        self.session, self.through, self.failures = session, through, 0

    @property
    def gave_up(self) -> bool:
        return self.failures >= GIVE_UP_AFTER

    def _count(self, error: Unavailable) -> None:
        self.failures += GIVE_UP_AFTER if isinstance(error, Unreachable) else 1

    def accounts(self, symbol: str) -> Accounts:
        """Raises Refused or Unavailable."""
        try:
            shares = _shares(self.session, symbol)
            quarterly, yearly = (_sheets(self.session, symbol, frequency) for frequency in ("quarterly", "yearly"))
        except Unavailable as error:
            self._count(error)
            raise
        self.failures = 0
        sheets = quarterly.combine_first(yearly)
        sheets.index = pd.DatetimeIndex(sheets.index)
        return Accounts(shares, sheets[sheets["assets"] > 0].sort_index())

    def rates(self, currency: str, into: str) -> pd.Series:
        """The daily price of a currency in another. Empty if it cannot be had."""
        try:
            if not self.gave_up:
                closes = download(self.session, f"{currency}{into}=X", EARLIEST, self.through)[0]["value"]
                return closes[closes > 0]
        except Unavailable as error:
            self._count(error)
        except Refused:
            pass
        return NOTHING
