"""A real Dask scheduler and two worker processes on loopback."""

import logging
import os
import subprocess
import sys
from types import SimpleNamespace
from uuid import uuid4

import pytest
from distributed import Client, LocalCluster
from support import warm
from support.monitors import assert_same, configure, files_monitor, ok, quiet_market, views
from support.servers import eventually

from covarmon.config.operation import ComputeSettings
from covarmon.errors import CovarmonError
from covarmon.folder import Folder
from covarmon.processes import Services, free_port
from covarmon.progress import read_progress

DASK = [sys.executable, "-m", "dask"]


def monitor(folder):
    files_monitor(folder, quiet_market(370), "2019-01-01")
    configure(folder, "[compute]\nblock_days = 12")
    return folder


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = monitor(tmp_path_factory.mktemp("cluster") / "local")
    ok("run", "--dir", folder)
    return views(folder)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the worker processes by name."""
    work, port = tmp_path_factory.mktemp("dask"), free_port()
    address, private = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    private += ["--dashboard-address", "127.0.0.1:0"]
    command = [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(work), *private]
    with Services() as services:
        services.start("scheduler", [*DASK, "scheduler", "--port", str(port), *private], {}, work / "scheduler.log")
        env, workers = os.environ | {"PREFECT_HOME": str(work / "prefect")}, {}
        for name in ("first", "second"):
            workers[name] = subprocess.Popen([*command, "--name", name], env=env, stderr=subprocess.DEVNULL)
            services.callback(workers[name].wait)
            services.callback(workers[name].kill)
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2)
            yield client, workers


@pytest.mark.parametrize("kill", [False, True], ids=["with its own Prefect server", "when a worker is killed"])
def test_the_results_equal_a_local_runs(local, cluster, services, tmp_path, monkeypatch, request, kill):
    def blocks_done():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    if kill:
        request.getfixturevalue("prefect")
    client, workers = cluster
    monkeypatch.setenv("COVARMON_COMPUTE__DASK_SCHEDULER", client.scheduler.address)
    folder, before = monitor(tmp_path / "spread"), blocks_done()
    run = warm.start(warm.CLI, "run", "--dir", folder)
    services.callback(run.kill)
    if kill:
        eventually(lambda: (progress := read_progress(Folder.at(folder))) and progress.done)
        busy = eventually(lambda: [worker for worker, tasks in client.processing().items() if tasks])[0]
        workers[client.scheduler_info()["workers"][busy]["name"]].kill()
    run.join(600)
    done = blocks_done()
    assert run.exitcode == 0 and len(done) == 2 - kill and all(done[worker] > before[worker] for worker in done)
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
