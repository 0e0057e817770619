import pytest


@pytest.fixture(autouse=True, scope="module")
def one_worker():
    """The other cores are running tests, so a pool would add the time that it takes to start and save none."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COVARMON_COMPUTE__WORKERS", "1")
        yield
