"""Simulated markets with a known answer, shared by the tests and the benchmarks of the second opinions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from covarmon.analyses.base import Day
from covarmon.config import Settings
from covarmon.config.analyses import ForestSettings
from covarmon.models.arrays import Floats
from covarmon.models.forest import forest_quantiles
from covarmon.models.partial_linear import PartialLinear, fit_partial_linear
from covarmon.models.systemic_beta import Regression, beta_p_value
from covarmon.panel.model import Panel, Status
from covarmon.panel.raw import Key

LAST_DAY = "2021-07-01"
FIVE_YEARS = 1260


def day_of(
    returns: Floats,
    state: Floats | None = None,
    extras: Callable[[pd.DatetimeIndex], dict[Key, pd.DataFrame]] = lambda dates: {},
    *,
    end: str = LAST_DAY,
    back: int = 0,
    **settings: Any,
) -> Day:
    """Firms named A, B, C and so on, on the day that lies `back` days before the last."""
    days, count = returns.shape
    state, dates = np.empty((days, 0)) if state is None else state, pd.bdate_range(end=end, periods=days)
    firms, variables = tuple(chr(65 + j) for j in range(count)), tuple(f"S{k}" for k in range(state.shape[1]))
    status = np.full(returns.shape, Status.OK)
    panel = Panel(dates.to_numpy("datetime64[D]"), firms, status, returns, returns, variables, state)
    return Day(panel, days - 1 - back, firms, extras(dates), Settings(**settings))


def noise(days: int, count: int, seed: int = 0, scale: float = 0.01) -> Floats:
    return np.random.default_rng(seed).normal(0, scale, (days, count))


def shocks(generator: np.random.Generator, *shape: int) -> Floats:
    """Daily returns with fat tails: Student's t with four degrees of freedom."""
    return 0.01 * generator.standard_t(4, shape)


def wandering_volatility(generator: np.random.Generator, days: int, count: int) -> Floats:
    """(days, count): multipliers whose logs are independent autoregressions with a half-life of 140 days."""
    logs = np.zeros((days, count))
    logs[0] = generator.normal(0, 0.6, count)
    for t, step in enumerate(generator.normal(0, 0.06, (days - 1, count))):
        logs[t + 1] = 0.995 * logs[t] + step
    return np.exp(logs)


def independent_firms(generator: np.random.Generator) -> Floats:
    return shocks(generator, FIVE_YEARS, 8)


def independent_firms_with_spells(generator: np.random.Generator) -> Floats:
    return independent_firms(generator) * wandering_volatility(generator, FIVE_YEARS, 8)


def outsiders(generator: np.random.Generator) -> Floats:
    """The last four firms share a factor with calm and wild spells. The first four have nothing to do with any."""
    returns = independent_firms_with_spells(generator)
    returns[:, 4:] += 2 * shocks(generator, FIVE_YEARS, 1) * wandering_volatility(generator, FIVE_YEARS, 1)
    return returns


def hub(generator: np.random.Generator) -> Floats:
    """On its worst tenth of days, the first firm's loss passes in full to the next three."""
    returns = independent_firms(generator)
    returns[:, 0] *= 2
    returns[:, 1:4] += np.where(returns[:, :1] < np.quantile(returns[:, 0], 0.1), returns[:, :1], 0.0)
    return returns


def two_stages(
    generator: np.random.Generator, days: int, link: float, effect: float, *, leverage: bool = False
) -> Regression:
    """A firm whose one driver is another's exceedances, which move the firm by `link` and the system by `effect`."""
    driver, own, system = shocks(generator, 3, days)
    driver = np.where(driver < np.quantile(driver, 0.1), driver, 0.0)
    nothing = np.empty((days, 0))
    levered = 5 * np.sin(np.arange(-days, 0) / 40)[:, None] if leverage else nothing
    return Regression(link * driver + own, driver[:, None], effect * driver + 0.5 * system, nothing, levered, 0.05)


def p_values_without_effect(samples: int, *, leverage: bool) -> Floats:
    """The risk beta's test for a firm that has a real driver, and no effect on the system."""
    generator, earlier = np.random.default_rng(0), np.arange(FIVE_YEARS) < FIVE_YEARS - 250
    nulls = (two_stages(generator, FIVE_YEARS, 2, 0, leverage=leverage) for _ in range(samples))
    return np.array([beta_p_value(null, earlier, 1) for null in nulls])


def one_factor(generator: np.random.Generator) -> Floats:
    return independent_firms(generator) + shocks(generator, FIVE_YEARS, 1)


def linearity_p_values(tail: float, days: int, samples: int, *, bend: bool = False, variables: int = 4) -> Floats:
    """The test of linearity on samples of `curve_sample`."""
    generator = np.random.default_rng(0)
    return np.array([curve_sample(generator, tail, days, bend, variables).linearity_p_value() for _ in range(samples)])


def curve_sample(generator: np.random.Generator, tail: float, days: int, bend: bool, variables: int) -> PartialLinear:
    """A slope of 0.8, or with `bend` one of 1.5 in falls and 0.2 in rises; plus state variables and half a shock."""
    (x, error), state = shocks(generator, 2, days), generator.normal(0, 0.01, (days, variables))
    y = (np.minimum(1.5 * x, 0.2 * x) if bend else 0.8 * x) + 0.3 * state.sum(axis=1) + 0.5 * error
    fit = fit_partial_linear(y, x, state, tail, 1.5)
    assert fit is not None
    return fit


def band_coverage(tail: float, days: int, samples: int, variables: int = 4) -> float:
    """The share of straight samples in which the 95% band holds the whole true line."""
    generator, held = np.random.default_rng(0), 0
    for _ in range(samples):
        points, curve, half_width = curve_sample(generator, tail, days, False, variables).band(0.05)
        held += (np.abs(curve - 0.8 * points - 0.005 * stats.t.ppf(tail, 4)) <= half_width).all()
    return held / samples


def forest_over_truth(samples: int, *, local_slope: bool) -> Floats:
    """The forest's mean CoVaR and ΔCoVaR over the true ones, on a year of x + half a shock, with four idle inputs."""
    generator, distress, found = np.random.default_rng(0), 0.01 * stats.t.ppf(0.05, 4), []
    points = np.zeros((2, 5))
    points[0, 0] = distress
    for _ in range(samples):
        (x, error), state = shocks(generator, 2, 250), generator.normal(size=(250, 4))
        inputs = np.column_stack([x, state])
        bad, usual = forest_quantiles(
            x + 0.5 * error, inputs, points, 0.05, ForestSettings(), 1, local_slope=local_slope
        )
        found.append([bad / (1.5 * distress), (bad - usual) / distress])
    return np.mean(found, axis=0)
