"""What a monitor is called on a Prefect server, and the file that deploys it to a worker."""

import hashlib
import os
import re
import socket
from importlib.resources import files
from pathlib import Path

from covarmon import wording
from covarmon.config import load_settings
from covarmon.config.operation import MonitorSettings
from covarmon.errors import InputError
from covarmon.folder import Folder

FLOW_NAME = "covarmon-daily"


def chosen_folder(folder: str | None = None) -> Folder:
    return Folder.at(folder or os.environ.get("COVARMON_DIR", "."))


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:8]


def identity(folder: Folder) -> str:
    """Monitors that share a server may have the same name, and on two machines even the same folder."""
    return _digest(f"{socket.gethostname()}:{folder.root}")


def title(monitor: MonitorSettings) -> str:
    """The monitor's name, without the characters that Prefect refuses in a name or would misread in a URL."""
    return wording.one_line(re.sub(r"[/%&<>#?{}\\]", " ", monitor.name)) or "covarmon"


def deployment_name(folder: Folder, monitor: MonitorSettings) -> str:
    return f"{title(monitor)} ({identity(folder)})"


def is_named_for(folder: Folder, name: str) -> bool:
    """Whether a deployment is this folder's: under any name of the monitor, or as version 0.1.0 named it."""
    return name.endswith(f"({identity(folder)})") or name == f"monitor-{_digest(str(folder.root))}"


def description(monitor: MonitorSettings) -> str:
    return f"Brings {title(monitor)} up to the latest close, and sends its alerts."


def check_schedule(monitor: MonitorSettings) -> None:
    from prefect.schedules import Cron

    try:
        Cron(monitor.schedule, timezone=monitor.timezone)
    except ValueError:
        raise InputError(
            'monitor.schedule is not a cron expression. For weekdays at 18:30, write "30 18 * * 1-5".'
        ) from None


def describe() -> dict[str, str]:
    """The build step of prefect.yaml. The file itself names no monitor, so no copy of it can replace another's.

    Where there is no monitor, the deployment gets the default schedule, and the worker's COVARMON_DIR names the folder.
    """
    folder = chosen_folder()
    is_monitor = folder.config.exists()
    if not is_monitor:
        print(f"There is no monitor in {folder.root}. Runs will use the folder in the worker's COVARMON_DIR.")
    monitor = load_settings(folder.config).monitor if is_monitor else MonitorSettings()
    check_schedule(monitor)
    return {
        "name": deployment_name(folder, monitor),
        "description": description(monitor),
        "folder": str(folder.root) if is_monitor else "",
        "schedule": monitor.schedule,
        "timezone": monitor.timezone,
    }


def write_prefect_file(folder: Folder, *, overwrite: bool) -> Path:
    load_settings(folder.config)
    path, shipped = folder.root / "prefect.yaml", (files("covarmon.flows") / "prefect.yaml").read_bytes()
    if path.exists() and path.read_bytes() != shipped and not overwrite:
        raise InputError(f"{path} exists and differs from this version's. To replace it, add --overwrite.")
    path.write_bytes(shipped)
    return path
