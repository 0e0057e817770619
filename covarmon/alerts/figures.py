"""What the rules look at, and what they hand to the engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from covarmon.config.alerts import Severity
from covarmon.models.arrays import Flags, Floats, lagged
from covarmon.panel.model import Panel, Status
from covarmon.panel.sessions import recently, streak
from covarmon.presentation import wording

SYSTEM = ""
"""The subject of a rule about the whole system."""
AWAITED_DAYS = 20
"""For so many trading days, a firm that has dropped out for want of prices keeps the system from being called calm."""
Describe = Callable[[int, int], tuple[str, str]]
"""The headline and the explanation, for a day and a subject."""


@dataclass(frozen=True)
class Figures:
    """Stored figures on the panel's trading days. NaN is unknown."""

    panel: Panel
    system: dict[str, Floats]  # the columns of system_risk, each (days,)
    firm: dict[str, np.ndarray]  # the columns of firm_risk and communities, and `conditional`, each (days, firms)
    names: dict[str, str] = field(default_factory=dict)

    def label(self, j: int) -> str:
        firm = self.panel.firms[j]
        return f"{self.names[firm]} ({firm})" if self.names.get(firm) else firm

    @property
    def first_estimated(self) -> int:
        return int(np.isfinite(self.firm["var"]).any(axis=1).argmax())

    @cached_property
    def loss_multiple(self) -> Floats:
        """The day's loss over the VaR that was forecast for it."""
        return -self.panel.returns / lagged(self.firm["var"])

    @cached_property
    def complete(self) -> Flags:
        """Days that can count as calm for the system: at most one in 50 of its firms lacks a return.

        In a small monitor that means none. In a large one, some firm always does.
        """
        member, status = recently(np.isfinite(self.firm["var"]), AWAITED_DAYS), self.panel.status
        gone = (status == Status.LEFT) | (streak(status == Status.ENDED) > 1)
        lacking = member & np.isnan(self.panel.returns) & ~gone
        return 50 * lacking.sum(axis=1) <= member.sum(axis=1)

    def drivers(self, t: int, figure: str = "covar") -> str:
        """The firms whose figure rose most in the past week, and the strongest link."""
        now, before = self.firm[figure][t], self.firm[figure][max(t - 5, 0)]
        shown = wording.percent if figure == "covar" else wording.number
        risers = [j for j in np.argsort(-np.nan_to_num(now - before))[:3] if now[j] > before[j]]
        rises = ", ".join(f"{self.panel.firms[j]} ({shown(before[j])} to {shown(now[j])})" for j in risers)
        text = f"Largest rises in {wording.FIGURES[figure]} over five days: {rises}. " if risers else ""
        j = int(np.nan_to_num(self.firm["top_source_weight"][t]).argmax())
        return f"{text}Strongest link: {self.firm['top_source'][t, j]} to {self.panel.firms[j]}."

    def links(self, t: int, j: int) -> str:
        source, target = self.firm["top_source"][t, j], self.firm["top_target"][t, j]
        return f"It affects {target} most, and is most affected by {source}." if source else ""


@dataclass(frozen=True)
class Signal:
    """One rule's reading of each subject on each day. Every row depends on that day and earlier ones only."""

    subjects: Sequence[str]
    measure: Floats  # (days, subjects); NaN is unknown
    open: float
    close: float
    describe: Describe
    topic: str  # for the resolution: "<subject>: <topic> is over"
    severities: tuple[Severity, ...] = (
        "warning",
        "critical",
    )  # by level; with only one, it never escalates
    may_be_calm: Flags | None = None  # (days, subjects); where false, a low measure is no evidence
    about_firms: bool = False
    describe_end: Describe | None = None  # in place of the usual words of a resolution
