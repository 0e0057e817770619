"""The conditional forecasts that learn from earlier days: the Gaussian benchmark and the network's calibrated margin.

They run in the one process that writes, day after day. All that they remember is the panel and the stored forecasts,
so a run that resumes continues exactly as an unbroken one would.
"""

from dataclasses import dataclass

import numpy as np

from covarmon.config import Settings
from covarmon.estimation.block import Fits
from covarmon.estimation.periods import by_month, period_start
from covarmon.models.arrays import Flags, Floats, Ints
from covarmon.models.calibrated_margin import CalibratedMargin, Given
from covarmon.models.gaussian import GaussianModel
from covarmon.panel.build import members
from covarmon.panel.model import Panel


@dataclass(frozen=True)
class Record:
    """The network's calibrated forecasts so far, and what each was made from. (days, firms), NaN where none was."""

    var: Floats
    uncalibrated: Floats
    calibrated: Floats
    first_open: int  # Earlier rows have had their conditional forecasts, and keep them.


def _widened(values: Floats, member: Flags) -> Floats:
    """(rows, members) as (rows, firms of the panel)."""
    wide = np.full((len(values), len(member)), np.nan)
    wide[:, member] = values
    return wide


class ConditionalModels:
    def __init__(self, panel: Panel, settings: Settings, record: Record) -> None:
        self.dates, self.tail, self.record = panel.dates, settings.model.tail, record
        self.calibrated = settings.model.network.calibrated_margin
        self._gaussian = GaussianModel(panel.returns, members(panel, settings))
        self._margin = CalibratedMargin(self._gaussian, self.tail)
        self._surprises = self._margin.surprises(np.arange(len(panel.dates)), record.calibrated)
        self._coefficients: dict[int, Floats] = {}

    def gaussian(self, rows: Ints, member: Flags) -> Floats:
        """(rows, members): the benchmark's loss quantile, given the others' next returns."""
        months = [self._gaussian.quantiles(days, first, self.tail) for first, days in by_month(self.dates, rows)]
        return np.vstack(months)[:, member]

    def _quantile(self, row: int, given: Given) -> Floats:
        first = period_start(self.dates, row, "M")
        if first not in self._coefficients:
            self._coefficients[first] = self._margin.fit(first, self.record.var, self.record.uncalibrated)
        return self._margin.quantile(row, given, self._coefficients[first], self._surprises)

    def neural(self, fits: Fits, due: Flags) -> Floats:
        """(rows, members): the network's loss quantile given the others' next returns, on the days that are `due`.

        Each day joins the record before the next is made, so stretches must come in order, and before their `covar`.
        """
        network = np.array([day.conditional for day in fits.networks])
        if not self.calibrated:
            return network
        record = self.record
        rows = fits.rows[due]
        record.var[rows], record.uncalibrated[rows] = (_widened(v[due], fits.member) for v in (fits.var, network))
        for row in rows:
            day = np.array([row])
            record.calibrated[row] = self._quantile(
                row, self._margin.next_day(day, record.var[day], record.uncalibrated[day])
            )
            self._surprises[day] = self._margin.surprises(day, record.calibrated[day])
        return record.calibrated[fits.rows][:, fits.member]

    def covar(self, fits: Fits) -> Floats:
        """(rows, members): the same function as in `neural`, with all the others at their VaR."""
        network = np.array([day.covar for day in fits.networks])
        if not self.calibrated:
            return network
        given = self._margin.all_at_var(fits.rows, _widened(fits.var, fits.member), _widened(network, fits.member))
        days = [self._quantile(row, Given(*(values[[k]] for values in given))) for k, row in enumerate(fits.rows)]
        return np.array(days)[:, fits.member]
