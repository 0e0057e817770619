import signal
import subprocess

import psutil
from support.monitors import COMMAND
from support.servers import eventually

ENDLESS = "SELECT count(*) FROM range(1_000_000_000_000) WHERE hash(range) = 1"


def test_ctrl_c_stops_a_query_that_never_hands_control_back(demo):
    process = psutil.Popen(
        [*COMMAND, "sql", ENDLESS, "--dir", demo],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job inherits it ignored.
    )
    try:
        process.stderr.readline()  # That the data is simulated: the last words before the query.
        started = process.cpu_times().user
        eventually(lambda: process.cpu_times().user > started + 0.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "" and process.returncode == 130
    finally:
        if process.poll() is None:
            process.kill()
