import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from covarmon.dashboards.launcher import start_dashboard
from covarmon.folder import Folder
from covarmon.processes import Services, free_port

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
NO_GPU = ["--disable-gpu", "--disable-software-rasterizer"]  # Imitating one takes longer than drawing without.
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE + NO_GPU)


@pytest.fixture
def page(browser):
    """The test fails on a script error, or on a request to another host."""
    screen, faults = {"width": 1400, "height": 1000}, []
    context = browser.new_context(viewport=screen, timezone_id="America/Los_Angeles", reduced_motion="reduce")
    context.set_default_timeout(90_000)
    context.on(
        "request",
        lambda r: (
            urlsplit(r.url).scheme in ("blob", "data", "file")
            or urlsplit(r.url).hostname == "127.0.0.1"
            or faults.append(r.url)
        ),
    )
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(str(error)))
    yield tab
    context.close()
    assert not faults


@pytest.fixture(scope="session")
def serve():
    @contextmanager
    def start(folder, port=None):
        port = port or free_port()
        with Services() as services:
            start_dashboard(services, Folder.at(folder), port=port)
            yield f"http://127.0.0.1:{port}"

    return start
