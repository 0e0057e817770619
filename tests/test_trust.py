"""One setting makes every client library trust a company's certificates."""

import os
import ssl
from pathlib import Path
from urllib.request import build_opener

import certifi
import curl_cffi
import pytest
import requests
from support.company import Authority, Proxy, SecureWebServer

from covarmon import InputError, trust
from covarmon.processes import free_port

CLIENTS = {
    "urllib": lambda url: build_opener().open(url, timeout=20).read(),
    "requests": lambda url: requests.get(url, timeout=20).content,
    "curl": lambda url: curl_cffi.Session(impersonate="chrome").get(url, timeout=20).content,
}


@pytest.fixture
def authority(tmp_path, monkeypatch):
    for variable in trust.VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    return Authority(tmp_path)


@pytest.fixture
def secure(authority):
    with SecureWebServer(authority) as server:
        server.routes["/"] = lambda request: (200, "hello")
        yield server


def obstacle(client, url):
    with trust.applied(), pytest.raises(OSError) as failure:
        CLIENTS[client](url)
    return trust.obstacle(failure.value)


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_either_variable_serves_every_client_through_a_proxy(authority, secure, monkeypatch, variable):
    monkeypatch.setenv(variable, str(authority.file))
    before = dict(os.environ)
    with Proxy() as proxy, monkeypatch.context() as patch:
        patch.setenv("HTTPS_PROXY", proxy.url)
        with trust.applied():
            assert [get(secure.url) for get in CLIENTS.values()] == [b"hello"] * 3
    assert len(proxy.seen) == 3 and dict(os.environ) == before


@pytest.mark.parametrize("client", CLIENTS)
def test_each_obstacle_has_its_own_words(authority, secure, tmp_path, monkeypatch, client):
    assert "certificate is not trusted; set SSL_CERT_FILE" in obstacle(client, secure.url)
    assert obstacle(client, f"https://127.0.0.1:{free_port()}") is None
    elsewhere = Authority(tmp_path, names=["elsewhere.example"])
    monkeypatch.setenv("SSL_CERT_FILE", str(elsewhere.file))
    with SecureWebServer(elsewhere) as misnamed:
        assert "another name" in obstacle(client, misnamed.url)
    for status, words in ((403, "proxy refuses"), (407, "proxy wants a user name"), (502, "try again later")):
        with Proxy(status) as proxy:
            monkeypatch.setenv("HTTPS_PROXY", proxy.url)
            assert words in obstacle(client, secure.url)


def test_a_binary_certificate_adds_to_the_public_authorities(authority, tmp_path, monkeypatch):
    (tmp_path / "root.cer").write_bytes(ssl.PEM_cert_to_DER_cert(authority.file.read_text()))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "root.cer"))
    with trust.bundle() as path:
        trusted = Path(path).read_text()
    assert authority.file.read_text() in trusted and trust.PEM.findall(certifi.contents())[0] in trusted


@pytest.mark.parametrize(("content", "words"), [(None, "cannot be read"), ("", "holds no"), ("text", "holds no")])
def test_a_wrong_path_is_named_and_spoils_no_other(authority, secure, tmp_path, monkeypatch, content, words):
    if content is not None:
        (tmp_path / "wrong.pem").write_text(content)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "wrong.pem"))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(authority.file))
    with pytest.raises(InputError, match=f"SSL_CERT_FILE names .*wrong.pem, which {words}"):
        trust.check()
    with trust.applied():
        assert CLIENTS["requests"](secure.url) == b"hello"
