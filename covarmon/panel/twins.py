"""Refuse one firm under two ids: it would seem the strongest link in the network."""

from collections.abc import Collection

import numpy as np

from covarmon.config import Settings
from covarmon.errors import InputError
from covarmon.models.arrays import Floats
from covarmon.panel.model import Panel

LEAST_DAYS = 20
LARGEST_COUNTED = 0.05
"""Returns are cut to this size, so that one crash that two firms share does not make them alike."""
DISTANCE = 5e-4
"""Squared differences over squared returns: a correlation of 0.9995. Rounding stays below, share classes far above."""


def _first_twins(returns: Floats) -> tuple[int, int] | None:
    known = np.isfinite(returns).astype(float)
    clipped = np.nan_to_num(returns).clip(-LARGEST_COUNTED, LARGEST_COUNTED)
    squares = (clipped**2).T @ known  # on the days that both firms have
    squares = squares + squares.T
    moved = (clipped != 0).astype(float)
    alike = (squares - 2 * clipped.T @ clipped < DISTANCE * squares) & (moved.T @ moved >= LEAST_DAYS)
    return next(((int(a), int(b)) for a, b in np.argwhere(np.triu(alike, 1))), None)


def refuse_twins(panel: Panel, settings: Settings, vanished: Collection[str]) -> None:
    """`vanished` names stored firms that no source holds. A firm with `until` may have a successor with its history."""
    ended = {firm.id for firm in settings.firms if firm.until}
    firms = [firm for firm in panel.firms if firm not in ended]
    if not (pair := _first_twins(panel.returns[:, np.isin(panel.firms, firms)])):
        return
    first, second = sorted((firms[j] for j in pair), key=lambda firm: (firm not in vanished, len(firm)))
    if first in vanished:
        remedy = (
            f"{first} is stored, and no source holds it now. If it was renamed, add "
            f'`rename = {{ "{second}" = "{first}" }}` to its [[files]] entry in covarmon.toml. '
            "If it was a copy, run `covarmon restate` to remove it."
        )
    elif any(firm.id == second and firm.symbol for firm in settings.firms):
        remedy = f"Remove {second} from [[firms]] in covarmon.toml, or mend its `symbol`."
    else:
        remedy = f'Delete the copy, or add `exclude = ["{second}"]` to its [[files]] entry in covarmon.toml.'
    raise InputError(f"{first} and {second} have the same returns, so they are one firm counted twice. {remedy}")
