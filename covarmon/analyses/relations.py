"""Sender and receiver effects in the day's linear ΔCoVaR network."""

import numpy as np

from covarmon.analyses.base import Day, Opinion
from covarmon.analyses.measures import FIT_CHECKS
from covarmon.errors import InputError
from covarmon.models.arrays import Floats
from covarmon.network.relations import describe_effects, fit_social_relations

MISFIT_LEVEL = 0.05


def _covariates(day: Day) -> dict[str, Floats]:
    """Each (sender, receiver). A characteristic is used when it is known for every firm."""
    count, found = len(day.firms), {}
    nodal = {"volatility": day.history.volatility[day.row]} | {n: v[day.row] for n, v in day.characteristics.items()}
    for name, values in nodal.items():
        if np.isfinite(values).all() and values.std() > 0:
            found[f"sender_{name}"] = np.broadcast_to(values[:, None], (count, count))
            found[f"receiver_{name}"] = np.broadcast_to(values, (count, count))
    listed = {firm.id: firm.group for firm in day.settings.firms}
    groups = np.array([listed.get(firm) or f"/{firm}" for firm in day.firms])
    if 1 < len(set(groups)) < count:
        found["same_group"] = (groups[:, None] == groups).astype(float)
    return found


def analyse(day: Day) -> Opinion:
    settings, rows, count = day.settings.analyses.relations, np.array([day.row]), len(day.firms)
    links = day.cohort.pairwise(rows, day.cohort.distance(rows, day.var[None]))[0].T
    if count < 4 or np.isnan(links).sum() > count:
        raise InputError(
            "relations needs at least four firms, with a ΔCoVaR for every pair. Add firms or choose another day."
        )
    effects, covariates = describe_effects(links), _covariates(day) if settings.covariates else {}
    stacked = np.stack(list(covariates.values()), axis=-1) if covariates else np.empty((count, count, 0))
    model = fit_social_relations(links, stacked, settings.rank, settings.draws, day.model.seed)
    system = {name: value for name, value in vars(effects).items() if isinstance(value, float)}
    system |= {f"srm_{name}": value for name, value in vars(model).items() if isinstance(value, float)}
    for name, slope, error in zip(covariates, model.slopes, model.slope_errors, strict=True):
        system |= {f"srm_slope_{name}": slope, f"srm_error_{name}": error}
    for name, check in model.checks.items():
        system |= {f"fit_{name}_{part}": value for part, value in vars(check).items()}
    pairs = {"multiplicative_effect": model.multiplicative.T} if settings.rank else {}
    opinion = Opinion(system, {"sender_effect": effects.sender, "receiver_effect": effects.receiver}, pairs)
    if missed := [FIT_CHECKS[name].lower() for name, check in model.checks.items() if check.p_value < MISFIT_LEVEL]:
        opinion.notes.append(
            f"The social relations model does not reproduce this network's {' or its '.join(missed)}, so do not rely "
            "on the model's variances and slopes. The sender and receiver effects are plain means and do not use it."
        )
    return opinion
