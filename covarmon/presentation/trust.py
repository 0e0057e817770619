"""What a reader who is no specialist should conclude from the backtest."""

from typing import Literal, NamedTuple

import pandas as pd

from covarmon.validation.backtest import ALL_FIRMS, CLUSTER, NETWORK
from covarmon.validation.bad_days import OTHERS_VAR_OFF
from covarmon.validation.evidence import NOT_ENOUGH, OVERSTATES, PASSES, UNDERSTATES
from covarmon.wording import count, percent

State = Literal["low", "doubtful", "high", "unknown", "close", "sound", "remark"]
DOUBTFUL = 1.5
"""A rate of this many times the tail is pointed out even where chance could explain it."""
CLOSE_RATE, CLOSE_RATIO = 0.2, 0.1
"""With years of data a test finds any miss. One within these shares of the right figure is no reason for distrust."""
VAGUE_RATIO = 0.25
"""A ratio with a wider margin of error shows nothing."""
STATES: dict[str, State] = {
    UNDERSTATES: "low",
    OTHERS_VAR_OFF: "unknown",
    OVERSTATES: "high",
    NOT_ENOUGH: "unknown",
    PASSES: "sound",
}
READINGS: dict[State, str] = {
    "low": "Too low.",
    "doubtful": "Perhaps too low, though chance could explain it.",
    "high": "Too high.",
    "unknown": "Not enough evidence.",
    "close": "Close, though not exact.",
    "sound": "Held up.",
}


class Finding(NamedTuple):
    label: str
    state: State
    text: str
    outcome: float | None = None  # what happened over what a right forecast gives; above 1, risk was understated
    brief: str = ""  # the same in a few words, for a chart


class Conclusion(NamedTuple):
    title: str
    text: str
    tone: str


def _rate(label: str, total: pd.Series, name: str, when: str) -> Finding:
    rate, state = total[f"{name}_rate"], STATES[total[f"{name}_verdict"]]
    if pd.isna(rate):
        return Finding(label, "unknown", f"{READINGS['unknown']} There have been no {when}.")
    if state in ("sound", "unknown") and rate > DOUBTFUL * total["tail"] and total[f"{name}_breaches"] >= 5:
        state = "doubtful"
    close = abs(rate / total["tail"] - 1) <= CLOSE_RATE
    if state in ("low", "high") and close:
        state = "close"
    chance = "; chance can explain the gap" if state == "sound" and not close else ""
    return Finding(
        label,
        state,
        f"{READINGS[state]} Exceeded on {percent(rate)} of {when} ({total[f'{name}_breaches']:,} of "
        f"{total[f'{name}_cases']:,} firm-days), where {100 * total['tail']:g}% is right{chance}.",
        rate / total["tail"],
        f"exceeded on {percent(rate)}",
    )


def _ratio(label: str, total: pd.Series, name: str, when: str) -> list[Finding]:
    ratio, margin = total[f"{name}_ratio"], 1.96 * total[f"{name}_ratio_error"]
    if pd.isna(ratio):
        return []
    state: State = "low" if ratio - margin > 1 else "high" if ratio + margin < 1 else "sound"
    if state == "sound" and margin > VAGUE_RATIO:
        state = "unknown"
    if state in ("low", "high") and abs(ratio - 1) <= CLOSE_RATIO:
        state = "close"
    text = f"{READINGS[state]} Losses on {when} came to {ratio:.0%} of it, give or take {100 * margin:.0f} points."
    return [Finding(label, state, text, ratio, f"losses were {ratio:.0%} of it")]


def _against_benchmark(total: pd.Series) -> Finding:
    label, ratio, verdict = "Against a simple model", total["loss_ratio_gaussian"], total["against_gaussian"]
    if pd.isna(ratio):
        text = "Unknown: the Gaussian benchmark is not stored for these days, and the linear one is too easy to beat."
        return Finding(label, "remark", text)
    if verdict == NOT_ENOUGH:
        return Finding(label, "remark", READINGS["unknown"])
    size = f"{abs(ratio - 1):.1%} {'smaller' if ratio < 1 else 'larger'}"
    text = f"{verdict.capitalize()}. The network's forecast errors are {size} than those of a plain Gaussian model."
    return Finding(label, "remark", text)


def _with_runs(finding: Finding, firms: pd.Series) -> Finding:
    """A right rate hides that breaches follow one another. `firms` holds their verdicts."""
    if not (runs := (firms == CLUSTER).sum()):
        return finding
    return finding._replace(text=f"{finding.text} Breaches came in runs for {runs} of {count(len(firms), 'firm')}.")


def _of_var(total: pd.Series, firms: pd.Series) -> list[Finding]:
    return [
        _with_runs(_rate("VaR", total, "pooled", "all days"), firms),
        *_ratio("Expected shortfall", total, "es", "the days beyond VaR"),
    ]


def _of_covar(total: pd.Series) -> Finding:
    finding = _rate("CoVaR", total, "covar_near", "days when the other firms lost about their VaR")
    if not (rate := total["covar_bad_rate"]) > DOUBTFUL * total["tail"]:
        return finding
    worse = f"It is no limit for worse days: when they lost more than their VaR, it was exceeded on {rate:.0%}."
    return finding._replace(text=f"{finding.text} {worse}")


def _of_network(total: pd.Series, firms: pd.Series) -> list[Finding]:
    beyond = "days when the other firms together passed their VaR"
    found = [
        _of_covar(total),
        _with_runs(_rate("Network forecast", total, "pooled", "all days"), firms),
        _rate("Network forecast on bad days", total, "bad", "days when the other firms lost more than their VaR"),
    ]
    if pd.notna(verdict := total["covar_beyond_verdict"]):
        found.append(_rate("CoVaR beyond VaR", total, "covar_beyond", beyond))
        if verdict == OTHERS_VAR_OFF:
            found.append(_rate("VaR of the other firms together", total, "others_var", "all days"))
    return [*found, *_ratio("Marginal expected shortfall", total, "mes", beyond), _against_benchmark(total)]


def findings(table: pd.DataFrame) -> list[Finding]:
    """On the published figures, for all the firms in a backtest's table together."""
    found = []
    for model, describe in (("var", _of_var), (NETWORK, _of_network)):
        if len(rows := table[table["model"] == model]):
            total = rows.iloc[-1]
            firms = rows[(rows["tail"] == total["tail"]) & (rows["firm"] != ALL_FIRMS)]
            found += describe(total, firms["verdict"])
    return found


def conclusion(found: list[Finding]) -> Conclusion:
    """The worst news first."""
    states = {finding.label: finding.state for finding in found}
    groups: dict[State, str] = {
        "low": "Too low",
        "doubtful": "Perhaps too low",
        "high": "Too high",
        "unknown": "Not enough evidence yet",
        "close": "Close",
        "sound": "Held up",
    }
    text = " ".join(
        f"{words}: {', '.join(labels)}."
        for state, words in groups.items()
        if (labels := [label for label in states if states[label] == state])
    )
    if "low" in states.values():
        return Conclusion("Some figures have understated the risk.", text, "warning")
    if "doubtful" in states.values():
        return Conclusion("Some figures may have understated the risk.", text, "warning")
    if "high" in states.values():
        return Conclusion("Some figures have overstated the risk.", text, "info")
    if not {"sound", "close"} & set(states.values()):
        return Conclusion("It is too early to tell.", text, "info")
    if "unknown" in states.values():
        return Conclusion("No fault shows so far, but bad days have been too few to be sure.", text, "info")
    return Conclusion("The forecasts have held up.", text, "resolved")
