"""Prices from Yahoo, through yfinance. Always the whole history, since past prices change with each dividend."""

import logging
import warnings
from datetime import date, datetime
from typing import Any
from urllib.parse import urlsplit

import pandas as pd
import yfinance
from curl_cffi import requests
from yfinance import exceptions
from yfinance.data import YfData

from covarmon.clock import last_complete_day
from covarmon.config import Settings
from covarmon.folder import Folder
from covarmon.panel.raw import Key, Raw, bars
from covarmon.sources.vendor import Refused, Unavailable, Unreachable, fetch_each


class _Session(requests.Session):
    """Enforces the time limit, and remembers what yfinance hides: how the last request for prices went."""

    def __init__(self, mirror: str | None, timeout: float) -> None:
        super().__init__(impersonate="chrome", trust_env=mirror is None)
        self.mirror, self.limit = mirror, timeout
        self.status: int | None = None
        self.failure: Exception | None = None

    def request(self, method: Any, url: str, *args: Any, **kwargs: Any) -> Any:
        parts = urlsplit(url)
        if self.mirror:
            url = f"{self.mirror.rstrip('/')}{parts.path}{'?' * bool(parts.query)}{parts.query}"
        try:
            response = super().request(method, url, *args, **kwargs | {"timeout": self.limit})
        except requests.exceptions.RequestException as error:
            self.failure = error
            raise
        if "/chart/" in parts.path or response.status_code == 429:
            self.status, self.failure = response.status_code, None
        return response


def _cause(error: Exception, session: _Session, symbol: str) -> Exception:
    if isinstance(error, exceptions.YFRateLimitError) or session.status == 429:
        return Unavailable("Yahoo is limiting requests (HTTP 429); try again later")
    if isinstance(session.failure, requests.exceptions.Timeout):
        return Unavailable("Yahoo did not answer in time; try again later or raise data.timeout_seconds")
    if session.failure:
        return Unreachable("Yahoo cannot be reached; check the network connection and any proxy")
    if session.status and session.status >= 500:
        return Unavailable(f"Yahoo had a server error (HTTP {session.status}); try again later")
    if "locked" in str(error):
        return Unavailable("yfinance's cache in state/yahoo is locked by another process; try again later")
    if isinstance(error, exceptions.YFTickerMissingError) or session.status in (400, 404):
        return Refused(f"Yahoo has no prices for {symbol}; it may have been renamed or delisted, so check `symbol`")
    return Unavailable(f"Yahoo's reply could not be read ({type(error).__name__}); try again later")


def _download(symbol: str, session: _Session, start: date, through: date) -> pd.DataFrame:
    session.status = session.failure = None
    YfData.cache_get.cache_clear()  # It would replay a failed reply.
    try:
        with warnings.catch_warnings(action="ignore"):
            history = yfinance.Ticker(symbol, session=session).history(
                start=start.isoformat(), auto_adjust=False, keepna=True, repair=False, timeout=session.limit
            )
    except Exception as error:  # yfinance lets through whatever its HTTP, JSON and cache layers raise.
        raise _cause(error, session, symbol) from None
    if history.empty:
        raise _cause(exceptions.YFTickerMissingError(symbol, ""), session, symbol)
    days = history.index.tz_localize(None).normalize()  # The exchange's own date; UTC would move some back a day.
    frame = bars(days, history["Adj Close"], history["Close"], history["Volume"], history.get("Stock Splits", 0.0))
    frame = frame[frame.index <= datetime.combine(through, datetime.min.time())]
    frame = frame.groupby(level=0).last() if frame.index.has_duplicates else frame
    if frame["value"].isna().all():
        raise Refused(f"Yahoo has no finished day for {symbol}")
    return frame


def fetch(settings: Settings, folder: Folder) -> Raw:
    symbols = {Key("prices", firm.id): firm.symbol for firm in settings.firms if firm.symbol}
    state = {
        Key("market" if s.transform.startswith("return") else "macro", s.name): s
        for s in settings.state
        if s.source == "yahoo"
    }
    yfinance.config.debug.hide_exceptions = False
    for chatty in ("yfinance", "bs4.dammit"):
        logging.getLogger(chatty).disabled = True
    yfinance.set_tz_cache_location(str(folder.state / "yahoo"))
    through = last_complete_day(settings.monitor)
    with _Session(settings.data.yahoo_url, settings.data.timeout_seconds) as session:
        raw = fetch_each(
            symbols | {key: series.symbol for key, series in state.items()},
            lambda symbol: _download(symbol, session, settings.data.history_start, through),
            settings.data,
        )
    raw.timing |= state
    return raw
