"""A real Dask scheduler and two worker processes on loopback."""

import logging
import subprocess
import sys
from types import SimpleNamespace
from uuid import uuid4

import pytest
from distributed import Client, LocalCluster
from support.monitors import COMMAND, assert_same, configure, files_monitor, ok, quiet_market, views
from support.servers import eventually

from covarmon.config.operation import ComputeSettings
from covarmon.errors import CovarmonError
from covarmon.folder import Folder
from covarmon.processes import free_port
from covarmon.progress import read_progress

DASK = [sys.executable, "-m", "dask"]


def monitor(folder):
    files_monitor(folder, quiet_market(450), "2019-01-01")
    configure(folder, "[compute]\nblock_days = 15")
    return folder


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = monitor(tmp_path_factory.mktemp("cluster") / "local")
    ok("run", "--dir", folder)
    return views(folder)


@pytest.mark.parametrize("kill", [False, True], ids=["with its own Prefect server", "when a worker is killed"])
def test_the_results_equal_a_local_runs(local, services, tmp_path, monkeypatch, request, kill):
    if kill:
        request.getfixturevalue("prefect")
    port, private = free_port(), ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address = f"tcp://127.0.0.1:{port}"
    services.start("scheduler", [*DASK, "scheduler", "--port", str(port), *private], {}, tmp_path / "scheduler.log")
    command = [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path), *private]
    workers = {
        name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL) for name in ("first", "second")
    }
    for worker in workers.values():
        services.callback(worker.wait)
        services.callback(worker.kill)
    monkeypatch.setenv("COVARMON_COMPUTE__DASK_SCHEDULER", address)
    folder = monitor(tmp_path / "spread")
    with Client(address, timeout=60, set_as_default=False) as client:
        client.wait_for_workers(2)
        run = subprocess.Popen([*COMMAND, "run", "--dir", folder])
        services.callback(run.kill)
        if kill:
            eventually(lambda: (progress := read_progress(Folder.at(folder))) and progress.done)
            busy = eventually(lambda: [worker for worker, tasks in client.processing().items() if tasks])[0]
            workers[client.scheduler_info()["workers"][busy]["name"]].kill()
        assert run.wait(600) == 0
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2 - kill and all(done.values())
    assert_same(local, views(folder))


@pytest.mark.slow
@pytest.mark.parametrize("loss", ["no worker ever", "the last worker", "the scheduler"])
def test_a_backfill_that_nobody_works_on_says_so_and_gives_up(loss, caplog, monkeypatch):
    from prefect_dask.task_runners import PrefectDaskFuture

    from covarmon.flows import cluster

    monkeypatch.setattr(logging.getLogger("covarmon"), "propagate", True)
    private = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=int(loss == "the last worker"), **private) as dask:
        compute = ComputeSettings(dask_scheduler=dask.scheduler_address, dask_wait_seconds=0.5)
        with Client(dask.scheduler_address, timeout=2, set_as_default=False) as client:
            never_done = client.submit(abs, -1, resources={"nobody has this": 1})
            block = cluster._Watched(PrefectDaskFuture(uuid4(), never_done), lambda: cluster._threads(client, compute))
            dask.close() if loss == "the scheduler" else dask.scale(0)
            with pytest.raises(CovarmonError) as failure:
                if loss == "no worker ever":
                    next(cluster.run_on_dask([SimpleNamespace(settings=SimpleNamespace(compute=compute))]))
                block.result()
    if loss == "the scheduler":
        assert "no longer answers" in str(failure.value)
    else:
        assert "had no worker for 0.5 seconds" in str(failure.value) and "waits 0.5 seconds" in caplog.text
