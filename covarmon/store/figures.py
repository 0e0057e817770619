"""Read the stored figures that the assessment needs."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from covarmon.alerts.facts import Figures
from covarmon.store.database import Database
from covarmon.store.inputs import grids, load_panel


def load_figures(db: Database) -> Figures:
    """Of all days up to the last that is estimated."""
    state = db.state
    panel = load_panel(db, state.estimated_through)
    in_use = np.isin(panel.variables, state.variables)  # One that a restatement let go of is not stale.
    panel = replace(panel, variables=tuple(compress(panel.variables, in_use)), state=panel.state[:, in_use])
    system = db.frame("SELECT as_of, mean_covar, fence, snri_comparable, tail FROM system_risk").set_index("as_of")
    system = system.reindex(pd.DatetimeIndex(panel.dates))
    firms = db.frame(
        """
        SELECT as_of, firm, var, covar, sfi, shi, community, stability, hazard_share, loss_quantile AS conditional
        FROM internal.firm_figures
        LEFT JOIN (SELECT * FROM internal.forecasts WHERE model = 'conditional_neural') USING (as_of, firm)
        """
    )
    watch = db.frame(
        "SELECT as_of, firm, watch_score, (listed_since IS NOT NULL)::DOUBLE AS on_watch FROM internal.watch_figures"
    )
    return Figures(
        panel,
        {column: system[column].to_numpy(float) for column in system},
        grids(firms, panel.dates, panel.firms) | grids(watch, panel.dates, panel.firms),
        dict(db.execute("SELECT firm, name FROM internal.firms").fetchall()),
        dict(db.execute("SELECT firm, firm_group FROM internal.firms WHERE firm_group IS NOT NULL").fetchall()),
    )
