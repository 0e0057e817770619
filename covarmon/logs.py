"""The log as JSON lines, for an institution's own monitoring."""

import json
import logging
import os
from datetime import UTC, datetime

from covarmon.errors import InputError

FORMAT = "COVARMON_LOG_FORMAT"
DETAILS = ("stage", "seconds", "exit_code", "flow_run_name")

steps = logging.getLogger("covarmon.steps")
"""What each stage did. It goes to Prefect and into JSON logs; a terminal has the progress bar and the reading."""


def wants_json() -> bool:
    return os.environ.get(FORMAT, "").strip().lower() == "json"


def check_format() -> None:
    if os.environ.get(FORMAT, "").strip().lower() not in ("", "text", "json"):
        raise InputError(f"{FORMAT} must be text or json.")


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        return json.dumps(line | {name: getattr(record, name) for name in DETAILS if hasattr(record, name)})


def for_prefect() -> dict[str, str]:
    """The variables with which a Prefect process writes its log in the same form as ours."""
    as_json = {
        "PREFECT_LOGGING_HANDLERS_CONSOLE_FORMATTER": "json",
        "PREFECT_LOGGING_FORMATTERS_JSON_CLASS": f"{__name__}.{JsonLines.__name__}",
        "PREFECT_LOGGING_FORMATTERS_JSON_FORMAT": "%(message)s",
        "PREFECT_LOGGING_COLORS": "false",
    }
    return as_json if wants_json() else {}
