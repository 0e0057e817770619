"""A real Prefect server, and ways to talk to it without importing Prefect into the test process."""

import json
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


def runs_of(url, folder, state="COMPLETED"):
    """A monitor's runs, oldest first. The server is shared with other tests."""
    runs = api(
        url, "/flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": [state]}}}, "sort": "START_TIME_ASC"}
    )
    return [run for run in runs if run["parameters"].get("folder") == str(folder)]


def scheduled_runs_completed(url, folder):
    return [run for run in runs_of(url, folder) if run["auto_scheduled"]]


def shown(url, run):
    """The lines of a run's log, and its Markdown artifacts."""
    of_the_run = {"flow_run_id": {"any_": [run["id"]]}}
    lines = [line["message"] for line in api(url, "/logs/filter", {"logs": of_the_run})]
    return lines, api(url, "/artifacts/filter", {"artifacts": of_the_run | {"type": {"any_": ["markdown"]}}})
