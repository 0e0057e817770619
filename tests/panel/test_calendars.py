"""Holidays, closures and time zones, in simulated prices on real exchanges' trading days."""

from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from support.reading import build, kinds, price_ratios

from covarmon.errors import InputError
from covarmon.panel import exchanges
from covarmon.panel.model import Status
from covarmon.panel.raw import bars
from covarmon.panel.revisions import overlay


@cache
def sessions(exchange):
    return exchange_calendars.get_calendar(exchange, start="2019-01-02", end="2020-12-31").sessions


def market(**days_of):
    rng = np.random.default_rng(0)
    return {
        firm: bars(days, 50 * np.exp(rng.normal(0, 0.01, len(days)).cumsum()), volume=1e6)
        for firm, days in days_of.items()
    }


def on_exchanges(**exchange_of):
    return market(**{firm: sessions(exchange) for firm, exchange in exchange_of.items()})


def assert_every_return(built, frames):
    for firm, frame in frames.items():
        found = price_ratios(built)[firm].dropna()
        pd.testing.assert_series_equal(
            found, (frame["value"] / frame["value"].shift()).dropna(), check_names=False, check_freq=False
        )


@pytest.mark.parametrize("exchange", ["XNYS", "XLON", "XTKS", "XSHG"])
@pytest.mark.slow
def test_holidays_agree_with_the_librarys_schedule(exchange):
    days = pd.date_range("2019-01-02", "2020-12-31")
    closed, covered = exchanges.closed_days(exchange, days.to_numpy("datetime64[D]"))
    assert covered.all() and list(days[~closed]) == list(sessions(exchange))


def test_every_calendar_loads_and_one_that_has_run_out_explains_nothing():
    days = np.array(["2024-01-01", "2150-01-03"], dtype="datetime64[D]")
    for exchange in exchanges.CANDIDATES:
        assert exchanges.closed_days(exchange, days[:1])[1].all() and 0 < exchanges.closing_hour(exchange) < 24
    assert not np.any(exchanges.closed_days("XBOM", days[1:]))
    with pytest.raises(InputError, match="XLON"):
        build(market(A=sessions("XLON"), B=sessions("XLON")), firms=[{"id": "A", "exchange": "London"}])


@pytest.mark.parametrize("told", ["by symbol", "by setting", "by the data"])
def test_no_return_is_lost_to_a_holiday_and_regions_are_noted(told):
    exchange_of = {"A": "XNYS", "B": "XNYS", "C": "XLON", "D": "XLON", "E": "XETR", "F": "XETR", "G": "XETR"}
    suffixes = {"XNYS": "", "XLON": ".L", "XETR": ".DE"}
    firms = [
        {"id": firm} | {"by symbol": {"symbol": firm + suffixes[code]}, "by setting": {"exchange": code}}.get(told, {})
        for firm, code in exchange_of.items()
    ]
    frames = on_exchanges(**exchange_of)
    built = build(frames, firms=firms)
    assert_every_return(built, frames)
    assert built.panel.priced.all() and kinds(built) == [("all firms", "time_zones")]
    assert "A, B close up to 4.5 hours after" in built.issues[0].detail


def test_christmas_eve_does_not_wait_for_closed_exchanges_and_a_gap_is_still_a_gap():
    frames = on_exchanges(**{"A.PA": "XPAR", "B.PA": "XPAR", "C.MC": "XMAD", "D.DE": "XETR", "E.MI": "XMIL"})
    frames["D.DE"] = frames["D.DE"].drop(pd.Timestamp("2020-06-10"))
    built = build({firm: frame[:"2020-12-24"] for firm, frame in frames.items()})
    assert str(built.panel.dates[-1]) == "2020-12-24" and not built.waiting
    assert built.panel.status[-1].tolist() == [Status.OK] * 3 + [Status.HOLIDAY] * 2
    assert kinds(built) == [("D.DE", "gap"), ("D.DE", "missing")]


def test_a_holiday_does_not_interrupt_a_halt():
    frames = on_exchanges(**{"A.L": "XLON", "B.PA": "XPAR", "C.PA": "XPAR"})
    frames["A.L"] = frames["A.L"][:"2020-05-20"]
    assert not build(frames).panel.priced[np.searchsorted(sessions("XPAR"), "2020-05-22") + 5 :, 0].any()


def test_a_price_carried_over_a_holiday_is_no_return():
    frames = on_exchanges(A="XNYS", B="XPAR", C="XPAR")
    weekdays = pd.bdate_range("2019-01-02", "2020-12-31")
    ratios = price_ratios(
        build({f: bars(weekdays, frame["value"].reindex(weekdays).ffill()) for f, frame in frames.items()})
    )
    assert ratios["A"]["2020"].count() == len(frames["A"].loc["2020"])
    assert not (ratios["A"]["2020"] == 1).any()


def test_without_a_calendar_firms_that_are_always_absent_together_are_on_holiday():
    weekdays = pd.bdate_range("2019-01-02", periods=400)
    local = weekdays.delete(range(203, 400, 30))
    built = build(market(A=weekdays, B=weekdays, C=weekdays, D=local, E=local))
    assert [Status(code).name for code in built.panel.status[203::30, 4]] == ["MISSING"] * 3 + ["HOLIDAY"] * 4


@pytest.mark.parametrize("suffix", [".SS", ""])
def test_the_day_after_chinas_new_year_has_its_return(suffix):
    frames = on_exchanges(**{f"{firm}{suffix}": "XSHG" for firm in "ABC"})
    built = build(frames)
    assert_every_return(built, frames)
    assert built.issues == []


def test_a_week_without_prices_is_a_closure_unless_a_calendar_says_that_the_market_was_open():
    days = pd.bdate_range("2019-01-02", periods=400).delete(range(300, 306))
    assert kinds(build(market(A=days, B=days))) == [("all firms", "closure")]
    assert kinds(build(market(**{"A.L": days, "B.L": days}))) == [("A.L", "gap"), ("B.L", "gap")]


def test_a_day_with_volumes_and_no_prices_is_a_gap():
    frames = on_exchanges(A="XNYS", B="XNYS", C="XNYS")
    for frame in frames.values():
        frame.loc["2020-06-10", "value"] = np.nan
    assert price_ratios(build(frames)).loc["2020-06-10":"2020-06-12"].count(axis=1).tolist() == [0, 3]


def test_days_that_were_stored_with_holidays_as_gaps_stay_as_they_are():
    fresh = build(on_exchanges(A="XNYS", B="XNYS", C="XLON", D="XLON")).panel
    stored, holiday = build(on_exchanges(A="XNYS", B="XNYS", C="XLON", D="XLON")).panel, fresh.status == Status.HOLIDAY
    after = np.roll(holiday, 1, axis=0) & ~holiday
    stored.status[holiday], stored.status[after], stored.returns[after] = Status.MISSING, Status.RESUMED, np.nan
    joined = overlay(stored, fresh)
    assert after.any() and joined.revisions == []
    np.testing.assert_array_equal(joined.panel.returns, stored.returns)


def test_later_days_change_no_earlier_holiday():
    frames = on_exchanges(A="XNYS", B="XNYS", C="XLON", D="XETR", E="XETR", F="XTKS")
    whole = build(frames).panel
    for last in ("2019-01-21", "2019-05-01", "2019-12-26", "2020-05-25"):
        part = build({firm: frame[:last] for firm, frame in frames.items()}).panel
        np.testing.assert_array_equal(part.status, whole.status[: len(part.dates)])
