"""How a monitor's forecasts did, worked out from its public views alone and apart from `covarmon backtest`."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
from scipy import stats

import covarmon

# A bad day for a firm has the others' losses, each over its own VaR, averaging more than 1; a near day, 0.8 to 1.25.
FIRM_DAYS = """
WITH quantiles AS (
    PIVOT forecasts ON model IN ('var_linear', 'conditional_neural', 'conditional_gaussian', 'conditional_linear')
    USING first(loss_quantile) GROUP BY as_of, firm
)
SELECT *,
    avg(next_loss / var) OVER others AS others_in_vars, avg(next_loss) OVER others AS others_loss,
    lag(next_loss > var) OVER (PARTITION BY firm ORDER BY as_of) AS after_breach
FROM firm_risk JOIN quantiles USING (as_of, firm) JOIN (SELECT as_of, tail FROM system_risk) USING (as_of)
WHERE next_loss IS NOT NULL
WINDOW others AS (PARTITION BY as_of ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW)
"""


class Figure(NamedTuple):
    value: float
    style: str


def _breaches(days: pd.DataFrame, forecast: str) -> Figure:
    return Figure((days["next_loss"] > days[forecast]).mean(), ".1%")


def _loss_ratio(days: pd.DataFrame, forecast: str, benchmark: str) -> Figure:
    days = days.dropna(subset=[forecast, benchmark])

    def pinball_loss(name: str) -> float:
        return ((days[name] - days["next_loss"]) * (days["tail"] - (days["next_loss"] > days[name]))).mean()

    return Figure(pinball_loss(forecast) / pinball_loss(benchmark), ".3f")


def _passing_kupiec(days: pd.DataFrame, forecast: str) -> Figure:
    by_firm = (days["next_loss"] > days[forecast]).groupby(days["firm"])
    count, breaches = by_firm.size(), by_firm.sum()
    free, true = (stats.binom.logpmf(breaches, count, rate) for rate in (breaches / count, days["tail"].iloc[0]))
    return Figure((stats.chi2.sf(2 * (free - true), 1) > 0.05).mean(), ".0%")


def _realised_over(days: pd.DataFrame, forecast: str) -> Figure:
    return Figure(days["next_loss"].sum() / days[forecast].sum(), ".2f")


def scorecard(folder: Path) -> dict[str, Figure]:
    days = covarmon.open_monitor(folder).sql(FIRM_DAYS)
    bad, near = days[days["others_in_vars"] > 1], days[days["others_in_vars"].between(0.8, 1.25)]
    beyond = days[days["others_loss"] >= days["others_var"]]
    return {
        "Firms": Figure(days["firm"].nunique(), "d"),
        "Days": Figure(days["as_of"].nunique(), ",d"),
        "VaR: loss against linear": _loss_ratio(days, "var", "var_linear"),
        "VaR: breaches": _breaches(days, "var"),
        "VaR: breaches on the day after one": _breaches(days[days["after_breach"].fillna(False)], "var"),
        "VaR: firms passing Kupiec": _passing_kupiec(days, "var"),
        "Network: loss against Gaussian": _loss_ratio(days, "conditional_neural", "conditional_gaussian"),
        "Network: loss against linear": _loss_ratio(days, "conditional_neural", "conditional_linear"),
        "Network: breaches": _breaches(days, "conditional_neural"),
        "Network: breaches on bad days": _breaches(bad, "conditional_neural"),
        "Network: firms passing Kupiec": _passing_kupiec(days, "conditional_neural"),
        "Gaussian: breaches on bad days": _breaches(bad, "conditional_gaussian"),
        "CoVaR: breaches on near days": _breaches(near, "covar"),
        "es: realised over forecast": _realised_over(days[days["next_loss"] > days["var"]], "es"),
        "others_var: breaches": Figure(len(beyond) / days["others_loss"].count(), ".1%"),
        "covar_beyond: breaches": _breaches(beyond, "covar_beyond"),
        "mes: realised over forecast": _realised_over(beyond, "mes"),
    }
