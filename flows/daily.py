"""The daily flow."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

from prefect import flow, get_run_logger, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL

from covarmon.clock import last_complete_day
from covarmon.config import salvage_settings
from covarmon.errors import BusyError, CovarmonError
from covarmon.flows import proxies, showing
from covarmon.flows.deployment import FLOW_NAME, chosen_folder, title
from covarmon.flows.executor import execute
from covarmon.pipeline import report_crash, run_monitor
from covarmon.sources import FetchError
from covarmon.stages.context import Options

FETCH_RETRIES = 2

proxies.bypass_for(PREFECT_API_URL.value())
showing.hide_tracebacks()


def _run_name() -> str:
    given = runtime.flow_run.parameters
    monitor = salvage_settings(chosen_folder(given.get("folder")).config).monitor
    return f"{title(monitor)} {given.get('until') or last_complete_day(monitor)}"


def _may_pass(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), FetchError)


def _on_crash(flow: Any, flow_run: Any, state: Any) -> None:
    with suppress(CovarmonError):
        report_crash(chosen_folder(flow_run.parameters.get("folder")))


@flow(name=FLOW_NAME, flow_run_name=_run_name, on_crashed=[_on_crash])
def daily(folder: str | None = None, until: date | None = None, retry_seconds: float = 300) -> int:
    """Bring a monitor up to the latest close, and send its alerts.

    The run fails if a stage does, a day is held or a message stays undelivered. It does nothing if another run holds
    the monitor's lock.

    Args:
        folder: The monitor's folder, on the machine that runs it. Default: COVARMON_DIR, or the current folder.
        until: See no data after this day. Default: up to the latest close.
        retry_seconds: A fetch that failed, in whole or in part, is tried twice more, this many seconds apart.

    Returns:
        The number of days estimated.
    """

    def as_task(name: str, stage: Callable[[], None]) -> None:
        @task(
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            retries=FETCH_RETRIES if name == "ingest" else 0,
            retry_delay_seconds=retry_seconds,
            retry_condition_fn=_may_pass,
        )
        def run_stage() -> None:
            stage()

        run_stage()

    monitor = chosen_folder(folder)
    with showing.logging_to_prefect():
        try:
            outcome = run_monitor(monitor, Options(until, executor=execute), as_task, retries_fetch=True)
        except BusyError as busy:
            get_run_logger().warning(str(busy))
            return 0
        except CovarmonError as error:
            showing.show_failure(monitor, error)
            raise
        showing.show_reading(monitor)
    if outcome.undelivered:
        raise CovarmonError(f"Results are published, but a message to {', '.join(outcome.undelivered)} is undelivered.")
    return outcome.days_estimated
