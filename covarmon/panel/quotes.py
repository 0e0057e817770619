"""Which quotes are real prices: not missing, carried, untraded, negative or zero."""

from collections.abc import Iterable

import numpy as np

from covarmon.config import Settings
from covarmon.config.data import Correction
from covarmon.models.arrays import Flags, Floats
from covarmon.panel.exchanges import exchange_of
from covarmon.panel.model import Status
from covarmon.panel.raw import FIRM_KINDS, NUMBERS, Issue, Key, Raw
from covarmon.panel.sessions import previous_known, streak

CARRIED_REPEATS = 3
"""Without volumes, a price counts as carried from its third repeat in a row."""
UNTRADED_MOVE = 0.1
"""A log change this large with a volume of zero, and unlike the other firms', is no trade."""


class Quotes:
    """The raw series side by side on every date that any of them has, and what each quote is worth."""

    def __init__(self, raw: Raw, settings: Settings) -> None:
        series, listed = raw.of(FIRM_KINDS), {firm.id: firm for firm in settings.firms}
        self.firms = tuple(key.name for key in series)
        self.exchanges = tuple(exchange_of(name, listed.get(name), raw.exchanges.get(name)) for name in self.firms)
        self.padded = np.isin(self.firms, list(raw.padded))
        self.dates = np.unique(np.concatenate([frame.index.to_numpy("datetime64[D]") for frame in series.values()]))
        grid = np.full((len(NUMBERS) + 1, len(self.dates), len(series)), np.nan)
        for j, frame in enumerate(series.values()):
            if (volumes := raw.series.get(Key("volumes", self.firms[j]))) is not None:
                frame = frame.assign(volume=volumes["value"].reindex(frame.index))
            rows = np.searchsorted(self.dates, frame.index.to_numpy("datetime64[D]"))
            grid[:, rows, j] = frame[[*NUMBERS, "linked"]].to_numpy(dtype=float).T
        self.value, self.close, self.volume, self.split, self.high, self.low, self.dividend, self.stated = grid[:8]
        self.adjustment, self.unclear_adjustment = grid[8:-1]
        self._departing = [raw.departing_columns.get(key, {}) for key in series]
        self.traded_price = np.where(np.isnan(self.close), self.value, self.close)
        thin = np.array([name in listed and listed[name].thinly_traded for name in self.firms])
        self.volume[thin & (self.volume == 0)] = np.nan  # Their quiet days are judged as if there were no volumes.
        self.download = np.cumsum(grid[-1] == 0, axis=0)
        self.is_return = np.array([key.kind == "returns" for key in series])
        self.forced = self._days_of(entry for entry in settings.corrections if entry.action == "keep")
        self.settled = self._days_of(entry for entry in settings.corrections if entry.action != "exclude")
        self.status, self.unchanged = self._assess()

    def _days_of(self, corrections: Iterable[Correction]) -> Flags:
        days = np.zeros(self.value.shape, dtype=bool)
        for correction in corrections:
            if correction.firm in self.firms:
                days[self.dates == np.datetime64(correction.day), self.firms.index(correction.firm)] = True
        return days

    def logs(self, values: Floats, valid: Flags) -> Floats:
        return np.log(np.where(valid & (values > 0), values, np.nan))

    def _assess(self) -> tuple[np.ndarray, Flags]:
        level = self.logs(self.value, ~self.is_return)
        change = np.where(self.is_return, self.value, level - previous_known(level))
        flat = np.abs(change) < 1e-9
        # A dividend moves the adjusted price of a halted share, but not its close.
        flat |= (self.volume == 0) & (self.close == previous_known(self.close))
        has_volume = np.logical_or.accumulate(self.volume > 0, axis=0) & np.isfinite(self.volume)
        idle = has_volume & (self.volume == 0)
        status = np.where(np.isfinite(self.value), Status.OK, Status.MISSING).astype(np.int8)
        status[(flat & idle) | (~has_volume & (streak(flat) >= CARRIED_REPEATS))] = Status.HALTED
        for t, j in np.argwhere(idle & ~flat & (np.abs(change) > UNTRADED_MOVE)):
            last = np.flatnonzero((status[:t, j] == Status.OK) & np.isfinite(level[:t, j]))
            jump = level[t, j] - level[last[-1], j] if len(last) else change[t, j]
            if abs(jump) > UNTRADED_MOVE and not peers_change(change[t], j) / jump > 1 / 3:
                status[t, j] = Status.UNTRADED
        for t, j in np.argwhere(idle & flat):  # A repeat of a price that was no trade is none either.
            status[t, j] = Status.UNTRADED if t and status[t - 1, j] == Status.UNTRADED else Status.HALTED
        status[self.settled & np.isfinite(self.value)] = Status.OK
        status[~self.is_return & (self.value <= 0)] = Status.INVALID
        status[~self.is_return & (self.value == 0) & ~(self.close > 0)] = Status.ENDED
        status[(status == Status.ENDED) & (self.low > 0)] = Status.MISSING  # It traded above zero all day.
        status[self.is_return & np.isneginf(self.value)] = Status.ENDED
        silent = (status == Status.MISSING) | (self.is_return & flat)
        status[silent & (previous_known(np.where(silent, np.nan, status)) == Status.ENDED)] = Status.ENDED
        status[~np.logical_or.accumulate((status != Status.MISSING) & (status != Status.ENDED), axis=0)] = (
            Status.UNLISTED
        )
        return status, flat & ~(self.volume > 0)

    def relative_volume(self, t: int, j: int, days: int) -> float:
        """The day's volume over the median of so many earlier days with volume, within a quarter."""
        earlier = self.volume[max(0, t - 60) : t, j]
        earlier = earlier[earlier > 0][-days:]
        return float(self.volume[t, j] / np.median(earlier)) if len(earlier) else np.nan

    def departing_column(self, t: int, j: int) -> str | None:
        """The header behind the latest adjustment up to that day. It is not stored with the prices."""
        day = max((day for day in self._departing[j] if day <= self.dates[t].item()), default=None)
        return self._departing[j][day] if day else None

    def issue(self, t: int, j: int, kind: str, detail: str) -> Issue:
        return Issue(self.dates[t].item(), self.firms[j], kind, detail)


def peers_change(changes: Floats, firm: int) -> float:
    """The median of the other firms' changes on a day."""
    others = np.delete(changes, firm)
    others = others[np.isfinite(others)]
    return float(np.median(others)) if len(others) else 0.0
