"""In CI, the tests' own processes and their children have no network but loopback."""

import os
import subprocess
import sys

import pytest

LIST_ACTIVE = "import psutil; print(*(name for name, card in psutil.net_if_stats().items() if card.isup))"


def test_a_child_process_has_no_interface_but_loopback():
    if not os.environ.get("COVARMON_TESTS_OFFLINE"):
        pytest.skip("the tests were not started through .ci/offline")
    assert subprocess.check_output([sys.executable, "-c", LIST_ACTIVE], text=True).split() == ["lo"]
