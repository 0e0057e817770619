"""Backtest stored forecasts, for each firm and model, and say what the evidence supports."""

from typing import Any

import numpy as np
import pandas as pd

from covarmon.models.arrays import pinball
from covarmon.validation import statistics

LEVEL = 0.05
MIN_EXPECTED_BREACHES = 10
NOT_ENOUGH = "not enough evidence"
ALL_FIRMS = "(all)"


def benchmark_of(model: str) -> str:
    return "conditional_linear" if model.startswith("conditional") else "var_linear"


def _verdict(row: dict[str, Any], tail: float) -> str:
    """Too few days can show a model to be wrong, but cannot show it to be right."""
    enough = row["expected_breaches"] >= MIN_EXPECTED_BREACHES
    if row["kupiec_p"] < (LEVEL if enough else LEVEL / 50):
        return "understates risk" if row["breach_rate"] > tail else "overstates risk"
    if not enough:
        return NOT_ENOUGH
    dependence = [row[f"{test}_p"] for test in ("christoffersen", "ljung_box_5", "lobato_5", "caviar")]
    return "right rate, but breaches cluster" if any(p < LEVEL / len(dependence) for p in dependence) else "passes"


def _comparison(days: pd.DataFrame, tail: float, suffix: str = "") -> dict[str, Any]:
    """Losses are summed over firms within a day before testing, since firms' losses move together."""
    both = days.dropna(subset="benchmark_loss")
    daily = both.groupby("as_of")[["loss", "benchmark_loss"]].sum()
    statistic, p_value = statistics.diebold_mariano((daily["loss"] - daily["benchmark_loss"]).to_numpy())
    verdict = NOT_ENOUGH
    if len(daily) * tail >= MIN_EXPECTED_BREACHES / 2 and np.isfinite(statistic):
        verdict = "no clear difference" if p_value >= LEVEL else "better" if statistic < 0 else "worse"
    ratio = both["loss"].sum() / both["benchmark_loss"].sum() if len(both) else np.nan
    return {
        f"loss_ratio{suffix}": ratio,
        f"dm{suffix}": statistic,
        f"dm{suffix}_p": p_value,
        f"against_linear{suffix}": verdict,
    }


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
        row["kupiec_p"] = statistics.kupiec(breaches, tail)
        row["christoffersen_p"], row["conditional_coverage_p"] = statistics.christoffersen(breaches, tail)
        for test in (statistics.ljung_box, statistics.lobato):
            row |= {f"{test.__name__}_{lags}_p": test(breaches, lags) for lags in (1, 5)}
        row["caviar_p"] = statistics.caviar_test(breaches, days["loss_quantile"].to_numpy())
        row["verdict"] = _verdict(row, tail)
    stress = days["is_stress"].to_numpy(dtype=bool, na_value=False)
    row |= {"days_stress": int(stress.sum()), "breaches_stress": int(breaches[stress].sum())}
    if model != benchmark_of(model):
        row |= _comparison(days, tail) | _comparison(days[stress], tail, "_stress")
    return row


def backtest(forecasts: pd.DataFrame) -> pd.DataFrame:
    """From as_of, firm, model, loss_quantile, next_loss, tail and is_stress. Each model ends with a total row."""
    days = forecasts.dropna(subset=["loss_quantile", "next_loss"]).sort_values("as_of", kind="stable")
    days = days.assign(loss=pinball((days["loss_quantile"] - days["next_loss"]).to_numpy(), days["tail"].to_numpy()))
    rows: list[dict[str, Any]] = []
    for (model, tail), own in days.groupby(["model", "tail"]):
        benchmark = days.loc[days["model"] == benchmark_of(model), ["as_of", "firm", "loss"]]
        own = own.merge(benchmark.rename(columns={"loss": "benchmark_loss"}), how="left", on=["as_of", "firm"])
        firms = [_row(part, firm, model, tail) for firm, part in own.groupby("firm")]
        verdicts = pd.Series([row["verdict"] for row in firms]).value_counts()
        summary = (
            NOT_ENOUGH
            if list(verdicts.index) == [NOT_ENOUGH]
            else "; ".join(f"{v} ({n} of {len(firms)})" for v, n in verdicts.items())
        )
        rows += [*firms, _row(own, ALL_FIRMS, model, tail) | {"verdict": summary}]
    return pd.DataFrame(
        rows, columns=list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    )
