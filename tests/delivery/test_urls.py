"""What becomes of the URLs that people really type."""

from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from covarmon.config.alerts import DestinationSettings
from covarmon.delivery.destinations import NOTIFY, find_destinations, problems_of

MAIL = "mailtos://user:secret@smtp.example.org?from=monitor@example.org"
AZURE = "azure://monitor@example.org/tenant/ab-cd/secret"
BOTH = ["a@example.org", "b@example.org"]


def found(text):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(NOTIFY, text)
        return find_destinations(())


def addresses(text):
    return sorted(target[1] for d in found(text) if d.service for target in d.service.targets)


@pytest.mark.parametrize("start", [f"{MAIL}&", f"{AZURE}?"])
@pytest.mark.parametrize(
    "recipients",
    [
        "to=a@example.org,b@example.org",
        "to=a@example.org;b@example.org",
        "to=a@example.org%3Bb@example.org",
        "to=a@example.org%20b@example.org",
        "to=a@example.org&b@example.org",
        "to=a@example.org&to=b@example.org",
        "to=a@example.org;cc=b@example.org",
        "to=a@example.org&bcc=a@example.org&bcc=b@example.org",
        "to=%22Doe,%20A%22%20<a@example.org>,b@example.org,",
    ],
)
def test_no_way_of_listing_recipients_loses_one(start, recipients):
    assert addresses(start + recipients) == BOTH and not problems_of(found(start + recipients))


@pytest.mark.parametrize("joint", [",", ", ", ";", " ", "\n"])
def test_joined_urls_are_each_a_destination(joint):
    text = f"{MAIL}&to=a@example.org{joint}{MAIL}&to=b@example.org"
    assert addresses(text) == BOTH
    named = find_destinations((DestinationSettings(name="desk", url=text),))
    assert [destination.name for destination in named] == ["desk (a@example.org)", "desk 2 (b@example.org)"]


@pytest.mark.parametrize(
    "slip",
    [
        ",b.example.org",
        ",b@exampleorg",
        ",b@@example.org",
        ",b@example..org",
        ";b",
        "&cc=b.example.org",
        "&too=b@example.org",
        ",b@example.orgc@example.org",
        ",b@example.org?pass=secret",
    ],
)
def test_a_mistyped_address_is_reported_and_the_others_are_kept(slip):
    url = f"{MAIL}&to=a@example.org{slip}"
    (problem,) = problems_of(found(url))
    assert addresses(url) == ["a@example.org"] and "Entry 1" in problem and "secret" not in problem


def test_a_repeated_channel_is_kept_too():
    (chat,) = found("mmosts://chat.example.org/token?to=risk&to=desk;chief")
    assert len(chat.service.targets) == 3


PIECES = st.sampled_from(["Zq", "2024", "Zq.x", "25x", ""])


@given(
    st.tuples(PIECES, st.sampled_from("/@?#:"), PIECES, st.sampled_from("/@Z"), st.just("Zq")).map("".join),
    st.sampled_from(["monitor", "risk.monitor"]),
    st.sampled_from(["smtp.example.org", "smtp.example.org:587", "127.0.0.1:2526"]),
)
def test_a_password_is_either_read_whole_or_refused_unrepeated(password, user, server):
    url = f"mailtos://{user}:{{}}@{server}?from=monitor@example.org&to=desk@example.org"
    (refused,), (escaped,) = found(url.format(password)), found(url.format(quote(password, safe="")))
    assert refused.service is None and "%2F" in refused.problem and "zq" not in repr(refused).lower()
    assert escaped.service.password == password


@pytest.mark.parametrize("url", ["json://user:Zq/x@host/hook", "jsons://user:Zq@x/y@host/hook", "Zq-no-scheme"])
def test_other_urls_are_refused_unrepeated(url):
    (refused,) = found(url)
    assert refused.service is None and "zq" not in repr(refused).lower()


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("mailtos://user:secret@smtp.example.org?from=m@example.org&to=a@example.org", "mail-010e72 (a@example.org)"),
        (
            "mailtos://me%40example.org:p%2Fw@smtp.example.org:2526/a@example.org?from=m@example.org",
            "mail-1b61c3 (a@example.org)",
        ),
        ("mailto://relay:2526/a@example.org?from=m@example.org", "mail-42dfae (a@example.org)"),
        ("mailto://localhost?from=m@example.org&to=root@localhost", "mail-fefa56 (root@localhost)"),
        ("mailtos://user:secret@example.org", "mail-d0c10a (user@example.org)"),
        ("mailtos://example.org?user=me@example.org&pass=p/w@x&to=a@example.org", "mail-95cc17 (a@example.org)"),
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#risk", "slack-a0736e"),
        ("tgram://123456789:abcdefg_hijklmnop/@channel", "tgram-b4e959"),
        ("jsons://user:secret@hooks.example.org:8443/a/b?to=x", "jsons-29b961"),
        ("workflows://teams.example.org:443/abc123/signature", "workflows-4e5f6b"),
    ],
)
def test_a_sound_url_keeps_the_name_that_its_waiting_messages_are_stored_under(url, name):
    assert [destination.name for destination in found(url)] == [name]
