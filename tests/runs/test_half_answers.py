"""A vendor that answers for some series and not for others, through the real yfinance on loopback."""

import shutil

import pandas as pd
import pytest
from support.evenings import FIRMS, Evenings, quick_monitor
from support.monitors import FIGURES, assert_same, cli, configure, ok, one, quiet_market, sql, views
from support.servers import WebServer

pytestmark = pytest.mark.slow
START, BEFORE, DAYS = "2021-06-03", "2021-06-07", ("2021-06-08", "2021-06-09", "2021-06-10", "2021-06-11")
RECORD = (*FIGURES, "data_issues", "revisions", "state_variables")


@pytest.fixture(scope="module")
def served():
    closes = quiet_market(150, crash=False)
    closes.loc[DAYS[0] :, "A"] *= 0.4 * closes.loc[BEFORE, "A"] / closes.loc[DAYS[0], "A"]
    with WebServer() as web, pytest.MonkeyPatch.context() as patch:
        vendors = Evenings(web, closes)
        web.routes["/beat"] = lambda request: (200, "ok")
        for name, value in (vendors.environment | {"COVARMON_MONITOR__HEARTBEAT_URL": f"{web.url}/beat"}).items():
            patch.setenv(name, value)
        yield vendors


@pytest.fixture(scope="module")
def undisturbed(served, tmp_path_factory):
    """A monitor on the eve of A's fall, and its record two clean evenings later."""
    folder = quick_monitor(tmp_path_factory.mktemp("clean") / "before", START)
    served.evening(BEFORE)
    ok("run", "--dir", folder)
    served.evening(DAYS[1])
    ok("run", "--dir", shutil.copytree(folder, folder.with_name("after")))
    return folder, views(folder.with_name("after"), RECORD)


@pytest.fixture
def folder(undisturbed, tmp_path, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    return shutil.copytree(undisturbed[0], tmp_path / "m")


@pytest.fixture
def evening(served, folder):
    def run(day, **faults):
        """The exit code, the newest published day, and whether the heartbeat was called."""
        served.evening(day, **faults)
        beats, code = len(served.web.seen("/beat")), cli("run", "--dir", folder).code
        return code, one(folder, "SELECT max(as_of)::VARCHAR FROM system_risk"), len(served.web.seen("/beat")) > beats

    return run


def mailed(mailbox):
    return " ".join(" ".join(mail.get_body(("plain",)).get_content() for mail in mailbox.messages).split())


@pytest.mark.parametrize(
    "faults",
    [{"E": 429}, dict.fromkeys("BCDE", 503), {"VIX": 429}, {"SPREAD": 403}, dict.fromkeys("BCD", 404)],
    ids=["one firm", "all but one", "Yahoo's state", "FRED's state", "most symbols vanish"],
)
def test_a_passing_failure_holds_the_day_tells_people_and_leaves_no_trace(
    evening, folder, undisturbed, mailbox, faults
):
    assert evening(DAYS[0], **faults) == (1, BEFORE, False)
    (subject,) = mailbox.subjects
    assert f"CRITICAL: Bank A (A) fell 60% in a day ({DAYS[0]}, provisional)" in subject and "succeeding" not in mailed(
        mailbox
    )
    assert f"The figures for {DAYS[0]} wait for {', '.join(faults)}" in mailed(mailbox)
    assert evening(DAYS[1]) == (0, DAYS[1], True)
    assert_same(undisturbed[1], views(folder, RECORD))


def test_tries_add_up_and_the_awaited_are_asked_for_first(evening, served, mailbox):
    assert evening(DAYS[0], D=429, E=429, VIX=429)[0] == 1
    asked = len(served.web.seen("/v8"))
    assert evening(DAYS[0], E=429, A=429, B=429)[0] == 1 and len(mailbox.messages) == 1
    assert served.web.seen("/v8")[asked].path.endswith("/D")
    assert evening(DAYS[0], A=429, B=429, C=429, D=429, VIX=429) == (0, DAYS[0], True)


def test_after_the_patience_the_days_are_published_and_say_what_they_lack(evening, folder, mailbox):
    faults = {"B": 429, "C": 429, "D": 429, "VIX": 503}
    assert [evening(day, **faults) for day in DAYS] == [
        (1, BEFORE, False),
        (1, BEFORE, False),
        (0, DAYS[2], True),
        (0, DAYS[3], True),
    ]
    assert mailed(mailbox).count(f"{DAYS[0]} still waits for data") == 1
    assert sum("are published without" in mail.get_body(("plain",)).get_content() for mail in mailbox.messages) == 1
    assert set(sql(folder, "FROM data_issues WHERE kind = 'fetch_failed'")["series"]) == set(faults)
    assert one(folder, "SELECT count(*) FROM system_risk WHERE as_of > ?", BEFORE) == 4


def test_the_patience_starts_with_the_failure_and_not_with_the_days_missed(evening):
    assert evening(DAYS[3], E=429) == (1, BEFORE, False)


def test_symbols_that_are_gone_hold_up_nothing(evening):
    assert evening(DAYS[0], D=404, E=404) == (0, DAYS[0], True)


def test_a_rate_limit_holds_a_backfill(served, undisturbed, tmp_path, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    folder = quick_monitor(tmp_path / "m", START)
    served.evening(DAYS[1], D=429, E=429)
    done = cli("run", "--dir", folder)
    assert done.code == 1 and "D, E: Yahoo is limiting requests" in done.err
    assert not (folder / "covarmon.duckdb").exists() and "D, E: Yahoo" in mailed(mailbox)
    served.evening(DAYS[1], A=429, B=429)
    ok("run", "--dir", folder)
    assert_same(views(folder), undisturbed[1])


def test_a_day_that_waits_for_late_bars_tells_its_losses_once(evening, folder, undisturbed, mailbox):
    for _ in range(2):
        assert evening(DAYS[0], C="late", D="null", E="null") == (0, BEFORE, False)
    assert len(mailbox.messages) == 1 and "Bank A (A) fell 60%" in mailed(mailbox)
    assert "wait for C, D, E" in mailed(mailbox) and one(folder, "SELECT count(*) FROM alerts WHERE firm = 'A'") == 0
    assert evening(DAYS[1]) == (0, DAYS[1], True)
    assert_same(undisturbed[1], views(folder, RECORD))


def test_joint_losses_are_told_by_the_rules_own_settings(evening, served, folder, mailbox, monkeypatch):
    closes = served.closes.copy()
    closes.loc[DAYS[0] :, "B"] *= 0.88
    monkeypatch.setattr(served, "closes", closes)
    configure(folder, "[alerts.firm_loss]\nenabled = false")
    evening(DAYS[0], C=429, D=429, E=429)
    assert "General fall: the typical firm, of the 2 with a price, fell 1" in mailed(mailbox)
    assert "(A) fell 60%" not in mailed(mailbox) and "normal" not in mailed(mailbox)


def test_a_holiday_on_some_exchanges_troubles_nobody(served, tmp_path, mailbox, monkeypatch):
    closes = served.closes.copy()
    closes.loc[pd.to_datetime(["2021-05-03", DAYS[2]]), ["D", "E"]] = None
    monkeypatch.setattr(served, "closes", closes)
    folder = quick_monitor(tmp_path / "m", DAYS[1])
    served.evening(DAYS[1])
    ok("run", "--dir", folder)
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    served.evening(DAYS[2])
    beats = len(served.web.seen("/beat"))
    assert "Too few firms" in ok("run", "--dir", folder).err
    assert "wait for" not in mailed(mailbox) and len(served.web.seen("/beat")) == beats + 1


def test_check_says_what_the_next_run_will_do_and_fails_when_it_would(served, folder, mailbox, monkeypatch):
    def stored():
        return [path.read_bytes() for path in sorted(folder.rglob("*.duckdb"))]

    before = stored()
    served.evening(BEFORE)
    assert "would find no new trading day" in ok("check", "--dir", folder).err
    served.evening(DAYS[1])
    assert f"The next run would estimate {DAYS[0]} to {DAYS[1]} (2 days)" in ok("check", "--dir", folder).err
    served.evening(DAYS[1], E=429)
    done = cli("check", "--dir", folder)
    assert done.code == 1 and f"The days after {BEFORE} wait" in done.err and all(firm in done.out for firm in "ABCD")
    for variable, value, cause in (
        ("COVARMON_MODEL__TAIL", "0.01", "model.tail: 0.05 -> 0.01"),
        ("COVARMON_NOTIFY", "pigeon://loft", "COVARMON_NOTIFY"),
        ("COVARMON_MONITOR__HEARTBEAT_URL", "watchdog/secret", "heartbeat_url"),
        ("SSL_CERT_FILE", str(folder / "none.pem"), "none.pem"),
    ):
        with monkeypatch.context() as patch:
            patch.setenv(variable, value)
            done = cli("check", "--dir", folder)
        assert done.code == 2 and cause in done.err and "secret" not in done.err
    assert stored() == before and not mailbox.messages


def test_a_firm_added_later_is_backdated_only_by_a_plain_restatement_which_says_so(served, tmp_path, monkeypatch):
    folder = quick_monitor(tmp_path / "m", START, FIRMS[:4])
    served.evening(BEFORE)
    ok("run", "--dir", folder)
    configure(folder, '[[firms]]\nid = "E"\nsymbol = "E"')
    served.evening(DAYS[1])
    ok("run", "--dir", folder)
    figures = ("firm_risk", "system_risk", "spillovers")
    before = views(folder, figures)
    with monkeypatch.context() as patch:
        patch.setenv("COVARMON_MODEL__TAIL", "0.1")
        assert f"leave out E (joined {DAYS[0]})" in ok("restate", "--dir", folder).err
    ok("restate", "--dir", folder)
    assert_same(before, views(folder, figures))
    assert f"now include E (joined {DAYS[0]})" in ok("restate", "--dir", folder).err
    assert one(folder, "SELECT min(n_firms) FROM system_risk") == 5
    assert "backdated E" in one(folder, "SELECT reason FROM restatements WHERE restatement = 3")
