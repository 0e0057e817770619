"""A company's root whose basicConstraints is not marked critical, on a Python that checks strictly."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from support.company import Authority, SecureWebServer

from covarmon import trust

PURE_PYTHON = ("covarmon", "certifi", "charset_normalizer", "idna", "requests", "urllib3")
CONNECT = """
import json, ssl, sys
from urllib.request import build_opener
import requests
from covarmon import trust

def outcome(connect):
    try:
        with trust.applied():
            return connect(sys.argv[1])
    except OSError as error:
        return trust.obstacle(error)

clients = (lambda url: build_opener().open(url).read().decode(), lambda url: requests.get(url).text)
print(json.dumps([outcome(client) for client in clients]))
assert ssl.create_default_context().verify_flags & ssl.VERIFY_X509_STRICT, "it stayed lenient outside the block"
"""


@pytest.fixture(scope="module")
def strict_python():
    candidates = [sys.executable, shutil.which("python3.13"), *Path.home().glob(".pyenv/versions/3.1[3-9]*/bin/python")]
    is_strict = "import sys; sys.exit(sys.version_info < (3, 13))"
    for python in filter(None, candidates):
        if subprocess.run([python, "-c", is_strict], capture_output=True).returncode == 0:
            return python
    pytest.skip("there is no Python 3.13 or later")


@pytest.fixture
def connect(strict_python, tmp_path):
    """What urllib (FRED, the heartbeat) and requests (webhooks) get. That Python borrows the few packages it needs."""
    (tmp_path / "lent").mkdir()
    for name in PURE_PYTHON:
        (tmp_path / "lent" / name).symlink_to(Path(import_module(name).__file__).parent)

    def run(server, **variables):
        server.routes["/"] = lambda request: (200, "hello")
        env = os.environ | dict.fromkeys(trust.VARIABLES, "") | {"PYTHONPATH": str(tmp_path / "lent")} | variables
        done = subprocess.run([strict_python, "-c", CONNECT, server.url], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.mark.slow
def test_the_real_cause_is_named_and_the_setting_admits_no_unknown_root(connect, tmp_path):
    authority, lenient = Authority(tmp_path, critical=False), {trust.STRICT: "false"}
    with SecureWebServer(authority) as server:
        for said in connect(server, SSL_CERT_FILE=str(authority.file)):
            assert "not marked critical" in said and f"{trust.STRICT}=false" in said and "SSL_CERT_FILE" not in said
        assert connect(server, SSL_CERT_FILE=str(authority.file), **lenient) == ["hello", "hello"]
        assert all("not trusted" in said for said in connect(server, **lenient))


def test_the_setting_still_checks_the_name(connect, tmp_path):
    authority = Authority(tmp_path, names=["elsewhere.example"], critical=False)
    with SecureWebServer(authority) as server:
        outcomes = connect(server, SSL_CERT_FILE=str(authority.file), **{trust.STRICT: "false"})
    assert all("another name" in said for said in outcomes)
