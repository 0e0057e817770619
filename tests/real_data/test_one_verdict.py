"""Through a real crisis, every surface gives the stored level."""

import json
import re
from datetime import date

from support.monitors import cli, configure, ok, sql
from support.pages import drawn

import covarmon

LEVEL = re.compile(r"system(?:'|&#39;|&#x27;)s level is (\w+)")
FIRST, LAST = "2022-09-09", "2022-09-16"


def test_turkeys_crash_of_september_2022(data, tmp_path, mailbox, web, monkeypatch):
    ok("init", "--dir", tmp_path, "--prices", data / "turkey", "--start", "2022-09-01")
    configure(tmp_path, "[model]\nnetwork = { steps = 10, members = 1 }")
    web.routes["/chat"] = lambda request: (200, "ok")
    monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url} {web.url.replace('http', 'json')}/chat")
    monkeypatch.setenv("COVARMON_DIR", str(tmp_path))
    levels, mailed = {}, {}
    for day in (FIRST, "2022-09-12", "2022-09-13", "2022-09-14", "2022-09-15", LAST):
        before = len(mailbox.messages)
        surfaces = {
            "run": ok("run", "--dir", tmp_path, "--until", day).out,
            "status": cli("status", "--dir", tmp_path).out,
        }
        level = levels[day] = sql(tmp_path, "FROM assessments WHERE scope = 'system' AND as_of = ?", day)["level"][0]
        ok("report", "--dir", tmp_path, "--output", tmp_path / "briefing.html")
        surfaces["briefing"] = (tmp_path / "briefing.html").read_text()
        surfaces["Today"] = " ".join(x.proto.body for x in drawn("today", date.fromisoformat(day)).get("html"))
        surfaces["Python"] = covarmon.open_monitor(tmp_path).reading().headline
        if len(mailbox.messages) > before:
            mailed[day] = mailbox.subjects[-1]
            surfaces |= {"mail": mailbox.text(), "HTML": mailbox.text("html"), "chat": web.requests[-1].body.decode()}
        for name, text in surfaces.items():
            assert set(LEVEL.findall(" ".join(text.split()))) == {level}, (day, name)
        assert json.loads(cli("status", "--dir", tmp_path, "--format", "json").out)["level"] == level
    assert list(levels.values()) == ["watch", "watch", "warning", "critical", "critical", "warning"]
    assert "Warning: General fall: the typical firm fell 6.5%" in mailed["2022-09-13"]
    assert all("CRITICAL: General fall" in mailed[day] for day in ("2022-09-14", "2022-09-15"))
