"""The few figures that build on earlier days: the fence, the chained levels and the community numbers."""

from dataclasses import dataclass, field

import numpy as np

from covarmon.config.operation import StressSettings
from covarmon.estimation.tables import Tables
from covarmon.models.arrays import Floats
from covarmon.network.communities import carry_labels
from covarmon.network.stress import past_quartiles

FADE = 0.5 ** (1 / 60)


@dataclass
class Carry:
    """What the days so far hand to the next."""

    mean_covar: Floats = field(default_factory=lambda: np.empty(0))
    first_firms: int = 0
    last_firms: int = 0
    snri_chain: float = 1.0
    covar_chain: float = 1.0
    labels: dict[str, int] = field(default_factory=dict)


def _chain(links: Floats, factor: float, anchors: Floats) -> Floats:
    """Factors that keep a series from jumping when a firm enters or leaves. `anchors` starts with the day before.

    What the number of firms explains (the anchor) is permanent. The rest fades: a firm that fails is at its riskiest
    when it leaves, and a plain chain would keep that peak in the level for ever.
    """
    factors = np.empty(len(links))
    for t, link in enumerate(links):
        factors[t] = factor = anchors[t] * (factor / anchors[t]) ** FADE * link
    return factors


def continue_series(tables: Tables, carry: Carry, stress: StressSettings) -> None:
    """Complete a block's tables, and move `carry` past them. Blocks must come in order."""
    if "system_figures" not in tables:
        return
    system, firms = tables["system_figures"], tables["firm_figures"]
    values = np.concatenate([carry.mean_covar[-stress.window :], system["mean_covar"]])
    third, spread = past_quartiles(values, stress.window, stress.min_days)
    system["fence"] = (third + stress.multiple * spread)[-len(system) :]
    counts = np.append(carry.last_firms or system["n_firms"].iloc[0], system["n_firms"])
    carry.first_firms = carry.first_firms or int(counts[0])
    system["snri_chain"] = _chain(system.pop("snri_link").to_numpy(), carry.snri_chain, carry.first_firms / counts)
    system["covar_chain"] = _chain(system.pop("covar_link").to_numpy(), carry.covar_chain, np.ones(len(counts)))
    carry.mean_covar, carry.last_firms = values, int(counts[-1])
    carry.snri_chain, carry.covar_chain = system["snri_chain"].iloc[-1], system["covar_chain"].iloc[-1]

    names, labels = firms["firm"].to_numpy(), firms["community"].to_numpy().copy()
    for day in np.split(np.arange(len(firms)), system["n_firms"].cumsum().to_numpy()[:-1]):
        if np.isfinite(labels[day[0]]):
            numbers = carry_labels(names[day], labels[day].astype(int), carry.labels)
            labels[day] = numbers
            carry.labels.update(zip(names[day], numbers, strict=True))
    firms["community"] = labels
