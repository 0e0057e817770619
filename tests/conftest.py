import os
import shutil
import socket
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings
from support.monitors import files_monitor, ok, quiet_market
from support.servers import Mailbox, WebServer

from covarmon import host
from covarmon.flows import _NO_TELEMETRY

host.collect_garbage_sparingly()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
SLOW_FOLDERS = ("tests/real_data/", "tests/flows/", "tests/dashboards/", "tests/runs/")
SLOW_FIXTURES = {"browser", "data", "demo", "prefect", "services", "shared", "small", "vendors"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it says so, or if it needs real data, a whole monitor, a browser or a Prefect server.

    The longest files start first, so that no core is left waiting for one at the end.
    """
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) or item.nodeid.startswith(SLOW_FOLDERS):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW_FOLDERS))


def pytest_ignore_collect(collection_path, config):
    """Collecting the slow folders would load Prefect, Dask and Streamlit for nothing."""
    is_slow = f"tests/{collection_path.name}/" in SLOW_FOLDERS
    return True if is_slow and config.option.markexpr == "not slow" else None


@pytest.fixture(autouse=True, scope="session")
def isolated():
    """No test sees the developer's settings or secrets, and none can reach another host."""
    connect = socket.socket.connect

    def loopback_only(self, address):
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1", "localhost"):
            raise OSError(f"tests must stay on loopback, not {address[0]}")
        return connect(self, address)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", loopback_only)
        for name in list(os.environ):
            kept = name in ("COVARMON_REFERENCE_DATA", "COVARMON_OLD_DUCKDB", "COVARMON_TESTS_OFFLINE")
            if (name.startswith(("COVARMON_", "PREFECT_", "FRED_")) or name.lower().endswith("_proxy")) and not kept:
                patch.delenv(name)
        for name, value in _NO_TELEMETRY.items():
            patch.setenv(name, value)
        patch.setenv("PYTHONPATH", str(Path(__file__).parent / "support/child_site"), prepend=os.pathsep)
        yield


@pytest.fixture(scope="session")
def data():
    path = Path(os.environ.get("COVARMON_REFERENCE_DATA", "unset"))
    if not (path / "us-gsib").is_dir():
        pytest.skip("COVARMON_REFERENCE_DATA does not name the folder of real market data")
    return path.resolve()


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """Build a folder once for all test processes. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def get(name, build):
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.done").exists():
                shutil.rmtree(base / name, ignore_errors=True)
                build(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return get


@pytest.fixture(scope="session")
def demo(shared):
    def build(folder):
        ok("init", "--preset", "simulated", "--dir", folder)
        with (folder / "covarmon.toml").open("a") as config:
            config.write('[analyses]\ndaily = ["connectedness", "srisk"]\nsince = 2024-05-01\n')
            config.write("[compute]\nworkers = 1\n")
        ok("demo", "--dir", folder)

    return shared("demo", build)


@pytest.fixture
def own_demo(demo, tmp_path):
    return Path(shutil.copytree(demo, tmp_path / "demo"))


@pytest.fixture
def small(tmp_path):
    """Five firms, with a crash of all on 2021-06-01 and 20 days to estimate. Not yet run."""
    return files_monitor(tmp_path / "small", quiet_market())


@pytest.fixture
def mailbox():
    with Mailbox() as box:
        yield box


@pytest.fixture
def web():
    with WebServer() as server:
        yield server


@pytest.fixture
def slack(web, monkeypatch):
    from apprise.plugins.slack import NotifySlack

    monkeypatch.setattr(NotifySlack, "webhook_url", f"{web.url}/slack")
    web.routes["/slack"] = lambda request: (200, "ok")
    return web
