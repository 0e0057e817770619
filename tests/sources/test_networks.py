"""Yahoo, FRED and the heartbeat behind a company's certificates and proxy, all on loopback."""

import os
import urllib.request

import pandas as pd
import pytest
from support.company import Authority, Proxy, SecureWebServer
from support.monitors import quiet_market
from support.servers import Vendors

from covarmon import trust
from covarmon.config import Settings
from covarmon.delivery import heartbeat
from covarmon.folder import Folder
from covarmon.sources import fred, yahoo, yahoo_session


def serve(web, monkeypatch):
    vendors, closes = Vendors(web), quiet_market(70, crash=False)["A"]
    vendors.prices["A"], vendors.macro["SPREAD"] = pd.DataFrame({"Adj Close": closes}), closes
    web.routes["/beat"] = lambda request: (200, "ok")
    for name, value in (vendors.environment | {"COVARMON_DATA__ATTEMPTS": "1"}).items():
        monkeypatch.setenv(name, value)
    return vendors


@pytest.fixture(params=["Yahoo", "FRED", "fredapi", "heartbeat"])
def company(request, tmp_path, monkeypatch, caplog):
    """The company's root certificate, and a function that connects and returns what went wrong, if anything."""
    for variable in trust.VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    # A mirror is reached directly. This one stands in for Yahoo itself, so it must go by the proxy.
    monkeypatch.setattr(yahoo_session.Session, "trust_env", property(lambda _: True, lambda *_: None), raising=False)
    authority = Authority(tmp_path)
    with SecureWebServer(authority) as web:
        monkeypatch.setenv("FRED_API_KEY", serve(web, monkeypatch).key * (request.param == "fredapi"))

        def problem():
            settings = Settings(
                firms=[{"id": "A", "symbol": "A"}],
                state=[{"name": "spread", "source": "fred", "symbol": "SPREAD"}],
                monitor={"heartbeat_url": f"{web.url}/beat"},
            )
            if request.param == "heartbeat":
                caplog.clear()
                heartbeat.beat(settings)
                return caplog.text
            raw = (yahoo if request.param == "Yahoo" else fred).fetch(settings, Folder.at(tmp_path))
            assert raw.passing == raw.failed.keys() and len(raw.series) + len(raw.failed) == 1
            return "".join(raw.failed.values())

        yield authority.file, problem


def test_an_untrusted_certificate_is_named_and_one_variable_mends_it(company, monkeypatch):
    root, problem = company
    assert "certificate is not trusted; set SSL_CERT_FILE" in problem()
    monkeypatch.setenv("SSL_CERT_FILE", str(root))
    assert not problem()


def test_a_proxy_is_used_and_its_refusals_are_named(company, monkeypatch):
    root, problem = company
    monkeypatch.setenv("SSL_CERT_FILE", str(root))
    with Proxy() as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url.replace("//", "//me:secret@"))
        assert not problem() and proxy.seen
        for proxy.refusal, words in ((403, "proxy refuses"), (407, "proxy wants a user name")):
            assert words in (said := problem()) and "secret" not in said


@pytest.mark.parametrize("with_key", [True, False])
def test_freds_403_is_no_missing_series(web, tmp_path, monkeypatch, with_key):
    monkeypatch.setenv("FRED_API_KEY", serve(web, monkeypatch).key * with_key)
    web.routes = {"/fred": lambda request: (403, "<HTML><H1>Access Denied</H1><P>")}
    raw = fred.fetch(Settings(state=[{"name": "s", "source": "fred", "symbol": "SPREAD"}]), Folder.at(tmp_path))
    assert "turned this machine away (HTTP 403)" in raw.failed[raw.passing.pop()]


def test_with_one_proxy_variable_fredapi_works_and_spoils_no_other_request(web, tmp_path, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", serve(web, monkeypatch).key)
    monkeypatch.setattr(urllib.request, "_opener", None)
    with Proxy(403) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        assert "HTTP_PROXY" not in os.environ
        raw = fred.fetch(Settings(state=[{"name": "s", "source": "fred", "symbol": "SPREAD"}]), Folder.at(tmp_path))
        assert raw.series and urllib.request.urlopen(f"{web.url}/beat").status == 200
