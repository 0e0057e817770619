"""Spread a backfill's blocks over an existing Dask cluster. Results come back to the one process that writes."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import Client
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_dask import DaskTaskRunner
from prefect_dask.task_runners import PrefectDaskFuture

from covarmon.config.operation import ComputeSettings
from covarmon.errors import CovarmonError
from covarmon.estimation.block import Block, Estimates, estimate_block
from covarmon.estimation.workers import in_order
from covarmon.flows.services import start_server
from covarmon.processes import Services

CONNECT_SECONDS = 20
POLL_SECONDS = 1

log = logging.getLogger("covarmon")


class _Parcel:
    """Keeps Prefect from walking through every array in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


@task(name="estimate-block", cache_policy=NO_CACHE, persist_result=False)
def _estimate(block: _Parcel) -> _Parcel:
    return _Parcel(estimate_block(block.content))


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise CovarmonError(
            f"No Dask scheduler answers at {address}. Start one, or unset compute.dask_scheduler."
        ) from None


def _threads(client: Client, compute: ComputeSettings) -> int:
    """How many blocks the workers can take at once. While there is no worker, it says so and waits a limited time."""
    address, seconds = compute.dask_scheduler, compute.dask_wait_seconds
    deadline, has_told = time.monotonic() + seconds, False
    try:
        while not (threads := sum(client.nthreads().values())):
            if time.monotonic() > deadline:
                raise CovarmonError(
                    f"The Dask scheduler at {address} had no worker for {seconds:g} seconds. Start one, or unset "
                    "compute.dask_scheduler, and run again; the run resumes."
                )
            if not has_told:
                log.warning(
                    f"The Dask scheduler at {address} has no worker. The run waits {seconds:g} seconds for one "
                    "(compute.dask_wait_seconds)."
                )
                has_told = True
            time.sleep(POLL_SECONDS)
    except (OSError, RuntimeError, AttributeError):  # A client that has lost its scheduler raises any of them.
        raise CovarmonError(
            f"The Dask scheduler at {address} no longer answers. Start it, and run again; the run resumes."
        ) from None
    return threads


@dataclass(frozen=True)
class _Watched:
    """A block under way. Dask would wait for it for ever once the last worker has gone."""

    future: PrefectDaskFuture
    check_workers: Callable[[], object]

    def result(self) -> _Parcel:
        while not self.future.wrapped_future.done():
            self.check_workers()
            self.future.wait(POLL_SECONDS)
        if self.future.wrapped_future.cancelled():  # As when the scheduler has stopped.
            self.check_workers()
        return self.future.result()


def run_on_dask(blocks: Sequence[Block]) -> Iterator[Estimates]:
    """Workers report to the Prefect API. Without PREFECT_API_URL, one is started that only this machine reaches."""
    compute = blocks[0].settings.compute
    address = str(compute.dask_scheduler)
    with _connect(address) as client, Services() as services:
        ahead, check_workers = 2 * _threads(client, compute), partial(_threads, client, compute)
        url = PREFECT_API_URL.value() or start_server(services, Path(services.enter_context(TemporaryDirectory())))
        with temporary_settings({PREFECT_API_URL: url}), DaskTaskRunner(address=address) as runner:

            def submit(block: Block) -> _Watched:
                return _Watched(runner.submit(_estimate, {"block": _Parcel(block)}), check_workers)

            for parcel in in_order(submit, blocks, ahead):
                yield parcel.content
