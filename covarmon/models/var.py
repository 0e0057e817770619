"""One-day Value-at-Risk models.

Each takes one series of log returns (days,), the state variables known at each close (days, variables) and the rows
to forecast from. It returns a positive loss for the day after each of those rows, or NaN where it cannot be fitted.
"""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from covarmon.config.model import ModelSettings
from covarmon.models.arrays import Floats, Ints, lagged
from covarmon.models.caviar import next_quantile
from covarmon.models.quantile import predict, rolling_quantile, usable_state
from covarmon.models.volatility import ewma_volatility, standardised

VarModel = Callable[[Floats, Floats, Ints, ModelSettings], Floats]

LINEAR_BOUNDS = (0.5, 2.0)
"""In the combination, the linear forecast is held within these multiples of the filtered one."""


def _known(values: Floats, end: int, length: int) -> Floats:
    recent = values[max(0, end - length + 1) : end + 1]
    return recent[np.isfinite(recent)]


def linear(returns: Floats, state: Floats, ends: Ints, settings: ModelSettings) -> Floats:
    """Quantile regression on the previous close's state variables (Keilbar and Wang, equations 9-10)."""
    use = usable_state(state, ends, settings.window)
    return -predict(rolling_quantile(returns, lagged(state), ends, settings.window, settings.tail, use), state[ends])


def filtered(returns: Floats, state: Floats, ends: Ints, settings: ModelSettings) -> Floats:
    """Filtered historical simulation: today's volatility times a quantile of past standardised returns."""
    volatility = ewma_volatility(returns[:, None], settings.volatility_decay)[:, 0]
    residuals = standardised(returns, volatility)
    # The regression on an intercept alone is the sample quantile, and rolls far faster than a sort.
    quantile = rolling_quantile(
        residuals, state[:, :0], ends, settings.filtered_window, settings.tail, min_rows=settings.window // 4
    )
    return -quantile[:, 0] * volatility[ends]


def combined(returns: Floats, state: Floats, ends: Ints, settings: ModelSettings) -> Floats:
    """A weighted mean of the two. The bounds stop a regression that extrapolates from forecasting a gain."""
    base, regression = filtered(returns, state, ends, settings), linear(returns, state, ends, settings)
    bounded = np.clip(np.where(np.isfinite(regression), regression, base), *np.outer(LINEAR_BOUNDS, base))
    return base + settings.linear_weight * (bounded - base)


def cornish_fisher(returns: Floats, state: Floats, ends: Ints, settings: ModelSettings) -> Floats:
    """The normal quantile corrected for skewness and kurtosis (De Robertis, equations 2.6-2.7)."""
    z = NormalDist().inv_cdf(settings.tail)
    out = np.full(len(ends), np.nan)
    for k, end in enumerate(ends):
        sample = _known(returns, end, settings.window)
        if len(sample) < settings.window // 2 or sample.std() == 0:
            continue
        unit = (sample - sample.mean()) / sample.std()
        skew, excess = (unit**3).mean(), (unit**4).mean() - 3
        modified = z + (z**2 - 1) * skew / 6 + (z**3 - 3 * z) * excess / 24 - (2 * z**3 - 5 * z) * skew**2 / 36
        out[k] = -sample.mean() - sample.std(ddof=1) * modified
    return out


def _caviar(returns: Floats, ends: Ints, settings: ModelSettings, news: Callable[[Floats], list[Floats]]) -> Floats:
    out = np.full(len(ends), np.nan)
    for k, end in enumerate(ends):
        sample = _known(returns, end, settings.window)
        if len(sample) >= settings.window // 2:
            out[k] = -next_quantile(sample, np.array([kind - kind.mean() for kind in news(sample)]), settings.tail)
    return out


def caviar_symmetric(returns: Floats, state: Floats, ends: Ints, settings: ModelSettings) -> Floats:
    """CAViaR on the absolute return (Keilbar and Wang, equation 7)."""
    return _caviar(returns, ends, settings, lambda r: [np.abs(r)])


def caviar_asymmetric(returns: Floats, state: Floats, ends: Ints, settings: ModelSettings) -> Floats:
    """CAViaR with separate slopes for gains and losses (Keilbar and Wang, equation 8)."""
    return _caviar(returns, ends, settings, lambda r: [np.maximum(r, 0), np.maximum(-r, 0)])


VAR_MODELS: dict[str, VarModel] = {
    "combined": combined,
    "linear": linear,
    "filtered": filtered,
    "caviar-symmetric": caviar_symmetric,
    "caviar-asymmetric": caviar_asymmetric,
    "cornish-fisher": cornish_fisher,
}
