"""Plain words and number formats, so that the terminal, messages, pages and briefings say the same."""

import math
from collections.abc import Iterable
from datetime import date

SIMULATED = "Simulated data: no firm, price or event here is real."
UNKNOWN = "n/a"
FIGURES = {
    "var": "VaR",
    "covar": "CoVaR",
    "delta_covar": "ΔCoVaR (contribution)",
    "exposure_delta_covar": "ΔCoVaR (exposure)",
    "sfi": "Fragility (SFI)",
    "shi": "Hazard (SHI)",
}
MEANINGS = {
    "VaR": "The one-day loss that a firm should exceed only on its worst days (the tail).",
    "CoVaR": "The same loss, if all the other firms are having such a day.",
    "ΔCoVaR": "The extra tail loss that one side's distress brings the other: a firm's contribution, or its exposure.",
    "Fragility (SFI)": "How strongly the others' losses pass to this firm.",
    "Hazard (SHI)": "How strongly this firm's losses pass to the others.",
    "Network risk (SNRI)": "All links added up, weighted by how risky each end is.",
    "Log loss": (
        "Risk figures are log losses. Small ones equal the fall in price; 50% is a fall of 39%, and 100% one of 63%."
    ),
    "Stress day": "A day when mean CoVaR is above the fence, the upper limit of its usual range in earlier years.",
}
STATUSES = {
    "ok": "trading",
    "first": "first price",
    "resumed": "resumed",
    "excluded": "return excluded",
    "missing": "no price",
    "halted": "halted",
    "invalid": "unusable price",
    "untraded": "untraded price",
    "ended": "ended",
    "left": "left",
}
RULES = {
    "stress": "System stress",
    "covar_surge": "Risk surge",
    "joint_breach": "Joint losses",
    "snri_outlier": "Network risk",
    "firm_loss": "Firm: extreme loss",
    "firm_covar": "Firm: CoVaR jump",
    "firm_sfi": "Firm: fragility jump",
    "firm_shi": "Firm: hazard jump",
    "community_change": "Firm: new community",
    "model_backtest": "Failing forecasts",
    "data_missing": "Halted or missing firm",
    "data_suspect": "Suspect price",
    "data_stale": "Stale series",
}


def rule_name(rule: str) -> str:
    return RULES.get(rule, rule)


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def number(value: float | None, form: str = ".2f") -> str:
    return format(value, form) if known(value) else UNKNOWN


def percent(value: float | None) -> str:
    return number(value, ".1%")


def change(value: float | None) -> str:
    return number(value, "+.1%")


def ratio_change(now: float | None, before: float | None) -> float | None:
    return now / before - 1 if now is not None and before else None


def price_move(log_change: float) -> str:
    """A log change as the price change that a reader would see quoted."""
    return change(math.expm1(min(log_change, 50)))


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listing(names: Iterable[str], most: int = 5) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def age(as_of: date, today: date) -> str:
    days = (today - as_of).days
    return "today's close" if days <= 0 else f"{count(days, 'day')} old"


def one_line(text: str) -> str:
    """Text for a subject or a terminal, without line breaks or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
