"""Why Apprise could not send. It answers only yes or no, so the cause is taken from what it logs."""

import logging
import re
import smtplib
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from covarmon import trust


class Witness(logging.Handler):
    """Notes the error that Apprise handles as it logs, and any HTTP status. Records hold secrets: none is kept."""

    def __init__(self) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self.status: int | None = None
        self._earlier_error = sys.exception()  # A failed run sends its notice while it handles the failure.

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING and (status := re.search(r"error=(\d{3})\b", record.getMessage())):
            self.status = int(status[1])
        if isinstance(error := sys.exception(), OSError) and error is not self._earlier_error:
            self.error = error


@contextmanager
def witnessed() -> Iterator[Witness]:
    logger, witness = logging.getLogger("apprise"), Witness()
    logger.setLevel(logging.DEBUG)
    logger.handlers, logger.propagate, logger.disabled = [witness], False, False
    try:
        yield witness
    finally:
        logger.handlers, logger.disabled = [], True


def _of_mail(error: BaseException | None) -> str | None:
    match error:
        case smtplib.SMTPAuthenticationError():
            return (
                f"the mail server refused the user name or password (SMTP {error.smtp_code}); check both, "
                "and that the account may send by SMTP"
            )
        case smtplib.SMTPRecipientsRefused():
            code = next(iter(error.recipients.values()))[0]
            return f"the mail server refused the recipient (SMTP {code}); check the address, and that it may relay"
        case smtplib.SMTPSenderRefused():
            return f"the mail server refused the sender (SMTP {error.smtp_code}); check from=, and if it needs a login"
        case smtplib.SMTPNotSupportedError():
            return "the mail server does not offer the encryption or the login that the URL asks for; check the port"
        case smtplib.SMTPResponseException():
            return f"the mail server refused the message (SMTP {error.smtp_code}); ask its administrator"
    return None


def _of_status(service: str, status: int | None) -> str:
    if status is None:
        return f"{service} did not accept the message; check the server and the URL"
    if status == 407:
        return f"{service} cannot be reached: the proxy wants a user name and password; put them into HTTP_PROXY"
    if status == 429 or status >= 500:
        return f"{service} is busy or broken (HTTP {status}); try again later"
    if status in (401, 403):
        return f"{service} refused access (HTTP {status}); check the secret in the URL, its expiry and its permissions"
    return f"{service} did not accept the message (HTTP {status}); check the URL"


def cause(service: str, witness: Witness) -> str:
    """In words that hold no secret: neither the error's text nor the server's reply is quoted."""
    error = witness.error
    if refusal := _of_mail(error):
        return refusal
    if error is None or witness.status:
        return _of_status(service, witness.status)
    if obstacle := trust.obstacle(error):
        return f"{service} cannot be reached: {obstacle}"
    if "timed out" in str(error):
        return f"{service} did not answer in time; check the host and port, and that no firewall is in the way"
    if isinstance(error, ssl.SSLError):
        return f"{service} cannot be reached: the server does not speak TLS on this port; check the port and mode="
    return f"{service} cannot be reached; check the host and port in the URL, and that the server is running"
