"""Read the text of Apprise URLs where Apprise itself would misread it without a word."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

RECIPIENT_OPTIONS = ("to", "cc", "bcc")
OTHER_ADDRESS_OPTIONS = ("from", "name", "reply", "reply_to", "user", "pass", "password", "oauth_secret")
MAIL_PORTS = ("25", "465", "587", "1025", "2525")
Recipient = tuple[str | bool, str]
"""As Apprise keeps it: the display name or False, and the address."""


def separate(text: str) -> list[str]:
    """The URLs in a text, which people join with commas or semicolons as readily as with spaces."""
    return re.split(r"[,;\s]+(?=[A-Za-z][A-Za-z0-9]*://)", text.strip())


def password_spills(url: str) -> bool:
    """Whether an unescaped @, /, ? or # ends the password early, so that its rest would pass for a host or address."""
    scheme, _, rest = url.lower().partition("://")
    location, _, query = rest.partition("?")
    authority, _, path = location.partition("/")
    login, _, server = authority.rpartition("@")
    if "@" in login or "#" in login or (scheme.startswith("mailto") and login.count(":") > 1):
        return True
    if ":" not in authority or server.startswith("["):  # There is no password, or the host is an IPv6 address.
        return False
    host, colon, port = server.partition(":")
    if colon and not port.isdigit():  # user:pass/word@host
        return "@" in path + query
    if re.match(r"[^=&;]*@", query):  # user:2024?word@host
        return True
    if "@" not in path or port in MAIL_PORTS or re.fullmatch(r"localhost|\d+(\.\d+){3}", host):
        return False
    # What is left reads two ways: user:p@ss/word@host has the very form of user:password@host/desk@example.org.
    path_holds_a_port = bool(re.search(r"@[^/]*:\d", path))
    recipients_come_later = bool(re.search(r"(^|&)to=", query))
    host_is_one_word = "." not in host and scheme != "mailto"
    return path_holds_a_port or recipients_come_later or host_is_one_word


def split_recipients(url: str) -> tuple[str, dict[str, list[str]]]:
    """The URL without its `to`, `cc` and `bcc`, and all the values of each, still percent-encoded.

    Apprise keeps only the last of a repeated option, and takes the b of to=a;b for an option of its own.
    """
    location, _, query = url.partition("?")
    kept: list[str] = []
    recipients: dict[str, list[str]] = {}
    values = None
    for piece in re.split("[&;]", query) if query else ():
        option, equals, value = piece.partition("=")
        if equals and option.lower() in RECIPIENT_OPTIONS:
            values = recipients.setdefault(option.lower(), [])
            values.append(value)
        elif piece and not equals and values is not None:
            values.append(piece)
        elif piece:
            kept.append(piece)
            values = None
    return location + "?" * bool(kept) + "&".join(kept), recipients


def with_all_recipients(url: str) -> str:
    """The URL with one `to`, one `cc` and one `bcc` at most, each a list with commas."""
    bare, recipients = split_recipients(url)
    if not recipients:
        return url
    options = [f"{option}={','.join(values)}" for option, values in recipients.items()]
    return bare + ("&" if "?" in bare else "?") + "&".join(options)


def has_stray_address(url: str) -> bool:
    """Whether an address follows an option that mail does not know, as in too=desk@example.org."""
    for piece in split_recipients(url)[0].partition("?")[2].split("&"):
        option = piece.partition("=")[0].lower()
        is_header = option.startswith(("+", "%2b"))
        if "@" in unquote(piece) and option not in OTHER_ADDRESS_OPTIONS and not is_header:
            return True
    return False


def read_addresses(lists: Iterable[str]) -> tuple[list[Recipient], list[str]]:
    """The recipients in lists such as "Desk <a@example.org>, b@example.org", and the entries that are no address."""
    from apprise.utils.parse import is_email, parse_emails

    outside_quotes = r'(?:"[^"]*"|[^,;])+'
    entries = [entry.strip() for text in lists for entry in re.findall(outside_quotes, text) if entry.strip()]
    recipients, mistyped = [], []
    for entry in entries:
        parts = parse_emails(entry)
        found = [is_email(part) for part in parts]
        nothing_is_left_over = " ".join(parts).split() == entry.split()
        # A domain without a dot can be right (root@localhost), but among other addresses it is a slip.
        if nothing_is_left_over and all(one and ("." in one["domain"] or len(entries) == 1) for one in found):
            recipients += [(one["name"] or False, one["full_email"]) for one in found]
        else:
            mistyped.append(entry)
    return recipients, mistyped
