"""Where messages go, and which items each destination takes. URLs hold secrets and stay in memory only."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import unquote

from covarmon.config.alerts import SEVERITIES, DestinationSettings
from covarmon.delivery import urls

NOTIFY = "COVARMON_NOTIFY"
NOT_A_URL = (
    "is not a valid Apprise URL. Use a form such as slack://TokenA/TokenB/TokenC or "
    "mailtos://user:password@host?from=monitor@example.org&to=you@example.org."
)
SPILLING_PASSWORD = (
    "is refused, since its password seems to hold a character that ends it early. In a user name or password, write "
    "@ as %40, / as %2F, : as %3A, ? as %3F and # as %23. Name all recipients after to=."
)


@dataclass(frozen=True)
class Destination:
    name: str
    route: DestinationSettings = field(repr=False)
    service: Any = field(repr=False)  # an Apprise plugin; None if the URL's variable is not set or the URL is wrong
    problem: str | None = None  # what is wrong with the URL, in words that hold no secret

    def takes(self, rule: str, severity: str, firm: str | None, group: str | None) -> bool:
        route = self.route
        return (
            SEVERITIES.index(severity) >= SEVERITIES.index(route.min_severity)
            and any(fnmatchcase(rule, pattern) for pattern in route.rules)
            and ((firm is None and group is None) or not route.groups or group in route.groups)
        )


def is_smtp(service: Any) -> bool:
    return hasattr(service, "smtp_host")


def is_microsoft_365(service: Any) -> bool:
    return hasattr(service, "graph_url") and hasattr(service, "bcc")


def _name_from_url(url: str) -> str:
    """The scheme and a short hash. The password is left out, so that changing it keeps the name."""
    public = re.sub(r"(?<=[?&])pass(word)?=[^&]*", "", re.sub(r"(://[^/?:@]*):[^/?]*@", r"\1@", url))
    return f"{url.partition('://')[0][:12]}-{hashlib.sha256(public.encode()).hexdigest()[:6]}"


def _name_from_account(service: Any) -> str:
    """Of a mail account. The recipients are left out, so that mending one address renames no other."""
    if is_smtp(service):
        return _name_from_url(f"mail://{service.user}@{service.smtp_host}/{service.port}")
    return _name_from_url(f"azure://{service.source}/{service.tenant}")


def _notify_route(name: str) -> DestinationSettings:
    return DestinationSettings(name=name, url_env=NOTIFY)


def _service(url: str) -> Any:
    """Apprise's plugin for the URL, or None. Nothing is connected yet."""
    import apprise

    logging.getLogger("apprise").disabled = True  # Its records can quote the URL.
    try:
        return apprise.Apprise.instantiate(url, suppress_exceptions=True)
    except Exception:  # Some plugins fail while they parse, before Apprise guards them.
        return None


def _refusal(url: str, service: Any) -> str | None:
    """Why nothing may be sent to the URL. It completes a sentence that begins with where the URL was found."""
    takes_password = service is None or any("{password}@" in form for form in service.templates)
    if takes_password and urls.password_spills(url):
        return SPILLING_PASSWORD
    return NOT_A_URL if service is None else None


def _mail_recipients(url: str) -> tuple[list[urls.Recipient], list[str]]:
    """The recipients of a mail URL, and what is wrong with the others."""
    bare, listed = urls.split_recipients(url)
    service = _service(bare)
    in_path = service.parse_url(bare)["targets"]
    recipients, mistyped = urls.read_addresses(
        [*in_path, *(unquote(value) for values in listed.values() for value in values)]
    )
    # Only what looks like a slip of an address is quoted: anything else could be a misplaced secret.
    faults = [
        f'has a recipient, "{entry}", that is no email address. Mend it.'
        if re.fullmatch(r"[\w+-]+[.@][\w.+@-]+", entry) and entry not in in_path
        else "has a recipient that is no email address. Mend it, and separate addresses with commas."
        for entry in mistyped
    ]
    if urls.has_stray_address(url):
        faults.append("has an address that is not after to=, cc=, bcc= or from=. Check the spelling.")
    elif not in_path and "to" not in listed:
        recipients += service.targets  # Apprise's default: the sender.
    if not recipients and not faults:
        faults.append("names no recipient. Add one, as in to=you@example.org.")
    return recipients, faults


def _expand(route: DestinationSettings, url: str, origin: str) -> list[Destination]:
    """The destinations in one URL. What is wrong with it becomes a destination too, whose messages wait.

    Each email recipient is tracked alone: one bad address would otherwise fail the call and repeat it for all.
    """
    whole = urls.with_all_recipients(url)
    service = _service(whole)
    if refusal := _refusal(url, service):
        return [Destination(route.name, route, None, f"{origin} {refusal}")]
    if is_smtp(service) or is_microsoft_365(service):
        name = _name_from_account(service) if route.url_env == NOTIFY else route.name
        recipients, faults = _mail_recipients(url)
        destinations = []
        for recipient in recipients:
            single = _service(whole)
            single.targets, single.invalid_targets, single.cc, single.bcc = [recipient], [], set(), set()
            destinations.append(Destination(f"{name} ({recipient[1]})", route, single))
    else:
        name = _name_from_url(url) if route.url_env == NOTIFY else route.name
        destinations = [Destination(name, route, service)]
        dropped = getattr(service, "invalid_targets", None) or getattr(service, "_invalid_targets", None)
        faults = [f"has a channel or recipient that {service.service_name} cannot take. Mend it."] if dropped else []
    if faults:
        destinations.append(Destination(f"{route.name} (mistyped)", route, None, f"{origin} {faults[0]}"))
    return destinations


def _of_route(route: DestinationSettings) -> list[Destination]:
    text = route.url.get_secret_value() if route.url else os.environ.get(route.url_env or "", "")
    if not text.strip():
        return [Destination(route.name, route, None)]
    destinations = []
    for position, url in enumerate(urls.separate(text), 1):
        numbered = route if position == 1 else route.model_copy(update={"name": f"{route.name} {position}"})
        destinations += _expand(numbered, url, f"The URL of {numbered.name}")
    return destinations


def find_destinations(configured: tuple[DestinationSettings, ...], *, skip_invalid: bool = False) -> list[Destination]:
    """Those of covarmon.toml and of COVARMON_NOTIFY. One with a wrong URL has a `problem`, unless it is skipped."""
    destinations = [destination for route in configured for destination in _of_route(route)]
    notify = [url for joined in urls.separate(os.environ.get(NOTIFY, "")) for url in joined.split()]
    for position, url in enumerate(notify, 1):
        destinations += _expand(_notify_route(f"entry-{position}"), url, f"Entry {position} of {NOTIFY}")
    return list({d.name: d for d in destinations if not (skip_invalid and d.problem)}.values())


def problems_of(destinations: Sequence[Destination]) -> list[str]:
    return [destination.problem for destination in destinations if destination.problem]


def from_notify(destinations: Sequence[Destination]) -> list[str]:
    return [destination.name for destination in destinations if destination.route.url_env == NOTIFY]


def awaiting_notify(names: Sequence[str]) -> list[Destination]:
    """Stand-ins that collect messages while COVARMON_NOTIFY is not set, as in a run by hand."""
    return [Destination(name, _notify_route(name), None) for name in names]
