from threadpoolctl import ThreadpoolController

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
