"""Sender and receiver effects, and the social relations model (De Robertis, chapter 7; Hoff).

Matrices here are (sender, receiver), as in the thesis. The diagonal is ignored.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, solve_triangular
from scipy.stats import f as fisher

from covarmon.models.arrays import Floats


@dataclass(frozen=True)
class Effects:
    grand_mean: float
    sender: Floats  # row mean minus grand mean
    receiver: Floats  # column mean minus grand mean
    sender_p_value: float
    receiver_p_value: float
    effect_correlation: float
    dyadic_correlation: float


def _design(firms: int) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    """Each ordered pair's sender and receiver, and the indicators of both."""
    senders, receivers = np.nonzero(~np.eye(firms, dtype=bool))
    identity = sparse.eye_array(firms, format="csr")
    return senders, receivers, sparse.hstack([identity[senders], identity[receivers]], format="csr")


def describe_effects(links: Floats) -> Effects:
    firms = len(links)
    senders, receivers, design = _design(firms)
    y, z = links[senders, receivers], np.where(np.eye(firms, dtype=bool), np.nan, links)
    mean = float(y.mean())
    sender, receiver = np.nanmean(z, axis=1) - mean, np.nanmean(z, axis=0) - mean
    residuals = z - mean - sender[:, None] - receiver
    both = ((y - design @ np.linalg.lstsq((design.T @ design).toarray(), design.T @ y)[0]) ** 2).sum()
    freedom = len(y) - 2 * firms + 1

    def p_value(without: Floats) -> float:
        return float(
            fisher.sf((((y - mean - without) ** 2).sum() / both - 1) * freedom / (firms - 1), firms - 1, freedom)
        )

    return Effects(
        mean,
        sender,
        receiver,
        p_value(receiver[receivers]),
        p_value(sender[senders]),
        float(np.corrcoef(sender, receiver)[0, 1]),
        float(np.corrcoef(residuals[senders, receivers], residuals[receivers, senders])[0, 1]),
    )


FIT_STATISTICS = ("sender_spread", "receiver_spread", "dyadic", "triadic")
CHECKED_DRAWS = 200


def fit_statistics(links: Floats) -> Floats:
    """The four statistics of De Robertis' figure 7.12, in the order of FIT_STATISTICS.

    They are the standard deviations of the row means and of the column means, the correlation of a link with its
    reverse, and the mean product of the standardised links around a cycle of three firms.
    """
    firms, pairs = len(links), ~np.eye(len(links), dtype=bool)
    centred = np.where(pairs, links - links[pairs].mean(), 0.0)
    cycles = np.trace(centred @ centred @ centred) / (firms * (firms - 1) * (firms - 2))
    return np.array(
        [
            centred.sum(axis=1).std(ddof=1) / (firms - 1),
            centred.sum(axis=0).std(ddof=1) / (firms - 1),
            (centred * centred.T).sum() / (centred**2).sum(),
            cycles / links[pairs].std(ddof=1) ** 3,
        ]
    )


@dataclass(frozen=True)
class FitCheck:
    """A statistic of the observed network against networks simulated from the fitted model."""

    observed: float
    low: float  # the central 95% of the simulated networks
    high: float
    p_value: float  # twice the share of them that lie beyond the observed value

    @classmethod
    def of(cls, observed: float, simulated: Floats) -> "FitCheck":
        beyond = min((simulated <= observed).sum(), (simulated >= observed).sum())
        low, high = np.quantile(simulated, [0.025, 0.975])
        return cls(observed, low, high, min(2 * (beyond + 1) / (len(simulated) + 1), 1.0))


def simulated_errors(firms: int, variance: float, rho: float, generator: np.random.Generator) -> Floats:
    """(sender, receiver): normal errors with correlation `rho` between a link and its reverse."""
    noise = generator.standard_normal((firms, firms))
    shared, opposed = np.sqrt(1 + rho) * (noise + noise.T), np.sqrt(1 - rho) * (noise - noise.T)
    return np.sqrt(variance) * (shared + opposed) / 2


@dataclass(frozen=True)
class SocialRelations:
    """Posterior means, in the units of the links."""

    slopes: Floats
    slope_errors: Floats  # posterior standard deviations
    sender_variance: float
    receiver_variance: float
    effect_covariance: float
    error_variance: float
    dyadic_correlation: float
    multiplicative: Floats  # (sender, receiver)
    checks: dict[str, FitCheck]  # the posterior predictive checks, by FIT_STATISTICS


def _draw(precision: Floats, linear: Floats, generator: np.random.Generator) -> Floats:
    root = np.linalg.cholesky(precision)
    return cho_solve((root, True), linear) + solve_triangular(root.T, generator.standard_normal(len(linear)))


def _draw_factor(rest: Floats, other: Floats, rho: float, weight: float, generator: np.random.Generator) -> Floats:
    """u in rest[i, j] = u[i] * other[j] + error, under a standard normal prior."""
    precision = -rho * np.outer(other, other)
    np.fill_diagonal(precision, other @ other - other**2)
    return _draw(weight * precision + np.eye(len(other)), weight * (rest - rho * rest.T) @ other, generator)


def fit_social_relations(links: Floats, covariates: Floats, rank: int, draws: int, seed: int) -> SocialRelations:
    """Gibbs sampling of links[i, j] = m + b'x[i, j] + a[i] + c[j] + u[i]'v[j] + e[i, j], with weak priors.

    `covariates` is (sender, receiver, covariates). (a[i], c[i]) are correlated, and so are e[i, j] and e[j, i].
    """
    firms, generator = len(links), np.random.default_rng(seed)
    senders, receivers, indicators = _design(firms)
    position = np.zeros((firms, firms), dtype=int)
    position[senders, receivers] = np.arange(len(senders))
    swap, off_diagonal = position[receivers, senders], ~np.eye(firms, dtype=bool)
    y, x = links[senders, receivers], covariates[senders, receivers]
    scale, spread = y.std(), np.where(x.std(axis=0) > 0, x.std(axis=0), 1.0)
    y, fixed = (y - y.mean()) / scale, 1 + x.shape[1]
    design = sparse.hstack(
        [np.column_stack([np.ones(len(y)), (x - x.mean(axis=0)) / spread]), indicators], format="csr"
    )
    across = design.T.tocsr()
    same, crossed = (across @ design).toarray(), (across @ design[swap]).toarray()
    prior = np.diag(np.full(len(same), 0.01))
    effects_precision, variance, rho = np.eye(2), 0.5, 0.0
    u, v = 0.1 * generator.standard_normal((2, firms, rank))
    kept, product = [], np.zeros((firms, firms))
    simulator, simulated = np.random.default_rng([seed, 1]), []
    for iteration in range(-(draws // 4), draws):
        weight, rest = 1 / (variance * (1 - rho**2)), y - (u @ v.T)[senders, receivers]
        prior[fixed:, fixed:] = np.kron(effects_precision, np.eye(firms))
        theta = _draw(weight * (same - rho * crossed) + prior, weight * (across @ (rest - rho * rest[swap])), generator)
        effects = theta[fixed:].reshape(2, firms)
        root = np.linalg.cholesky(np.linalg.inv(effects @ effects.T + 0.05 * np.eye(2)))
        wishart = root @ generator.standard_normal((2, firms + 3))
        effects_precision = wishart @ wishart.T

        errors = np.zeros((firms, firms))
        errors[senders, receivers] = rest - design @ theta
        for r in range(rank):
            errors += np.outer(u[:, r], v[:, r]) * off_diagonal
            u[:, r] = _draw_factor(errors, v[:, r], rho, weight, generator)
            v[:, r] = _draw_factor(errors.T, u[:, r], rho, weight, generator)
            errors -= np.outer(u[:, r], v[:, r]) * off_diagonal
        # A pair's sum and difference are independent, with variances of (1 + rho) and (1 - rho) times the error's.
        plus, minus = (
            (0.01 + ((errors + sign * errors.T) ** 2).sum() / 4) / generator.chisquare(len(y) / 2 + 1)
            for sign in (1, -1)
        )
        variance, rho = (plus + minus) / 2, (plus - minus) / (plus + minus)
        if iteration >= 0:
            covariance = np.linalg.inv(effects_precision)[[0, 1, 0], [0, 1, 1]]
            kept.append([*covariance * scale**2, variance * scale**2, rho, *theta[1:fixed] * scale / spread])
            product += u @ v.T * scale / draws
            if iteration % max(draws // CHECKED_DRAWS, 1) == 0:
                fitted = links / scale - errors  # up to a constant, which no statistic depends on
                simulated.append(fit_statistics(scale * (fitted + simulated_errors(firms, variance, rho, simulator))))
    checks = map(FitCheck.of, fit_statistics(links), np.transpose(simulated))
    mean, error = np.mean(kept, axis=0), np.std(kept, axis=0)
    return SocialRelations(
        mean[5:],
        error[5:],
        mean[0],
        mean[1],
        mean[2],
        mean[3],
        mean[4],
        product,
        dict(zip(FIT_STATISTICS, checks, strict=True)),
    )
