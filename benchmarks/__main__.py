"""python -m benchmarks [PART ...] [--work DIR]"""

import argparse
import platform
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks import (
    accuracy,
    baseline,
    daily,
    faults,
    kernels,
    lists,
    network,
    opinions,
    rankings,
    scaling,
    scenarios,
    verdicts,
)

SPEED: dict[str, Callable[[Path], None]] = {
    "kernels": kernels.run,
    "baseline": baseline.run,
    "new-day": daily.new_day,
    "pages": daily.pages,
    "scaling": scaling.run,
    "hundred-firms": daily.hundred_firms,
}
PARTS: dict[str, Callable[[Path], None]] = {
    **SPEED,
    **accuracy.PARTS,
    **opinions.PARTS,
    **network.PARTS,
    "scenarios": scenarios.run,
    "rankings": rankings.rankings,
    "lists": lists.run,
    "messages": verdicts.run,
    "faults": faults.run,
}

parser = argparse.ArgumentParser(description="Measure speed (the default) or accuracy. Prints rows of Markdown tables.")
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parser.add_argument("--work", type=Path, help="Keep the monitors here, for the parts on accuracy to use again.")
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")
print(f"{psutil.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GB, Python {platform.python_version()}")
with TemporaryDirectory() as scratch:
    work = (options.work or Path(scratch)).resolve()
    work.mkdir(exist_ok=True)
    for part in options.parts or SPEED:
        print(f"\n{part}")
        PARTS[part](work)
