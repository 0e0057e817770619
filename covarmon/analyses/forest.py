"""VaR, CoVaR and ΔCoVaR by quantile regression forests."""

import numpy as np

from covarmon.analyses.base import Day, Opinion, Source, each_pair
from covarmon.models.arrays import Floats
from covarmon.models.forest import forest_quantiles
from covarmon.models.window import Window


def given(day: Day, window: Window, target: Floats, source: Source) -> Floats:
    """CoVaR, ΔCoVaR, whether the scenario is outside the training range, and the quantile at tomorrow's return."""
    x = np.column_stack([source.returns, window.state])
    points = np.array([[value, *window.next_state] for value in (source.distress, source.median, source.tomorrow)])
    settings = day.settings.analyses.forest
    distress, median, tomorrow = -forest_quantiles(
        target, x, points, day.model.tail, settings, day.model.seed, local_slope=settings.local_slope
    )
    return np.array([distress, distress - median, source.distress < np.nanmin(source.returns), tomorrow])


def analyse(day: Day) -> Opinion:
    settings = day.settings.analyses.forest
    window = day.window(settings.state)
    returns, firms, systems = window.returns.T, day.firm_sources(window), day.system_sources(window)
    fit = window.state, window.next_state[None], day.model.tail, settings, day.model.seed
    var = -np.concatenate([forest_quantiles(y, *fit) for y in returns])
    exposed = np.array([given(day, window, y, system) for y, system in zip(returns, systems, strict=True)]).T
    causing = np.array(
        [given(day, window, system.returns, firm) for firm, system in zip(firms, systems, strict=True)]
    ).T
    state_outside = (window.next_state < window.state.min(axis=0)) | (window.next_state > window.state.max(axis=0))
    outside = np.maximum(exposed[2], causing[2])
    opinion = Opinion(
        {"mean_var": var.mean(), "mean_covar": exposed[0].mean(), "state_outside_range": state_outside.any()},
        {
            "var": var,
            "covar": exposed[0],
            "exposure": exposed[1],
            "system_covar": causing[0],
            "contribution": causing[1],
            "outside_range": outside,
        },
        forecasts={"var_forest": var, "conditional_forest": exposed[3]},
    )
    if settings.pairs:
        pairs = each_pair(len(firms), lambda j, i: given(day, window, returns[j], firms[i])[:3], 3)
        opinion.pairs = dict(zip(("covar", "delta_covar", "outside_range"), pairs, strict=True))
    if outside.any() or state_outside.any():
        opinion.notes.append(
            "A scenario lies outside the training range. A forest cannot extrapolate, so it may understate the risk."
        )
    if not settings.local_slope:
        opinion.notes.append(
            "Inside its training range, a plain forest overstates CoVaR and ΔCoVaR when returns have fat tails. "
            "Set analyses.forest.local_slope = true."
        )
    return opinion
