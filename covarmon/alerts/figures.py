"""What the rules look at, and what they hand to the engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.alerts import texts
from covarmon.config.alerts import Severity
from covarmon.models.arrays import Flags, Floats, Ints, lagged, mean_of_known
from covarmon.panel.model import Panel, Status
from covarmon.panel.sessions import recently, streak, weekdays_skipped
from covarmon.standing.prices import WEEK, YEAR, Prices, median_firm

SYSTEM = ""
"""The subject of a rule about the whole system."""
AWAITED_DAYS = 20
"""For so many trading days, a firm that has dropped out for want of prices keeps the system from being called calm."""
ENOUGH_FIRMS = 5
FALLING_IN_A_DAY, FALLING_IN_A_WEEK = 0.02, 0.05
"""A price that has lost this much is still falling, so its trouble is not said to be over."""
Describe = Callable[[int, int], tuple[str, str]]
"""The headline and the explanation, for a day and a subject."""


@dataclass(frozen=True)
class Figures:
    """Stored figures on the panel's trading days. NaN is unknown."""

    panel: Panel
    system: dict[str, Floats]  # the columns of system_risk, each (days,)
    firm: dict[str, np.ndarray]  # the columns of firm_risk and communities, and `conditional`, each (days, firms)
    names: dict[str, str] = field(default_factory=dict)
    _broad_means: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def label(self, j: int) -> str:
        firm = self.panel.firms[j]
        return wording.label(firm, self.names.get(firm))

    @property
    def first_estimated(self) -> int:
        return int(np.isfinite(self.firm["var"]).any(axis=1).argmax())

    @cached_property
    def loss_multiple(self) -> Floats:
        """The day's loss over the VaR that was forecast for it, or over the week's mean VaR if that is lower.

        VaR leaps after a first bad day, and would make the second look ordinary.
        """
        var = self.firm["var"]
        weeks_mean = pd.DataFrame(var).rolling(WEEK, min_periods=1).mean().to_numpy()
        return -self.panel.returns / lagged(np.minimum(var, weeks_mean))

    @cached_property
    def complete(self) -> Flags:
        """Days that can count as calm for the system: at most one in 50 of its firms lacks a return.

        In a small monitor that means none. In a large one, some firm always does.
        """
        member, status = recently(np.isfinite(self.firm["var"]), AWAITED_DAYS), self.panel.status
        gone = np.isin(status, (Status.LEFT, Status.HOLIDAY)) | (streak(status == Status.ENDED) > 1)
        lacking = member & np.isnan(self.panel.returns) & ~gone
        return 50 * lacking.sum(axis=1) <= member.sum(axis=1)

    @cached_property
    def may_be_calm(self) -> Flags:
        """(days,): whether a low measure counts towards the end of one of the system's episodes."""
        day, week = self.prices.fall_of_most[1], self.prices.fall_of_most[WEEK]
        return self.complete & ~((day > FALLING_IN_A_DAY) | (week > FALLING_IN_A_WEEK))

    @cached_property
    def is_representative(self) -> Flags:
        """(days,): false on a holiday of most exchanges, when the few firms that trade are not the system."""
        known = np.isfinite(self.loss_multiple).sum(axis=1)
        members = np.isfinite(lagged(self.firm["var"])).sum(axis=1)
        return (known >= 2) & ((2 * known >= members) | (known >= ENOUGH_FIRMS))

    @cached_property
    def prices(self) -> Prices:
        return Prices(self.panel)

    @cached_property
    def watched(self) -> Flags:
        """Members with a price so far, on the days that are estimated."""
        return np.isfinite(self.firm["on_watch"])

    @cached_property
    def days_spanned(self) -> Floats:
        """How many trading days each move spans: one, or more after a gap."""
        missed = np.nan_to_num(lagged(streak(~self.panel.priced))) + weekdays_skipped(self.panel.dates)[:, None]
        return np.where(self.panel.status == Status.RESUMED, missed + 1, 1)

    @cached_property
    def swollen(self) -> Flags:
        """Firms whose VaR, against the median firm's, was lately over twice what it had been the year before."""
        ratio = pd.DataFrame(self.firm["var"] / median_firm(self.firm["var"])[:, None])
        usual = ratio.rolling(YEAR, min_periods=20).median().shift().fillna(1.0)
        return recently((ratio > 2 * usual).to_numpy(), AWAITED_DAYS)

    def without_riskiest(self, figure: str) -> Floats:
        """(days,): the mean of a figure without its highest tenth of firms, and at least without the highest."""
        if figure not in self._broad_means:
            lowest_first = np.sort(self.firm[figure], axis=1)
            known = np.isfinite(lowest_first).sum(axis=1, keepdims=True)
            kept = np.arange(lowest_first.shape[1]) < known - np.maximum(known // 10, 1)
            self._broad_means[figure] = mean_of_known(np.where(kept, lowest_first, np.nan))
        return self._broad_means[figure]

    def largest_falls(self, t: int) -> str:
        returns = self.panel.returns[t]
        worst = np.argsort(np.nan_to_num(returns))[:3]
        return texts.largest_falls([(self.panel.firms[j], returns[j]) for j in worst if returns[j] < 0])

    def head(self, days: int) -> "Figures":
        system, firm = ({name: values[:days] for name, values in part.items()} for part in (self.system, self.firm))
        return Figures(self.panel.head(days), system, firm, self.names)


def level_of(measure: Floats, threshold: float) -> Ints:
    """0 up to the threshold or if unknown, 1 above it, and one more for each doubling."""
    multiple = np.clip(np.nan_to_num(measure / threshold), 1, 2.0**30)
    return np.ceil(np.log2(multiple)).astype(np.int64)


def unless(confirmed: Flags, measure: Floats, threshold: float) -> Floats:
    """Unless it is confirmed, a measure stops at the threshold. It then opens nothing, and ends nothing either."""
    return np.where(confirmed, measure, np.minimum(measure, threshold))


@dataclass(frozen=True)
class Signal:
    """One rule's reading of each subject on each day. Every row depends on that day and earlier ones only."""

    subjects: Sequence[str]
    measure: Floats  # (days, subjects); NaN is unknown
    open: float
    close: float
    describe: Describe
    topic: str  # for the resolution: "<subject>: <topic> is over"
    severities: tuple[Severity, ...] = ("warning", "critical")  # by level; the last serves all higher ones
    may_be_calm: Flags | None = None  # (days, subjects); where false, a low measure is no evidence
    about_firms: bool = False
    describe_end: Callable[[int, int, int], tuple[str, str]] | None = None  # as `describe`, with the opening day
    levels: Ints | None = None  # (days, subjects), in place of the measure's doublings
    told_again: Flags | None = None  # (days, subjects); where true, an open episode escalates though its level stays
    calm: Flags | None = None  # (days, subjects), in place of a measure at or below `close`

    @cached_property
    def level(self) -> Ints:
        """With one severity and no levels of its own, a rule never escalates."""
        if self.levels is not None:
            return self.levels
        levels = level_of(self.measure, self.open)
        return levels if len(self.severities) > 1 else np.minimum(levels, 1)
