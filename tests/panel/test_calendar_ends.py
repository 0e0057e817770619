"""Beyond the end of an exchange's calendar, in simulated prices with made-up holidays."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from support.reading import build

from covarmon.panel import exchanges
from covarmon.panel.model import Status
from covarmon.panel.raw import bars

DAYS = pd.bdate_range("2025-01-02", "2027-03-31")
UNLISTED_HOLIDAYS = pd.to_datetime(["2027-02-08", "2027-02-09", "2027-03-10"])


def prices(exchange, seed, absent=()):
    days = DAYS[~exchanges.closed_days(exchange, DAYS.to_numpy("datetime64[D]"))[0]].difference(absent)
    return bars(days, 50 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(days)).cumsum()), volume=1e6)


@pytest.mark.parametrize("exchange", ["XBOM", "XSHG", "XSES", "XDFM", "XIDX", "XKAR"])
def test_after_the_end_a_shared_absence_is_a_holiday_and_a_lone_one_is_a_gap(exchange):
    lone = pd.Timestamp("2027-03-17")
    frames = {firm: prices("XLON", seed) for seed, firm in enumerate("CDE")}
    frames |= {"A": prices(exchange, 3, [*UNLISTED_HOLIDAYS, lone]), "B": prices(exchange, 4, UNLISTED_HOLIDAYS)}
    firms = [{"id": firm, "exchange": exchange if firm in "AB" else "XLON"} for firm in frames]
    panel = build(frames, firms=firms).panel
    status = pd.DataFrame(panel.status, pd.DatetimeIndex(panel.dates), panel.firms)
    assert (status.loc[UNLISTED_HOLIDAYS, ["A", "B"]] == Status.HOLIDAY).all(axis=None)
    assert status.loc["2027-02-10", "A"] == Status.OK and status.loc[lone, "A"] == Status.MISSING


def test_an_end_is_mentioned_shortly_before_and_ever_after():
    def remarks(day):
        return exchanges.ending_calendars(["A", "B", "C", "D"], ["XBOM", "XLON", "XBOM", None], day)

    assert remarks(date(2026, 6, 30)) == []
    (before,), (after,) = remarks(date(2026, 12, 18)), remarks(date(2027, 1, 4))
    assert "XBOM (A, C) ends on 2026-12-31" in before and "XBOM (A, C) ended on 2026-12-31" in after
