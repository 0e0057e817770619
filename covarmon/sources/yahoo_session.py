"""A connection to Yahoo through yfinance, on which every failure has a named cause."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import yfinance
from curl_cffi import requests
from yfinance import exceptions
from yfinance.data import YfData

from covarmon import trust
from covarmon.config.data import DataSettings
from covarmon.folder import Folder
from covarmon.sources import vendor
from covarmon.sources.vendor import Limited, Refused, Unavailable

DATA_PATHS = ("/chart/", "/timeseries/")
"""The other requests are for cookies, and may fail without harm."""


class Session(requests.Session):
    """Enforces the time limit, and remembers what yfinance hides: how the requests for data went."""

    def __init__(self, settings: DataSettings, folder: Folder, certificates: str) -> None:
        super().__init__(impersonate="chrome", trust_env=settings.yahoo_url is None)
        self.verify: Any = certificates
        self.mirror, self.limit = settings.yahoo_url, settings.timeout_seconds
        self.replies: list[Any] = []
        self.failure: Exception | None = None
        yfinance.config.debug.hide_exceptions = False
        folder.make_state()  # yfinance would make it readable by all.
        yfinance.set_tz_cache_location(str(folder.state / "yahoo"))
        for chatty in ("yfinance", "bs4.dammit"):
            logging.getLogger(chatty).disabled = True

    def request(self, method: Any, url: str, *args: Any, **kwargs: Any) -> Any:
        parts = urlsplit(url)
        if self.mirror:
            url = f"{self.mirror.rstrip('/')}{parts.path}{'?' * bool(parts.query)}{parts.query}"
        try:
            response = super().request(method, url, *args, **kwargs | {"timeout": self.limit})
        except requests.exceptions.RequestException as error:
            self.failure = error
            raise
        if any(path in parts.path for path in DATA_PATHS) or response.status_code == 429:
            self.replies.append(response)
            self.failure = None
        return response

    @property
    def status(self) -> int | None:
        return self.replies[-1].status_code if self.replies else None

    @contextmanager
    def asking(self, symbol: str, what: str) -> Iterator[yfinance.Ticker]:
        """Whatever goes wrong in the block is raised as Refused or Unavailable."""
        self.replies, self.failure = [], None
        YfData.cache_get.cache_clear()  # It would replay a failed reply.
        try:
            with warnings.catch_warnings(action="ignore"):
                yield yfinance.Ticker(symbol, session=self)
        except Exception as error:  # yfinance lets through whatever its HTTP, JSON and cache layers raise.
            raise self._cause(error, symbol, what) from None

    def _cause(self, error: Exception, symbol: str, what: str) -> Exception:
        failure, status = self.failure, self.status
        if isinstance(error, exceptions.YFRateLimitError) or status == 429:
            return Limited("Yahoo is limiting requests (HTTP 429); try again later")
        if isinstance(failure, requests.exceptions.Timeout):
            return vendor.timed_out("Yahoo")
        if failure:
            return vendor.unreachable("Yahoo", failure)
        if status and status >= 500:
            return Unavailable(f"Yahoo had a server error (HTTP {status}); try again later")
        if status in (401, 403):
            return Limited(f"Yahoo turned the request away (HTTP {status}); try again later")
        if "locked" in str(error):
            return Unavailable("yfinance's cache in state/yahoo is locked by another process; try again later")
        if isinstance(error, exceptions.YFTickerMissingError) or status in (400, 404):
            return Refused(f"Yahoo has no {what} for {symbol}; it may have been renamed or delisted, so check `symbol`")
        return Unavailable(f"Yahoo's reply could not be read ({type(error).__name__}); try again later")


@contextmanager
def connect(settings: DataSettings, folder: Folder) -> Iterator[Session]:
    with trust.applied() as certificates, Session(settings, folder, certificates) as session:
        yield session
