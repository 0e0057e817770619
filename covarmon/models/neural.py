"""Neural quantile regression of each firm's return on all the others' (Keilbar and Wang, equations 11-18).

A firm's quantile is the mean over an ensemble: a few networks on returns and a few on returns divided by their
volatility. Each set is one "design", standardised within the window.

A quantile lies a margin below the firm's typical return given the others. A year of data pins down the slopes, but
not how that margin moves, so it is rescaled by two things that are known: the size of the firm's latest errors, and
how far the other firms' returns differ from one another.
"""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from covarmon.config.model import NetworkSettings
from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.models.training import Weights, activate, activation_slope, train
from covarmon.models.window import Window

DESIGNS = {"both": (False, True), "returns": (False,), "volatility": (True,)}
"""For each design, whether returns are divided by their volatility."""
ERROR_DECAY = 0.92
ERROR_WEIGHT = 0.5
DISPERSION_WEIGHT = 0.4
OVERFIT_ALLOWANCE = 0.6
"""Errors on new days exceed those in the window, by about this times inputs / (inputs + rows)."""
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
    floor = QUIETEST * np.median(unit[..., :firms], axis=-1, keepdims=True)
    damping[..., :firms] = np.minimum(unit[..., :firms] / floor, 1.0)
    return damping


@dataclass(frozen=True)
class Margin:
    """The fitted quantile is network + level - gain * sqrt(1 + sensitivity * dispersion). All (targets, designs)."""

    level: Floats
    gain: Floats
    sensitivity: Floats


@dataclass(frozen=True)
class FittedNetworks:
    settings: NetworkSettings
    targets: Ints
    centre: Floats  # (designs, inputs)
    scale: Floats  # (designs, inputs)
    weights: Weights
    margin: Margin

    def evaluate(self, returns: Floats, volatility: Floats, state: Floats) -> tuple[Floats, Floats]:
        """Each target's return quantile (targets,) and its derivatives (targets, firms), in return units.

        `returns` is (firms,), or (targets, firms) to give each target its own scenario. A target's own is ignored.
        """
        count, firms = len(self.targets), returns.shape[-1]
        own = np.arange(firms) == self.targets[:, None]
        raw, divisor = _inputs(np.where(own, 0.0, returns), volatility, state, self.settings.scaling)
        unit, origin = self.scale * divisor, self.centre * divisor
        damping = _damping(unit, firms)
        x = (raw - self.centre) / self.scale * damping  # (targets, designs, inputs)
        grouped = (len(self.centre), count, -1)
        hidden = self.weights.hidden.reshape(*grouped, self.weights.hidden.shape[-1])
        output = self.weights.output.reshape(grouped) / self.settings.members
        z = np.einsum("dtui,tdi->dtu", hidden[..., :-1], x) + hidden[..., -1]
        active, slope = activate(z, self.settings.activation), activation_slope(z, self.settings.activation)
        value = ((output * active).sum(axis=-1) + self.weights.bias.reshape(grouped).mean(axis=-1)).T
        derivative = np.einsum("dtu,dtui->tdi", output * slope, hidden[..., :firms])

        others = ~own[:, None, :]
        apart = (x[..., :firms] - (x[..., :firms] * others).sum(axis=-1, keepdims=True) / (firms - 1)) * others
        widening = np.sqrt(1 + self.margin.sensitivity * (apart**2).sum(axis=-1) / (firms - 1))
        value += self.margin.level - self.margin.gain * widening
        derivative -= (self.margin.gain * self.margin.sensitivity / widening)[..., None] * apart / (firms - 1)

        target = (np.arange(count), slice(None), self.targets)
        quantile = (origin[target] + unit[target] * value).mean(axis=1)
        return quantile, (derivative * unit[target][..., None] * (damping / unit)[..., :firms]).mean(axis=1)


def _fit_margin(
    x: Floats, responses: Floats, firms: int, targets: Ints, known: Flags, weights: Weights, activation: str
) -> Margin:
    """x: (designs, rows, inputs), with the constant. responses: (designs, targets, rows). known: (targets, rows)."""
    designs, rows, width = x.shape
    z = weights.hidden.reshape(designs, -1, width) @ x.transpose(0, 2, 1)
    active = activate(z, activation).reshape(*weights.output.shape, rows)
    fitted = np.einsum("dnu,dnur->dnr", weights.output, active) + weights.bias[..., None]
    own = x[..., targets].transpose(0, 2, 1)
    error = responses - fitted.reshape(designs, len(targets), -1, rows).mean(axis=2)

    def shares(weights: np.ndarray) -> Floats:
        return weights / weights.sum(axis=-1, keepdims=True)

    even = shares(known)

    def mean(values: Floats, share: Floats = even) -> Floats:
        return np.vecdot(values, share)

    margin = np.maximum(mean(error), 0.0)
    size = np.abs(error - margin[..., None])
    recent = mean(size, shares(known * ERROR_DECAY ** np.arange(rows)[::-1])) / np.maximum(mean(size), 1e-12)
    first, second = (((x[..., :firms] ** k).sum(axis=-1)[:, None] - own**k) / (firms - 1) for k in (1, 2))
    dispersion = np.maximum(second - first**2, 0.0)
    typical = np.median(dispersion, axis=-1)
    sensitivity = np.where(typical > 1e-6, DISPERSION_WEIGHT / np.maximum(typical, 1e-6), 0.0)
    allowance = 1 + OVERFIT_ALLOWANCE * (width - 2) / (width - 2 + rows)
    adapted = allowance * margin * (1 + ERROR_WEIGHT * (recent - 1))
    # How far errors do grow with dispersion is measured on all targets together; in a Gaussian market it is not at all.
    widening = np.sqrt(1 + sensitivity[..., None] * dispersion)
    excess = widening / mean(widening)[..., None] - 1
    covariance = (mean(excess * size) / np.maximum(mean(size), 1e-12)).sum(axis=1, keepdims=True)
    share = (covariance / np.maximum(mean(excess**2).sum(axis=1, keepdims=True), 1e-12)).clip(0, 1)
    return Margin((margin - adapted * (1 - share)).T, (adapted * share / mean(widening)).T, sensitivity.T)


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
    raw, divisor = _inputs(window.regressors, window.volatility, window.state, settings.scaling)
    centre, spread = raw.mean(axis=0), raw.std(axis=0)
    scale = np.where(spread > 1e-12, spread, 1.0)
    standard = (raw - centre) / scale
    x = np.dstack([standard * _damping(scale * divisor, len(firms)), np.ones(raw.shape[:2])]).transpose(1, 0, 2)
    known = np.isfinite(window.returns[:, targets]).T
    own = standard[..., targets].transpose(1, 2, 0)
    responses = np.repeat(own, settings.members, axis=1)
    shares = np.repeat(known / known.sum(axis=1, keepdims=True), settings.members, axis=0)
    start = _start(firms, tuple(targets.tolist()), window.state.shape[1], settings, seed)
    weights = train(
        x, responses, np.broadcast_to(shares, responses.shape), start, settings, tail, seed=seed, device=device
    )
    margin = (
        _fit_margin(x, own, len(firms), targets, known, weights, settings.activation)
        if settings.adaptive_margin
        else Margin(*np.zeros((3, len(targets), len(centre))))
    )
    return FittedNetworks(settings, targets, centre, scale, weights, margin)
