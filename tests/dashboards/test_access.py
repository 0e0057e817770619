import shutil

import pytest
from playwright.sync_api import expect
from support.company import Authority, SecureWebServer
from support.identity import CLIENT, Provider
from support.monitors import cli
from support.servers import WebServer

from covarmon.config.operation import DashboardSettings
from covarmon.dashboards.access import is_allowed, writer_of
from covarmon.dashboards.pages import PAGES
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
        ({"preferred_username": "Desk@example.org"}, True),
        ({"upn": "desk@example.org"}, True),
        ({"preferred_username": "desk"}, False),
        ({"preferred_username": "desk@example.org", "email_verified": False}, False),
        ({"preferred_username": "desk@example.org", "email": "other@example.org"}, False),
    ],
)
def test_the_allow_list(user, allowed):
    assert is_allowed(user, ("desk@example.org", "@bank.example")) is allowed


@pytest.mark.parametrize(
    ("settings", "headers", "author"),
    [
        ({}, {"Host": "127.0.0.1:8501"}, "typed"),
        ({}, {"Host": "[::1]:8501"}, "typed"),
        ({}, {"Host": "covarmon.example.org"}, None),
        ({}, {"Host": "localhost", "X-Forwarded-For": "192.0.2.1"}, None),
        ({}, {}, None),
        ({"auth": "oidc"}, {"Host": "covarmon.example.org", "X-User": "other"}, "desk@example.org"),
        ({"auth": "proxy"}, {"Host": "127.0.0.1", "X-User": "other"}, None),
        ({"auth": "proxy", "user_header": "X-User"}, {"x-user": "other"}, "other"),
        ({"auth": "proxy", "user_header": "X-User"}, {"Host": "127.0.0.1"}, None),
    ],
)
def test_a_notes_author_is_who_logged_in_and_is_typed_only_on_loopback(settings, headers, author):
    writer = writer_of(DashboardSettings(**settings), {"email": "Desk@example.org"}, headers)
    assert (None if writer.refusal else writer.login or "typed") == author


@pytest.mark.parametrize("command", ["dashboard", "serve"])
def test_another_address_needs_a_login(demo, command, monkeypatch):
    refused = cli(command, "--dir", demo, "--host", "0.0.0.0")
    assert refused.code == 2 and "dashboard.auth" in refused.err
    monkeypatch.setenv("COVARMON_DASHBOARD__AUTH", "oidc")
    assert "dashboard.allowed_users" in cli(command, "--dir", demo, "--host", "0.0.0.0").err


@pytest.fixture(scope="module")
def guarded(serve, demo, tmp_path_factory):
    """A dashboard behind a login, and its provider, whose certificate is the company's own."""
    port, authority = free_port(), Authority(tmp_path_factory.mktemp("company"))
    url = f"http://127.0.0.1:{port}"
    with WebServer() as front, SecureWebServer(authority) as back, pytest.MonkeyPatch.context() as patch:
        provider = Provider(front, back, f"{url}/oauth2callback")
        patch.setenv("REQUESTS_CA_BUNDLE", str(authority.file))
        patch.setenv("COVARMON_MONITOR__URL", url)
        options = {"AUTH": "oidc", "ALLOWED_USERS": '["desk@example.org"]', "OIDC_METADATA_URL": provider.metadata_url}
        for name, value in (options | {"OIDC_CLIENT_ID": CLIENT, "OIDC_CLIENT_SECRET": "secret"}).items():
            patch.setenv(f"COVARMON_DASHBOARD__{name}", value)
        with serve(shutil.copytree(demo, tmp_path_factory.mktemp("guarded") / "demo"), port):
            yield url, provider


def log_in(page, provider, seconds=600, **account):
    provider.account, provider.seconds = account, seconds
    page.get_by_role("button", name="Log in").click()


def expect_no_figures(page, words):
    expect(page.get_by_text(words)).to_be_visible()
    expect(page.get_by_text("Simulated")).to_have_count(0)


@pytest.mark.slow
def test_no_page_is_reached_around_the_login(page, guarded):
    url, provider = guarded
    for path in PAGES:
        page.goto(f"{url}/{path.replace('today', '')}")
        expect_no_figures(page, "Log in")
    log_in(page, provider, email="stranger@example.org")
    expect_no_figures(page, "not on this monitor's list")
    expect(page.get_by_text("logged in as stranger@example.org")).to_be_visible()


@pytest.mark.slow
def test_an_entra_login_keeps_an_alerts_link_and_ends_with_its_token(page, guarded):
    url, provider = guarded
    link, entra = f"{url}/firm?date=2024-03-01&firm=BALSA", {"preferred_username": "Desk@example.org", "tid": "1"}
    page.goto(link)
    log_in(page, provider, **entra)
    expect(page.get_by_text("Looking back to 2024-03-01")).to_be_visible()
    expect(page).to_have_url(link)
    page.goto(url)  # The link is followed once only.
    expect(page.get_by_role("button", name="Newest")).to_be_disabled()

    page.context.clear_cookies()
    page.goto(link)
    log_in(page, provider, seconds=20, **entra)
    expect_no_figures(page, "Your login has expired")  # In a tab that nobody touches.
    page.reload()
    expect_no_figures(page, "Your login has expired")
    log_in(page, provider, **entra)
    expect(page.get_by_text("Looking back to 2024-03-01")).to_be_visible()
    expect(page).to_have_url(link)


@pytest.mark.slow
def test_under_a_login_a_note_is_signed_by_who_logged_in(page, guarded):
    url, provider = guarded
    page.goto(f"{url}/incident?incident=1")
    log_in(page, provider, email="Desk@example.org")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Acknowledged by desk@example.org")).to_be_visible()
    expect(page.get_by_role("textbox", name="Your name")).to_have_count(0)
