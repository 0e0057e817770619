"""Partial linear CoVaR, the test of linearity, the marginal contribution of risk and the fitted curve."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from covarmon.analyses.base import Day, Opinion, Source, each_pair
from covarmon.analyses.sizes import OWN_PORTFOLIO
from covarmon.errors import InputError
from covarmon.models.arrays import Floats, mean_of_known
from covarmon.models.partial_linear import TAIL_DAYS_FOR_TEST, PartialLinear, fit_partial_linear
from covarmon.models.window import Window
from covarmon.wording import listing

SYSTEM, MARKET = "system", "market"


class Given(NamedTuple):
    """A target's figures given one source."""

    covar: float = np.nan
    delta_covar: float = np.nan
    nonlinear: float = np.nan
    p_value: float = np.nan
    tomorrow: float = np.nan  # the loss quantile at the source's next return
    mcr_distress: float = np.nan
    mcr_median: float = np.nan
    bandwidth: float = np.nan


def _fit(day: Day, window: Window, target: Floats, source: Floats) -> PartialLinear | None:
    oversmooth = day.settings.analyses.partial_linear.oversmooth
    return fit_partial_linear(target, source, window.state, day.model.tail, oversmooth)


def given(day: Day, window: Window, target: Floats, source: Source) -> Given:
    fit = _fit(day, window, target, source.returns)
    if fit is None:
        return Given()
    covar, at_median, tomorrow = (
        -fit.quantile(point, window.next_state) for point in (source.distress, source.median, source.tomorrow)
    )
    in_distress, in_calm = (fit.local(point)[1] for point in np.quantile(fit.x, [day.model.tail, 0.5]))
    p_value = fit.linearity_p_value()
    nonlinear = np.nan if np.isnan(p_value) else float(p_value < day.settings.analyses.partial_linear.significance)
    return Given(covar, covar - at_median, nonlinear, p_value, tomorrow, in_distress, in_calm, fit.bandwidth)


def _by_measure(figures: list[Given]) -> dict[str, Floats]:
    return dict(zip(Given._fields, np.array(figures).T, strict=True))


def analyse(day: Day) -> Opinion:
    window = day.window(with_state=True)
    returns, firms, systems = window.returns.T, day.firm_sources(window), day.system_sources(window)
    exposed = _by_measure([given(day, window, y, system) for y, system in zip(returns, systems, strict=True)])
    causing = _by_measure([given(day, window, s.returns, firm) for firm, s in zip(firms, systems, strict=True)])
    opinion = Opinion(
        {"mean_covar": exposed["covar"].mean(), "share_nonlinear": float(mean_of_known(exposed["nonlinear"]))},
        {
            "covar": exposed["covar"],
            "exposure": exposed["delta_covar"],
            "system_covar": causing["covar"],
            "contribution": causing["delta_covar"],
            "nonlinear": exposed["nonlinear"],
            "nonlinear_p_value": exposed["p_value"],
            "mcr_distress": exposed["mcr_distress"],
            "mcr_median": exposed["mcr_median"],
            "bandwidth": exposed["bandwidth"],
        },
        forecasts={"conditional_partial_linear": exposed["tomorrow"]},
    )
    if index := day.index_source(window):
        source, name = index
        on_index = _by_measure([given(day, window, y, source) for y in returns])
        opinion.firms |= {
            "market_covar": on_index["covar"],
            "market_exposure": on_index["delta_covar"],
            "market_nonlinear": on_index["nonlinear"],
        }
        opinion.notes.append(f"The market is {name}.")
    if day.settings.analyses.partial_linear.pairs:
        pairs = each_pair(len(firms), lambda j, i: given(day, window, returns[j], firms[i])[:3], 3)
        opinion.pairs = dict(zip(Given._fields[:3], pairs, strict=True))
    if np.isnan(exposed["nonlinear"]).all():
        opinion.notes.append(
            f"Linearity is not tested: that needs {TAIL_DAYS_FOR_TEST} days in the tail, and the window holds about "
            f"{day.model.tail * len(window.rows):.1f}. The curve itself rests on as few."
        )
    return opinion


@dataclass(frozen=True)
class Curve:
    """A firm's loss quantile against a source's loss, at today's state. All are log losses."""

    firm: str
    source: str  # a firm's id, the index's name, or "the other firms"
    tail: float
    significance: float
    p_value: float  # of linearity; NaN if withheld
    points: pd.DataFrame  # source_loss, curve, band_low, band_high, line
    days: pd.DataFrame  # as_of, source_loss, loss: the window's days, moved to today's state


def _source_returns(day: Day, firm: str, source: str) -> tuple[Floats, str]:
    if source in day.firms and source != firm:
        return day.history.returns[:, day.firms.index(source)], source
    if source == SYSTEM:
        return day.cohort.system[:, day.firms.index(firm)], "the other firms"
    if source != MARKET:
        others = listing((other for other in day.firms if other != firm), 30)
        raise InputError(
            f"The curve of {firm} cannot be given {source!r}. Choose {SYSTEM}, {MARKET} or one of: {others}."
        )
    returns, name = day.market()
    if name == OWN_PORTFOLIO:
        raise InputError(
            f'No market index covers this window. Add a [[files]] entry of kind "market", or choose {SYSTEM}.'
        )
    return returns, name


def fitted_curve(day: Day, firm: str, source: str = SYSTEM) -> Curve:
    """Chao, Härdle and Wang's figure 2.2. `source` is another firm, "system" or "market"."""
    if firm not in day.firms:
        raise InputError(f"{firm!r} is not in the network on that day. Choose one of: {listing(day.firms, 30)}.")
    window, (returns, name) = day.window(with_state=True), _source_returns(day, firm, source)
    own, other = window.returns[:, day.firms.index(firm)], returns[window.rows]
    fit = _fit(day, window, own, other)
    if fit is None:
        raise InputError(f"{firm} and {name} share too few days for a curve. Choose another day or another source.")
    significance, today = day.settings.analyses.partial_linear.significance, fit.state_slopes @ window.next_state
    points, curve, half_width = fit.band(significance)
    loss = -(curve + today)
    table = {
        "source_loss": -points,
        "curve": loss,
        "band_low": loss - half_width,
        "band_high": loss + half_width,
        "line": -(fit.line(points) + today),
    }
    dates = day.dates[window.rows][np.isfinite(own + other)]
    days = pd.DataFrame({"as_of": dates, "source_loss": -fit.x, "loss": -(fit.y + today)})
    return Curve(firm, name, day.model.tail, significance, fit.linearity_p_value(), pd.DataFrame(table), days)
