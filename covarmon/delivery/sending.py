"""Hand a digest to one destination through Apprise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import apprise
from apprise.attachment.memory import AttachMemory
from apprise.plugins.email import base as smtp_plugin
from apprise.plugins.slack import NotifySlack
from apprise.plugins.workflows import NotifyWorkflows

from covarmon import trust
from covarmon.delivery import causes, chat
from covarmon.delivery.destinations import Destination, is_microsoft_365, is_smtp
from covarmon.delivery.digest import Digest

CHART = "chart.png"
PATIENCE_SECONDS = 30
"""A slow reply counts as a failure and so as a later duplicate; Apprise's own four seconds are too few."""
KINDS = {"critical": "failure", "warning": "warning", "resolved": "success"}


def _notify(service: Any, **message: Any) -> bool:
    notifier = apprise.Apprise()
    notifier.add(service)
    return bool(notifier.notify(**message))


@contextmanager
def _replacing(owner: Any, name: str, value: Any) -> Iterator[None]:
    """For the two things that Apprise has no option for."""
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _send_html(service: Any, digest: Digest, picture: bytes | None) -> bool:
    attachment = AttachMemory(picture, CHART, "image/png") if picture else None
    body = digest.html(CHART if picture else None)
    return _notify(service, body=body, title=digest.subject, body_format="html", attach=attachment)


def _send_by_smtp(service: Any, digest: Digest, picture: bytes | None) -> bool:
    """Apprise would make the plain part by stripping the tags from the HTML, which runs a table's cells together."""
    service.inline = True
    if service.resolve_format("html") != apprise.NotifyFormat.HTML:  # The URL says format=text.
        return _notify(service, body=digest.text(), title=digest.subject, body_format="text")
    with _replacing(smtp_plugin, "convert_between", lambda *_: digest.text()):
        return _send_html(service, digest, picture)


def _send_by_microsoft_365(service: Any, digest: Digest, picture: bytes | None) -> bool:
    """Graph shows a picture within the mail only if it is marked as inline, which Apprise does not do."""
    fetch = service._fetch

    def fetch_with_inline_chart(url: str, payload: dict[str, Any] | None = None, **options: Any) -> Any:
        for attachment in (payload or {}).get("message", {}).get("attachments", ()):
            attachment.update(isInline=True, contentId=CHART)
        return fetch(url, payload, **options)

    with _replacing(service, "_fetch", fetch_with_inline_chart):
        return _send_html(service, digest, picture)


def _send_to_chat(service: Any, digest: Digest) -> bool:
    escapes_brackets = isinstance(service, NotifySlack) and not service.workflow_path
    words, link = chat.split_link(digest.compact())
    title, words = (chat.inert(text, keep_brackets=escapes_brackets) for text in (digest.subject, words))
    body_format, ending = "text", link and f"\n{link}"
    if isinstance(service, NotifyWorkflows):
        # A Teams card shows Apprise's backslashes, runs single lines together, and links only what is marked.
        body_format, words, ending = "markdown", words.replace("\n", "\n\n"), link and f"\n\n[Open the monitor]({link})"
    title_in_body = len(title) + 2 if service.title_maxlen <= 0 else 0
    service.overflow_mode = apprise.OverflowMode.TRUNCATE
    body = chat.fitted(words, ending, max(service.body_maxlen - title_in_body, 1))
    return _notify(service, body=body, title=title, notify_type=KINDS.get(digest.tone, "info"), body_format=body_format)


def _send(service: Any, digest: Digest, chart: Callable[[], bytes | None]) -> bool:
    if is_smtp(service):
        return _send_by_smtp(service, digest, chart())
    if is_microsoft_365(service):
        return _send_by_microsoft_365(service, digest, chart())
    if hasattr(service, "bcc"):  # Another mail service, such as SES or SendGrid. None can show an attached picture.
        return _send_html(service, digest, None)
    return _send_to_chat(service, digest)


def send(destination: Destination, digest: Digest, chart: Callable[[], bytes | None] = lambda: None) -> str | None:
    """None if the message was accepted; otherwise why not, in words that hold no secret."""
    service = destination.service
    if destination.problem:
        return destination.problem.removesuffix(".")
    if service is None:
        return f"the variable {destination.route.url_env} is not set; set it, or give up with `covarmon alerts drop`"
    service.socket_connect_timeout = service.socket_read_timeout = PATIENCE_SECONDS
    with trust.applied(), causes.witnessed() as witness:
        sent = _send(service, digest, chart)
    return None if sent else causes.cause(str(service.service_name), witness)
