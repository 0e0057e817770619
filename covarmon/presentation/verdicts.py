"""The backtest's tables."""

from functools import partial

import pandas as pd

from covarmon.wording import number

MODELS = {
    "var": "VaR in use",
    "var_linear": "VaR, linear benchmark",
    "conditional_neural": "Network (CoVaR model)",
    "conditional_gaussian": "CoVaR, Gaussian benchmark",
    "conditional_linear": "CoVaR, linear benchmark",
    "var_forest": "VaR, forest",
    "conditional_forest": "CoVaR, forest",
    "conditional_partial_linear": "CoVaR, partial linear",
    "conditional_risk_beta": "CoVaR, post-LASSO",
}
P_VALUES = {
    "kupiec_p": "Kupiec",
    "christoffersen_p": "Christoffersen",
    "ljung_box_1_p": "Ljung-Box 1",
    "ljung_box_5_p": "Ljung-Box 5",
    "lobato_1_p": "Lobato 1",
    "lobato_5_p": "Lobato 5",
    "caviar_p": "CaViaR",
}


Columns = dict[str, tuple[str, str]]
"""For each of the backtest's columns, its label and its number format; none for text."""


def _rate(name: str, label: str) -> Columns:
    return {f"{name}_cases": (f"{label} days", ".0f"), f"{name}_rate": (f"{label} rate", ".1%")}


TABLES: dict[str, Columns] = {
    "Verdicts": {
        "days": ("days", "d"),
        "breaches": ("breaches", "d"),
        "expected_breaches": ("expected", ".1f"),
        "breach_rate": ("rate", ".1%"),
        "pinball_loss": ("loss x 1000", ".3f"),
        "verdict": ("verdict", ""),
    },
    "Tests (p-values; a small one speaks against the model)": {key: (label, ".3f") for key, label in P_VALUES.items()},
    "Breaches on bad days (the other firms beyond their VaR) and near days (close to it)": (
        _rate("bad", "bad")
        | {"bad_verdict": ("bad verdict", "")}
        | _rate("near", "near")
        | {"near_verdict": ("near verdict", "")}
    ),
    "Breaches of CoVaR itself, which is meant for near days only": (
        _rate("covar_near", "near") | {"covar_near_verdict": ("near verdict", "")} | _rate("covar_bad", "bad")
    ),
    "covar_beyond (Fissler and Hoga's test) and mes, on days when the others' portfolio passes its VaR": {
        "others_var_rate": ("share of days", ".1%"),
        "covar_beyond_cases": ("days", ".0f"),
        "covar_beyond_rate": ("breach rate", ".1%"),
        "fissler_hoga_p": ("p-value", ".3f"),
        "covar_beyond_verdict": ("verdict", ""),
        "mes_ratio": ("realised / mes", ".2f"),
    },
    "Expected shortfall, on days when VaR is breached": {
        "es_ratio": ("realised / es", ".2f"),
        "es_ratio_error": ("standard error", ".2f"),
    },
    "Against the Gaussian model, the benchmark to beat (Diebold-Mariano; negative is better)": {
        "against_gaussian": ("verdict", ""),
        "loss_ratio_gaussian": ("loss ratio", ".3f"),
        "dm_gaussian": ("DM", ".1f"),
    },
    "Against the linear model (Diebold-Mariano; negative is better), overall and on stress days": {
        "against_linear": ("verdict", ""),
        "loss_ratio": ("loss ratio", ".3f"),
        "dm": ("DM", ".1f"),
        "days_stress": ("stress days", "d"),
        "loss_ratio_stress": ("stress ratio", ".3f"),
        "dm_stress": ("stress DM", ".1f"),
        "against_linear_stress": ("stress verdict", ""),
    },
}


def backtest_tables(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The backtest in narrow tables of text. Each has the rows in which its first column is known."""
    table, tables = table.assign(pinball_loss=1000 * table["pinball_loss"]), {}
    for title, columns in TABLES.items():
        first = next(iter(columns))
        if first in table and len(rows := table.dropna(subset=first)):
            cells = {
                label: rows[key].map(partial(number, form=form)) if form else rows[key]
                for key, (label, form) in columns.items()
            }
            tables[title] = pd.concat([rows[["model", "firm"]], pd.DataFrame(cells)], axis=1)
    return tables
