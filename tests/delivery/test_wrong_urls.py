import pandas as pd
import pytest
from support.monitors import CRASH, cli, ok, one
from support.servers import Mailbox

from covarmon.delivery.refusals import HEADLINE

pytestmark = pytest.mark.slow


def test_a_refused_url_stops_nothing_leaks_nothing_and_loses_nothing(small, mailbox, web, monkeypatch):
    web.routes["/beat"] = lambda request: (200, "")
    with Mailbox() as chief:
        monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
        ok("run", "--dir", small, "--until", "2021-05-28")
        monkeypatch.setenv("COVARMON_MONITOR__HEARTBEAT_URL", f"{web.url}/beat")
        monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url} {chief.url.replace('//', '//chief:Zq1/Zq2@')}")
        runs = [cli("run", "--dir", small, "--until", day) for day in ("2021-05-31", "2021-05-31", CRASH)]
        assert all(run.code == 2 and "Entry 2 of COVARMON_NOTIFY is refused" in run.err for run in runs)
        assert one(small, "SELECT max(as_of) FROM system_risk") == pd.Timestamp(CRASH) and not web.requests
        assert [HEADLINE in subject for subject in mailbox.subjects] == [False, True, False]
        shown = repr(runs) + repr(cli("status", "--dir", small)) + repr(cli("check", "--dir", small))
        assert "zq1" not in shown.lower() and "zq2" not in shown.lower()
        assert not any(piece in (small / "covarmon.duckdb").read_bytes() for piece in (b"Zq1/", b"Zq2@", b"zq2@"))

        monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url} {chief.url}")
        ok("run", "--dir", small, "--until", CRASH)
        assert chief.subjects == mailbox.subjects[2:] and len(web.requests) == 1
