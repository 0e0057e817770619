"""Whatever stops a run, the next one ends with the results and alerts of an undisturbed one."""

import random
import shutil
import signal
import subprocess
import sys
import time

import pytest
from support import warm
from support.monitors import assert_same, cli, configure, files_monitor, ok, one, quiet_market, sql, views
from support.servers import eventually

from covarmon.folder import Folder
from covarmon.pipeline import STAGES
from covarmon.progress import read_progress
from covarmon.store.working import locked_store

KILL_AFTER_STAGE = """
import os, sys
from covarmon.folder import Folder
from covarmon.pipeline import run_monitor

def call(name, stage):
    stage()
    if name == sys.argv[2]:
        os.kill(os.getpid(), 9)

run_monitor(Folder.at(sys.argv[1]), call=call)
"""


@pytest.fixture(scope="module")
def before_and_after(tmp_path_factory):
    """A monitor on the eve of a crash, and what an undisturbed run then publishes."""
    base = tmp_path_factory.mktemp("interrupted")
    folder = files_monitor(base / "before", quiet_market())
    configure(folder, "[compute]\nblock_days = 2")
    ok("run", "--dir", folder, "--until", "2021-05-20")
    ok("run", "--dir", shutil.copytree(folder, base / "after"))
    return folder, views(base / "after")


@pytest.fixture
def folder(before_and_after, tmp_path, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    return shutil.copytree(before_and_after[0], tmp_path / "m")


@pytest.fixture
def recovers(folder, before_and_after, mailbox):
    def check():
        ok("run", "--dir", folder)
        assert_same(before_and_after[1], views(folder))
        assert one(folder, "SELECT count(*) FROM deliveries WHERE status <> 'sent'") == 0
        return sum("eneral fall" in message.get_body(("plain",)).get_content() for message in mailbox.messages)

    return check


@pytest.mark.parametrize("stage", [stage.__name__ for stage in STAGES])
def test_a_kill_at_each_stage_boundary(folder, recovers, mailbox, stage):
    assert warm.python(KILL_AFTER_STAGE, folder, stage).returncode == -signal.SIGKILL
    assert "did not finish" in cli("status", "--dir", folder).out
    assert recovers() == 1
    assert "crashed" in mailbox.text() and "crashed" in set(sql(folder, "SELECT outcome FROM runs")["outcome"])


@pytest.mark.parametrize("seed", range(3))
def test_kills_at_random_points(folder, recovers, seed):
    chance = random.Random(seed)

    def at_work():
        progress = read_progress(Folder.at(folder))
        return not process.is_alive() or (
            progress.stage not in ("done", "failed") and (progress.done or chance.random() < 0.1)
        )

    for _ in range(3):
        process = warm.start(warm.CLI, "run", "--dir", folder)
        eventually(at_work)
        time.sleep(chance.uniform(0, 0.5))
        process.kill()
        process.join()
        assert one(folder, "SELECT count(*) FROM system_risk") in (4, 20)  # The published file is never half done.
    assert recovers() >= 1


@pytest.mark.parametrize("kilobytes", [8, 600, 3000])
def test_a_full_disk(folder, recovers, mailbox, kilobytes):
    """A limit on file size fails each write as a full disk does, and needs no privileges."""
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, [{kilobytes * 1024}] * 2)"
    done = warm.python(f"{limit}; {warm.CLI}", "run", "--dir", folder)
    assert done.returncode == 1 and "disk is full" in done.stderr and "Traceback" not in done.stderr
    assert one(folder, "SELECT count(*) FROM system_risk") == 4
    assert any("run failed" in subject for subject in mailbox.subjects)
    assert recovers() >= 1


@pytest.mark.parametrize("writes", [False, True])
def test_a_sql_client_that_holds_the_published_file(folder, recovers, writes):
    published = folder / "covarmon.duckdb"
    published.chmod(0o644)
    change = "c.execute('DELETE FROM internal.system_figures');" * writes
    script = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {not writes}); {change} print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script, published], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as client:
        client.stdout.readline()
        try:
            assert recovers() == 1
        finally:
            client.kill()
    assert published.stat().st_mode & 0o777 == 0o444


def test_overlapping_runs_are_locked_out(folder, recovers, mailbox):
    with locked_store(Folder.at(folder)):
        done = warm.python(warm.CLI, "run", "--dir", folder)
    assert done.returncode == 1 and "Another run is already working" in done.stderr and not mailbox.messages
    assert recovers() == 1


def test_a_lost_working_database_is_restored_from_the_published_one(folder, recovers):
    shutil.rmtree(folder / "state")
    assert recovers() == 1
    assert one(folder, "SELECT days_estimated FROM runs ORDER BY run_id DESC") == 16


def test_a_killed_backfill_in_a_pool_resumes_and_leaves_no_worker(tmp_path):
    import psutil

    prices = quiet_market(700, "ABCDEFGHIJKL")
    pooled, alone = (files_monitor(tmp_path / name, prices, "2019-01-01") for name in ("pooled", "alone"))
    for folder, workers in ((pooled, 2), (alone, 1)):
        configure(folder, f"[compute]\nworkers = {workers}\nblock_days = 20\n[model.network]\nsteps = 10")
    process = warm.start(warm.CLI, "run", "--dir", pooled)
    eventually(lambda: (progress := read_progress(Folder.at(pooled))) and progress.done)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.join()
    assert workers
    eventually(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    ok("run", "--dir", pooled)
    ok("run", "--dir", alone)
    assert one(pooled, "SELECT days_estimated FROM runs WHERE outcome = 'ok'") < one(
        alone, "SELECT days_estimated FROM runs"
    )
    assert_same(views(alone), views(pooled))
