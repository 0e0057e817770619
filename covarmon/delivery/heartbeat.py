"""Tell an outside watchdog that a run went well."""

import logging
import re
from urllib.error import HTTPError
from urllib.request import build_opener

from covarmon import trust
from covarmon.config import Settings
from covarmon.errors import InputError

log = logging.getLogger("covarmon")


def check_url(settings: Settings) -> None:
    url = settings.monitor.heartbeat_url
    if url and not re.fullmatch(r"https?://[^\s/?]+\S*", url.get_secret_value().strip(), re.IGNORECASE):
        raise InputError("monitor.heartbeat_url is no web address. It must start with https:// and hold no spaces.")


def beat(settings: Settings) -> None:
    if url := settings.monitor.heartbeat_url:
        try:
            with trust.applied():  # With an opener of its own, since any library may replace the global one.
                build_opener().open(url.get_secret_value(), timeout=settings.data.timeout_seconds).close()
        except Exception as error:  # The error's text can quote the URL, which is a secret.
            kind = f"HTTP {error.code}" if isinstance(error, HTTPError) else type(error).__name__
            why = trust.obstacle(error) or f"{kind}; check monitor.heartbeat_url"
            log.warning(f"The heartbeat URL could not be called: {why}.")
