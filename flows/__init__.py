"""Prefect flows: thin tasks around the stages of covarmon.pipeline. Only `daily.daily` is public."""

import os

# Prefect reads these when it is imported. A supervisor's machine should tell no outside host about itself.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
