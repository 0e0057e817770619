"""The tables of Keilbar and Wang (2022) and Mathews' 70:30 comparison, recomputed beside the published figures."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from covarmon.config import Settings
from covarmon.config.model import ModelSettings
from covarmon.estimation.cohort import Cohort
from covarmon.models.arrays import Floats, lagged, pinball
from covarmon.models.neural import FittedNetworks, fit_networks
from covarmon.models.quantile import fit_quantile, predict, rolling_quantile
from covarmon.models.tuning import held_out_losses, split_window, tune
from covarmon.models.var import VAR_MODELS
from covarmon.models.window import History
from covarmon.network.indices import Indices, network_indices
from covarmon.panel.model import Panel, Status
from covarmon.validation.statistics import diebold_mariano

FIRMS = ("WFC", "JPM", "BAC", "C", "BK", "STT", "GS", "MS")
WINDOW, TAIL = 250, 0.05
TABLE_2 = (-3.86, -2.44, -3.12, -3.27, -3.31, -2.76, -1.56, -2.88)
TABLE_3 = {
    "caviar-symmetric": (2.42, 2.47, 3.39, 3.40, 2.48, 3.05, 2.49, 3.26),
    "caviar-asymmetric": (2.63, 2.60, 3.50, 3.46, 2.73, 3.10, 2.58, 3.45),
    "linear": (2.16, 2.20, 2.90, 2.89, 2.15, 2.73, 2.10, 2.76),
}
PERIODS = {
    "2008 Q1-Q2": ("2008-01-01", "2008-06-30"),
    "2008 Q3-Q4": ("2008-07-01", "2008-12-31"),
    "2009": ("2009-01-01", "2009-12-31"),
    "2010": ("2010-01-01", "2010-12-31"),
}
TABLES_4_AND_5 = {
    "sfi": (
        (1.822, 1.546, 1.709, 2.239, 1.100, 1.300, 1.962, 1.748),
        (1.907, 1.752, 1.983, 2.395, 1.365, 1.497, 1.970, 2.046),
        (1.847, 2.222, 2.633, 1.572, 2.426, 1.561, 1.900, 2.393),
        (1.689, 1.640, 1.472, 1.164, 1.442, 1.541, 1.442, 1.260),
    ),
    "shi": (
        (1.426, 2.209, 2.021, 1.828, 1.530, 1.316, 1.568, 1.939),
        (1.820, 2.203, 2.138, 1.881, 1.976, 1.721, 1.981, 2.149),
        (2.440, 2.438, 2.349, 2.162, 2.187, 2.089, 2.377, 2.149),
        (1.555, 2.010, 1.616, 0.965, 1.488, 1.574, 1.475, 1.254),
    ),
}
PAPERS, AUTHORS, DEFAULT = "the paper's specification", "derivatives as in the authors' code", "covarmon's default"
SPECIFICATIONS_NOTE = (
    "In Tables 4 and 5, the paper's specification is one ReLU network for each firm, tuned every year, with "
    "derivatives as in the paper's equations. The authors' code takes them in standardised units and near the window's "
    "mean, which the next row imitates with the same networks. covarmon's default averages several networks, which is "
    "our choice and not the paper's. All use the authors' VaR. Table 2 uses the paper's specification."
)


def var_with_hindsight(returns: Floats, state_before: Floats) -> Floats:
    """The authors' VaR, a negative return, from row 250 on. Its 251 rows end with the very day that it forecasts."""
    ends = np.arange(WINDOW, len(returns))
    fits = (rolling_quantile(y, state_before, ends, WINDOW + 1, TAIL) for y in returns.T)
    return np.column_stack([predict(coefficients, state_before[ends]) for coefficients in fits])


def _table(rows: dict[str, object]) -> pd.DataFrame:
    return pd.DataFrame(rows, index=list(FIRMS)).T.rename_axis("row").reset_index()


def _holdout(history: History, first: int, split: int, last: int, model: ModelSettings) -> Floats:
    """(2, days, firms): losses of the tuned network and of the linear model, fitted before `split` and tested after."""
    window = history.window(last - 1, last - first, model.network.state_inputs)
    training, test = split_window(window, int((window.rows < split).sum()))
    losses = np.empty((2, *test.returns.shape))
    for j, chosen in enumerate(tune(training, history.firms, model.network, TAIL, model.seed)):
        fitted = fit_networks(training, history.firms, chosen, TAIL, model.seed, targets=np.array([j]))
        losses[0, :, j] = held_out_losses(fitted, test, TAIL)[:, 0]
        before, after = (np.column_stack([np.delete(part.regressors, j, 1), part.state]) for part in (training, test))
        losses[1, :, j] = pinball(
            test.returns[:, j] - predict(fit_quantile(training.returns[:, j], before, TAIL), after), TAIL
        )
    return losses


def _dm(losses: Floats) -> list[float]:
    return [diebold_mariano(differences)[0] for differences in (losses[0] - losses[1]).T]


def table_2(history: History) -> pd.DataFrame:
    model, days = ModelSettings(specification="keilbar-wang"), len(history.returns)
    years = [_holdout(history, s - WINDOW, s, s + WINDOW, model) for s in range(WINDOW, days - WINDOW + 1, WINDOW)]
    return _table({"paper": TABLE_2, "recomputed": _dm(np.concatenate(years, axis=1))})


def table_3(history: History) -> pd.DataFrame:
    returns, ends = history.returns, np.arange(WINDOW - 1, len(history.returns) - 1)

    def loss(quantiles: Floats) -> Floats:
        return 1000 * pinball(returns[WINDOW:] - quantiles, TAIL).mean(axis=0)

    rows: dict[str, object] = {}
    for name in (*TABLE_3, "combined"):
        if name in TABLE_3:
            rows[f"{name}: paper"] = TABLE_3[name]
        if name == "linear":
            rows["linear: with the authors' hindsight"] = loss(var_with_hindsight(returns, lagged(history.state)))
        forecasts = [VAR_MODELS[name](y, history.state, ends, ModelSettings()) for y in returns.T]
        rows[f"{name}: true forecasts"] = loss(-np.column_stack(forecasts))
    return _table(rows)


def slopes_as_the_authors(fits: list[FittedNetworks], var: Floats) -> Floats:
    """(target, source). Their code feeds VaR as it is to weights that were fitted on standardised returns.

    A VaR of 0.04 then stands for 0.04 standard deviations, so the slopes are those near the window's mean. They also
    stay in standardised units, which removes the ratio of the two firms' volatilities.
    """
    slopes = np.full((len(var), len(var)), np.nan)
    for fitted in fits:
        slopes[fitted.targets] = fitted.standardised_slopes(-var)
    return slopes


def _indices(paper: Cohort, default: Cohort, row: int, var: Floats) -> dict[str, Indices]:
    """Each variant's, from the networks that a monitor would fit at the close of `row`."""
    fits = paper.fit(row, dict(enumerate(paper.networks(row))))
    by_equations = paper.network(row, var, fits=fits)
    return {
        PAPERS: by_equations.indices,
        AUTHORS: network_indices(slopes_as_the_authors(fits, var), var, by_equations.covar),
        DEFAULT: default.network(row, var).indices,
    }


def tables_4_and_5(history: History, dates: pd.DatetimeIndex) -> list[pd.DataFrame]:
    """From the paper's networks and from our default ones, both at the authors' VaR."""
    returns, var = history.returns, -var_with_hindsight(history.returns, lagged(history.state))
    variables = tuple(f"state {k}" for k in range(history.state.shape[1]))
    status = np.full(returns.shape, Status.OK)
    panel = Panel(dates.to_numpy("datetime64[D]"), FIRMS, status, returns, returns, variables, history.state)
    periods = {
        period: np.flatnonzero((dates >= first) & (dates <= last) & (np.arange(len(dates)) >= WINDOW))
        for period, (first, last) in PERIODS.items()
    }
    specified, default = (
        Cohort(panel, np.ones(len(FIRMS), dtype=bool), Settings.model_construct(model=model))
        for model in (ModelSettings(specification="keilbar-wang"), ModelSettings())
    )
    days = {
        period: [_indices(specified, default, row - 1, var[row - WINDOW]) for row in rows.tolist()]
        for period, rows in periods.items()
    }
    tables = []
    for index, published in TABLES_4_AND_5.items():
        rows: dict[str, object] = {}
        agreement = []
        for period, paper in zip(PERIODS, published, strict=True):
            ours = {
                f"{period}: {label}": np.mean([getattr(day[label], index) for day in days[period]], axis=0)
                for label in (PAPERS, AUTHORS, DEFAULT)
            }
            rows |= {f"{period}: paper": np.array(paper)} | ours
            agreement += [np.nan, *(spearmanr(paper, values).statistic for values in ours.values())]
        tables.append(_table(rows).assign(**{"rank correlation with the paper": agreement}))
    return tables


def mathews_comparison(history: History) -> pd.DataFrame:
    days = len(history.returns)
    losses = _holdout(history, 0, round(0.7 * days), days, ModelSettings(specification="mathews"))
    network, linear = 1000 * losses.mean(axis=1)
    return _table({"network loss": network, "linear loss": linear, "Diebold-Mariano": _dm(losses)})


def reproduce(
    returns: pd.DataFrame, state_before: pd.DataFrame, on_step: Callable[[int, int], None]
) -> dict[str, pd.DataFrame]:
    """`state_before` is already lagged, as in the authors' file."""
    history = History.build(FIRMS, returns[list(FIRMS)].to_numpy(), state_before.shift(-1).to_numpy(), 0.94)
    tables = {}
    on_step(0, 4)
    tables["Table 2: Diebold-Mariano, network against linear"] = table_2(history)
    on_step(1, 4)
    tables["Table 3: VaR pinball loss x 1000"] = table_3(history)
    on_step(2, 4)
    tables["Table 4: mean SFI"], tables["Table 5: mean SHI"] = tables_4_and_5(history, pd.DatetimeIndex(returns.index))
    on_step(3, 4)
    tables["Mathews' 70:30 comparison on this data: pinball loss x 1000"] = mathews_comparison(history)
    return tables
