"""The soak test of the test suite, on one simulated market after another until 1,000 faults have struck."""

import logging
import os
import sys
from collections import Counter
from pathlib import Path
from string import ascii_uppercase
from tempfile import TemporaryDirectory

from benchmarks.harness import row

FAULTS, EVENINGS, FIRMS = 1000, 60, ascii_uppercase[:20]


def run(work: Path) -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.soak import soak

    for name in [name for name in os.environ if name.startswith("COVARMON_") or name.lower().endswith("_proxy")]:
        del os.environ[name]  # No real destination, heartbeat or proxy may hear of these faults.
    logging.getLogger("covarmon").disabled = True
    struck: Counter[str] = Counter()
    markets = 0
    while struck.total() < FAULTS:
        markets += 1
        with TemporaryDirectory(dir=work) as scratch:
            struck += soak(Path(scratch), 100 + markets, FIRMS, EVENINGS)  # It raises on any difference.
    for fault, count in struck.most_common():
        row(fault.capitalize(), count)
    row(f"All, on {markets * EVENINGS} evenings, with no difference and no lost message", struck.total())
