"""The figures that days stored by an earlier version lack. They need no network, so they are quick to add."""

from collections.abc import Iterator

import numpy as np

from covarmon.config import Settings
from covarmon.estimation.cohort import Cohort
from covarmon.estimation.conditional import ConditionalModels
from covarmon.estimation.periods import stretches
from covarmon.estimation.tables import Rows, Tables
from covarmon.models.arrays import Flags, Floats
from covarmon.panel.model import Panel

DAYS_AT_ONCE = 250


def added_figures(
    panel: Panel, settings: Settings, member: Flags, var: Floats, conditional: ConditionalModels
) -> Iterator[Tables]:
    """The losses beyond VaR and the Gaussian forecasts, for the stored `member` and `var`, both (days, firms)."""
    for stretch in stretches(member):
        inside = member[stretch[0]]
        cohort = Cohort(panel.head(stretch[-1] + 1), inside, settings)
        for rows in np.split(stretch, range(DAYS_AT_ONCE, len(stretch), DAYS_AT_ONCE)):
            out = Rows(panel)
            beyond = cohort.beyond(rows, var[rows][:, inside])
            out.add("firm_figures", rows[:, None], firm=out.firms[inside], **beyond._asdict())
            scored = (rows < conditional.record.first_open)[:, None]  # The newest day gets its own with the next run.
            gaussian = np.where(scored, conditional.gaussian(rows, inside), np.nan)
            out.add_forecasts("conditional_gaussian", rows, out.firms[inside], gaussian)
            yield out.tables()
