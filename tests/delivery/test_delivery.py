"""Real Apprise messages to loopback servers."""

import json
import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from support.monitors import CRASH, END, cli, configure, edit_prices, files_monitor, ok, one, quiet_market, sql
from support.servers import SLACK_URL, Mailbox

from covarmon import clock

pytestmark = pytest.mark.slow
EVE, GENERAL = "2021-05-31", "eneral fall"


@pytest.fixture
def eve(shared, tmp_path):
    """Run to the eve of the crash, before any destination was set. A falls furthest."""

    def build(folder):
        prices = quiet_market()
        prices.loc[CRASH:, "A"] *= 0.8
        prices.loc[CRASH:, list("BCDE")] *= 1.035
        files_monitor(folder, prices)
        configure(folder, '[[firms]]\nid = "A"\nname = "<!channel> <b>Bold</b> & Co"\ngroup = "Retail"')
        with pytest.MonkeyPatch.context() as patch:
            patch.delenv("COVARMON_NOTIFY", raising=False)
            ok("run", "--dir", folder, "--until", EVE)

    return shutil.copytree(shared("eve", build), tmp_path / "eve")


@pytest.fixture
def mail(mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    return mailbox


def test_one_digest_says_what_happened_and_names_stay_text(eve, mailbox, slack, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url} {SLACK_URL}")
    ok("run", "--dir", eve, "--until", CRASH)
    (message,), (post,) = mailbox.messages, slack.seen("/slack")
    fall = 1 - np.exp(one(eve, "SELECT log_return FROM returns WHERE firm = 'A' AND date = ?", CRASH))
    assert f"CRITICAL: <!channel> <b>Bold</b> & Co (A) fell {fall:.0%} in a day; in the whole" in message["Subject"]
    for text in (mailbox.text("plain"), mailbox.text("html")):
        for words in (f"(A) fell {fall:.0%}", GENERAL, "1 in 20 chance", "watchlist", "5 days", f"Data to {CRASH}"):
            assert words in " ".join(text.split())
        assert f"http://127.0.0.1:8501/?date={CRASH}" in text
    assert f"/firm?date={CRASH}&amp;firm=A" in mailbox.text("html")
    assert "<b>" not in mailbox.text("html") and "cid:chart.png" in mailbox.text("html")
    assert (
        next(part for part in message.walk() if part.get_content_type() == "image/png").get_content()[:4] == b"\x89PNG"
    )
    posted = json.dumps(json.loads(post.body))
    assert "&lt;!channel&gt;" in posted and "<!channel>" not in posted and len(posted) < 2000
    assert SLACK_URL[-20:].encode() not in (eve / "covarmon.duckdb").read_bytes()


def test_a_backfill_sends_one_summary(small, mail):
    ok("run", "--dir", small)
    assert one(small, "SELECT count(*) FROM alerts") > 1
    assert len(mail.subjects) == 1 and "Monitor started" in mail.subjects[0]


def test_a_catch_up_sends_one_digest_and_a_quiet_day_none(eve, mail):
    configure(eve, "[policy]\nquiet_days = 3\n[alerts.watchlist]\nopen = 0.3\nclose = 0.1")  # A stays listed.
    ok("run", "--dir", eve, "--until", "2021-06-10")
    assert len(mail.subjects) == 1 and "Since passed: General fall" in mail.text() and "CRITICAL" in mail.subjects[0]
    ok("run", "--dir", eve, "--until", "2021-06-10")
    assert len(mail.subjects) == 1


def test_a_dead_destination_catches_up_and_the_other_gets_no_copy(eve, mailbox, slack, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url} {SLACK_URL}")
    mailbox.stop()
    for _ in range(2):
        done = cli("run", "--dir", eve, "--until", CRASH)
        assert done.code == 3 and "undelivered" in done.err and GENERAL in done.out
    assert "is undelivered" in cli("status", "--dir", eve).out
    mailbox.start()
    ok("run", "--dir", eve, "--until", CRASH)
    assert (len(mailbox.messages), len(slack.seen("/slack"))) == (1, 1)
    assert sql(eve, "SELECT status, attempts FROM deliveries ORDER BY message_id").to_numpy().tolist() == [
        ["sent", 3],
        ["sent", 1],
    ]


def test_one_bad_recipient_causes_no_duplicate_and_can_be_dropped(eve, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url},gone@example.org")
    mailbox.refused.add("gone@example.org")
    assert [cli("run", "--dir", eve).code for _ in range(2)] == [3, 3]
    ok("alerts", "drop", one(eve, "SELECT destination FROM deliveries WHERE status = 'pending'"), "--dir", eve)
    ok("run", "--dir", eve)
    assert len(mailbox.messages) == 1


def test_a_message_outlives_a_wrong_or_missing_url(eve, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", Mailbox().url)
    assert cli("run", "--dir", eve).code == 3
    monkeypatch.delenv("COVARMON_NOTIFY")
    assert cli("run", "--dir", eve).code == 3
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    ok("run", "--dir", eve)
    assert GENERAL in mailbox.text()


def test_urls_that_differ_only_in_the_recipient_each_get_the_message(eve, mailbox, monkeypatch):
    base = f"mailto://127.0.0.1:{mailbox.port}?from=monitor@example.org&to="
    monkeypatch.setenv("COVARMON_NOTIFY", f"{base}desk@example.org {base}chief@example.org {base}desk@example.org")
    ok("run", "--dir", eve)
    assert [message["To"] for message in mailbox.messages] == ["desk@example.org", "chief@example.org"]


def test_a_mended_address_gets_what_it_missed_and_the_other_no_copy(eve, mailbox, monkeypatch):
    mailbox.refused.add("cheif@example.org")
    for address, code in (("cheif", 3), ("chief", 0)):
        monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url},{address}@example.org")
        assert cli("run", "--dir", eve).code == code
    assert len(mailbox.messages) == 2 and mailbox.messages[1]["To"] == "chief@example.org"


@pytest.mark.parametrize("meanwhile", ["", "mailto://127.0.0.1:9?from=monitor@example.org&to=desk@example.org"])
def test_a_run_with_no_url_or_a_broken_one_loses_nothing(small, mail, monkeypatch, meanwhile):
    ok("run", "--dir", small, "--until", EVE)
    monkeypatch.setenv("COVARMON_NOTIFY", meanwhile)
    assert cli("run", "--dir", small, "--until", CRASH).code == 3
    monkeypatch.setenv("COVARMON_NOTIFY", mail.url)
    ok("run", "--dir", small, "--until", CRASH)
    assert len(mail.messages) == 2 and GENERAL in mail.text()


def test_a_failure_by_hand_is_told_by_the_next_run_that_can(small, mail, monkeypatch):
    ok("run", "--dir", small, "--until", EVE)
    (small / "prices.csv").unlink()
    for url in ("", mail.url):
        monkeypatch.setenv("COVARMON_NOTIFY", url)
        assert cli("run", "--dir", small).code == 2
    assert len(mail.messages) == 2 and "run failed" in mail.subjects[1]


def test_a_message_is_not_handed_to_a_destination_that_filters_it_out(eve, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_DESTINATIONS", json.dumps([{"name": "old", "url": Mailbox().url}]))
    assert cli("run", "--dir", eve).code == 3
    monkeypatch.setenv("COVARMON_DESTINATIONS", json.dumps([{"name": "it", "url": mailbox.url, "rules": ["run_*"]}]))
    assert cli("run", "--dir", eve).code == 3 and not mailbox.messages


def test_routing_by_severity_rule_and_group(eve, web):
    web.routes["/"] = lambda request: (200, "ok")
    routes = {
        "grave": 'min_severity = "critical"',
        "joint": 'rules = ["joint_*"]',
        "data": 'rules = ["data_*"]',
        "custody": 'groups = ["Custody"]',
    }
    configure(eve, '[[firms]]\nid = "B"\ngroup = "Custody"')
    for name, route in routes.items():
        configure(eve, f'[[destinations]]\nname = "{name}"\nurl = "{web.url.replace("http", "json")}/{name}"\n{route}')
    ok("run", "--dir", eve, "--until", CRASH)
    got = {request.path: json.loads(request.body)["title"].partition(": ")[2] for request in web.requests}
    assert "(A) fell" in got.pop("/grave") and set(got) == {"/joint", "/custody"}
    assert all(subject.startswith("General fall") and "more)" not in subject for subject in got.values())


def test_a_silence_holds_messages_keeps_the_record_and_ends(eve, mail):
    ok("alerts", "silence", "--dir", eve, "--days", "2", "--author", "Desk", "--reason", "Known event")
    ok("run", "--dir", eve, "--until", CRASH)
    assert not mail.messages and set(sql(eve, "SELECT silence_id FROM alerts")["silence_id"]) == {1}
    ok("alerts", "unsilence", "1", "--dir", eve)
    ok("run", "--dir", eve, "--until", CRASH)
    assert len(mail.messages) == 1 and one(eve, "SELECT reason FROM silences") == "Known event"
    for wrong in ([], ["--until", "2020-01-01"], ["--days", "1", "--firm", "Z"], ["--days", "1", "--rule", "typo"]):
        assert cli("alerts", "silence", "--dir", eve, "--author", "Desk", "--reason", "x", *wrong).code == 2


def silence(folder):
    ok("alerts", "silence", "--dir", folder, "--days", "2", "--author", "Desk", "--reason", "Known event")


def test_nobody_hears_the_end_of_an_incident_that_was_silenced(eve, mail):
    configure(eve, "[policy]\nquiet_days = 5")
    silence(eve)
    ok("run", "--dir", eve, "--until", CRASH)
    ok("alerts", "unsilence", "1", "--dir", eve)
    edit_prices(eve, lambda prices: extended(prices, 20))
    ok("run", "--dir", eve, "--until", "2021-06-30")
    assert one(eve, "SELECT closed < '2021-06-21' FROM incidents WHERE firm IS NULL")
    assert not mail.messages


def test_a_failure_that_outlasts_a_silence_is_told(eve, mail):
    silence(eve)
    (eve / "prices.csv").unlink()
    assert cli("run", "--dir", eve).code == 2 and not mail.messages
    ok("alerts", "unsilence", "1", "--dir", eve)
    assert cli("run", "--dir", eve).code == 2 and "run failed" in mail.subjects[0]
    assert "today&#39;s risk is unknown</h1>" in mail.text("html")


def test_a_wrong_setting_is_told_to_the_named_destinations(eve, mailbox):
    configure(eve, f'[[destinations]]\nname = "desk"\nurl = "{mailbox.url}"\n[alerts.firm_loss]\nopen = 1.0')
    assert cli("run", "--dir", eve).code == 2 and "alerts.firm_loss" in mailbox.text()


def test_a_restatement_does_not_announce_a_recovery(eve, mail):
    (eve / "prices.csv").rename(eve / "away")
    cli("run", "--dir", eve)
    (eve / "away").rename(eve / "prices.csv")
    ok("restate", "--dir", eve, "--from", EVE)
    assert len(mail.messages) == 1


def test_status_tells_of_a_working_database_that_cannot_be_opened(eve, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_DESTINATIONS", json.dumps([{"name": "it", "url": mailbox.url}]))
    (eve / "state/working.duckdb").write_bytes(b"damaged" * 999)
    assert cli("run", "--dir", eve).code == 1 and "did not finish" in cli("status", "--dir", eve).out
    assert "run failed" in mailbox.subjects[0]


def test_alerts_test_sends_a_real_message(eve, mail):
    assert "sent" in ok("alerts", "test", "--dir", eve).out and "Test message" in mail.subjects[0]
    mail.stop()
    assert cli("alerts", "test", "--dir", eve).code == 3


def test_a_wrong_filter_is_not_answered_with_no_alerts(demo):
    for wrong in (["--firm", "ash"], ["--from", "2024-01-02", "--to", "2023-01-02"]):
        assert cli("alerts", "list", "--dir", demo, *wrong).code == 2


def test_replay_equals_the_record_and_follows_a_changed_rule(demo, monkeypatch):
    def printed(*arguments):
        return json.loads(ok("alerts", *arguments, "--dir", demo, "--format", "json").out)

    assert printed("replay", "--events") == printed("list") != []
    monkeypatch.setenv("COVARMON_ALERTS__FIRM_LOSS__OPEN", "2.1")
    years = printed("replay")
    assert sum(year["days_with_events"] for year in years) > sum(year["on_record"] for year in years)


def test_a_failure_is_told_once_and_so_is_the_recovery_and_the_heartbeat_follows_good_runs(eve, mail, web, monkeypatch):
    web.routes["/beat"] = lambda request: (200, "")
    monkeypatch.setenv("COVARMON_MONITOR__HEARTBEAT_URL", f"{web.url}/beat")
    (eve / "prices.csv").rename(eve / "away")
    assert [cli("run", "--dir", eve).code for _ in range(2)] == [2, 2]
    assert (
        len(mail.messages) == 1
        and "run failed" in mail.subjects[0]
        and "prices.csv does not exist" in " ".join(mail.text().split())
    )
    assert not web.requests and cli("status", "--dir", eve).code == 1
    (eve / "away").rename(eve / "prices.csv")
    ok("run", "--dir", eve, "--until", EVE)
    assert "succeeding again" in mail.subjects[1] and len(web.requests) == 1


def test_a_malformed_url_is_told_to_the_other_destinations(eve, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url} nonsense://hunter2")
    assert cli("run", "--dir", eve).code == 2
    assert "Entry 2" in mailbox.text() and "hunter2" not in mailbox.text()


def test_a_holiday_is_quiet_but_a_monitor_that_falls_behind_says_so_once(small, mail, monkeypatch):
    sent = []
    for days in (0, 3, 6, 7):
        monkeypatch.setattr(
            clock, "utc_now", lambda days=days: datetime.fromisoformat(f"{END} 23:00") + timedelta(days)
        )
        ok("run", "--dir", small)
        sent.append(len(mail.messages))
    assert sent == [1, 1, 2, 2] and f"No new data since {END}" in mail.subjects[1]


def test_a_destination_that_wants_only_a_later_rule_of_an_incident_hears_of_it_once(tmp_path, web):
    prices = quiet_market(120, crash=False)
    prices.loc[CRASH:, "A"] *= 0.8
    folder = files_monitor(tmp_path / "m", prices, start="2021-03-22")
    configure(folder, "[model]\nwindow = 60\nnetwork = { steps = 5 }\n[alerts.firm_covar]\nopen = 0.5")
    ok("run", "--dir", folder, "--until", EVE)
    web.routes["/"] = lambda request: (200, "ok")
    for name, rules in (("all", "*"), ("covar", "firm_covar")):
        url = f"{web.url.replace('http', 'json')}/{name}"
        configure(folder, f'[[destinations]]\nname = "{name}"\nurl = "{url}"\nrules = ["{rules}"]')
    for day in (CRASH, "2021-06-04"):
        ok("run", "--dir", folder, "--until", day)
    assert [request.path for request in web.requests] == ["/all", "/covar"]
    assert b"A fell 2" in web.requests[0].body and b"its CoVaR has jumped" in web.requests[1].body


def test_minor_news_waits_a_week_at_most(small, mail):
    configure(small, "[policy]\nquiet_days = 9")
    ok("run", "--dir", small, "--until", CRASH)
    edit_prices(small, lambda prices: extended(prices, 20))
    sent = {}
    for day in ("2021-06-18", "2021-06-25"):
        ok("run", "--dir", small, "--until", day)
        sent[day] = len(mail.messages)
    closed = one(small, "SELECT closed::VARCHAR FROM incidents WHERE firm IS NULL")
    assert "2021-06-14" <= closed <= "2021-06-18" and sent == {"2021-06-18": 1, "2021-06-25": 2}
    assert "The system's incident has closed" in mail.text() and "CRITICAL" not in mail.subjects[1]


def extended(prices, days):
    """With calm days: the moves of some weeks before the crash, again."""
    later = prices.iloc[-30 - days : -30] / prices.iloc[-31 - days]
    later.index = pd.bdate_range("2021-06-14", periods=days, name="date")
    return pd.concat([prices, later * prices.iloc[-1]])


def test_the_weekly_summary_comes_once_a_week_news_or_not(small, mail):
    configure(small, "[alerts.weekly_summary]\nenabled = true")
    sent = []
    for day in ("2021-05-18", "2021-05-20", "2021-05-21", "2021-05-21", "2021-05-24"):
        ok("run", "--dir", small, "--until", day)
        sent.append(len(mail.messages))
    assert sent == [1, 1, 2, 2, 2] and "Weekly summary" in mail.subjects[1] and "watchlist" in mail.text()


def test_a_message_is_dropped_by_a_short_name_if_that_fits_one_destination(eve, monkeypatch):
    url = f"{Mailbox().url},chief@example.org"
    monkeypatch.setenv("COVARMON_DESTINATIONS", json.dumps([{"name": "desk", "url": url}]))
    assert cli("run", "--dir", eve, "--until", CRASH).code == 3
    assert "fits several" in cli("alerts", "drop", "desk", "--dir", eve).err
    assert "desk (chief@example.org)" in ok("alerts", "drop", "chief@example.org", "--dir", eve).err
    assert "desk (desk@example.org)" in ok("alerts", "drop", "desk", "--dir", eve).err
    assert "None waits" in cli("alerts", "drop", "desk", "--dir", eve).err
