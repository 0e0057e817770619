"""Prices from Yahoo. Always the whole history, since past prices change with each dividend."""

from collections.abc import Collection
from datetime import date

import pandas as pd
from yfinance.exceptions import YFTickerMissingError

from covarmon.clock import last_complete_day
from covarmon.config import Settings
from covarmon.folder import Folder
from covarmon.panel.raw import Key, Raw
from covarmon.sources.vendor import Refused, fetch_each
from covarmon.sources.yahoo_bars import history_bars
from covarmon.sources.yahoo_session import Session, connect


def download(session: Session, symbol: str, start: date, through: date) -> tuple[pd.DataFrame, str | None]:
    """The finished days, and the currency of their prices."""
    with session.asking(symbol, "prices") as ticker:
        history = ticker.history(
            start=start.isoformat(), auto_adjust=False, keepna=True, repair=False, timeout=session.limit
        )
        if history.empty:
            raise YFTickerMissingError(symbol, "")
        currency = ticker.get_history_metadata().get("currency")
    frame = history_bars(history)
    frame = frame[frame.index <= pd.Timestamp(through)]
    frame = frame.groupby(level=0).last() if frame.index.has_duplicates else frame
    if frame["value"].isna().all():
        raise Refused(f"Yahoo has no finished day for {symbol}")
    return frame, currency


def fetch(settings: Settings, folder: Folder, first: Collection[str] = ()) -> Raw:
    """The series named in `first` are asked for before the others, so that a rate limit cannot starve them."""
    firms = {Key("prices", firm.id): firm.symbol for firm in settings.firms if firm.symbol}
    state = {
        Key("market" if s.transform.startswith("return") else "macro", s.name): s
        for s in settings.state
        if s.source == "yahoo"
    }
    symbols = firms | {key: series.symbol for key, series in state.items()}
    in_order = dict(sorted(symbols.items(), key=lambda item: item[0].name not in first))
    through = last_complete_day(settings.monitor)
    currencies: dict[str, str | None] = {}

    def prices(symbol: str) -> pd.DataFrame:
        frame, currencies[symbol] = download(session, symbol, settings.data.history_start, through)
        return frame

    with connect(settings.data, folder) as session:
        raw = fetch_each(in_order, prices, settings.data)
    raw.timing |= state
    raw.currencies = {key.name: currency for key, symbol in firms.items() if (currency := currencies.get(symbol))}
    return raw
