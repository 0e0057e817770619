"""Macro series from FRED: through fredapi with FRED_API_KEY, and from the keyless CSV without it."""

import io
import os
from concurrent.futures import Future
from threading import Thread
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import urlopen

import pandas as pd
from fredapi import Fred

from covarmon.config import Settings
from covarmon.config.data import DataSettings
from covarmon.folder import Folder
from covarmon.panel.raw import Key, Raw, bars
from covarmon.sources.vendor import Refused, Unavailable, Unreachable, fetch_each


def _with_key(series_id: str, key: str, settings: DataSettings) -> pd.Series:
    """fredapi has no time limit, so it runs in a thread that can be abandoned."""
    client = Fred(api_key=key)
    client.root_url = settings.fred_api_url
    result: Future[pd.Series] = Future()

    def call() -> None:
        try:
            result.set_result(client.get_series(series_id, observation_start=settings.history_start))
        except Exception as error:
            result.set_exception(error)

    Thread(target=call, daemon=True).start()
    return result.result(timeout=settings.timeout_seconds)


def _without_key(series_id: str, settings: DataSettings) -> pd.Series:
    query = urlencode({"id": series_id, "cosd": settings.history_start.isoformat()})
    with urlopen(f"{settings.fred_csv_url}?{query}", timeout=settings.timeout_seconds) as reply:
        table = pd.read_csv(io.BytesIO(reply.read()), index_col=0, na_values=["."])
    return pd.Series(table[series_id.upper()].to_numpy(dtype=float), pd.to_datetime(table.index, format="%Y-%m-%d"))


def _cause(error: BaseException, series_id: str) -> Exception:
    """Never quotes the error, whose text can hold the key."""
    reply = error if isinstance(error, HTTPError) else error.__context__
    if isinstance(reply, HTTPError):
        if reply.code == 429 or reply.code >= 500:
            return Unavailable(f"FRED is busy (HTTP {reply.code}); try again later")
        if "api_key" in str(error):
            return Refused("FRED does not accept FRED_API_KEY; mend it, or unset it to use the keyless download")
        return Refused(f"FRED has no series {series_id} (HTTP {reply.code}); check `symbol`")
    if isinstance(error, TimeoutError):
        return Unavailable("FRED did not answer in time; try again later or raise data.timeout_seconds")
    if isinstance(error, URLError):
        return Unreachable("FRED cannot be reached; check the network connection and any proxy")
    return Unavailable(f"FRED's reply could not be read ({type(error).__name__}); try again later")


def _download(series_id: str, settings: DataSettings) -> pd.DataFrame:
    key = os.environ.get("FRED_API_KEY", "").strip()
    try:
        values = (_with_key(series_id, key, settings) if key else _without_key(series_id, settings)).dropna()
    except Exception as error:  # fredapi raises bare ValueError and ParseError beside the network's errors.
        raise _cause(error, series_id) from None
    if values.empty:
        raise Refused(f"FRED has no values for {series_id}; check `symbol`")
    values = values[~values.index.duplicated(keep="last")].sort_index()
    return bars(values.index, values)


def fetch(settings: Settings, folder: Folder) -> Raw:
    state = {Key("macro", series.name): series for series in settings.state if series.source == "fred"}
    symbols = {key: series.symbol for key, series in state.items()}
    raw = fetch_each(symbols, lambda series_id: _download(series_id, settings.data), settings.data)
    raw.timing |= state
    return raw
