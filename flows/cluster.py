"""Spread a backfill's blocks over an existing Dask cluster. Results come back to the one process that writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import Client
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_dask import DaskTaskRunner

from covarmon.errors import CovarmonError
from covarmon.estimation.block import Block, Estimates, estimate_block
from covarmon.estimation.workers import in_order
from covarmon.flows.services import start_server
from covarmon.processes import Services

CONNECT_SECONDS = 20


class _Parcel:
    """Keeps Prefect from walking through every array in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


@task(name="estimate-block", cache_policy=NO_CACHE, persist_result=False)
def _estimate(block: _Parcel) -> _Parcel:
    return _Parcel(estimate_block(block.content))


def _threads(address: str) -> int:
    try:
        with Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            return sum(client.nthreads().values())
    except (OSError, ValueError):
        raise CovarmonError(
            f"No Dask scheduler with a worker answers at {address}. Start one, or unset compute.dask_scheduler."
        ) from None


def run_on_dask(blocks: Sequence[Block]) -> Iterator[Estimates]:
    """Workers report to the Prefect API. Without PREFECT_API_URL, one is started that only this machine reaches."""
    address = str(blocks[0].settings.compute.dask_scheduler)
    ahead = 2 * _threads(address)
    with Services() as services:
        url = PREFECT_API_URL.value() or start_server(services, Path(services.enter_context(TemporaryDirectory())))
        with temporary_settings({PREFECT_API_URL: url}), DaskTaskRunner(address=address) as runner:
            for parcel in in_order(lambda block: runner.submit(_estimate, {"block": _Parcel(block)}), blocks, ahead):
                yield parcel.content
