"""What an institution's own monitoring reads: the status and the log, as JSON."""

import json
import subprocess
import sys

import pytest
from support.monitors import END, cli, files_monitor, ok, quiet_market, sql

from covarmon.pipeline import STAGES

HEAVY = """
import sys
from covarmon.cli import main
try:
    main(sys.argv[1:])
finally:
    print([name for name in ("torch", "prefect", "igraph", "scipy.stats", "scipy.optimize") if name in sys.modules])
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A monitor on old files, its status before the first run, and that run's log."""
    folder = files_monitor(tmp_path_factory.mktemp("monitoring") / "m", quiet_market(), "2021-06-10")
    before = cli("status", "--dir", folder, "--format", "json")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COVARMON_LOG_FORMAT", "json")
        return folder, before, [json.loads(line) for line in ok("run", "--dir", folder).err.splitlines()]


def test_the_status_has_the_same_keys_and_exit_code_in_every_state(logged, monkeypatch):
    folder, before, _ = logged
    late, text = cli("status", "--dir", folder, "--format", "json"), cli("status", "--dir", folder)
    monkeypatch.setenv("COVARMON_MONITOR__LATE_AFTER_DAYS", "1000000")
    good = cli("status", "--dir", folder, "--format", "json")
    assert (before.code, late.code, text.code, good.code) == (1, 1, 1, 0)
    before, late, good = (json.loads(done.out) for done in (before, late, good))
    assert before.keys() == late.keys() == good.keys()
    assert (before["as_of"], before["healthy"], late["healthy"], late["late"]) == (None, False, False, True)
    assert (good["as_of"], good["healthy"], good["problems"]) == (END, True, [])
    judged = sql(folder, "SELECT level, reason FROM assessments WHERE scope = 'system' AND as_of = ?", END)
    assert [good["level"], good["reason"]] == list(judged.iloc[0]) and before["level"] == "unknown"
    assert late["headline"] in text.out and late["problems"][0] in text.out


def test_the_log_tells_of_each_stage_and_of_an_error(logged, tmp_path, monkeypatch):
    lines = logged[2]
    stages = {line["stage"]: line["message"] for line in lines if "stage" in line}
    assert list(stages) == [stage.__name__ for stage in STAGES] and stages["estimate"].startswith("Estimated 2 days")
    assert lines[-1]["level"] == "warning" and lines[-1]["time"].endswith("+00:00")
    monkeypatch.setenv("COVARMON_LOG_FORMAT", "json")
    error = json.loads(cli("run", "--dir", tmp_path).err)
    assert (error["level"], error["exit_code"]) == ("error", 2) and "There is no monitor" in error["message"]
    monkeypatch.setenv("COVARMON_LOG_FORMAT", "xml")
    assert cli("run", "--dir", tmp_path).err == "Error: COVARMON_LOG_FORMAT must be text or json.\n"


def test_a_run_with_nothing_new_loads_no_heavy_library(logged):
    done = subprocess.run([sys.executable, "-c", HEAVY, "run", "--dir", logged[0]], capture_output=True, text=True)
    assert "No new trading day" in done.stderr and done.stdout.splitlines()[-1] == "[]"
