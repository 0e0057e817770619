"""Mail, Microsoft 365, Teams and chat through the real Apprise, behind a company's certificates and proxy."""

import json
import logging
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from apprise.plugins.office365 import NotifyOffice365
from apprise.plugins.slack import NotifySlack
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from support.company import Authority, Proxy, SecureWebServer
from support.servers import SLACK_URL, Mailbox

from covarmon import trust
from covarmon.config.alerts import DestinationSettings
from covarmon.delivery import chat
from covarmon.delivery.destinations import find_destinations
from covarmon.delivery.sending import send

LINK = "http://127.0.0.1:8501/firm?date=2021-06-01&firm=A_"
NAME = "<!channel> @all **Bold** _it_ [x](https://evil.example) <at>boss</at> `c` AT&T"
SECRET = "hunter2"


def digest(words=f"{NAME} fell 9.1%.\nIt is on the watchlist."):
    return SimpleNamespace(
        subject=f"[Banks] CRITICAL: {NAME} fell",
        tone="critical",
        html=lambda chart: f'<p>The whole mail</p><img src="cid:{chart}">',
        text=lambda: "The plain part",
        compact=lambda: f"{words}\n{LINK}",
    )


def errors(url, message=None):
    destinations = find_destinations((DestinationSettings(name="desk", url=url),))
    return [send(destination, message or digest(), lambda: b"\x89PNG") for destination in destinations]


@pytest.fixture
def authority(tmp_path, monkeypatch):
    for variable in trust.VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    company = Authority(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(company.file))
    return company


@pytest.fixture
def secure(authority):
    with SecureWebServer(authority) as server:
        server.address = server.url.removeprefix("https://")
        server.routes["/"] = lambda request: (200, "ok")
        yield server


@pytest.fixture
def relay(authority):
    """A mail server that wants STARTTLS and a password."""
    box = Mailbox()
    box.controller = Controller(
        box,
        hostname="127.0.0.1",
        port=box.port,
        server_hostname="localhost",
        tls_context=authority.context,
        authenticator=lambda *call: AuthResult(success=call[-1].password == f"{SECRET}/@".encode(), handled=False),
    )
    box.controller.start()
    box.url = box.url.replace("mailto://", f"mailtos://monitor:{SECRET}%2F%40@")
    yield box
    box.stop()


def test_mail_arrives_with_its_own_plain_part_and_each_fault_has_its_own_words(relay, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "apprise")
    assert errors(relay.url) == [None]
    assert relay.text("plain") == "The plain part" and "cid:chart.png" in relay.text("html")
    told = {"user name or password (SMTP 535)": errors(relay.url.replace("%2F", ""))}
    relay.refused.add("desk@example.org")
    told["refused the recipient (SMTP 550)"] = errors(relay.url)
    told["does not speak TLS"] = errors(f"{relay.url}&mode=ssl")
    told["that the server is running"] = errors(Mailbox().url)
    monkeypatch.delenv("SSL_CERT_FILE")
    told["certificate is not trusted"] = errors(relay.url)
    for words, (error,) in told.items():
        assert words in error and SECRET not in error
    assert not [record for record in caplog.records if record.name.startswith("apprise")]


def test_chat_passes_a_proxy_and_each_fault_has_its_own_words(secure, monkeypatch):
    url = f"mmosts://{secure.address}/{SECRET}"
    with Proxy() as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        assert errors(url) == [None] and proxy.seen == [secure.address]
        told = {}
        for proxy.refusal, words in ((403, "proxy refuses"), (407, "proxy wants a user name")):
            told[words] = errors(url)
    told["proxy does not answer"] = errors(url)
    monkeypatch.delenv("HTTPS_PROXY")
    secure.routes["/"] = lambda request: (401, SECRET)
    told["refused access (HTTP 401)"] = errors(url)
    monkeypatch.delenv("SSL_CERT_FILE")
    told["certificate is not trusted"] = errors(url)
    for words, (error,) in told.items():
        assert words in error and SECRET not in error


def test_microsoft_365_gets_the_mail_with_its_chart_for_each_recipient(secure, monkeypatch):
    monkeypatch.setattr(NotifyOffice365, "graph_url", secure.url)
    monkeypatch.setattr(NotifyOffice365, "auth_url", secure.url + "/{tenant}/token")
    secure.routes = {
        "/tenant/token": lambda request: (200, {"access_token": "token", "expires_in": 3600}),
        "/v1.0/users/monitor@example.org/sendMail": lambda request: (202, ""),
    }
    url = f"azure://monitor@example.org/tenant/ab-cd/{SECRET}?to=a@example.org;b@example.org"
    assert errors(url) == [None, None]
    mails = [json.loads(request.body)["message"] for request in secure.seen("/v1.0")]
    assert [mail["toRecipients"] for mail in mails] == [
        [{"emailAddress": {"address": f"{name}@example.org"}}] for name in "ab"
    ]
    assert mails[0]["body"] == {"contentType": "HTML", "content": digest().html("chart.png")}
    (chart,) = mails[0]["attachments"]
    assert chart["isInline"] and chart["contentId"] == "chart.png"
    secure.routes["/tenant/token"] = lambda request: (401, {"error": "invalid_client"})
    assert "check the secret in the URL, its expiry" in errors(url)[0]


def test_a_long_teams_card_keeps_its_link_and_mentions_nobody(secure):
    assert errors(f"workflows://{secure.address}/flow/{SECRET}", digest(f"{NAME} fell 9.1%.\n" * 30)) == [None]
    card = json.loads(secure.requests[0].body)["attachments"][0]["content"]
    text = card["body"][-1]["text"]
    assert text.endswith(f"…\n\n[Open the monitor]({LINK})") and len(text) <= 1000
    assert "fell 9.1%.\n\n" in text and "\\" not in text and "entities" not in card["msteams"]


@pytest.mark.parametrize(
    "url",
    [
        "mmosts://{}/token",
        "jsons://{}/hook",
        "workflows://{}/flow/signature",
        "rockets://{}/?webhook=token/secret",
        SLACK_URL,
        f"{SLACK_URL}?blocks=yes",
        "https://hooks.slack.com/triggers/T1/22/abc",
    ],
)
def test_a_name_is_text_in_every_service(secure, monkeypatch, url):
    for attribute in ("webhook_url", "workflow_trigger_url"):
        monkeypatch.setattr(NotifySlack, attribute, secure.url)
    secure.routes["/triggers"] = secure.routes["/"]
    assert errors(url.format(secure.address)) == [None]
    posted = json.dumps(json.loads(secure.requests[0].body), ensure_ascii=False)
    assert "Bold" in posted and "8501/firm?date" in posted
    for live in ("<!channel>", "@all", "**", " _it_", "[x](", "://evil", "<at>", "`"):
        assert live not in posted


@given(st.lists(st.sampled_from([*"*_`~<>[]()!#\\|& a", "http://a.b", "&lt;", "a@b.c"]), max_size=14).map("".join))
def test_markdown_finds_nothing_to_render_in_a_name(name):
    text = chat.inert(f"{name} fell")
    (_, line, _) = MarkdownIt("commonmark").enable(["strikethrough", "table"]).parse(text.strip())
    assert [(token.type, token.content) for token in line.children] == [("text", text.strip())]


def test_ordinary_names_are_left_alone():
    text = "[US G-SIBs] M&T Bank (MTB), Crédit Agricole S.A. and BRK_B fell 9.1%; set FRED_API_KEY."
    assert chat.inert(text) == text
