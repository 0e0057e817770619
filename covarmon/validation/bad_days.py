"""How the forecasts did on the days that they are for: when the other firms, or the firm itself, were in trouble.

Each function takes cases, one row for a firm on a day, and gives columns of the backtest. A figure that is not stored
for a case leaves that case out.
"""

from typing import Any

import numpy as np
import pandas as pd

from covarmon.validation import pooled
from covarmon.validation.evidence import NOT_ENOUGH, OVERSTATES, UNDERSTATES, judge_rate

BAD = 1.0
"""A day is bad for a firm when the other firms' losses, each over its own VaR, average more than this."""
NEAR = (0.8, 1.25)
"""Between these, a day is near CoVaR's scenario, in which each of them loses exactly its VaR."""
OTHERS_VAR_OFF = "the others' VaR is off"

_RATES = ("pooled", "bad", "near", "covar_near", "covar_bad", "others_var", "covar_beyond")
_UNJUDGED = ("covar_bad_p", "covar_bad_verdict")
COLUMNS = [
    *(
        column
        for name in _RATES
        for part in ("cases", "breaches", "rate", "p", "verdict")
        if (column := f"{name}_{part}") not in _UNJUDGED
    ),
    *("fissler_hoga_p", "mes_ratio", "mes_ratio_error", "es_ratio", "es_ratio_error"),
]

Columns = dict[str, Any]


def _judge(p_value: float, rate: pooled.Rate) -> str:
    """Where not even one breach is to be expected, a single bad day would pass for proof."""
    return judge_rate(p_value, rate.z > 0, rate.expected) if rate.expected >= 1 else NOT_ENOUGH


def _rate(
    name: str, cases: pd.DataFrame, forecast: str, tail: float, chosen: Any = True, loss: str = "next_loss"
) -> Columns:
    """How often `loss` passed `forecast` in the `chosen` cases."""
    losses, forecasts = cases[loss].to_numpy(), cases[forecast].to_numpy()
    counted = np.isfinite(losses + forecasts) & np.asarray(chosen)
    breaches = (losses > forecasts)[counted]
    test = pooled.breach_rate(cases["day"].to_numpy()[counted], breaches, tail)
    return {
        f"{name}_cases": len(breaches),
        f"{name}_breaches": int(breaches.sum()),
        f"{name}_rate": breaches.mean() if len(breaches) else np.nan,
        f"{name}_p": test.p,
        f"{name}_verdict": _judge(test.p, test),
    }


def _on_bad_and_near_days(prefix: str, cases: pd.DataFrame, forecast: str, tail: float) -> Columns:
    distress = cases["others_distress"]
    bad = _rate(f"{prefix}bad", cases, forecast, tail, distress > BAD)
    return bad | _rate(f"{prefix}near", cases, forecast, tail, distress.between(*NEAR))


def on_all_days(cases: pd.DataFrame, tail: float) -> Columns:
    return _rate("pooled", cases, "loss_quantile", tail)


def conditional_model(cases: pd.DataFrame, tail: float) -> Columns:
    """A model that is told the other firms' returns should keep its rate however bad those are."""
    return _on_bad_and_near_days("", cases, "loss_quantile", tail)


def covar(cases: pd.DataFrame, tail: float) -> Columns:
    """Most bad days are worse than CoVaR's scenario, so its rate on them is counted but not judged."""
    columns = _on_bad_and_near_days("covar_", cases, "covar", tail)
    return {name: value for name, value in columns.items() if name not in _UNJUDGED}


def covar_beyond(cases: pd.DataFrame, tail: float) -> Columns:
    """The joint test decides whether something is wrong; the part that is further off says what."""
    cases = cases.dropna(subset=["others_loss", "others_var", "covar_beyond"])
    if cases.empty:
        return {}
    days, distress = cases["day"].to_numpy(), (cases["others_loss"] > cases["others_var"]).to_numpy()
    breaches = (cases["next_loss"] > cases["covar_beyond"]).to_numpy()
    columns = _rate("others_var", cases, "others_var", tail, loss="others_loss")
    columns |= _rate("covar_beyond", cases, "covar_beyond", tail, distress)
    joint = pooled.fissler_hoga(days, distress, breaches, tail)
    own = pooled.breach_rate(days[distress], breaches[distress], tail)
    verdict = _judge(joint, own)
    if verdict in (UNDERSTATES, OVERSTATES) and columns["others_var_p"] < own.p:
        shown_alone = columns["covar_beyond_verdict"] in (UNDERSTATES, OVERSTATES)
        verdict = verdict if shown_alone else OTHERS_VAR_OFF
    return columns | {"fissler_hoga_p": joint, "covar_beyond_verdict": verdict}


def _ratio(forecast: str, cases: pd.DataFrame, chosen: pd.Series) -> Columns:
    counted = (chosen & cases[forecast].notna()).to_numpy()
    ratio, error = pooled.realised_over_forecast(
        *(cases[name].to_numpy()[counted] for name in ("day", "next_loss", forecast))
    )
    return {f"{forecast}_ratio": ratio, f"{forecast}_ratio_error": error}


def mes(cases: pd.DataFrame) -> Columns:
    return _ratio("mes", cases, cases["others_loss"] > cases["others_var"])


def es(cases: pd.DataFrame) -> Columns:
    """For the cases of the VaR in use."""
    return _ratio("es", cases, cases["next_loss"] > cases["loss_quantile"])
