"""A backfill and a new day, against an earlier version that is unpacked from git and timed in the same run."""

import os
import subprocess
import tarfile
from pathlib import Path

from benchmarks.harness import Cost, gsib_options, monitor, one_new_day, row, us_100_options

COMMIT = os.environ.get("BASELINE_COMMIT", "8331418")


def _unpack(folder: Path) -> Path:
    """The package as it installs, with its three sibling folders inside it."""
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "archive", "--output", archive, COMMIT], cwd=Path(__file__).parents[1], check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    for name in ("flows", "dashboards", "sql"):
        (folder / name).rename(folder / "covarmon" / name)
    return folder


def _best(costs: tuple[Cost, ...]) -> Cost:
    return Cost(*map(min, zip(*costs, strict=True)))


def _compare(work: str, now: Cost, before: Cost) -> None:
    clock, cpu = ((now.seconds, before.seconds), (now.cpu_seconds, before.cpu_seconds))
    row(work, *(f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.2f}×" for ours, theirs in (clock, cpu)))


def run(work: Path) -> None:
    """Both backfills end with the data, so the models that look back have their longest history to go through."""
    versions = {"now": None, "before": _unpack(work / "baseline")}
    for name, code in versions.items():  # Numba compiles once for each install.
        monitor(work / f"compile-{name}", *gsib_options("2008-01-02"), until="2008-01-04", code=code)
    row("Work", "Wall time", "CPU time")
    for firms, options, until, next_day in (
        (8, gsib_options("2018-01-02"), "2024-03-07", "2024-03-08"),
        (100, [*us_100_options(), "--start", "2016-08-01"], "2016-11-14", "2016-11-15"),
    ):
        folders = {work / f"{name}-{firms}": code for name, code in versions.items()}
        _compare(f"Backfill, {firms} firms", *(monitor(f, *options, until=until, code=c) for f, c in folders.items()))
        # In turns, so that a machine whose speed drifts treats them alike.
        turns = [[one_new_day(f, next_day, 1, code) for f, code in folders.items()] for _ in range(3)]
        _compare(f"One new day, {firms} firms", *map(_best, zip(*turns, strict=True)))
