"""Market values, shares of the system's loss and SRISK, through a monitor on simulated files."""

import numpy as np
import pandas as pd
import pytest
from support.monitors import CRASH, END, cli, configure, files_monitor, ok, quiet_market, sql
from support.planted import noise

import covarmon
from covarmon.config import Settings
from covarmon.panel.model import Panel, Status
from covarmon.panel.raw import Key, bars
from covarmon.standing.sizes import _daily_beta

pytestmark = pytest.mark.slow
SHARES = {"A": 100.0, "B": 10.0, "C": 5.0, "D": 1.0}


@pytest.fixture(scope="module")
def sized(tmp_path_factory):
    """E has no size. Values are given on Fridays only, and arrive after the first run. Equity halves on 03-31."""
    prices = quiet_market()
    folder = files_monitor(tmp_path_factory.mktemp("sized") / "m", prices)
    ok("run", "--dir", folder, "--until", "2021-05-20")
    (prices[list(SHARES)] * SHARES)[prices.index.day_of_week == 4].to_csv(folder / "market_values.csv")
    equity = pd.DataFrame([[80.0], [40.0]], pd.DatetimeIndex(["2020-12-31", "2021-03-31"], name="date"))
    (equity.dot(pd.DataFrame([SHARES]))).to_csv(folder / "equity.csv")
    (2000 + 0 * equity).dot(pd.DataFrame([SHARES])).to_csv(folder / "assets.csv")
    for kind in ("market_values", "assets", "equity"):
        configure(folder, f'[[files]]\npath = "{kind}.csv"\nkind = "{kind}"')
    configure(folder, '[data]\nmoney_unit = "EUR million"')
    ok("run", "--dir", folder)
    return folder


def on(folder, day):
    return sql(folder, "FROM firm_risk WHERE as_of = ? ORDER BY firm", day).set_index("firm")


def test_a_value_moves_with_the_price_until_the_next_is_given(sized):
    for day in ("2021-05-17", CRASH):
        values = on(sized, day)["market_value"]
        assert values[:4].to_numpy() == pytest.approx(
            (quiet_market().loc[day, list(SHARES)] * pd.Series(SHARES)).to_numpy()
        )
        assert np.isnan(values["E"])


def test_shares_and_the_weighted_mean_leave_out_an_unknown_size_and_say_so(sized):
    firms = on(sized, END)
    loss = firms["market_value"] * (1 - np.exp(-firms["mes"]))
    pd.testing.assert_series_equal(firms["system_share"], loss / loss.sum(), check_names=False)
    weighted = sql(sized, "SELECT mean_covar_weighted FROM system_risk WHERE as_of = ?", END).iloc[0, 0]
    assert weighted == pytest.approx(np.average(firms["covar"][:4], weights=firms["market_value"][:4]))
    status = " ".join(cli("status", "--dir", sized).out.split())
    assert f"A bears {firms['system_share']['A']:.0%} of the 4 sized firms'" in status
    assert (
        "The size of E is unknown" in status and f"(SRISK, EUR million) would be A {firms['srisk']['A']:,.0f}" in status
    )


def test_the_reading_lists_thin_capital(sized):
    (thinnest,) = on(sized, END).query("thin_capital == True").index
    status = " ".join(cli("status", "--dir", sized).out.split())
    assert f"Capital is thinnest at {thinnest}," in status and "(book leverage 50)" in status


def test_a_balance_sheet_counts_only_once_it_is_public(sized):
    for day, equity in (("2021-05-28", 8000), ("2021-05-31", 4000)):
        firm = on(sized, day).loc["A"]
        assert firm["price_to_book"] == pytest.approx(firm["market_value"] / equity)
        assert firm["market_leverage"] == pytest.approx(1 + (200_000 - equity) / firm["market_value"])


def test_daily_srisk_equals_the_second_opinions_on_a_day_with_given_values(sized):
    opinion = covarmon.open_monitor(sized).analyse("srisk", END).query("measure == 'srisk'").dropna(subset="firm")
    assert on(sized, END)["srisk"][:4].to_numpy() == pytest.approx(opinion["value"].to_numpy())


def test_the_daily_beta_is_against_an_index_only_once_that_covers_the_window():
    index, own = noise(600, 2).T
    returns = np.column_stack([2 * index + 0.1 * own, 2 * index - 0.1 * own])
    dates, status = pd.bdate_range("2020", periods=600), np.full((600, 2), Status.OK)
    extras = {Key("market", "INDEX"): bars(dates[300:], np.exp(index.cumsum())[300:])}
    panel = Panel(dates.to_numpy("datetime64[D]"), ("A", "B"), status, returns, returns, (), np.empty((600, 0)))
    beta = _daily_beta(panel, extras, np.ones((600, 2)), Settings())
    assert beta[[400, 599], 0] == pytest.approx([1, 2], abs=0.03)


@pytest.mark.parametrize(
    ("variable", "value", "is_refused"),
    [
        ("ANALYSES__SRISK__CAPITAL_RATIO", "0.055", True),
        ("ANALYSES__SRISK__MARKET_FALL", "0.3", True),
        ("DATA__REPORTING_LAG_DAYS", "45", True),
        ("ANALYSES__SRISK__BETA", "dcc", False),
    ],
)
def test_a_setting_behind_the_stored_srisk_is_not_changed_unnoticed(sized, monkeypatch, variable, value, is_refused):
    monkeypatch.setenv(f"COVARMON_{variable}", value)
    done = cli("check", "--dir", sized)
    assert (done.code, "covarmon restate" in done.err) == ((2, True) if is_refused else (0, False))
