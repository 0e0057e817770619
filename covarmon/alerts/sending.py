"""Hand a digest to one destination through Apprise."""

from collections.abc import Callable

import apprise
from apprise.attachment.memory import AttachMemory

from covarmon.alerts.destinations import Destination
from covarmon.alerts.digest import Digest
from covarmon.presentation.guides import GUIDES
from covarmon.presentation.html import render

CHART = "chart.png"
PATIENCE_SECONDS = 30
"""A slow reply counts as a failure and so as a later duplicate; Apprise's own four seconds are too few."""


def send(destination: Destination, digest: Digest, chart: Callable[[], bytes | None] = lambda: None) -> str | None:
    """None if the message was accepted; otherwise why not, in words that hold no secret."""
    service = destination.service
    if service is None:
        return f"the variable {destination.route.url_env} is not set; set it, or give up with `covarmon alerts drop`"
    service.socket_connect_timeout = service.socket_read_timeout = PATIENCE_SECONDS
    notifier = apprise.Apprise()
    notifier.add(service)
    if hasattr(service, "smtp_host"):
        picture = chart()
        service.inline = True
        body = render("email.html", digest=digest, chart=picture and CHART, guide=GUIDES["mean_covar"])
        attachment = AttachMemory(picture, CHART, "image/png") if picture else None
        result = notifier.notify(body, digest.subject, body_format="html", attach=attachment)
    else:
        kind = {"critical": "failure", "warning": "warning", "resolved": "success"}.get(digest.news[0].tone, "info")
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
        result = notifier.notify(digest.compact(), digest.subject, kind, body_format="text")
    return None if result else f"{service.service_name} did not accept the message; check the server and the URL"
