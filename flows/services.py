"""Start a local Prefect server and the process that serves the schedule."""

import logging
import os
import sys
import sysconfig
from pathlib import Path

from covarmon import logs
from covarmon.config import load_settings
from covarmon.flows import proxies
from covarmon.flows.deployment import check_schedule
from covarmon.folder import Folder
from covarmon.processes import Services, free_port

log = logging.getLogger("covarmon")


def start_server(services: Services, home: Path) -> str:
    """On loopback, with its database in `home`. Returns the API's URL."""
    try:
        port = free_port(port=int(os.environ.get("PREFECT_SERVER_API_PORT", "4200")))
    except (OSError, OverflowError, ValueError):
        port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    proxies.bypass_for(url)
    home.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    env = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",  # covarmon uses none of Prefect's blocks.
    }
    if not os.access(sysconfig.get_path("purelib"), os.W_OK):  # Prefect would write its web pages into its own package.
        (home / "pages").mkdir(exist_ok=True)
        env["PREFECT_UI_STATIC_DIRECTORY"] = str(home / "pages")
    services.start("Prefect server", command, env, home / "server.log")
    services.await_url(f"{url}/health")
    return url


def start_schedule(services: Services, folder: Folder, catch_up: bool) -> None:
    monitor = load_settings(folder.config).monitor
    check_schedule(monitor)
    env = {}
    if url := os.environ.get("PREFECT_API_URL"):
        proxies.bypass_for(url)
    else:
        folder.make_state()
        home = folder.state / "prefect"
        env = {"PREFECT_HOME": str(home), "PREFECT_API_URL": start_server(services, home)}
        log.info(f"Prefect server: {env['PREFECT_API_URL'].removesuffix('/api')}")
    command = [sys.executable, "-m", "covarmon.flows.schedule", str(folder.root), *["--catch-up"] * catch_up]
    services.start("schedule", command, env | logs.for_prefect())
    log.info(f"Schedule: {monitor.schedule} ({monitor.timezone}). Stop with Ctrl-C.")
