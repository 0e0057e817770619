"""Everything that differs from one machine to the next: Windows against Linux and macOS, and a missing home folder.

Only Linux has been run. The branches for Windows are type-checked, and tested against a simulation of its rules.
"""

import atexit
import gc
import os
import signal
import stat
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from covarmon.errors import CovarmonError

READER_SECONDS = 30
"""How long Windows waits for a reader to let go of a file. The dashboard's longest query takes 20 by default."""
STOP_SECONDS = 20


def remove(path: Path) -> None:
    """Windows does not delete a read-only file."""
    with suppress(FileNotFoundError):
        if sys.platform == "win32":
            path.chmod(stat.S_IWRITE)
        path.unlink()


def replace(source: Path, target: Path) -> None:
    """An atomic rename. Windows does not replace a file that is read-only, nor one that a reader holds open."""
    if sys.platform == "win32" and target.exists():
        mode, deadline = target.stat().st_mode, time.monotonic() + READER_SECONDS
        target.chmod(mode | stat.S_IWRITE)
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                source.replace(target)
                return
            time.sleep(0.2)
        target.chmod(mode)
        raise CovarmonError(
            f"{target} cannot be replaced while another program has it open. Close that program, such as an SQL "
            "client, and run again. The new results are kept, and that run publishes them."
        )
    source.replace(target)


def stop_signals() -> list[signal.Signals]:
    """Ctrl-C, a service manager's request to stop, and the closing of the terminal."""
    if sys.platform == "win32":
        return [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
    return [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


def own_process_group() -> dict[str, Any]:
    """Arguments of `Popen` for a process that Ctrl-C does not reach, and that `stop_process_group` can stop."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def stop_process_group(process: subprocess.Popen[bytes]) -> None:
    """Ask the process to stop; then kill what is left of it and of all that it started."""
    if sys.platform == "win32":
        import psutil

        family = []  # Windows cannot kill a group, and forgets whose children they were once the parent has gone.
        if process.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process(process.pid).children(recursive=True)
        with suppress(OSError, subprocess.TimeoutExpired):  # A scheduled task has no console to send it through.
            process.send_signal(signal.CTRL_BREAK_EVENT)
            process.wait(STOP_SECONDS)
        process.kill()
        for member in family:
            with suppress(psutil.Error):
                member.kill()
    else:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def wait_for_end_of(pid: int) -> None:
    """For a worker to watch its run. On Windows `getppid` never changes, and names a launcher rather than the run."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)


def bare_environment() -> dict[str, str]:
    """The least with which Python starts, and so no secret."""
    needed = ("SYSTEMROOT", "SYSTEMDRIVE", "WINDIR") if sys.platform == "win32" else ()
    return {name: os.environ[name] for name in needed if name in os.environ}


def prepare_output() -> None:
    """No name may stop the output. Windows would write files and pipes in a code page that lacks most alphabets."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            chosen = sys.platform != "win32" or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")


def collect_garbage_sparingly() -> None:
    """PyTorch and the other libraries make a million lasting objects. By default, Python keeps searching them for
    garbage while they load, and once more as it exits. That would be a fifth of a new day's time.
    """
    gc.set_threshold(100_000, 50)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


def _spare_home() -> Path:
    """The same from run to run, so that the solver is compiled once. Caches hold code, so it must be ours alone."""
    if sys.platform == "win32":  # A service account may share its temporary folder, and there is no simple check.
        return Path(tempfile.mkdtemp(prefix="covarmon-home-"))
    folder = Path(tempfile.gettempdir(), f"covarmon-home-{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    found = folder.lstat()
    is_private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if is_private else Path(tempfile.mkdtemp(prefix="covarmon-home-"))


def make_do_without_a_home() -> None:
    """If the home folder is missing or read-only, send to a temporary one what libraries would write there.

    Call it before they are imported. Child processes inherit the variables.
    """
    home = os.path.expanduser("~")
    if os.path.isdir(home) and os.access(home, os.W_OK):
        return
    with suppress(OSError):  # With no temporary folder either, the commands that only read still work.
        spare = _spare_home()
        if not os.path.isdir(home):
            os.environ["USERPROFILE" if sys.platform == "win32" else "HOME"] = str(spare)
        os.environ.setdefault("NUMBA_CACHE_DIR", str(spare / "numba"))
        os.environ.setdefault("XDG_CACHE_HOME", str(spare / "cache"))
        if not os.path.isdir(os.path.join(home, ".prefect")):  # Its profiles can still be read.
            os.environ.setdefault("PREFECT_HOME", str(spare / "prefect"))
