"""Partial linear CoVaR, the test of linearity and the marginal contribution of risk."""

import numpy as np

from covarmon.analyses.base import Day, Opinion, Source, each_pair
from covarmon.models.arrays import Floats
from covarmon.models.partial_linear import fit_partial_linear
from covarmon.models.window import Window


def given(day: Day, window: Window, target: Floats, source: Source) -> Floats:
    """CoVaR, ΔCoVaR, whether it is curved, the quantile at tomorrow's return, two slopes and the bandwidth."""
    settings, tail = day.settings.analyses.partial_linear, day.model.tail
    fit = fit_partial_linear(target, source.returns, window.state, tail, settings.oversmooth)
    if fit is None:
        return np.full(7, np.nan)
    distress, median, tomorrow = (-fit.quantile(point, window.next_state) for point in source[1:])
    slopes = [fit.local(point)[1] for point in np.quantile(fit.x, [tail, 0.5])]
    curved = fit.departure_from_line(settings.significance) > 1
    return np.array([distress, distress - median, curved, tomorrow, *slopes, fit.bandwidth])


def analyse(day: Day) -> Opinion:
    window = day.window(with_state=True)
    returns, firms, systems = window.returns.T, day.firm_sources(window), day.system_sources(window)
    exposed = np.array([given(day, window, y, system) for y, system in zip(returns, systems, strict=True)]).T
    causing = np.array(
        [given(day, window, system.returns, firm) for firm, system in zip(firms, systems, strict=True)]
    ).T
    opinion = Opinion(
        {"mean_covar": exposed[0].mean(), "share_nonlinear": exposed[2].mean()},
        {
            "covar": exposed[0],
            "exposure": exposed[1],
            "system_covar": causing[0],
            "contribution": causing[1],
            "nonlinear": exposed[2],
            "mcr_distress": exposed[4],
            "mcr_median": exposed[5],
            "bandwidth": exposed[6],
        },
        forecasts={"conditional_partial_linear": exposed[3]},
    )
    if day.settings.analyses.partial_linear.pairs:
        pairs = each_pair(len(firms), lambda j, i: given(day, window, returns[j], firms[i])[:3], 3)
        opinion.pairs = dict(zip(("covar", "delta_covar", "nonlinear"), pairs, strict=True))
    return opinion
