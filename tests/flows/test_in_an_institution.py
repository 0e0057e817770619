"""`serve` as an institution runs it: behind a proxy, with its own certificates, as a user with no home folder."""

import os
import re
from urllib.request import urlopen

import pandas as pd
import psutil
import pytest
from support.company import Authority, Proxy, SecureWebServer
from support.monitors import COMMAND, END, one
from support.prefect import api, runs_of
from support.servers import eventually

from covarmon import trust
from covarmon.flows import _NO_TELEMETRY
from covarmon.processes import free_port

pytestmark = pytest.mark.slow


def test_serve_fires_its_schedule_mails_the_day_serves_the_dashboard_and_stops_cleanly(small, mailbox, tmp_path):
    authority, log, port = Authority(tmp_path), tmp_path / "serve.log", free_port()
    (tmp_path / "tmp").mkdir()
    ours = (*trust.VARIABLES, "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", *_NO_TELEMETRY)  # It must set them itself.
    with Proxy() as proxy, SecureWebServer(authority) as chat, log.open("w") as output:
        chat.routes["/"] = lambda request: (200, "ok")
        address = chat.url.removeprefix("https://")
        env = {name: value for name, value in os.environ.items() if name not in ours} | {
            "COVARMON_MONITOR__SCHEDULE": "* * * * *",
            "COVARMON_MONITOR__TIMEZONE": "Asia/Kolkata",
            "HTTP_PROXY": proxy.url,
            "HTTPS_PROXY": proxy.url,
            "SSL_CERT_FILE": str(authority.file),
            "COVARMON_NOTIFY": f"{mailbox.url} mmosts://{address}/token",
            "COVARMON_MONITOR__HEARTBEAT_URL": f"{chat.url}/beat",
            "TMPDIR": str(tmp_path / "tmp"),
            "HOME": str(log / "home"),  # Not even root can make a folder inside a file.
            # As when the package's own folder is read-only, which permissions cannot bring about for root.
            "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator,UserWideCacheLocator",
        }
        serve = psutil.Popen([*COMMAND, "serve", "--dir", small, "--port", str(port)], env=env, stderr=output)
        try:
            url = eventually(lambda: re.search(r"Prefect server: (\S+)", log.read_text()))[1] + "/api"
            eventually(lambda: serve.poll() is not None or len(runs_of(url, small)) >= 2, 600)
            assert {run["auto_scheduled"] for run in runs_of(url, small)} == {False, True}, "it also runs at the start"
            assert api(url, "/deployments/filter", {})[0]["schedules"][0]["schedule"]["timezone"] == "Asia/Kolkata"
            assert urlopen(f"http://127.0.0.1:{port}").status == 200
            children, while_serving = serve.children(recursive=True), log.read_text()
            mails = len(mailbox.messages)  # Stopping it can interrupt the next minute's run, which is then told.
            message, *beats = (request.path for request in list(chat.requests))
        finally:
            if serve.poll() is None:
                serve.terminate()
            code = serve.wait(120)
    assert code == 0 and "Traceback" not in log.read_text(), log.read_text()
    assert not re.search("UserWarning|Failed", while_serving), while_serving
    assert "telemetry" not in (small / "state/prefect/server.log").read_text()
    assert not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children)
    assert one(small, "SELECT max(as_of) FROM system_risk") == pd.Timestamp(END)
    assert mails == 1 and message == "/hooks/token" and set(beats) == {"/beat"}
    assert set(proxy.seen) == {address} and len(proxy.seen) >= 1 + len(beats)
