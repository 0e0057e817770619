"""Choose each firm's network size and penalties on past data (Keilbar and Wang, section 4.2)."""

from dataclasses import replace
from itertools import product

import numpy as np

from covarmon.config.model import NetworkSettings
from covarmon.models.arrays import Floats, pinball
from covarmon.models.neural import FittedNetworks, fit_networks
from covarmon.models.window import Window

TRAINING_SHARE = 0.8
"""200 days to train and 50 to validate, in the default window."""
TUNED = ("hidden", "l1", "l2", "dropout")
GRID = tuple(product((3, 5, 10), (0.0, 0.002), (0.001, 0.005, 0.02), (0.0, 0.1)))


def split_window(window: Window, rows: int) -> tuple[Window, Window]:
    def part(selection: slice) -> Window:
        fields = ("rows", "returns", "regressors", "volatility", "state")
        return replace(window, **{name: getattr(window, name)[selection] for name in fields})

    return part(slice(rows)), part(slice(rows, None))


def held_out_losses(fitted: FittedNetworks, days: Window, tail: float) -> Floats:
    """(days, targets): the pinball loss of one fit on days that it has not seen."""
    scenarios = zip(days.regressors, days.volatility, days.state, strict=True)
    quantiles = np.array([fitted.evaluate(*scenario)[0] for scenario in scenarios])
    return pinball(days.returns[:, fitted.targets] - quantiles, tail)


def tune(
    window: Window, firms: tuple[str, ...], base: NetworkSettings, tail: float, seed: int, device: str = "cpu"
) -> list[NetworkSettings]:
    """Each firm's candidate with the least validation loss; `base` for a firm with too few days to tell."""
    training, validation = split_window(window, round(TRAINING_SHARE * len(window.returns)))
    enough = (np.isfinite(training.returns).sum(axis=0) >= 30) & (np.isfinite(validation.returns).sum(axis=0) >= 10)
    chosen, targets = [base] * len(firms), np.flatnonzero(enough)
    if not len(targets):
        return chosen
    candidates = [base.model_copy(update=dict(zip(TUNED, values, strict=True))) for values in GRID]
    fits = (fit_networks(training, firms, c, tail, seed, targets=targets, device=device) for c in candidates)
    losses = np.array([np.nanmean(held_out_losses(fitted, validation, tail), axis=0) for fitted in fits])
    for firm, best in zip(targets, losses.argmin(axis=0), strict=True):
        chosen[firm] = candidates[best]
    return chosen
