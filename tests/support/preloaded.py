"""What the fork server of `support.warm` loads, once for all its children.

`make test` runs it first, so that the test processes do not each compile the kernels.
"""

import apprise  # noqa: F401
import numpy as np
import yfinance  # noqa: F401

import covarmon.cli
import covarmon.models.neural
import covarmon.pipeline
import covarmon.presentation.pictures  # noqa: F401
from covarmon.models.quantile import rolling_quantile
from covarmon.models.volatility import ewma
from covarmon.network.ties import linear_ties

returns = np.random.default_rng(0).normal(size=(60, 4))
ewma(returns, 0.9)
rolling_quantile(returns[:, 0], returns[:, 1:], np.array([59]), 60, 0.05)
linear_ties(returns)
