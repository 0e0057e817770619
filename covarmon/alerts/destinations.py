"""Where messages go, and which items each destination takes. URLs hold secrets and stay in memory only."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from covarmon.config.alerts import SEVERITIES, DestinationSettings
from covarmon.errors import InputError

NOTIFY = "COVARMON_NOTIFY"


@dataclass(frozen=True)
class Destination:
    name: str
    route: DestinationSettings = field(repr=False)
    service: Any = field(repr=False)  # an Apprise plugin; None if the URL's variable is not set

    def takes(self, rule: str, severity: str, firm: str | None, group: str | None) -> bool:
        route = self.route
        return (
            SEVERITIES.index(severity) >= SEVERITIES.index(route.min_severity)
            and any(fnmatchcase(rule, pattern) for pattern in route.rules)
            and (firm is None or not route.groups or group in route.groups)
        )


def _name_from_url(url: str) -> str:
    """The scheme and a short hash. The password is left out, so that changing it keeps the name."""
    public = re.sub(r"(?<=[?&])pass(word)?=[^&]*", "", re.sub(r"(://[^/?:@]*):[^/?]*@", r"\1@", url))
    return f"{url.partition('://')[0][:12]}-{hashlib.sha256(public.encode()).hexdigest()[:6]}"


def _notify_route(name: str) -> DestinationSettings:
    return DestinationSettings(name=name, url_env=NOTIFY)


def _expand(route: DestinationSettings, url: str, origin: str) -> list[Destination]:
    """Each email recipient is tracked alone: one bad address would otherwise fail the call and repeat it for all."""
    import apprise

    logging.getLogger("apprise").disabled = True  # Its records can quote the URL.

    def service() -> Any:
        return apprise.Apprise.instantiate(url, suppress_exceptions=True)

    first = service()
    if first is None:
        raise InputError(
            f"{origin} is not a valid Apprise URL. Use a form such as mailtos://user:password@host?to=you@example.org "
            "or slack://TokenA/TokenB/TokenC."
        )
    if not hasattr(first, "smtp_host"):
        return [Destination(route.name, route, first)]
    recipients = {address: (False, address) for address in sorted(first.cc | first.bcc)}
    recipients |= {target[1]: target for target in first.targets}
    name = route.name
    if route.url_env == NOTIFY:  # Named by the server alone, so that mending one address renames no other.
        name = _name_from_url(f"mail://{first.user}@{first.smtp_host}/{first.port}")
    if not recipients:
        raise InputError(f"{origin} names no valid recipient. Add one, as in ?to=you@example.org.")
    destinations = []
    for address, target in recipients.items():
        single = service()
        single.targets, single.cc, single.bcc = [target], set(), set()
        destinations.append(Destination(f"{name} ({address})", route, single))
    return destinations


def find_destinations(configured: tuple[DestinationSettings, ...], *, skip_invalid: bool = False) -> list[Destination]:
    """`skip_invalid` is for telling the other destinations that one URL is wrong."""
    entries = [
        (
            route,
            route.url.get_secret_value() if route.url else os.environ.get(route.url_env or "", ""),
            f"The URL of {route.name}",
        )
        for route in configured
    ]
    for position, url in enumerate(os.environ.get(NOTIFY, "").split(), 1):
        entries.append((_notify_route(_name_from_url(url)), url, f"Entry {position} of {NOTIFY}"))
    destinations = []
    for route, url, origin in entries:
        with suppress(InputError) if skip_invalid else nullcontext():
            destinations += (
                _expand(route, url.strip(), origin) if url.strip() else [Destination(route.name, route, None)]
            )
    return list({destination.name: destination for destination in destinations}.values())


def from_notify(destinations: Sequence[Destination]) -> list[str]:
    return [destination.name for destination in destinations if destination.route.url_env == NOTIFY]


def awaiting_notify(names: Sequence[str]) -> list[Destination]:
    """Stand-ins that collect messages while COVARMON_NOTIFY is not set, as in a run by hand."""
    return [Destination(name, _notify_route(name), None) for name in names]
