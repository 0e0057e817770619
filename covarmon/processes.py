"""Start helper processes, watch them, and stop them all cleanly."""

import ipaddress
import os
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from covarmon import host
from covarmon.errors import CovarmonError


def is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def free_port(address: str = "127.0.0.1", port: int = 0) -> int:
    """`port` if it is free, or with 0 any free port. Raises OSError otherwise."""
    with socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
        return probe.getsockname()[1]


class Services(ExitStack):
    """On exit, services stop in the reverse of the order in which they started."""

    def __init__(self) -> None:
        super().__init__()
        self._running: dict[str, tuple[subprocess.Popen[bytes], Path | None]] = {}

    def start(self, name: str, command: Sequence[str], env: Mapping[str, str], log: Path | None = None) -> None:
        """Each has its own process group, so that stopping it also stops what it started."""
        output = self.enter_context(log.open("wb")) if log else 2
        process = subprocess.Popen(
            command,
            env=os.environ | {"PYTHONUTF8": "1"} | dict(env),  # A code page would fail on Prefect's banner.
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            **host.own_process_group(),
        )
        self._running[name] = process, log
        self.callback(host.stop_process_group, process)

    def check(self) -> None:
        for name, (process, log) in self._running.items():
            if process.poll() is not None:
                last = (
                    f" Its last words: {log.read_text('utf-8', errors='replace').strip()[-500:]}"
                    if log
                    else " See the lines above."
                )
                raise CovarmonError(f"The {name} stopped by itself (exit code {process.returncode}).{last}")

    def await_url(self, url: str, seconds: float = 180) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.check()
            with suppress(OSError):
                build_opener(ProxyHandler({})).open(url, timeout=5).close()
                return
            time.sleep(0.2)
        raise CovarmonError(
            f"{url} did not answer within {seconds:g} seconds. Try again when the machine is less busy."
        )

    def wait(self) -> None:
        while True:
            self.check()
            time.sleep(0.5)


@contextmanager
def supervise() -> Iterator[Services]:
    """Services that last until Ctrl-C or another signal to stop, which ends the block normally."""
    stopping = threading.Event()

    def interrupt(*_: object) -> None:
        if not stopping.is_set():
            stopping.set()
            raise KeyboardInterrupt

    handlers = {number: signal.signal(number, interrupt) for number in host.stop_signals()}
    try:
        with suppress(KeyboardInterrupt), Services() as services:
            yield services
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
