"""Tables in the reader's words."""

import pandas as pd

from covarmon.presentation import wording
from covarmon.presentation.wording import change, number, percent

MODELS = {
    "var": "VaR in use",
    "var_linear": "VaR, linear benchmark",
    "conditional_neural": "Network (CoVaR model)",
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


def backtest_tables(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The backtest in three narrow tables of text."""

    def shown(rows: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> pd.DataFrame:
        cells = {
            label: rows[key].map(lambda v, f=form: number(v, f)) if form else rows[key]
            for key, (label, form) in columns.items()
        }
        return pd.concat([rows[["model", "firm"]], pd.DataFrame(cells)], axis=1)

    tables = {
        "Verdicts": shown(
            table.assign(pinball_loss=1000 * table["pinball_loss"]),
            {
                "days": ("days", "d"),
                "breaches": ("breaches", "d"),
                "expected_breaches": ("expected", ".1f"),
                "breach_rate": ("rate", ".1%"),
                "pinball_loss": ("loss x 1000", ".3f"),
                "verdict": ("verdict", ""),
            },
        ),
        "Tests (p-values; a small one speaks against the model)": shown(
            table.dropna(subset="kupiec_p"), {key: (label, ".3f") for key, label in P_VALUES.items()}
        ),
    }
    if "against_linear" in table:
        tables["Against the linear model (Diebold-Mariano; negative is better), overall and on stress days"] = shown(
            table.dropna(subset="against_linear"),
            {
                "loss_ratio": ("loss ratio", ".3f"),
                "dm": ("DM", ".1f"),
                "against_linear": ("verdict", ""),
                "days_stress": ("stress days", "d"),
                "loss_ratio_stress": ("stress ratio", ".3f"),
                "dm_stress": ("stress DM", ".1f"),
                "against_linear_stress": ("stress verdict", ""),
            },
        )
    return tables


def ranking_table(ranking: pd.DataFrame) -> pd.DataFrame:
    """Numbers stay numbers, so that the table sorts and downloads. Changes are relative."""
    columns = {
        "Firm": ranking["firm"],
        "Name": ranking["name"],
        "Group": ranking["firm_group"],
        "Status": ranking["status"].map(wording.STATUSES).where(ranking["status"] != "ok"),
        "CoVaR": ranking["covar"],
        "CoVaR, 1-day change": ranking["covar"] / ranking["covar_1"] - 1,
        "CoVaR, 5-day change": ranking["covar"] / ranking["covar_5"] - 1,
        "CoVaR, 60 days": ranking["trend"],
        "VaR": ranking["var"],
        "Hazard (SHI)": ranking["shi"],
        "Fragility (SFI)": ranking["sfi"],
        "ΔCoVaR": ranking["delta_covar"],
    }
    table = pd.DataFrame(columns).dropna(axis=1, how="all")
    return table.fillna({name: "" for name in ("Name", "Group", "Status") if name in table})


def movers(ranking: pd.DataFrame, days: int) -> list[tuple[str, str]]:
    """For each figure, the firms whose value moved most over 1 or 5 trading days."""
    lines = []
    for figure in ("covar", "shi", "sfi"):
        shown, before = percent if figure == "covar" else number, ranking[f"{figure}_{days}"]
        moved = (ranking[figure] - before).abs().dropna().nlargest(2).index
        parts = (f"{ranking['firm'][k]} {shown(before[k])} → {shown(ranking[figure][k])}" for k in moved)
        lines.append((wording.FIGURES[figure], "; ".join(parts) or "No earlier day to compare with"))
    return lines


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A ranking table for print."""
    forms = {
        name: change if "change" in name else percent if "VaR" in name else number
        for name in table.select_dtypes("number")
    }
    return table.drop(columns="CoVaR, 60 days").assign(**{name: table[name].map(form) for name, form in forms.items()})
