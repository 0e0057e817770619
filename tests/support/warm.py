"""Run Python in a process of its own that has the libraries loaded already. Loading them takes longer than most runs.

It comes from a fork server: a fork of the test process could inherit a lock that one of its threads holds.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

import pytest

CLI = "import sys; from covarmon.cli import main; main(sys.argv[1:])"


def _execute(script, arguments, environment, outputs):
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["-c", *arguments]
    try:
        exec(script, {"__name__": "__main__"})
    finally:
        atexit._run_exitfuncs()  # multiprocessing would skip them.


def start(script, *arguments, outputs=(os.devnull, os.devnull)):
    """A running `multiprocessing.Process`, with this process's environment and folder."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support.preloaded", __name__])
    process = context.Process(target=_execute, args=(script, [*map(str, arguments)], dict(os.environ), outputs))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
        # A child runs its parent's main script again, and Streamlit's AppTest leaves a page in that place.
        patch.setitem(sys.modules, "__main__", ModuleType("__main__"))
        process.start()
    return process


def python(script, *arguments):
    """As `python -c script arguments`, to its end."""
    with TemporaryDirectory() as folder:
        outputs = Path(folder, "out"), Path(folder, "err")
        process = start(script, *arguments, outputs=outputs)
        try:
            process.join(600)
            assert process.exitcode is not None, "the process hung"
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in outputs))
