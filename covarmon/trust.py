"""Which certificates are trusted, and what to say when a certificate or a proxy stops a connection.

Each client library has its own rule: urllib and smtplib read SSL_CERT_FILE, requests reads REQUESTS_CA_BUNDLE, and
curl takes whichever it finds first. Here all of them get one file, with the public authorities, those of the operating
system, and those that any of the variables names.
"""

import logging
import os
import re
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import certifi

from covarmon.errors import InputError

VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
PEM = re.compile(r"-----BEGIN CERTIFICATE-----[\sA-Za-z0-9+/=]+-----END CERTIFICATE-----")

log = logging.getLogger("covarmon")


def _certificates_in(path: Path) -> list[str]:
    """As PEM, from a folder, a PEM file or the binary file that Windows exports. Raises OSError if there is none."""
    if path.is_dir():
        texts = [file.read_text("latin-1") for file in sorted(path.iterdir()) if file.is_file()]
        found = PEM.findall("\n".join(texts))
    else:
        found = PEM.findall(path.read_text("latin-1")) or [ssl.DER_cert_to_PEM_cert(path.read_bytes()).strip()]
    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata="\n".join(found) or "none")
    return found


def _named_certificates() -> tuple[list[str], list[str]]:
    """The certificates that the variables name, and a sentence for each variable that names none."""
    certificates, problems = [], []
    first_variable_of = {os.environ.get(variable): variable for variable in reversed(VARIABLES)}
    for path, variable in first_variable_of.items():
        try:
            certificates += _certificates_in(Path(path)) if path else []
        except OSError as error:
            why = "holds no certificate" if isinstance(error, ssl.SSLError) else f"cannot be read ({error.strerror})"
            problems.append(f"{variable} names {path}, which {why}")
    return certificates, problems


def _system_certificates() -> list[str]:
    """Where a company's administrators install theirs: the stores of Windows, or OpenSSL's file elsewhere."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_default_certs()
    with suppress(OSError):  # SSL_CERT_FILE hides this file from the call above.
        context.load_verify_locations(ssl.get_default_verify_paths().openssl_cafile)
    return [ssl.DER_cert_to_PEM_cert(der).strip() for der in context.get_ca_certs(binary_form=True)]


def check() -> None:
    """Raise if a variable names a file that is missing or holds no certificate."""
    if problems := _named_certificates()[1]:
        raise InputError(f"{problems[0]}. Give it the full path of your organisation's certificate file, or unset it.")


@contextmanager
def bundle() -> Iterator[str]:
    """The path of a temporary file with every trusted certificate.

    A wrong variable gets a warning and no error: the connection may not need it, and an alert must not wait for it.
    """
    named, problems = _named_certificates()
    for problem in problems:
        log.warning(f"{problem}. Only the usual certificates are trusted.")
    public = PEM.findall(Path(certifi.where()).read_text("latin-1"))
    with ExitStack() as cleanup:
        try:
            path = Path(cleanup.enter_context(TemporaryDirectory(prefix="covarmon-")), "trusted.pem")
            path.write_text("\n".join(dict.fromkeys([*named, *public, *_system_certificates()])) + "\n", "ascii")
        except OSError:  # The disk is full, and people must still be told so. One file that exists has to do.
            given = [os.environ.get(variable) for variable in VARIABLES] if named and not problems else []
            path = Path(next(filter(None, given), certifi.where()))
        yield str(path)


@contextmanager
def applied() -> Iterator[str]:
    """Within the block, every client that is newly made trusts the bundle, whose path is given."""
    before = {variable: os.environ.get(variable) for variable in VARIABLES}
    with bundle() as path:
        os.environ.update(dict.fromkeys(VARIABLES, path))
        try:
            yield path
        finally:
            for variable, value in before.items():
                if value is None:
                    del os.environ[variable]
                else:
                    os.environ[variable] = value


def obstacle(error: BaseException) -> str | None:
    """If a certificate or a proxy stopped a connection by urllib, smtplib, requests or curl: why, and the remedy.

    The words follow "X cannot be reached: ". They never quote the error, whose text can hold a URL with a secret.
    """
    text = f"{error} {error.__cause__ or error.__context__}".lower()
    if refusal := re.search(r"(?:tunnel connection failed:|tunnel failed, response|http error(?= 407)) (\d{3})", text):
        status = int(refusal[1])
        if status == 407:
            return "the proxy wants a user name and password (HTTP 407); put the right ones into HTTPS_PROXY"
        if status >= 500:
            return f"the proxy could not get through to it (HTTP {status}); try again later"
        return f"the proxy refuses the connection (HTTP {status}); ask the proxy's administrator to allow this host"
    if re.search(r"(unable to connect to|could not resolve|over|via) proxy", text):
        return "the proxy does not answer; check HTTPS_PROXY"
    if not re.search(r"certificate_verify_failed|certificate verify failed|curl: \(60\)", text):
        return None
    if "expired" in text:
        return "its certificate has expired; tell the server's administrator, and check this machine's clock"
    if re.search(r"mismatch|no alternative certificate subject name", text):
        return "its certificate is made out to another name; use the server's full name"
    return "its certificate is not trusted; set SSL_CERT_FILE to the file of your organisation's root certificate"
