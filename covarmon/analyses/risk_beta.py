"""The quarterly tail-risk network and realised systemic risk betas (Hautsch, Schaumburg and Schienle, section 3.2)."""

import numpy as np
from scipy.stats import rankdata

from covarmon.analyses.base import Day, Opinion
from covarmon.models.arrays import Floats, lagged, mean_of_known
from covarmon.models.lasso import post_lasso
from covarmon.models.quantile import fit_quantile, predict, usable_state

OWN_VARIATION = 0.02


def _quarter_start(day: Day) -> int:
    """The quarter's first trading day, or the first after it on which every firm has half a window."""
    month = day.dates[day.row].astype("datetime64[M]")
    first = int(np.searchsorted(day.dates, (month - month.astype(int) % 3).astype("datetime64[D]")))
    seen = np.isfinite(day.history.returns[: day.row + 1]).cumsum(axis=0).min(axis=1)
    return min(max(first, int((seen >= day.model.window // 2).argmax())), day.row)


def _identified(x: Floats) -> bool:
    """Whether the first column varies apart from the others. If not, its coefficient could be anything."""
    x = x[np.isfinite(x).all(axis=1)]
    own, others = x[:, 0] - x[:, 0].mean(), x[:, 1:] - x[:, 1:].mean(axis=0)
    rest = own - others @ np.linalg.lstsq(others, own)[0]
    return bool(own.std() > 1e-9 and rest @ rest > OWN_VARIATION * (own @ own))


def analyse(day: Day) -> Opinion:
    settings, model, history, count = day.settings.analyses.risk_beta, day.model, day.history, len(day.firms)
    start = _quarter_start(day)
    rows, ends = slice(max(0, start - model.window + 1), start + 1), np.array([start])
    limits = np.nanquantile(history.returns[rows], settings.exceedance, axis=0)

    def exceedances(returns: Floats) -> Floats:
        return np.where(returns > limits, 0.0, returns)

    def usable(values: Floats) -> np.ndarray:
        return usable_state(values, ends, model.window)[0] & np.isfinite(values[day.row - 1 : day.row + 1]).all(axis=0)

    network, tomorrow = exceedances(history.regressors), exceedances(history.others_next_day(day.row))
    links, var, conditional = np.zeros((count, count)), np.empty(network.shape), np.empty(count)
    for j in range(count):
        known = np.column_stack([history.state, *(values[:, j] for values in day.characteristics.values())])
        others, use = np.arange(count) != j, usable(known)
        x = np.column_stack([network[:, others], lagged(known)[:, use]])
        coefficients, _ = post_lasso(history.returns[rows, j], x[rows], model.tail, settings.significance, model.seed)
        links[j, others], var[:, j] = coefficients[1:count], -predict(coefficients, x)
        conditional[j] = -predict(coefficients, np.append(tomorrow[j, others], known[day.row, use]))

    system, state = mean_of_known(history.returns), lagged(history.state)[:, usable(history.state)]
    beta = np.empty(count)
    for j in range(count):
        # Centred on its latest value, leverage leaves today's beta as the coefficient of VaR itself.
        leverage = day.characteristics["leverage"][:, [j]]
        interaction = var[:, [j]] * (lagged(leverage) - leverage[start - 1])[:, usable(leverage)]
        x = np.column_stack([var[:, j], interaction, state, var[:, links[j] != 0]])
        beta[j] = -fit_quantile(system[rows], x[rows], model.tail)[1] if _identified(x[rows]) else np.nan
    realised = beta * var[day.row]
    notes = [f"The network and the betas were fitted on {day.dates[start]}. Only positive betas are ranked."]
    if unknown := ", ".join(np.array(day.firms)[np.isnan(beta)]):
        notes.append(f"No beta for {unknown}: the firm's VaR does not move apart from its drivers' and the state.")
    return Opinion(
        {
            "mean_realised_beta": float(mean_of_known(realised.clip(min=0))),
            "link_density": (links != 0).sum() / (count * (count - 1)),
        },
        {
            "var": var[day.row],
            "beta": beta,
            "realised_beta": realised,
            "rank": rankdata(np.where(realised > 0, -realised, np.nan), "min", nan_policy="omit"),
            "links_in": (links != 0).sum(axis=1),
            "links_out": (links != 0).sum(axis=0),
        },
        {"link": np.where(links != 0, links, np.nan)},
        {"conditional_risk_beta": conditional if day.row + 1 < len(day.dates) else np.full(count, np.nan)},
        notes,
    )
