"""Time commands as a user would meet them: the whole process, with the memory of all its workers."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

COVARMON = [sys.executable, "-m", "covarmon"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float


def data_folder() -> Path:
    path = Path(os.environ.get("COVARMON_REFERENCE_DATA", "unset")).resolve()
    if not (path / "us-gsib").is_dir():
        sys.exit("Set COVARMON_REFERENCE_DATA to the folder of real market data; docs/architecture.md describes it.")
    return path


def best_of(repeats: int, work: Callable[[], object]) -> float:
    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def command(*arguments: object, accept: tuple[int, ...] = (0,), code: Path | None = None) -> Cost:
    """`code` is a folder with another version of the package, to run in place of the installed one."""
    started, cpu, peak = time.perf_counter(), _cpu_of_children(), 0
    words = [*COVARMON, *map(str, arguments)]
    process = psutil.Popen(words, cwd=code, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    if process.returncode not in accept:
        sys.exit(process.stderr.read().decode())
    return Cost(time.perf_counter() - started, peak / 2**20, _cpu_of_children() - cpu)


def monitor(
    folder: Path, *options: object, until: str | None = None, extra: str = "", code: Path | None = None
) -> Cost:
    """Create and run a monitor. One that is already there is only brought up to date."""
    if not (folder / "covarmon.toml").exists():
        command("init", "--dir", folder, *options, code=code)
        with (folder / "covarmon.toml").open("a") as config:
            config.write(extra)
    return command("run", "--dir", folder, *(["--until", until] if until else []), code=code)


def gsib_options(start: str, *more_prices: str) -> list[object]:
    data = data_folder()
    prices = [part for name in ("us-gsib", *more_prices) for part in ("--prices", data / name)]
    return [*prices, "--macro", data / "fred", "--market", data / "market/GSPC.csv", "--start", start]


def us_100_options() -> list[object]:
    return ["--returns", data_folder() / "us-100/returns.csv", "--macro", data_folder() / "us-100/macro_scaled.csv"]


def one_new_day(folder: Path, until: str, repeats: int = 3, code: Path | None = None) -> Cost:
    """The best of a few runs on copies of a monitor."""
    costs = []
    for _ in range(repeats):
        copy = shutil.copytree(folder, folder.with_name("copy"))
        costs.append(command("run", "--dir", copy, "--until", until, code=code))
        shutil.rmtree(copy)
    return min(costs)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
