"""The quarterly tail-risk network and realised systemic risk betas (Hautsch, Schaumburg and Schienle, section 3.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from covarmon.analyses.base import Day, Opinion
from covarmon.models.arrays import Flags, Floats, lagged, mean_of_known
from covarmon.models.lasso import post_lasso
from covarmon.models.quantile import predict, usable_state
from covarmon.models.systemic_beta import FEWEST_EARLIER_DAYS, Regression, beta_p_value, fit_beta
from covarmon.wording import listing

TEST_DAYS = 1260
"""The test of significance looks back five years, or twice the window if that is longer."""
FEWEST_IN_A_QUARTER = 20


def _quarter_start(day: Day) -> int:
    """The quarter's first trading day, or the first after it on which every firm has half a window."""
    month = day.dates[day.row].astype("datetime64[M]")
    first = int(np.searchsorted(day.dates, (month - month.astype(int) % 3).astype("datetime64[D]")))
    seen = np.isfinite(day.history.returns[: day.row + 1]).cumsum(axis=0).min(axis=1)
    return min(max(first, int((seen >= day.model.window // 2).argmax())), day.row)


def last_quarters_volatility(returns: Floats, dates: np.ndarray) -> Floats:
    """(days, firms): the standard deviation of daily returns in the calendar quarter before each day's."""
    quarters = pd.DatetimeIndex(dates).to_period("Q")
    by_quarter = pd.DataFrame(returns).groupby(quarters)
    return by_quarter.std().where(by_quarter.count() >= FEWEST_IN_A_QUARTER).reindex(quarters - 1).to_numpy()


class Candidates:
    """What may drive each firm's VaR: every firm's loss exceedances, then the state, then its own characteristics."""

    def __init__(self, day: Day) -> None:
        settings, history = day.settings.analyses.risk_beta, day.history
        self.day, self.start = day, _quarter_start(day)
        self.year = self.span(day.model.window)
        self.limits = np.nanquantile(history.returns[self.year], settings.exceedance, axis=0)
        self.network = self.exceedances(history.regressors)
        self.own = dict(day.characteristics)
        if settings.volatility:
            self.own["volatility"] = last_quarters_volatility(history.returns, day.dates)
        self.names = np.array([*day.firms, *day.variables, *self.own], dtype=object)

    def span(self, days: int) -> slice:
        return slice(max(0, self.start - days + 1), self.start + 1)

    def exceedances(self, returns: Floats) -> Floats:
        return np.where(returns > self.limits, 0.0, returns)

    def known(self, firm: int) -> Floats:
        """(days, variables): the state and the firm's characteristics at each close."""
        return np.column_stack([self.day.history.state, *(values[:, firm] for values in self.own.values())])

    def of(self, firm: int) -> Floats:
        """(days, candidates): the day's exceedances, and what was known the evening before."""
        return np.column_stack([self.network, lagged(self.known(firm))])

    def usable(self, values: Floats) -> Flags:
        """The columns that are known for nearly all of the year, and still are today."""
        still_known = np.isfinite(values[self.day.row - 1 : self.day.row + 1]).all(axis=0)
        return usable_state(values, np.array([self.start]), self.day.model.window)[0] & still_known

    def offered(self, firm: int) -> Flags:
        return np.append(np.arange(len(self.day.firms)) != firm, self.usable(self.known(firm)))


@dataclass(frozen=True)
class Quarter:
    """What is fitted on a quarter's first day."""

    coefficients: Floats  # (firms, 1 + candidates) of each firm's return quantile; 0 where not selected
    beta: Floats
    beta_error: Floats
    p_value: Floats


def _fitted_var(candidates: Candidates, coefficients: Floats) -> Floats:
    """(days, firms): equation 3.2.1."""
    return np.column_stack([-predict(row, candidates.of(firm)) for firm, row in enumerate(coefficients)])


def _regression(candidates: Candidates, firm: int, selected: Flags, var: Floats, rows: slice) -> Regression:
    day, history = candidates.day, candidates.day.history
    leave_out = day.settings.analyses.risk_beta.leave_firm_out
    leverage = candidates.own["leverage"][:, [firm]]
    state = lagged(history.state)[:, candidates.usable(history.state)]
    return Regression(
        returns=history.returns[rows, firm],
        drivers=candidates.of(firm)[rows, selected],
        system=day.cohort.system[rows, firm] if leave_out else mean_of_known(history.returns[rows]),
        controls=np.column_stack([state, var[:, selected[: len(day.firms)]]])[rows],
        leverage=(lagged(leverage) - leverage[candidates.start - 1])[rows, candidates.usable(leverage)],
        tail=day.model.tail,
    )


def _fit_quarter(candidates: Candidates) -> Quarter:
    day, year = candidates.day, candidates.year
    model, count = day.model, len(day.firms)
    coefficients = np.zeros((count, 1 + len(candidates.names)))
    for firm in range(count):
        offered = candidates.offered(firm)
        coefficients[firm, np.append(True, offered)], _ = post_lasso(
            day.history.returns[year, firm],
            candidates.of(firm)[year, offered],
            model.tail,
            day.settings.analyses.risk_beta.significance,
            model.seed,
        )
    var, years = _fitted_var(candidates, coefficients), candidates.span(max(TEST_DAYS, 2 * model.window))
    earlier = np.arange(years.start, years.stop) < year.start
    beta, error, p_value = np.full((3, count), np.nan)
    for firm, selected in enumerate(coefficients[:, 1:] != 0):
        beta[firm], error[firm] = fit_beta(_regression(candidates, firm, selected, var, year), model.seed)
        if np.isfinite(beta[firm]):
            p_value[firm] = beta_p_value(_regression(candidates, firm, selected, var, years), earlier, model.seed)
    return Quarter(coefficients, beta, error, p_value)


def _quarter(candidates: Candidates) -> Quarter:
    """The quarter's fit, which its days share for as long as the firms and the known series stay the same."""
    day = candidates.day
    offered = np.array([candidates.offered(firm) for firm in range(len(day.firms))])
    key = ("risk-beta", candidates.start, day.firms, offered.tobytes())
    if key not in day.shared:
        day.shared[key] = _fit_quarter(candidates)
    return day.shared[key]


def _outside_range(candidates: Candidates, selected: Flags) -> Flags:
    """(firms, candidates): the selected drivers whose value today lies beyond all that the fit saw."""
    outside = np.zeros(selected.shape, dtype=bool)
    for firm, chosen in enumerate(selected):
        drivers = candidates.of(firm)[:, chosen]
        seen, today = drivers[candidates.year], drivers[candidates.day.row]
        outside[firm, chosen] = (today < np.nanmin(seen, axis=0)) | (today > np.nanmax(seen, axis=0))
    return outside


def _conditional(candidates: Candidates, coefficients: Floats) -> Floats:
    """Each firm's loss quantile at the others' exceedances of the next day."""
    day = candidates.day
    if day.row + 1 >= len(day.dates):
        return np.full(len(day.firms), np.nan)
    network = candidates.exceedances(day.history.others_next_day(day.row))
    known = np.array([candidates.known(firm)[day.row] for firm in range(len(day.firms))])
    return -predict(coefficients, np.hstack([network, known]))


def _rank(realised: Floats, eligible: Flags) -> Floats:
    return rankdata(np.where(eligible & (realised > 0), -realised, np.nan), "min", nan_policy="omit")


def _notes(candidates: Candidates, quarter: Quarter, outside: Flags) -> list[str]:
    day, settings = candidates.day, candidates.day.settings.analyses.risk_beta
    firms, level = np.array(day.firms), settings.beta_significance
    ranked = f"Only positive betas that are significant at {100 * level:g}% are ranked."
    if level == 1:
        ranked = "Every positive beta is ranked, even by chance. Set analyses.risk_beta.beta_significance = 0.1."
    notes = [f"The network and the betas were fitted on {day.dates[candidates.start]}. {ranked}"]
    if unknown := listing(firms[np.isnan(quarter.beta)], 10):
        notes.append(f"No beta for {unknown}: the firm's VaR does not move apart from its drivers' and the state.")
    if untested := listing(firms[np.isfinite(quarter.beta) & np.isnan(quarter.p_value)], 10):
        notes.append(
            f"No test for {untested}: it needs {FEWEST_EARLIER_DAYS} trading days before the fitted window on which "
            "the firm's drivers are known and move."
        )
    beyond = [
        f"{firm} ({listing(candidates.names[row])})" for firm, row in zip(firms, outside, strict=True) if row.any()
    ]
    if beyond:
        notes.append(
            f"A driver is outside the range that the fit saw for {listing(beyond, 10)}. Today's VaR and realised beta "
            "are extrapolated there, and may be far off. The quarter's ranking is not affected."
        )
    if not settings.leave_firm_out:
        notes.append(
            "Each firm is part of the system that it is measured against, which inflates its beta and its "
            "significance. Set analyses.risk_beta.leave_firm_out = true."
        )
    return notes


def analyse(day: Day) -> Opinion:
    candidates, count = Candidates(day), len(day.firms)
    quarter, level = _quarter(candidates), day.settings.analyses.risk_beta.beta_significance
    slopes, var = quarter.coefficients[:, 1:], _fitted_var(candidates, quarter.coefficients)
    selected, drivers = slopes != 0, np.where(slopes != 0, slopes, np.nan)
    links, outside = selected[:, :count], _outside_range(candidates, selected)
    # Equations 3.2.4 and 3.2.5: the beta times the VaR of the quarter's first day, and times today's.
    at_start, realised = quarter.beta * var[candidates.start], quarter.beta * var[day.row]
    eligible = (quarter.beta > 0) & ((quarter.p_value < level) | (level == 1))
    # A VaR that is extrapolated past any of the fitted year would put its firm first on no evidence.
    far_out = outside.any(axis=1) & (var[day.row] > np.nanmax(var[candidates.year], axis=0)) & (level < 1)
    return Opinion(
        {
            "mean_realised_beta": float(mean_of_known(realised.clip(min=0))),
            "link_density": links.sum() / (count * (count - 1)),
            "firms_ranked": eligible.sum(),
        },
        {
            "var": var[day.row],
            "beta": quarter.beta,
            "beta_error": quarter.beta_error,
            "p_value": quarter.p_value,
            "realised_beta": realised,
            "rank": _rank(realised, eligible & ~far_out),
            "quarter_realised_beta": at_start,
            "quarter_rank": _rank(at_start, eligible),
            "outside_range": outside.any(axis=1),
            "links_in": links.sum(axis=1),
            "links_out": links.sum(axis=0),
        }
        | {f"driver_{name}": column for name, column in zip(candidates.names[count:], drivers.T[count:], strict=True)},
        {"link": drivers[:, :count]},
        {"conditional_risk_beta": _conditional(candidates, quarter.coefficients)},
        _notes(candidates, quarter, outside),
    )
