"""The cleaning on real holidays and real crashes."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from support.reading import build, price_ratios, read_raw

from covarmon.panel.model import Status

GLOBAL = {
    "XNYS": "JPM GS MS C BAC WFC",
    "XTSE": "RY",
    "XLON": "BARC HSBA NWG",
    "XPAR": "BNP ACA GLE",
    "XETR": "DBK",
    "XMIL": "UCG",
    "XMAD": "SAN",
    "XSWX": "CSGN UBSG",
}


def gaps(built):
    return sorted((str(issue.date), issue.series) for issue in built.issues if issue.kind == "gap")


def test_global_banks_lose_no_return_to_a_holiday(data):
    raw = read_raw(data / "global-18/prices.csv")
    firms = [{"id": firm, "exchange": exchange} for exchange, names in GLOBAL.items() for firm in names.split()]
    built = build(raw, firms=firms)
    assert gaps(built) == [("2023-07-17", "DBK")]
    assert exchange_calendars.get_calendar("XETR", start="2023-07-03", end="2023-07-31").is_session("2023-07-14")
    lost = {
        key.name: frame["value"].count() - 1 - price_ratios(built)[key.name].count()
        for key, frame in raw.series.items()
    }
    assert {firm: days for firm, days in lost.items() if days} == {"DBK": 1}
    # With no exchange named, the third day of the data is too early to know that Madrid was closed.
    unnamed = build(raw)
    assert gaps(unnamed) == [("2004-01-07", "SAN"), ("2023-07-17", "DBK")]
    assert [issue.kind for issue in unnamed.issues].count("time_zones") == 1


def test_european_banks_lose_returns_only_where_their_exchange_was_open(data):
    built = build(read_raw(data / "eu-banks"))
    assert {day for day, _ in gaps(built)} == {"2017-07-12", "2017-09-04", "2018-09-21"}
    assert "time_zones" not in {issue.kind for issue in built.issues}


@pytest.mark.parametrize(
    ("path", "crash"), [("us-2008", ("2008-09-15", "LEH")), ("us-2023/prices.csv", ("2023-03-09", "SIVB"))]
)
def test_no_real_crash_is_excluded_or_in_doubt(data, path, crash):
    """The first set has false splits before 2002."""
    built = build(read_raw(data / path))
    assert not (built.panel.status[built.panel.dates >= np.datetime64("2002")] == Status.EXCLUDED).any()
    assert {firm for day, firm in built.panel.doubts if day.year >= 2002} <= {"ABK"}, "it flips between two cents"
    assert price_ratios(built).loc[pd.Timestamp(crash[0]), crash[1]] < 0.4
