"""What differs between machines. Windows is simulated here by its rules; it has never been run."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from support.monitors import CRASH, cli, ok, one
from support.servers import eventually

from covarmon import CovarmonError, host
from covarmon.flows import proxies
from covarmon.processes import Services, supervise
from covarmon.store.snapshot import copy_whole

SLEEP = [sys.executable, "-c", "import time; time.sleep(60)"]


@pytest.fixture
def windows(monkeypatch):
    """No read-only or open file is replaced or deleted, and POSIX's calls are missing. Gives the set of open files."""
    held_open, replace, unlink = set(), os.replace, os.unlink

    def refuse(path):
        if os.path.exists(path) and (Path(path) in held_open or not os.stat(path).st_mode & 0o200):
            raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(host, "sys", SimpleNamespace(platform="win32", stdout=None, stderr=None))
    monkeypatch.setattr(os, "replace", lambda source, target: refuse(target) or replace(source, target))
    monkeypatch.setattr(os, "unlink", lambda path, **options: refuse(path) or unlink(path, **options))
    monkeypatch.delattr(os, "killpg")
    monkeypatch.delattr(signal, "SIGHUP")
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    monkeypatch.setattr(signal, "CTRL_BREAK_EVENT", signal.SIGUSR1, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0, raising=False)
    return held_open


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_windows_replaces_the_read_only_snapshot_once_its_reader_lets_go(windows, tmp_path, monkeypatch):
    working, published = tmp_path / "working", tmp_path / "published"

    def publish(text):
        working.write_text(text)
        copy_whole(working, published, 0o444)

    (tmp_path / ".published.partial").touch(0o444)  # Left by a run that was killed.
    publish("Monday")
    windows.add(published)
    threading.Timer(0.3, windows.clear).start()
    publish("Tuesday")
    windows.add(published)
    monkeypatch.setattr(host, "READER_SECONDS", 0.3)
    with pytest.raises(CovarmonError, match="Close that program"):
        publish("Wednesday")
    assert published.read_text() == "Tuesday" and published.stat().st_mode & 0o777 == 0o444
    assert set(tmp_path.iterdir()) == {working, published}


@pytest.mark.slow
def test_windows_runs_daily_and_an_open_client_holds_up_no_alert(small, mailbox, windows, monkeypatch):
    monkeypatch.setattr(host, "READER_SECONDS", 0.1)
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    ok("run", "--dir", small, "--until", "2021-05-31")
    windows.add(small / "covarmon.duckdb")
    blocked = cli("run", "--dir", small, "--until", CRASH)
    assert blocked.code == 1 and "Close that program" in blocked.err
    sent_while_blocked = len(mailbox.messages)
    windows.clear()
    ok("run", "--dir", small, "--until", CRASH)
    with_the_crash = "SELECT max(message_id) FROM internal.message_items JOIN internal.news USING (news_id)"
    assert 1 < one(small, with_the_crash) <= sent_while_blocked


def test_windows_stops_a_service_with_all_that_it_started(windows):
    before = set(psutil.Process().children(recursive=True))

    def both():
        started = set(psutil.Process().children(recursive=True)) - before
        return len(started) == 2 and started

    with supervise() as services:
        services.start("parent", [sys.executable, "-c", f"import subprocess; subprocess.run({SLEEP})"], {})
        family = eventually(both)
        signal.raise_signal(signal.SIGBREAK)
        pytest.fail("Ctrl-Break did not end the block")
    assert eventually(lambda: all(map(has_ended, family)), 20)


def test_windows_children_get_the_system_root_and_no_secret(windows, monkeypatch):
    monkeypatch.setenv("SYSTEMROOT", r"C:\Windows")
    monkeypatch.setenv("FRED_API_KEY", "secret")
    assert host.bare_environment() == {"SYSTEMROOT": r"C:\Windows"}


def test_windows_writes_any_name_into_a_file(windows, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    with (tmp_path / "out.csv").open("w", encoding="cp1252") as host.sys.stdout:
        host.prepare_output()
        host.sys.stdout.write("Bank Śląski")
    assert (tmp_path / "out.csv").read_text("utf-8") == "Bank Śląski"


def test_a_services_last_words_survive_another_code_page(tmp_path):
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0"}
    with pytest.MonkeyPatch.context() as patch, Services() as services, pytest.raises(CovarmonError, match="Śląski"):
        patch.setenv("PYTHONUTF8", "0")
        services.start("service", [sys.executable, "-c", f"print({'Śląski'!a})"], legacy, tmp_path / "log")
        services.wait()


def test_a_worker_sees_the_end_of_a_run_that_is_not_its_parent():
    with subprocess.Popen(SLEEP) as run:
        watcher = threading.Thread(target=host.wait_for_end_of, args=(run.pid,), daemon=True)
        watcher.start()
        watcher.join(0.2)
        waited = watcher.is_alive()
        run.kill()
        watcher.join(20)
    assert waited and not watcher.is_alive()


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return os.environ


def test_only_a_missing_home_is_replaced_and_only_by_a_private_folder(environment, tmp_path, monkeypatch):
    monkeypatch.setattr(host.tempfile, "tempdir", str(tmp_path))

    def cache_for(home):
        environment.clear()
        environment["HOME"] = str(home)
        host.make_do_without_a_home()
        return environment.get("NUMBA_CACHE_DIR")

    assert cache_for(tmp_path) is None
    cache = cache_for(tmp_path / "missing")
    assert cache == cache_for(tmp_path / "missing") and Path(cache).parent == Path(environment["HOME"])
    Path(cache).parent.chmod(0o777)
    assert cache_for(tmp_path / "missing") != cache


@pytest.mark.parametrize(
    ("server", "before", "after"),
    [
        ("http://127.0.0.1:4200/api", ".corp", ".corp,127.0.0.1:4200"),
        (None, ".corp", ".corp,127.0.0.1"),
        ("https://prefect.example.org/api", ".corp", ".corp"),
        ("http://localhost:4200/api", "*", "*"),
    ],
)
def test_only_a_local_prefect_server_bypasses_the_proxy(environment, server, before, after):
    environment |= {"HTTPS_PROXY": "http://127.0.0.1:1", "NO_PROXY": before}
    proxies.bypass_for(server)
    assert environment["NO_PROXY"] == after
