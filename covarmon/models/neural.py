"""Neural quantile regression of each firm's return on all the others' (Keilbar and Wang, equations 11-18).

A firm's quantile is the mean over an ensemble: a few networks on returns and a few on returns divided by their
volatility. Each set is one "design", standardised within the window.
"""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from covarmon.config.model import NetworkSettings
from covarmon.models.adaptive_margin import Margin, fit_margin
from covarmon.models.arrays import Floats, Ints, median_of_known
from covarmon.models.training import Weights, activate, activation_slope, train
from covarmon.models.window import Window

DESIGNS = {"both": (False, True), "returns": (False,), "volatility": (True,)}
"""For each design, whether returns are divided by their volatility."""
START_SIZE = 0.1
QUIETEST = 0.5
"""A firm's return is scaled up no more than one with this share of the median volatility would be."""


def _uniform(keys: np.ndarray) -> Floats:
    """The SplitMix64 hash of each key, between -1 and 1."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return (keys ^ (keys >> np.uint64(31))) / 2.0**63 - 1


@lru_cache(maxsize=32)
def _start(
    firms: tuple[str, ...], targets: tuple[int, ...], variables: int, settings: NetworkSettings, seed: int
) -> Weights:
    """The same start every day. A weight depends on the ids it links, so an entry or exit reshuffles nothing."""

    def keys(names: list[str]) -> np.ndarray:
        return np.array([zlib.crc32(name.encode()) for name in names], dtype=np.uint64)

    shape = (len(DESIGNS[settings.scaling]), len(targets), settings.members, settings.hidden)
    unit = keys([f"{seed}/{d}/{firms[targets[j]]}/{m}/{h}" for d, j, m, h in np.ndindex(shape)]).reshape(*shape, 1)
    link = keys([*firms, *(f"/state/{k}" for k in range(variables)), "/bias", "/output"])
    draws = _uniform((unit << np.uint64(32)) | link)
    hidden = draws[..., :-1] * 3 * START_SIZE / np.sqrt(len(firms) + variables)
    hidden[:, np.arange(len(targets)), :, :, list(targets)] = 0.0
    flat = (shape[0], len(targets) * settings.members, settings.hidden)
    return Weights(hidden.reshape(*flat, -1), START_SIZE * draws[..., -1].reshape(flat), np.full(flat[:2], -1.0))


def _inputs(returns: Floats, volatility: Floats, state: Floats, scaling: str) -> tuple[Floats, Floats]:
    """Inputs (..., designs, inputs) before standardising, and what each was divided by."""
    raw = np.concatenate([returns, np.broadcast_to(state, returns.shape[:-1] + state.shape[-1:])], axis=-1)
    scaled = np.ones(raw.shape)
    scaled[..., : returns.shape[-1]] = volatility
    divisor = np.stack([scaled if by_volatility else np.ones(raw.shape) for by_volatility in DESIGNS[scaling]], -2)
    return raw[..., None, :] / divisor, divisor


def _damping(unit: Floats, firms: int) -> Floats:
    """Factors up to 1 for standardised inputs (..., inputs), given the return that one unit of each stands for.

    A firm pinned by a takeover bid hardly moves. Its weights are noise, which dividing by its tiny unit would blow up.
    """
    damping = np.ones(unit.shape)
    floor = QUIETEST * median_of_known(unit[..., :firms])
    damping[..., :firms] = np.minimum(unit[..., :firms] / floor, 1.0)
    return damping


@dataclass(frozen=True)
class FittedNetworks:
    settings: NetworkSettings
    targets: Ints
    centre: Floats  # (designs, inputs)
    scale: Floats  # (designs, inputs)
    weights: Weights
    margin: Margin
    next_volatility: Floats  # what was known at the window's last close
    next_state: Floats

    def _ensemble(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean over members of h(x) = Σᵤ vᵤ ψ(wᵤ′x + bᵤ) + c, and its gradient Σᵤ vᵤ ψ′(wᵤ′x + bᵤ) wᵤ.

        `x` and the gradient are (targets, designs, inputs). In the sums, t is a target, d a design, i an input, and
        u a hidden unit of any member.
        """
        by_target = (len(self.centre), len(self.targets), -1)
        hidden = self.weights.hidden.reshape(*by_target, self.weights.hidden.shape[-1])
        w, b = hidden[..., :-1], hidden[..., -1]
        v = self.weights.output.reshape(by_target) / self.settings.members
        c = self.weights.bias.reshape(by_target).mean(axis=-1)

        z = np.einsum("dtui,tdi->dtu", w, x) + b
        value = (v * activate(z, self.settings.activation)).sum(axis=-1) + c
        gradient = np.einsum("dtu,dtui->tdi", v * activation_slope(z, self.settings.activation), w)
        return value.T, gradient

    def standardised_slopes(self, x: Floats) -> Floats:
        """(targets, inputs): the networks' derivatives at the standardised inputs `x`, and in standardised units."""
        return self._ensemble(np.broadcast_to(x, (len(self.targets), *self.centre.shape)))[1].mean(axis=1)

    def evaluate(self, returns: Floats, volatility: Floats, state: Floats) -> tuple[Floats, Floats]:
        """Each target's return quantile (targets,) and its derivatives (targets, firms), in return units.

        `returns` is (firms,), or (targets, firms) to give each target its own scenario. A target's own is ignored.
        """
        firms = returns.shape[-1]
        others = np.arange(firms) != self.targets[:, None]

        # 1. Standardise as in the window: x = damping · (return − origin) / unit. All (targets, designs, inputs).
        raw, divisor = _inputs(np.where(others, returns, 0.0), volatility, state, self.settings.scaling)
        origin, unit = self.centre * divisor, self.scale * divisor
        damping = _damping(unit, firms)
        x = (raw - self.centre) / self.scale * damping

        # 2. The standardised quantile is the networks' value plus the adaptive margin's shift.
        value, gradient = self._ensemble(x)
        shift, shift_gradient = self.margin.shift(x[..., :firms], others[:, None, :])
        value, gradient = value + shift, gradient[..., :firms] + shift_gradient

        # 3. Back to returns: quantile = origin + unit · value, in the target's own origin and unit.
        own = (np.arange(len(self.targets)), slice(None), self.targets)
        quantile = origin[own] + unit[own] * value
        derivative = gradient * unit[own][..., None] * (damping / unit)[..., :firms]

        # 4. Average the designs.
        return quantile.mean(axis=1), derivative.mean(axis=1)


def _values_in_window(x: Floats, weights: Weights, settings: NetworkSettings) -> Floats:
    """(designs, targets, rows): each ensemble's h(x) on the rows of `x` (designs, rows, inputs with the constant)."""
    designs, rows, width = x.shape
    z = weights.hidden.reshape(designs, -1, width) @ x.transpose(0, 2, 1)
    active = activate(z, settings.activation).reshape(*weights.output.shape, rows)
    each_network = np.einsum("dnu,dnur->dnr", weights.output, active) + weights.bias[..., None]
    return each_network.reshape(designs, -1, settings.members, rows).mean(axis=2)


def fit_networks(
    window: Window,
    firms: tuple[str, ...],
    settings: NetworkSettings,
    tail: float,
    seed: int,
    *,
    targets: Ints | None = None,
    device: str = "cpu",
) -> FittedNetworks:
    """Fit the ensemble of each target (default: every firm) on the rows where that firm has a return."""
    targets = np.arange(len(firms)) if targets is None else targets

    # Standardise each design within the window, and add the constant. x is (designs, rows, inputs).
    raw, divisor = _inputs(window.regressors, window.volatility, window.state, settings.scaling)
    centre, spread = raw.mean(axis=0), raw.std(axis=0)
    scale = np.where(spread > 1e-12, spread, 1.0)
    standard = (raw - centre) / scale
    x = np.dstack([standard * _damping(scale * divisor, len(firms)), np.ones(raw.shape[:2])]).transpose(1, 0, 2)

    # A target's response is its own standardised return. Each of its members sees the same, on the days that it has.
    known = np.isfinite(window.returns[:, targets]).T
    own = standard[..., targets].transpose(1, 2, 0)
    responses = np.repeat(own, settings.members, axis=1)
    shares = np.repeat(known / known.sum(axis=1, keepdims=True), settings.members, axis=0)
    start = _start(firms, tuple(targets.tolist()), window.state.shape[1], settings, seed)
    weights = train(
        x, responses, np.broadcast_to(shares, responses.shape), start, settings, tail, seed=seed, device=device
    )

    margin = Margin(*np.zeros((3, len(targets), len(centre))))
    if settings.adaptive_margin:
        residuals, inputs = own - _values_in_window(x, weights, settings), len(firms) - 1 + window.state.shape[1]
        margin = fit_margin(residuals, known, x[..., : len(firms)], x[..., targets].transpose(0, 2, 1), inputs)
    return FittedNetworks(settings, targets, centre, scale, weights, margin, window.next_volatility, window.next_state)
