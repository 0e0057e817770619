"""The policy: one table that turns facts into findings. A day's level is the highest of its findings.

Evidence only raises a level. No row may lower what another finds; what is told is up to `incidents` and `notify`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from covarmon.alerts.facts import Facts, Figures, at_low, below_high, run_of
from covarmon.alerts.news import Subject
from covarmon.config import Settings
from covarmon.config.alerts import GENERAL_WEAKNESS, Level, Thresholds
from covarmon.models.arrays import Flags, Floats, Ints, lagged
from covarmon.standing.prices import FEWEST_PEERS, QUARTER, WEEK, YEAR

WATCH, WARNING, CRITICAL = Level.WATCH, Level.WARNING, Level.CRITICAL
NEVER = np.zeros(1, dtype=bool)
ABOUT_THE_DATA = ("data_missing", "data_suspect")
"""These open an incident, but are no evidence of risk."""
ABOUT_THE_MODELS = ("data_stale", "model_backtest", "community_change")
"""These are only ever remarks."""


class Finding(NamedTuple):
    """A row of the policy. The arrays are (days, subjects)."""

    rule: str | None  # None for a finding that is shown and raises no alert
    cause: str
    level: Level
    met: Flags
    shared: Flags = NEVER  # the others fell about as far, so it is the system's news
    again: Flags = NEVER  # it is news even where its level has been told
    span: int = 1  # the trading days that it looks at; news of one of them has told it already


class Gauge(NamedTuple):
    """A rule's measure, which goes on record with its alerts and ends its episodes."""

    values: Floats
    open: float
    close: float


def log_fall(share: float) -> float:
    """A hair less, so that a fall of exactly that share counts."""
    return -math.log(1 - share) - 1e-9


def _scope(subjects: list[Subject], scope: str) -> Flags:
    return np.array([subject.scope == scope for subject in subjects])


def _of_system_and_groups(case: "Case") -> list[Finding]:
    facts, policy, fall, passed = case.facts, case.settings.policy, case.settings.alerts.general_fall, case.passed
    is_system, is_group = _scope(case.subjects, "system"), _scope(case.subjects, "group")
    applies = is_system | (is_group & (facts.firms >= FEWEST_PEERS))
    sunk, others_sunk = below_high(facts.price, QUARTER), below_high(facts.others_price, QUARTER)

    def fell(fall: Floats, *shares: float) -> Flags:
        return applies & (fall >= log_fall(max(shares)))

    def shared(fall: Floats, others: Floats, margin: float) -> Flags:
        return is_group & ~(fall - np.maximum(others, 0) >= log_fall(margin))

    day = shared(facts.day, facts.others_day, policy.group_beyond_day)
    week = shared(facts.week, facts.others_week, policy.group_beyond_week)
    quarter = shared(sunk, others_sunk, policy.group_beyond_week)
    is_sinking, crash = fell(sunk, policy.system_sinking), fell(facts.day, policy.system_critical_day, fall.day)
    is_breach = passed("joint_breach") & fell(facts.day, policy.system_watch_day)
    is_stress = applies & np.where(is_system, case.is_stress_day[:, None], passed("stress"))
    is_missing = facts.missing > 0.5
    return [
        Finding("general_fall", "day", CRITICAL, crash, day, again=is_system | at_low(facts.price, QUARTER)),
        Finding("general_fall", "week", CRITICAL, fell(facts.week, policy.system_critical_week, fall.week), week),
        Finding("general_fall", "day", WARNING, fell(facts.day, fall.day), day),
        Finding("general_fall", "week", WARNING, fell(facts.week, fall.week), week),
        Finding("joint_breach", "day", WARNING, is_breach, day),
        Finding("stress", "sinking", WARNING, is_stress & is_sinking, quarter),
        Finding("covar_surge", "sinking", WARNING, passed("covar_surge") & is_sinking, quarter),
        Finding("data_missing", "missing", WARNING, is_group & applies & is_missing, again=_begins(is_missing)),
        Finding("joint_breach", "day", WATCH, applies & passed("joint_breach"), day),
        Finding(None, "day", WATCH, fell(facts.day, policy.system_watch_day), day),
        Finding("stress", "stress", WATCH, is_stress),
        Finding("covar_surge", "surge", WATCH, applies & passed("covar_surge")),
        Finding("snri_outlier", "snri", WATCH, passed("snri_outlier")),
        Finding(None, "weakness", WATCH, applies & (case.measures["share_listed"] > GENERAL_WEAKNESS)),
        Finding(None, "gaps", WATCH, applies & (facts.missing > policy.missing_share)),
    ]


def _of_firms(case: "Case") -> list[Finding]:
    facts, policy, passed = case.facts, case.settings.policy, case.passed
    is_firm, is_low = _scope(case.subjects, "firm"), at_low(facts.price, QUARTER)

    def fell(fall: Floats, share: float) -> Flags:
        return is_firm & (fall >= log_fall(share))

    def shared(fall: Floats, others: Floats, margin: float) -> Flags:
        return fall - np.maximum(others, 0) < log_fall(margin)

    day = shared(facts.day, facts.others_day, policy.firm_beyond_day)
    week = shared(facts.week, facts.others_week, policy.firm_beyond_week)
    same_news = day | shared(facts.day, facts.zone_day, policy.firm_beyond_day)
    is_breach, is_missing = passed("firm_loss"), is_firm & (facts.missing == 1)
    was_missing = lagged(facts.missing) == 1
    halvings = pd.DataFrame(np.floor(facts.drawdown / math.log(2)))
    halved_again = (halvings > halvings.rolling(YEAR, min_periods=1).max().shift()).to_numpy()
    return [
        Finding("firm_loss", "day", CRITICAL, fell(facts.day, case.settings.alerts.firm_loss.collapse), day),
        Finding("firm_loss", "week", CRITICAL, fell(facts.week, policy.firm_critical_week), week),
        Finding("firm_loss", "day", WARNING, fell(facts.day, policy.firm_day), day, again=is_low | was_missing),
        Finding("firm_loss", "week", WARNING, fell(facts.week, policy.firm_week), week, again=is_low, span=WEEK),
        Finding("firm_loss", "day", WARNING, is_breach & fell(facts.day, policy.firm_watch_day), same_news),
        Finding("data_missing", "missing", WARNING, is_missing, again=_begins(is_missing)),
        Finding("data_suspect", "doubt", WARNING, passed("data_suspect"), again=~NEVER),
        Finding("firm_loss", "day", WATCH, is_breach, same_news),
        Finding(None, "day", WATCH, fell(facts.day, policy.firm_watch_day), same_news),
        Finding("watchlist", "listed", WATCH, case.measures["listed"] == 1, again=halved_again),
        *(Finding(f"firm_{name}", name, WATCH, passed(f"firm_{name}")) for name in ("covar", "sfi", "shi")),
    ]


def _of_all(case: "Case") -> list[Finding]:
    return [
        Finding(None, "far_below", WATCH, case.facts.drawdown >= log_fall(case.settings.policy.far_below_high)),
        Finding("data_stale", "stale", WARNING, case.passed("data_stale")),
        Finding("model_backtest", "backtest", WARNING, case.passed("model_backtest")),
        Finding("community_change", "community", WATCH, case.passed("community_change")),
    ]


def _begins(flags: Flags) -> Flags:
    return flags & (lagged(flags.astype(float)) != 1)


def highest(findings: list[Finding]) -> Ints:
    return np.max([finding.met * int(finding.level) for finding in findings], axis=0)


@dataclass(frozen=True)
class Case:
    """The facts and the measures of every day and subject, and what the policy finds in them."""

    figures: Figures
    settings: Settings
    subjects: list[Subject]
    facts: Facts
    measures: dict[str, Floats]

    @cached_property
    def gauges(self) -> dict[str, Gauge]:
        """By rule."""
        rules, facts, measures = self.settings.alerts, self.facts, self.measures
        general = np.fmax(facts.day / log_fall(rules.general_fall.day), facts.week / log_fall(rules.general_fall.week))
        with_thresholds = {name: rule for name, rule in rules if isinstance(rule, Thresholds)}
        return {
            "general_fall": Gauge(general, 1.0, 0.5),
            "stress": Gauge(measures["stress"], self.settings.stress.multiple, rules.stress.close),
            **{name: Gauge(measures[name], rule.open, rule.close) for name, rule in with_thresholds.items()},
            "data_missing": Gauge(facts.absent_days, rules.data_missing.days - 0.5, 0.0),
            "data_suspect": Gauge(measures["data_suspect"], 0.5, 0.0),
            "data_stale": Gauge(measures["data_stale"], 0.5, 0.0),
            "community_change": Gauge(measures["community_change"], 0.999, 0.0),
        }

    def passed(self, rule: str) -> Flags:
        return self.gauges[rule].values > self.gauges[rule].open

    @cached_property
    def is_stress_day(self) -> Flags:
        """(days,): the published flag `is_stress`."""
        return self.figures.system["mean_covar"] > self.figures.system["fence"]

    @cached_property
    def present(self) -> Flags:
        return self.facts.firms > 0

    @cached_property
    def unknown(self) -> Flags:
        """Without the day's prices. The system's level is also unknown on a day whose risk could not be estimated."""
        unestimated = np.isnan(self.figures.system["mean_covar"])[:, None] & _scope(self.subjects, "system")
        return (self.facts.unknown == 1) | unestimated

    @cached_property
    def findings(self) -> list[Finding]:
        """Gravest first; among equals, in the order of the table."""
        rows, shape = _of_system_and_groups(self) + _of_firms(self) + _of_all(self), self.present.shape
        whole = (
            row._replace(
                met=row.met & self.present,
                shared=np.broadcast_to(row.shared, shape),
                again=np.broadcast_to(row.again, shape),
            )
            for row in rows
        )
        return sorted(whole, key=lambda row: -row.level)

    @cached_property
    def evidence(self) -> list[Finding]:
        """The findings that make the level."""
        return [row for row in self.findings if row.rule not in ABOUT_THE_DATA + ABOUT_THE_MODELS]

    @cached_property
    def level(self) -> Ints:
        return highest(self.evidence)

    def firms_in(self, k: int) -> list[int]:
        """The columns of a subject's firms."""
        chosen = set(compress(self.figures.panel.firms, self.figures.firms_of(self.subjects[k])))
        return [column for column, subject in enumerate(self.subjects) if subject.firm in chosen]

    @cached_property
    def holds_a_collapse(self) -> Flags:
        """Whether a part of the system or of a group is critical."""
        is_critical = self.level == CRITICAL
        holds = is_critical.any(axis=1, keepdims=True) & _scope(self.subjects, "system")
        for k in np.flatnonzero(_scope(self.subjects, "group")).tolist():
            holds[:, k] = is_critical[:, self.firms_in(k)].any(axis=1)
        return holds

    @cached_property
    def rules(self) -> dict[str, list[Finding]]:
        """The findings of each rule that is switched on."""
        enabled = [rule for rule in self.gauges if getattr(self.settings.alerts, rule).enabled]
        return {rule: [row for row in self.findings if row.rule == rule] for rule in enabled}

    @cached_property
    def is_over(self) -> dict[str, Flags]:
        """By rule: whether it has been calm for long enough to end an episode. An unknown day is not calm."""
        over = {}
        for rule, findings in self.rules.items():
            values, _, close = self.gauges[rule]
            is_raised = (highest(findings) > 0) | ((values > close) & (rule != "watchlist"))
            is_calm = ~is_raised & (~self.unknown | (rule.startswith("data_") & np.isfinite(values)))
            over[rule] = run_of(is_calm, resets=is_raised) >= getattr(self.settings.alerts, rule).calm_days
        return over
