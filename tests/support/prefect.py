"""A real Prefect server, and ways to talk to it without importing Prefect into the test process."""

import json
import subprocess
import sys
from urllib.request import Request, urlopen

PREFECT = [sys.executable, "-m", "prefect", "--no-prompt"]


def api(url, path, body):
    with urlopen(Request(f"{url}{path}", json.dumps(body).encode(), {"Content-Type": "application/json"})) as reply:
        return json.load(reply)


def python(script, *arguments):
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, timeout=600
    )


def scheduled_runs_completed(url):
    runs = api(url, "/flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}})
    return [run for run in runs if run["auto_scheduled"]]
