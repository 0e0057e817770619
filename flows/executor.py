"""Choose where blocks are estimated. Prefect and Dask are imported only if a cluster is used."""

from collections.abc import Iterator, Sequence

from covarmon.estimation.block import Block, Estimates
from covarmon.estimation.workers import run_locally


def execute(blocks: Sequence[Block]) -> Iterator[Estimates]:
    if len(blocks) == 1 or not blocks[0].settings.compute.dask_scheduler:
        return run_locally(blocks)
    from covarmon.flows.cluster import run_on_dask

    return run_on_dask(blocks)
