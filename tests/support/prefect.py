"""A real Prefect server, and ways to talk to it without importing Prefect into the test process."""

import json
import subprocess
import sys
from urllib.request import Request, urlopen

from tenacity import retry, retry_if_exception_message, stop_after_delay, wait_fixed

PREFECT = [sys.executable, "-m", "prefect", "--no-prompt"]


@retry(
    retry=retry_if_exception_message(match="HTTP Error 503"),
    wait=wait_fixed(1),
    stop=stop_after_delay(60),
    reraise=True,
)
def api(url, path, body):
    """The server answers 503 while its SQLite file is locked, and expects clients to try again."""
    with urlopen(Request(f"{url}{path}", json.dumps(body).encode(), {"Content-Type": "application/json"})) as reply:
        return json.load(reply)


def python(script, *arguments):
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, timeout=600
    )


def scheduled_runs_completed(url):
    runs = api(url, "/flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}})
    return [run for run in runs if run["auto_scheduled"]]
