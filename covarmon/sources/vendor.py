"""What Yahoo and FRED have in common: retries with back-off, and one failed series not stopping the rest."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import pandas as pd
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from covarmon import trust
from covarmon.config.data import DataSettings
from covarmon.panel.raw import Key, Raw

Download = Callable[[str], pd.DataFrame]
GIVE_UP_AFTER = 3
"""When this many series in a row fail for a passing cause, the fault may be the vendor's as a whole."""


class Refused(Exception):
    """The vendor has no such data; asking again will not help."""


class Unavailable(Exception):
    """A cause that may pass: a rate limit, a server error or a time-out."""


class Limited(Unavailable):
    """The vendor wants fewer requests. Each further one may prolong that."""


class Unreachable(Unavailable):
    """No connection at all. That passes too, once someone has mended the network."""


def unreachable(vendor: str, error: BaseException) -> Unreachable:
    why = trust.obstacle(error)
    return Unreachable(f"{vendor} cannot be reached" + (f": {why}" if why else "; check the network and any proxy"))


def timed_out(vendor: str) -> Unavailable:
    return Unavailable(f"{vendor} did not answer in time; try again later or raise data.timeout_seconds")


def _with_retries(download: Download, symbol: str, attempts: int, settings: DataSettings) -> pd.DataFrame:
    retrying = Retrying(
        retry=retry_if_exception_type(Unavailable),
        stop=stop_after_attempt(attempts),
        wait=wait_exponential(multiplier=settings.backoff_seconds, max=60),
        reraise=True,
    )
    return retrying(download, symbol)


def _answers(download: Download, symbol: str) -> bool:
    """To be told that there is no such series is an answer too."""
    try:
        with suppress(Refused):
            download(symbol)
    except Unavailable:
        return False
    return True


def fetch_each(symbols: Mapping[Key, str], download: Download, settings: DataSettings) -> Raw:
    """Ask for each series in turn, until the vendor fails as a whole. Those not asked for share the last one's cause.

    A few symbols that always fail must not keep the others from being fetched. So before giving up, one request goes
    to a symbol that should work: one that has just arrived, or else the last, since known failures are listed first.
    """
    raw, waiting = Raw(), list(symbols)
    failures, is_limited = 0, False
    while waiting:
        key = waiting.pop(0)
        try:
            raw.series[key] = _with_retries(download, symbols[key], 1 if is_limited else settings.attempts, settings)
            failures, is_limited = 0, False
        except Refused as error:
            raw.failed[key] = str(error)
        except Unavailable as error:
            raw.failed[key] = str(error)
            raw.passing.add(key)
            failures += GIVE_UP_AFTER if isinstance(error, Unreachable) else 1
            is_limited = isinstance(error, Limited)
        if waiting and failures >= GIVE_UP_AFTER:
            if not _answers(download, symbols[next(reversed(raw.series), waiting[-1])]):
                raw.failed |= dict.fromkeys(waiting, raw.failed[key])
                raw.passing.update(waiting)
                break
            failures = 0
    return raw
