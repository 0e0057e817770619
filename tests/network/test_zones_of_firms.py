"""Which time zone each firm is in, as it was known on each day."""

from pathlib import Path

import numpy as np
import pandas as pd

from covarmon.panel.model import Panel, Status
from covarmon.panel.revisions import overlay
from covarmon.panel.time_zones import zones_by_day
from covarmon.store.database import attach
from covarmon.store.inputs import load_panel, save_panel
from covarmon.store.schema import migrate


def zones(exchanges):
    exchanges = np.array(exchanges, dtype=object)
    return zones_by_day(exchanges, np.ones(exchanges.shape, dtype=bool))


def test_zones_are_numbered_in_the_order_of_closing():
    assert zones([["XNYS", "XTKS", "XLON", "XHKG", "ASEX", "XTSE"]]).tolist() == [[2, 0, 1, 0, 1, 2]]
    assert not zones([["XLON", "ASEX", "XMIL", "XOSL"]]).any()


def test_an_unknown_exchange_joins_the_largest_zone_unless_too_many_are_unknown():
    assert zones([["XLON", "XNYS", "XNYS", "XTSE", None]]).tolist() == [[0, 1, 1, 1, 1]]
    assert not zones([["XLON", "XNYS", "XNYS", None, None]]).any()


def test_a_recognised_exchange_counts_after_a_year_and_is_kept():
    found = zones([["XNYS", None]] * 50 + [["XNYS", "XHKG"]] * 100 + [["XNYS", "XPAR"]] * 150 + [["XNYS", None]])
    assert not found[:250].any() and (found[250:] == [1, 0]).all()


def panel(zones):
    dates, returns = pd.bdate_range("2024-01-01", periods=len(zones)), np.zeros((len(zones), 2))
    fields = ("A", "B"), np.full(returns.shape, Status.OK), returns, returns, (), returns[:, :0]
    return Panel(dates.to_numpy("datetime64[D]"), *fields, zones=np.array(zones))


def test_stored_zones_stay_and_days_stored_without_any_get_them():
    joined = overlay(panel([[0, 1], [0, 0]]), panel([[1, 0]] * 3))
    assert joined.panel.zones.tolist() == [[0, 1], [1, 0], [1, 0]] and joined.first_changed == 1


def test_zones_are_stored_with_the_panel():
    with attach(Path(":memory:"), "READ_WRITE") as db:
        migrate(db, Path(":memory:"))
        save_panel(db, panel([[0, 0], [1, 0], [1, 0]]), 0)
        db.execute("UPDATE internal.firm_days SET time_zone = NULL WHERE date = '2024-01-02'")  # As in an older file.
        assert load_panel(db).zones.tolist() == [[0, 0], [0, 0], [1, 0]]
