"""Macro series from FRED: through fredapi with FRED_API_KEY, and from the keyless CSV without it."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import build_opener

import fredapi.fred
import pandas as pd

from covarmon import trust
from covarmon.config import Settings
from covarmon.config.data import DataSettings
from covarmon.folder import Folder
from covarmon.panel.raw import Key, Raw, bars
from covarmon.sources import vendor
from covarmon.sources.vendor import Limited, Refused, Unavailable, fetch_each

Open = Callable[[str], Any]


class _Client(fredapi.Fred):
    """Without fredapi's constructor, which installs a faulty proxy handler for the whole process."""

    def __init__(self, key: str, url: str) -> None:
        self.api_key, self.root_url = key, url


def _with_key(series_id: str, key: str, settings: DataSettings, open_url: Open) -> pd.Series:
    """fredapi has no time limit and takes no opener, so for this one call it is lent ours."""
    own, fredapi.fred.urlopen = fredapi.fred.urlopen, open_url
    try:
        return _Client(key, settings.fred_api_url).get_series(series_id, observation_start=settings.history_start)
    finally:
        fredapi.fred.urlopen = own


def _without_key(series_id: str, settings: DataSettings, open_url: Open) -> pd.Series:
    query = urlencode({"id": series_id, "cosd": settings.history_start.isoformat()})
    with open_url(f"{settings.fred_csv_url}?{query}") as reply:
        table = pd.read_csv(io.BytesIO(reply.read()), index_col=0, na_values=["."])
    return pd.Series(table[series_id.upper()].to_numpy(dtype=float), pd.to_datetime(table.index, format="%Y-%m-%d"))


def _cause(error: BaseException, series_id: str) -> Exception:
    """Never quotes the error, whose text can hold the key."""
    reply = error if isinstance(error, HTTPError) else error.__context__
    if isinstance(reply, HTTPError):
        if reply.code == 429:
            return Limited("FRED is busy (HTTP 429); try again later")
        if reply.code >= 500:
            return Unavailable(f"FRED is busy (HTTP {reply.code}); try again later")
        if reply.code == 407:
            return vendor.unreachable("FRED", reply)
        if reply.code == 403:
            return Limited(
                "FRED turned this machine away (HTTP 403), as it does after many requests from one address; "
                "try again later, and set FRED_API_KEY if it is not set"
            )
        if "api_key" in str(error):
            return Refused("FRED does not accept FRED_API_KEY; mend it, or unset it to use the keyless download")
        return Refused(f"FRED has no series {series_id} (HTTP {reply.code}); check `symbol`")
    reason = error.reason if isinstance(error, URLError) else error
    if isinstance(reason, TimeoutError):
        return vendor.timed_out("FRED")
    if isinstance(error, URLError):
        return vendor.unreachable("FRED", error)
    return Unavailable(f"FRED's reply could not be read ({type(error).__name__}); try again later")


def _download(series_id: str, settings: DataSettings) -> pd.DataFrame:
    key = os.environ.get("FRED_API_KEY", "").strip()
    open_url = partial(build_opener().open, timeout=settings.timeout_seconds)
    try:
        values = _with_key(series_id, key, settings, open_url) if key else _without_key(series_id, settings, open_url)
    except Exception as error:  # fredapi raises bare ValueError and ParseError beside the network's errors.
        raise _cause(error, series_id) from None
    values = values.dropna()
    if values.empty:
        raise Refused(f"FRED has no values for {series_id}; check `symbol`")
    values = values[~values.index.duplicated(keep="last")].sort_index()
    return bars(values.index, values)


def fetch(settings: Settings, folder: Folder) -> Raw:
    state = {Key("macro", series.name): series for series in settings.state if series.source == "fred"}
    symbols = {key: series.symbol for key, series in state.items()}
    with trust.applied():
        raw = fetch_each(symbols, lambda series_id: _download(series_id, settings.data), settings.data)
    raw.timing |= state
    return raw
