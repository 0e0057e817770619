"""Hold a monitor to bounds on the figures that the benchmarks print."""

from runpy import run_path

from support.monitors import ROOT

scorecard = run_path(str(ROOT / "benchmarks/scorecard.py"))["scorecard"]


def outside(folder, bounds):
    """The figures that lie outside their (lowest, highest)."""
    card = scorecard(folder)
    return {name: card[name].value for name, (low, high) in bounds.items() if not low <= card[name].value <= high}
