import time
from urllib.parse import urlencode

import pytest
from covarmon.dashboards.access import is_allowed
from joserfc import jwt
from joserfc.jwk import RSAKey
from playwright.sync_api import expect
from support.monitors import cli

from covarmon.processes import free_port


@pytest.mark.parametrize(
    ("user", "allowed"),
    [
        ({"email": "Desk@Example.org"}, True),
        ({"email": "anyone@bank.example", "email_verified": True}, True),
        ({"email": "desk@example.org", "email_verified": False}, False),
        ({"email": "other@example.org"}, False),
        ({"email": "x@notbank.example"}, False),
        ({"email": "x@evil.example@bank.example"}, False),
        ({}, False),
    ],
)
def test_the_allow_list(user, allowed):
    assert is_allowed(user, ("desk@example.org", "@bank.example")) is allowed


@pytest.mark.parametrize("command", ["dashboard", "serve"])
def test_another_address_needs_a_login(demo, command, monkeypatch):
    refused = cli(command, "--dir", demo, "--host", "0.0.0.0")
    assert refused.code == 2 and "dashboard.auth" in refused.err
    monkeypatch.setenv("COVARMON_DASHBOARD__AUTH", "oidc")
    assert "dashboard.allowed_users" in cli(command, "--dir", demo, "--host", "0.0.0.0").err


def provide_identity(web, account):
    """A minimal OpenID provider that logs in whoever `account` names."""
    key, asked = RSAKey.generate_key(2048, {"kid": "one"}), {}

    def authorise(request):
        asked.update(request.query)
        return 302, "", {"Location": f"{asked['redirect_uri']}?{urlencode({'code': 'c', 'state': asked['state']})}"}

    def token(request):
        now = int(time.time())
        claims = {"iss": web.url, "sub": "1", "aud": "monitor", "iat": now, "exp": now + 600, "nonce": asked["nonce"]}
        return 200, {
            "access_token": "t",
            "token_type": "Bearer",
            "id_token": jwt.encode({"alg": "RS256", "kid": "one"}, claims | account, key),
        }

    endpoints = {"authorization_endpoint": "/authorise", "token_endpoint": "/token", "jwks_uri": "/keys", "issuer": ""}
    web.routes |= {
        "/metadata": lambda request: (200, {name: web.url + path for name, path in endpoints.items()}),
        "/authorise": authorise,
        "/token": token,
        "/keys": lambda request: (200, {"keys": [key.as_dict(private=False)]}),
    }


def test_no_page_is_reached_around_the_login(page, serve, demo, web, monkeypatch):
    port, account = free_port(), {"email": "stranger@example.org"}
    provide_identity(web, account)
    monkeypatch.setenv("COVARMON_MONITOR__URL", f"http://127.0.0.1:{port}")
    options = {"AUTH": "oidc", "ALLOWED_USERS": '["desk@example.org"]', "OIDC_METADATA_URL": f"{web.url}/metadata"}
    for name, value in (options | {"OIDC_CLIENT_ID": "monitor", "OIDC_CLIENT_SECRET": "secret"}).items():
        monkeypatch.setenv(f"COVARMON_DASHBOARD__{name}", value)
    with serve(demo, port) as url:
        for path in ("firm", "network", "stress", "models", "opinions", "data", "sql", ""):
            page.goto(f"{url}/{path}")
            expect(page.get_by_role("button", name="Log in")).to_be_visible()
            expect(page.get_by_text("Simulated")).to_have_count(0)
        page.get_by_role("button", name="Log in").click()
        expect(page.get_by_text("not on this monitor's list")).to_be_visible()
        expect(page.get_by_text("Simulated")).to_have_count(0)
        page.context.clear_cookies()
        account["email"] = "desk@example.org"
        page.goto(url)
        page.get_by_role("button", name="Log in").click()
        expect(page.get_by_role("heading", name="Simulated market")).to_be_visible()
