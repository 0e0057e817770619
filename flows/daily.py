"""The daily flow."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL

from covarmon.errors import BusyError, CovarmonError
from covarmon.flows import proxies
from covarmon.flows.executor import execute
from covarmon.folder import Folder
from covarmon.pipeline import report_crash, run_monitor
from covarmon.sources import FetchError
from covarmon.stages.context import Options

FETCH_RETRIES = 2

proxies.bypass_for(PREFECT_API_URL.value())


def _folder(folder: str | None) -> Folder:
    return Folder.at(folder or os.environ.get("COVARMON_DIR", "."))


def _may_pass(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), FetchError)


def _on_crash(flow: Any, flow_run: Any, state: Any) -> None:
    with suppress(CovarmonError):
        report_crash(_folder(flow_run.parameters.get("folder")))


class _ToPrefect(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        get_run_logger().log(record.levelno, record.getMessage())


@flow(name="covarmon-daily", on_crashed=[_on_crash])
def daily(folder: str | None = None, until: date | None = None, retry_seconds: float = 300) -> int:
    """Bring the monitor in `folder` (default: COVARMON_DIR, or the current folder) up to the latest close.

    Returns the number of days estimated. A fetch that failed, in whole or in part, is tried twice more,
    `retry_seconds` apart. The flow fails if a stage does, a day is held or a message stays undelivered. It does nothing
    if another run holds the monitor's lock.
    """

    def as_task(name: str, stage: Callable[[], None]) -> None:
        @task(
            name=name,
            cache_policy=NO_CACHE,
            retries=FETCH_RETRIES if name == "ingest" else 0,
            retry_delay_seconds=retry_seconds,
            retry_condition_fn=_may_pass,
        )
        def run_stage() -> None:
            stage()

        run_stage()

    log, handler = logging.getLogger("covarmon"), _ToPrefect()
    log.addHandler(handler)
    try:
        outcome = run_monitor(_folder(folder), Options(until, executor=execute), as_task)
    except BusyError as busy:
        get_run_logger().warning(str(busy))
        return 0
    finally:
        log.removeHandler(handler)
    if outcome.undelivered:
        raise CovarmonError(f"Results are published, but a message to {', '.join(outcome.undelivered)} is undelivered.")
    return outcome.days_estimated
