"""Market values and balance sheets: from Yahoo through the real yfinance on loopback, and from files."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.evenings import QUICK, Evenings, quick_monitor
from support.monitors import END, assert_same, configure, ok, quiet_market, sql, views

from covarmon.config.data import DataSettings
from covarmon.folder import Folder
from covarmon.panel.raw import Key, bars
from covarmon.sources.valuation import major_unit, market_values
from covarmon.sources.yahoo_session import connect
from covarmon.sources.yahoo_sizes import SizeFetcher
from covarmon.store.inputs import load_observations
from covarmon.store.snapshot import open_published

DAYS = pd.bdate_range("2021-01-04", periods=100)
CLOSES = quiet_market(150, crash=False)


def counts(**by_row):
    return pd.Series(list(by_row.values()), DAYS[[int(row[1:]) for row in by_row]], dtype=float)


def prices(close, split=1.0):
    return bars(DAYS, close, close, split=np.where(np.arange(100) == 50, split, 0.0))


@given(st.sampled_from([0.05, 0.1, 0.5, 1.5, 2.0, 10.0]), st.integers(30, 70), st.booleans())
@pytest.mark.slow
def test_a_split_changes_no_market_value_whenever_the_count_follows_it(ratio, switch, applied):
    reported = pd.Series(np.where(np.arange(100) < switch, 1000, 1000 * ratio), DAYS)
    close = np.where((np.arange(100) < 50) & (not applied), 20, 20 / ratio)
    np.testing.assert_allclose(market_values(reported, prices(close, ratio))[5:], 20_000)


def test_a_count_is_used_from_a_week_after_its_date():
    values = market_values(counts(r10=100, r30=120), prices(1.0))
    np.testing.assert_allclose(values.iloc[[14, 15, 34, 35]], [np.nan, 100, 100, 120])


def test_a_wild_count_is_unknown_until_the_next_confirms_it():
    values = market_values(counts(r0=100, r10=9000, r20=100, r30=300, r40=300), prices(1.0))
    np.testing.assert_allclose(values.iloc[[5, 15, 25, 35, 45]], [100, np.nan, 100, np.nan, 300])


def test_kuwaits_fils_are_thousandths_of_a_dinar():
    assert major_unit("KWF") == ("KWD", 0.001)
    close = np.where(np.arange(100) < 97, 900.0, 0.9)
    assert market_values(counts(r0=10), prices(close)).dropna().unique().tolist() == pytest.approx([9000])


def test_pence_that_turn_into_pounds_give_no_value_and_a_crash_does():
    close = np.select([np.arange(100) < 60, np.arange(100) < 90], [700, 280], 2.8)
    values = market_values(counts(r0=1), prices(close)).reindex(DAYS)
    np.testing.assert_allclose(values.iloc[[59, 60, 90]], [700, 280, np.nan])


@pytest.fixture
def vendors(web, monkeypatch):
    """A, B and E are in euros, C in pence with accounts in dollars, and D in francs, for which there is no rate."""
    served = Evenings(web, CLOSES)
    served.currencies = {"A": "EUR", "B": "EUR", "C": "GBp", "D": "CHF", "E": "EUR"}
    served.shares = {firm: pd.Series([2e9], pd.to_datetime(["2021-01-04"])) for firm in "ABCD"}
    served.sheets = {"A": [("2020-12-31", "EUR", 9e11, 5e10)], "C": [("2020-12-31", "USD", 5e11, 4e10)]}
    for symbol, rate in (("GBPEUR=X", 1.2), ("USDEUR=X", 0.8)):
        served.prices[symbol] = pd.DataFrame({"Adj Close": rate}, CLOSES.index)
    served.prices["GBPEUR=X"].loc[END] = 99  # Not yet final at the close.
    for name, value in served.environment.items():
        monkeypatch.setenv(name, value)
    return served


def stored(folder):
    with open_published(Folder.at(folder)) as db:
        series = load_observations(db, ("market_values", "assets", "equity"))
        return {key: frame["value"] for key, frame in series.items()}, db.state.money_unit


def unknown(folder):
    return dict(sql(folder, "SELECT series, detail FROM data_issues WHERE kind = 'size_unknown'").to_numpy())


@pytest.mark.slow
def test_sizes_come_in_one_currency_or_are_unknown_with_a_reason(vendors, tmp_path):
    folder = quick_monitor(tmp_path / "m", END, data="")
    ok("run", "--dir", folder)
    series, unit = stored(folder)
    assert unit == "EUR million"
    assert {key: values.iloc[-1] for key, values in series.items()} == pytest.approx(
        {
            Key("market_values", "A"): 2000 * CLOSES.loc[END, "A"],
            Key("market_values", "B"): 2000 * CLOSES.loc[END, "B"],
            Key("market_values", "C"): 2000 * CLOSES.loc[END, "C"] / 100 * 1.2,
            Key("assets", "A"): 900_000,
            Key("equity", "A"): 50_000,
            Key("assets", "C"): 400_000,
            Key("equity", "C"): 32_000,
        }
    )
    shown = sql(folder, "SELECT firm, market_value FROM firm_risk").set_index("firm")["market_value"]
    assert shown["C"] == pytest.approx(24 * CLOSES.loc[END, "C"]) and shown[["D", "E"]].isna().all()
    why = unknown(folder)
    assert set(why) == set("BDE") and "no balance sheet" in why["B"]
    assert "no rate from CHF to EUR" in why["D"] and "no recent share count" in why["E"]


@pytest.mark.slow
def test_accounts_are_fetched_weekly_and_neither_a_failure_nor_a_revision_changes_the_past(
    vendors, tmp_path, monkeypatch
):
    def requests_on(day):
        vendors.evening(day)
        before = len(vendors.web.seen("/ws/"))
        ok("run", "--dir", folder)
        return len(vendors.web.seen("/ws/")) - before

    vendors.web.routes["/beat"] = lambda request: (200, "ok")
    monkeypatch.setenv("COVARMON_MONITOR__HEARTBEAT_URL", f"{vendors.web.url}/beat")
    folder = quick_monitor(tmp_path / "m", "2021-06-02", data="")
    assert requests_on("2021-06-02") == 15 and requests_on("2021-06-08") == 0
    before = stored(folder)[0][Key("market_values", "A")]
    vendors.web.routes["/ws/fundamentals-timeseries/"] = lambda request: (429, "Too Many Requests")
    assert requests_on("2021-06-09") and "HTTP 429" in unknown(folder)["A"] and len(vendors.web.seen("/beat")) == 3
    vendors.web.routes["/ws/fundamentals-timeseries/"] = vendors.fundamentals
    vendors.shares["A"] *= 1.5
    vendors.sheets["A"] = [("2021-03-31", "EUR", 8e11, 5e10)]
    assert requests_on("2021-06-10") == 15
    series = stored(folder)[0]
    assert series[Key("assets", "A")].tolist() == [900_000, 800_000]
    pd.testing.assert_series_equal(series[Key("market_values", "A")][:-2], before)


@pytest.mark.slow
def test_sizes_change_no_stored_figure_and_give_way_to_files(vendors, tmp_path, monkeypatch):
    folder = quick_monitor(tmp_path / "m", END)
    ok("run", "--dir", folder)
    query = "SELECT as_of, firm, var, covar, delta_covar, sfi, shi FROM firm_risk ORDER BY ALL"
    before = views(folder, ["returns", "forecasts"]), sql(folder, query)
    monkeypatch.setenv("COVARMON_DATA__YAHOO_SIZES", "true")
    ok("run", "--dir", folder)
    assert stored(folder)[1] == "EUR million" and sql(folder, query).equals(before[1])
    assert_same(before[0], views(folder))
    CLOSES[["A", "B"]][-5:].to_csv(folder / "values.csv")
    configure(folder, '[[files]]\npath = "values.csv"\nkind = "market_values"')
    ok("run", "--dir", folder)
    series, unit = stored(folder)
    assert unit is None and [len(values) for values in series.values()] == [5, 5]


@pytest.mark.slow
def test_init_takes_sizes_from_files_and_sheets_with_their_unit(tmp_path):
    quarters = CLOSES[::63]
    CLOSES.to_csv(tmp_path / "prices.csv")
    (CLOSES * 10).to_csv(tmp_path / "values.csv")
    with pd.ExcelWriter(tmp_path / "books.xlsx") as book:
        (quarters * 100).to_excel(book, sheet_name="Assets")
        (quarters * 8).to_excel(book, sheet_name="Equity")
    files = {"prices": "prices.csv", "market-values": "values.csv"}
    files |= {"assets": "books.xlsx#Assets", "equity": "books.xlsx#Equity"}
    options = [part for option, name in files.items() for part in (f"--{option}", tmp_path / name)]
    ok("init", "--dir", tmp_path, "--start", END, "--money-unit", "₹ crore", *options)
    configure(tmp_path, QUICK)
    ok("run", "--dir", tmp_path)
    series, unit = stored(tmp_path)
    assert unit == "₹ crore" and len(series) == 15
    np.testing.assert_allclose(series[Key("assets", "A")] / series[Key("equity", "A")], 12.5)


def test_recorded_balance_sheets_and_a_reply_without_values(vendors, tmp_path, data):
    def accounts(name):
        body = json.loads((data / "yahoo-replies" / name).read_text())["body"]
        vendors.web.routes["/ws/fundamentals-timeseries/"] = lambda request: (
            (200, body) if "quarterly" in request.query.get("type", "") else vendors.fundamentals(request)
        )
        with connect(DataSettings(yahoo_url=vendors.web.url), Folder.at(tmp_path)) as session:
            return SizeFetcher(session, date.max).accounts("E")

    sheets = accounts("timeseries-AAPL-balance-sheet-quarterly.json").sheets
    assert sheets.loc["2024-12-31"].to_dict() == {"assets": 344_085e6, "equity": 66_758e6, "currency": "USD"}
    assert accounts("timeseries-OCDO.L-financials-quarterly.json").sheets.empty
