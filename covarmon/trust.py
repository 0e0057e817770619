"""Which certificates are trusted, and what to say when a certificate or a proxy stops a connection.

Each client library has its own rule: urllib and smtplib read SSL_CERT_FILE, requests reads REQUESTS_CA_BUNDLE, and
curl takes whichever it finds first. Here all of them get one file, with the public authorities, those of the operating
system, and those that any of the variables names.
"""

import logging
import os
import re
import ssl
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import certifi

from covarmon.errors import InputError

VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
PEM = re.compile(r"-----BEGIN CERTIFICATE-----[\sA-Za-z0-9+/=]+-----END CERTIFICATE-----")
STRICT = "COVARMON_STRICT_CERTIFICATES"
FORMAL_FLAWS = (
    "basic constraints of ca cert not marked critical",
    "ca cert does not include key usage extension",
    "missing authority key identifier",
    "missing subject key identifier",
)
"""What OpenSSL holds against a company's certificates only under the strict checking of Python 3.13 and later."""
_VERIFY_FLAGS = vars(ssl.SSLContext)["verify_flags"]

log = logging.getLogger("covarmon")


@lru_cache(maxsize=8)
def _require_valid(certificates: str) -> None:
    """OpenSSL takes a tenth of a second over a system's certificates, and a run asks before every connection."""
    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificates or "none")


def _certificates_in(path: Path) -> list[str]:
    """As PEM, from a folder, a PEM file or the binary file that Windows exports. Raises OSError if there is none."""
    if path.is_dir():
        texts = [file.read_text("latin-1") for file in sorted(path.iterdir()) if file.is_file()]
        found = PEM.findall("\n".join(texts))
    else:
        found = PEM.findall(path.read_text("latin-1")) or [ssl.DER_cert_to_PEM_cert(path.read_bytes()).strip()]
    _require_valid("\n".join(found))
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
    found: list[str] = []
    if sys.platform == "win32":
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_default_certs()
        found += [ssl.DER_cert_to_PEM_cert(der).strip() for der in context.get_ca_certs(binary_form=True)]
    with suppress(OSError):
        found += _certificates_in(Path(ssl.get_default_verify_paths().openssl_cafile))
    return found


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


def _set_flags_but_strict(context: ssl.SSLContext, flags: ssl.VerifyFlags) -> None:
    _VERIFY_FLAGS.fset(context, flags & ~ssl.VERIFY_X509_STRICT)


def _use_for_flags(accessor: property) -> None:
    setattr(ssl.SSLContext, "verify_flags", accessor)  # noqa: B010 (a type checker allows no assignment)


def apply_strictness() -> None:
    """If the variable says so, new clients check certificates as Python 3.12 does: signature, name and dates.

    urllib, smtplib and requests each ask for strict checking on a context of their own, and take no option for it.
    """
    if os.environ.get(STRICT, "").strip().lower() in ("false", "0", "no", "off"):
        _use_for_flags(property(_VERIFY_FLAGS.fget, _set_flags_but_strict))


@contextmanager
def applied() -> Iterator[str]:
    """Within the block, every client that is newly made trusts the bundle, whose path is given."""
    before = {variable: os.environ.get(variable) for variable in VARIABLES}
    flags_before = vars(ssl.SSLContext)["verify_flags"]
    with bundle() as path:
        os.environ.update(dict.fromkeys(VARIABLES, path))
        apply_strictness()
        try:
            yield path
        finally:
            _use_for_flags(flags_before)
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
    if flaw := next((flaw for flaw in FORMAL_FLAWS if flaw in text), None):
        return (
            f"a certificate in its chain has a flaw of form that Python 3.13 and later refuse ({flaw}); have it "
            f"issued anew, or set {STRICT}=false"
        )
    return (
        "its certificate is not trusted; set SSL_CERT_FILE to the file of your organisation's root certificate, or "
        "if it is set, add the root that signed this server's certificate"
    )
