"""Prefect flows: thin tasks around the stages of covarmon.pipeline. Only `daily.daily` is public."""

import os

# Prefect reads these when it is imported. A supervisor's machine should tell no outside host about itself.
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
for _name, _value in _NO_TELEMETRY.items():
    os.environ.setdefault(_name, _value)
