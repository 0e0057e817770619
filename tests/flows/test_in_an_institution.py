"""`serve` as an institution runs it: behind a proxy, with its own certificates, as a user with no home folder."""

import os
import re

import pandas as pd
import psutil
import pytest
from support.company import Authority, Proxy, SecureWebServer
from support.monitors import COMMAND, END, one
from support.servers import eventually

from covarmon import trust
from covarmon.processes import free_port

pytestmark = pytest.mark.slow


def test_serve_runs_a_day_and_mails_it_behind_a_proxy_and_without_a_home(small, mailbox, tmp_path):
    authority, log = Authority(tmp_path), tmp_path / "serve.log"
    (tmp_path / "tmp").mkdir()
    ours = (*trust.VARIABLES, "NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    with Proxy() as proxy, SecureWebServer(authority) as chat, log.open("w") as output:
        chat.routes["/"] = lambda request: (200, "ok")
        address = chat.url.removeprefix("https://")
        env = {name: value for name, value in os.environ.items() if name not in ours} | {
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
        serve = psutil.Popen([*COMMAND, "serve", "--dir", small, "--port", str(free_port())], env=env, stderr=output)
        try:
            eventually(lambda: serve.poll() is not None or re.search(r"Flow run.*Finished in", log.read_text()), 600)
        finally:
            if serve.poll() is None:
                serve.terminate()
            code = serve.wait(120)
    assert code == 0 and not re.search("Traceback|UserWarning|Failed", log.read_text()), log.read_text()
    assert one(small, "SELECT max(as_of) FROM system_risk") == pd.Timestamp(END)
    assert len(mailbox.messages) == 1 and [request.path for request in chat.requests] == ["/hooks/token", "/beat"]
    assert proxy.seen == [address] * 2
