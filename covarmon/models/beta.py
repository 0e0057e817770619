"""A firm's market beta, by least squares or by GJR-GARCH and DCC (Engle; Brownlees and Engle)."""

import numpy as np

from covarmon.models.arrays import Floats


def rolling_beta(firm: Floats, market: Floats) -> float:
    return float(np.cov(firm, market)[0, 1] / np.var(market, ddof=1))


def _gjr(returns: Floats) -> tuple[Floats, float]:
    """Standardised residuals and tomorrow's volatility."""
    from arch import arch_model

    scale = returns.std()
    fit = arch_model(returns / scale, mean="zero", p=1, o=1, q=1, rescale=False).fit(disp="off", show_warning=False)
    return np.asarray(fit.std_resid), float(np.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0]) * scale)


def dcc_beta(firm: Floats, market: Floats) -> float:
    """Tomorrow's correlation times the ratio of tomorrow's volatilities."""
    from scipy.optimize import minimize
    from scipy.signal import lfilter

    (a, firm_volatility), (b, market_volatility) = _gjr(firm), _gjr(market)
    products = np.column_stack([a * a, b * b, a * b])
    mean = products.mean(axis=0)

    def correlations(parameters: Floats) -> Floats:
        news, memory = parameters[0], parameters[1] * (1 - parameters[0])
        q = mean + lfilter([news], [1.0, -memory], np.vstack([np.zeros(3), products - mean]), axis=0)
        return (q[:, 2] / np.sqrt(q[:, 0] * q[:, 1])).clip(-0.9999, 0.9999)

    def deviance(parameters: Floats) -> float:
        rho = correlations(parameters)[:-1]
        return float(np.mean(np.log(1 - rho**2) + (a * a + b * b - 2 * rho * a * b) / (1 - rho**2)))

    best = minimize(deviance, [0.03, 0.95], bounds=[(0.0, 0.3), (0.0, 0.999)], method="L-BFGS-B").x
    return float(correlations(best)[-1] * firm_volatility / market_volatility)
