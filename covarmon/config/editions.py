"""Editions of the default settings. A monitor keeps the edition that it was built with until its owner adopts another.

To change the default of a setting that shapes stored figures, or to add such a setting, give its value for existing
monitors in every entry of EARLIER. If the newest edition has been released, first add an entry for it.
"""

from typing import Any, TypeVar

from pydantic import BaseModel

from covarmon.config import Settings

EARLIER: dict[int, dict[str, Any]] = {
    1: {
        "analyses.forest.local_slope": False,
        "analyses.risk_beta.beta_significance": 1.0,
        "analyses.risk_beta.leave_firm_out": False,
        "analyses.risk_beta.volatility": False,
        "model.var": "combined",
        "model.network.calibrated_margin": False,
        "model.time_zones": False,
    },
    2: {"model.time_zones": False},
}
"""For each earlier edition, the settings whose default was another, or that did not exist."""
NEWEST = max(EARLIER) + 1
ADOPT = "covarmon restate --adopt-defaults"
AnyTable = TypeVar("AnyTable", bound=BaseModel)


def _with_default(table: AnyTable, key: str, value: Any) -> AnyTable:
    """The table with a dotted key at `value`, unless the user or a specification has set that key."""
    name, _, inner = key.partition(".")
    if inner:
        return table.model_copy(update={name: _with_default(getattr(table, name), inner, value)})
    return table if name in table.model_fields_set else table.model_copy(update={name: value})


def in_edition(settings: Settings, edition: int) -> Settings:
    """Freshly loaded settings, with an edition's defaults for what the user left unset."""
    for key, value in EARLIER.get(edition, {}).items():
        settings = _with_default(settings, key, value)
    return settings


def newer_defaults(settings: Settings, edition: int) -> list[str]:
    """What adopting the newest edition would change in freshly loaded settings."""
    kept, newest = in_edition(settings, edition).figures_fingerprint(), settings.figures_fingerprint()
    return [f"{key}: {kept[key]} -> {value}" for key, value in newest.items() if value != kept[key]]
