import pytest
from covarmon.flows.services import start_server

from covarmon.processes import Services


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("prefect")
    with Services() as services:
        yield start_server(services, home)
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
