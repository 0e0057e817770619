import pytest

from covarmon.flows.services import start_server
from covarmon.processes import Services, free_port


@pytest.fixture(autouse=True)
def own_port(monkeypatch):
    """Two test processes that start a server at the same moment would both find Prefect's usual port free."""
    monkeypatch.setenv("PREFECT_SERVER_API_PORT", str(free_port()))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It is never idle, so it must not outlast the tests that need it."""
    home = tmp_path_factory.mktemp("prefect")
    with Services() as services:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PREFECT_SERVER_API_PORT", str(free_port()))
            url = start_server(services, home)
        yield url
    assert "telemetry" not in (home / "server.log").read_text()


@pytest.fixture
def services(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect-home"))
    with Services() as running:
        yield running


@pytest.fixture
def prefect(server, services, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", server)
    return server
