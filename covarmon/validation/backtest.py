"""Backtest stored forecasts, for each firm and model, and say what the evidence supports."""

from typing import Any

import numpy as np
import pandas as pd

from covarmon.models.arrays import Floats, pinball
from covarmon.validation import bad_days, statistics
from covarmon.validation.evidence import LEVEL, MIN_EXPECTED_BREACHES, NOT_ENOUGH, PASSES, judge_rate

ALL_FIRMS = "(all)"
NETWORK, GAUSSIAN = "conditional_neural", "conditional_gaussian"
CLUSTER = "right rate, but breaches cluster"
TOO_REGULAR = "right rate, but breaches are too regular"
LOW_WHEN_CALM = "right rate, but too low when calm"
LOW_WHEN_TURBULENT = "right rate, but too low when turbulent"


def benchmark_of(model: str) -> str:
    return "conditional_linear" if model.startswith("conditional") else "var_linear"


def _verdict(row: dict[str, Any], breaches: Floats, caviar: statistics.Caviar) -> str:
    """First the rate of breaches, then their timing, then whether they depend on the forecast's level."""
    verdict = judge_rate(row["kupiec_p"], row["breach_rate"] > row["tail"], row["expected_breaches"])
    if verdict != PASSES:
        return verdict
    level = LEVEL / 4  # Four tests share it.
    lags = [
        lags for test, lags in (("christoffersen", 1), ("ljung_box_5", 5), ("lobato_5", 5)) if row[f"{test}_p"] < level
    ]
    if any(statistics.in_runs(breaches, lag) for lag in lags):
        return CLUSTER
    if caviar.p < level and abs(caviar.level) > abs(caviar.after_breach):
        return LOW_WHEN_CALM if caviar.level < 0 else LOW_WHEN_TURBULENT
    if caviar.p < level and caviar.after_breach > 0:
        return CLUSTER
    return TOO_REGULAR if lags or caviar.p < level else PASSES


def _comparison(days: pd.DataFrame, tail: float, benchmark: str, suffix: str = "") -> dict[str, Any]:
    """Losses are summed over firms within a day before testing, since firms' losses move together."""
    theirs = f"{benchmark}_loss"
    both = days.loc[days[theirs].notna(), ["day", "loss", theirs]]
    daily = both.groupby("day").sum()
    statistic, p_value = statistics.diebold_mariano((daily["loss"] - daily[theirs]).to_numpy())
    verdict = NOT_ENOUGH
    if len(daily) * tail >= MIN_EXPECTED_BREACHES / 2 and np.isfinite(statistic):
        verdict = "no clear difference" if p_value >= LEVEL else "better" if statistic < 0 else "worse"
    tag = suffix if benchmark == "linear" else f"_{benchmark}"
    return {
        f"loss_ratio{tag}": both["loss"].sum() / both[theirs].sum() if len(both) else np.nan,
        f"dm{tag}": statistic,
        f"dm{tag}_p": p_value,
        f"against_{benchmark}{suffix}": verdict,
    }


def _tests(breaches: Floats, forecasts: Floats, row: dict[str, Any]) -> dict[str, Any]:
    """Those that need one firm's series."""
    tests: dict[str, Any] = {"kupiec_p": statistics.kupiec(breaches, row["tail"])}
    tests["christoffersen_p"], tests["conditional_coverage_p"] = statistics.christoffersen(breaches, row["tail"])
    for test in (statistics.ljung_box, statistics.lobato):
        tests |= {f"{test.__name__}_{lags}_p": test(breaches, lags) for lags in (1, 5)}
    caviar = statistics.caviar_test(breaches, forecasts)
    return tests | {"caviar_p": caviar.p, "verdict": _verdict(row | tests, breaches, caviar)}


def _row(days: pd.DataFrame, firm: str, model: str, tail: float) -> dict[str, Any]:
    breaches = (days["next_loss"] > days["loss_quantile"]).to_numpy(dtype=float)
    row: dict[str, Any] = {
        "firm": firm,
        "model": model,
        "tail": tail,
        "days": len(days),
        "breaches": int(breaches.sum()),
        "expected_breaches": tail * len(days),
        "breach_rate": breaches.mean(),
        "pinball_loss": days["loss"].mean(),
    }
    if firm != ALL_FIRMS:
        row |= _tests(breaches, days["loss_quantile"].to_numpy(), row)
    stress = days["is_stress"].to_numpy(dtype=bool, na_value=False)
    row |= {"days_stress": int(stress.sum()), "breaches_stress": int(breaches[stress].sum())}
    if model != benchmark_of(model):
        row |= _comparison(days, tail, "linear") | _comparison(days[stress], tail, "linear", "_stress")
    row |= bad_days.on_all_days(days, tail)
    if model.startswith("conditional"):
        row |= bad_days.conditional_model(days, tail)
        if model != GAUSSIAN and days["gaussian_loss"].notna().any():
            row |= _comparison(days, tail, "gaussian")
    if model == NETWORK:
        row |= bad_days.covar(days, tail) | bad_days.covar_beyond(days, tail) | bad_days.mes(days)
    if model == "var":
        row |= bad_days.es(days)
    return row


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Columns come in the order in which a firm's row gets them. Those on bad days are there even if unknown."""
    added = [*bad_days.COLUMNS, "loss_ratio_gaussian", "dm_gaussian", "dm_gaussian_p", "against_gaussian"]
    firms_first = sorted(rows, key=lambda row: (row["firm"] == ALL_FIRMS, "dm" not in row))
    columns = dict.fromkeys(key for row in firms_first for key in row if key not in added)
    counts = dict.fromkeys((name for name in added if name.endswith(("_cases", "_breaches"))), "Int64")
    return pd.DataFrame(rows, columns=[*columns, *added]).astype(counts)


def backtest(forecasts: pd.DataFrame) -> pd.DataFrame:
    """From the columns of `store.scoring.scored_forecasts`. Each model ends with a total row."""
    days = forecasts.dropna(subset=["loss_quantile", "next_loss"]).sort_values("as_of", kind="stable")
    days = days.assign(
        day=pd.factorize(days["as_of"])[0],
        loss=pinball((days["loss_quantile"] - days["next_loss"]).to_numpy(), days["tail"].to_numpy()),
    )
    rows: list[dict[str, Any]] = []
    for (model, tail), own in days.groupby(["model", "tail"]):
        for column, name in (("linear_loss", benchmark_of(model)), ("gaussian_loss", GAUSSIAN)):
            benchmark = days.loc[days["model"] == name, ["day", "firm", "loss"]]
            own = own.merge(benchmark.rename(columns={"loss": column}), how="left", on=["day", "firm"])
        firms = [_row(part, firm, model, tail) for firm, part in own.groupby("firm")]
        verdicts = pd.Series([row["verdict"] for row in firms]).value_counts()
        summary = (
            NOT_ENOUGH
            if list(verdicts.index) == [NOT_ENOUGH]
            else "; ".join(f"{v} ({n} of {len(firms)})" for v, n in verdicts.items())
        )
        rows += [*firms, _row(own, ALL_FIRMS, model, tail) | {"verdict": summary}]
    return _table(rows)
