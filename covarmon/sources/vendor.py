"""What Yahoo and FRED have in common: retries with back-off, and one failed series not stopping the rest."""

from collections.abc import Callable, Mapping

import pandas as pd
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from covarmon import trust
from covarmon.config.data import DataSettings
from covarmon.panel.raw import Key, Raw

GIVE_UP_AFTER = 3
"""When this many series in a row fail for a passing cause, the rest get one try each."""


class Refused(Exception):
    """The vendor has no such data; asking again will not help."""


class Unavailable(Exception):
    """A cause that may pass: a rate limit, a server error or a time-out."""


class Unreachable(Unavailable):
    """No connection at all. That passes too, once someone has mended the network."""


def unreachable(vendor: str, error: BaseException) -> Unreachable:
    why = trust.obstacle(error)
    return Unreachable(f"{vendor} cannot be reached" + (f": {why}" if why else "; check the network and any proxy"))


def timed_out(vendor: str) -> Unavailable:
    return Unavailable(f"{vendor} did not answer in time; try again later or raise data.timeout_seconds")


def fetch_each(symbols: Mapping[Key, str], download: Callable[[str], pd.DataFrame], settings: DataSettings) -> Raw:
    raw, failures = Raw(), 0
    for key, symbol in symbols.items():
        retrying = Retrying(
            retry=retry_if_exception_type(Unavailable),
            stop=stop_after_attempt(settings.attempts if failures < GIVE_UP_AFTER else 1),
            wait=wait_exponential(multiplier=settings.backoff_seconds, max=60),
            reraise=True,
        )
        try:
            raw.series[key], failures = retrying(download, symbol), 0
        except Refused as error:
            raw.failed[key] = str(error)
        except Unavailable as error:
            raw.failed[key] = str(error)
            raw.passing.add(key)
            failures += GIVE_UP_AFTER if isinstance(error, Unreachable) else 1
    return raw
