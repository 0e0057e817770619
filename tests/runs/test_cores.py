"""How estimation uses the cores."""

import math

import pytest
from threadpoolctl import ThreadpoolController

from covarmon.config.operation import ComputeSettings
from covarmon.estimation.plan import _block_days
from covarmon.estimation.workers import run_locally
from covarmon.folder import Folder
from covarmon.pipeline import run_monitor
from covarmon.stages.context import Options


def test_estimation_uses_one_thread_and_gives_the_caller_its_own_back(small):
    blas, during = ThreadpoolController().select(user_api="blas"), set()

    def threads():
        return {library["num_threads"] for library in blas.info()}

    def executor(blocks):
        during.update(threads())
        return run_locally(blocks)

    with blas.limit(limits=2):
        run_monitor(Folder.at(small), Options(executor=executor))
        assert (during, threads()) == ({1}, {2})


@pytest.mark.parametrize(("workers", "days"), [(1, 260), (2, 260), (2, 2622), (8, 2622)])
def test_a_long_backfill_is_shared_evenly_among_the_workers(workers, days):
    size = _block_days(days, 8, ComputeSettings(workers=workers))
    blocks = math.ceil(days / size)
    last = days - (blocks - 1) * size
    assert blocks % workers == 0 and 0.75 * size <= last <= size <= 125
