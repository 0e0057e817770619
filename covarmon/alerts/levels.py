"""Each day's level and reason, as rows of `assessments`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from covarmon.alerts import words
from covarmon.alerts.incidents import open_on
from covarmon.alerts.news import Incident
from covarmon.alerts.policy import WARNING, WATCH, Case, Finding
from covarmon.config.alerts import LEVELS_GRAVEST_FIRST, UNKNOWN_LEVEL, Level
from covarmon.models.arrays import mean_of_known
from covarmon.standing.prices import FEWEST_PEERS, QUARTER


def _findings(case: Case, incidents: Sequence[Incident]) -> list[Finding]:
    """The evidence, and what else keeps a day from being normal. The first that is met gives the level and reason."""
    return [
        *(row for row in case.evidence if row.level >= WARNING),
        Finding(None, "unknown", WATCH, case.unknown),
        *(row for row in case.evidence if row.level < WARNING and row.cause == "day"),
        Finding(None, "incident", WATCH, open_on(case, incidents) & (case.measures["listed"] != 1)),
        *(row for row in case.evidence if row.level < WARNING and row.cause in ("listed", "stress", "far_below")),
        *(row for row in case.evidence if row.level < WARNING),
        Finding(None, "collapse", WATCH, case.holds_a_collapse),
        Finding(None, "normal", Level.NORMAL, case.present),
    ]


def _verdicts(case: Case, findings: list[Finding], first: int) -> dict[str, np.ndarray]:
    """Each (days from row `first` on, subjects)."""
    leading = np.argmax([row.met[first:] for row in findings], axis=0)
    levels = [UNKNOWN_LEVEL if row.cause == "unknown" else row.level.name.lower() for row in findings]
    causes, reasons = np.array([row.cause for row in findings], dtype=object)[leading], np.empty(leading.shape, object)
    for t, k in np.argwhere(case.present[first:]).tolist():
        causes[t, k] = words.leading_cause(case, causes[t, k], first + t, k)
        reasons[t, k] = words.reason(case, causes[t, k], first + t, k)
    own_falls = [row.met[first:] & ~row.shared[first:] for row in case.evidence if row.cause in words.FALLS]
    level = np.array(levels, dtype=object)[leading]
    return {"level": level, "reason": reasons, "cause": causes, "is_own_fall": np.any(own_falls, axis=0)}


def _take_gravest_firm(case: Case, verdicts: dict[str, np.ndarray], k: int, first: int) -> None:
    """A group of one or two has no typical firm, and takes the verdict of its gravest that has not long gone."""
    firms = case.firms_in(k)
    for t in np.flatnonzero(case.present[first:, k] & (case.facts.firms[first:, k] < FEWEST_PEERS)):
        members = [j for j in firms if case.present[first + t, j]]
        trading = [j for j in members if case.facts.absent_days[first + t, j] <= QUARTER] or members
        ranks = [LEVELS_GRAVEST_FIRST.index(level) for level in verdicts["level"][t, trading]]
        j = trading[int(np.argmin(ranks))]
        verdicts["level"][t, k], verdicts["is_own_fall"][t, k] = verdicts["level"][t, j], verdicts["is_own_fall"][t, j]
        verdicts["reason"][t, k], verdicts["cause"][t, k] = (
            f"{case.subjects[j].name} {verdicts['reason'][t, j]}",
            "firm",
        )


def assessments(case: Case, incidents: Sequence[Incident], first: int) -> pd.DataFrame:
    """A row for the system, each group and each member, on each day from row `first` on."""
    figures, facts, first = case.figures, case.facts, max(first, case.figures.first_estimated)
    verdicts = _verdicts(case, _findings(case, incidents), first)
    of_groups = {name: np.full(case.level.shape, np.nan) for name in ("n_firms", "mean_var", "mean_covar")}
    for k, subject in enumerate(case.subjects):
        if subject.group:
            _take_gravest_firm(case, verdicts, k, first)
            var, covar = (figures.firm[name][:, figures.firms_of(subject)] for name in ("var", "covar"))
            of_groups["n_firms"][:, k] = np.isfinite(var).sum(axis=1)
            of_groups["mean_var"][:, k], of_groups["mean_covar"][:, k] = mean_of_known(var), mean_of_known(covar)
    numbers = {"day_move": -facts.day, "week_move": -facts.week, "drawdown": facts.drawdown, **of_groups}
    numbers["has_price"] = facts.unknown == 0
    scopes = np.array([subject.scope for subject in case.subjects], dtype=object)
    names = np.array([subject.firm or subject.group for subject in case.subjects], dtype=object)
    days, subjects = np.nonzero(case.present[first:] & (scopes != "series"))
    dates = figures.panel.dates[first + days].astype("datetime64[s]")
    rows = {"as_of": dates, "scope": scopes[subjects], "name": names[subjects]}
    rows |= {name: values[days, subjects] for name, values in verdicts.items()}
    return pd.DataFrame(rows | {name: values[first + days, subjects] for name, values in numbers.items()})
