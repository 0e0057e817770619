"""Keep Prefect's talk with a server on this machine away from the company's proxy, which could not reach it."""

import os
from urllib.parse import urlsplit
from urllib.request import getproxies

from covarmon.processes import is_loopback


def bypass_for(api_url: str | None) -> None:
    """For this process and its children. None stands for Prefect's temporary server, whose port is not yet known."""
    proxies, server = getproxies(), urlsplit(api_url or "http://127.0.0.1")
    exempt = [entry.strip() for entry in proxies.pop("no", "").split(",") if entry.strip()]
    if not proxies or not is_loopback(server.hostname or "") or {"*", server.netloc} & set(exempt):
        return
    for scheme, proxy in proxies.items():  # Once NO_PROXY is set, Python ignores the settings of Windows and macOS.
        os.environ.setdefault(f"{scheme}_proxy", proxy)
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join([*exempt, server.netloc])
