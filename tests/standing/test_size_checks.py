"""Sizes against prices, books and currencies, without a monitor."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.planted import noise

from covarmon.analyses.size_checks import check_sizes
from covarmon.config import Settings, parse_settings
from covarmon.config.money import factor, parse_unit
from covarmon.errors import InputError
from covarmon.panel.model import Panel, Status
from covarmon.panel.raw import ALL_FIRMS, Key, bars
from covarmon.sources.currencies import foreign_series, monitor_currency
from covarmon.standing.size_issues import findings

DAYS = pd.bdate_range("2020-01-01", periods=600)
FIRMS = tuple("ABCDE")
IN_FILES = Settings(files=[{"path": "values.csv", "kind": "market_values"}], data={"reporting_lag_days": 0})


def market(seed=0, fall_of_a=0.0):
    """A panel, and true sizes by kind. A's price falls by `fall_of_a`, in logs, over days 300 to 399."""
    returns = noise(len(DAYS), len(FIRMS), seed)
    returns[300:400, 0] -= fall_of_a / 100
    status = np.full(returns.shape, Status.OK)
    panel = Panel(DAYS.to_numpy("datetime64[D]"), FIRMS, status, returns, returns, (), np.empty((len(DAYS), 0)))
    equity = pd.DataFrame(1000.0, DAYS[::63], FIRMS)
    values = pd.DataFrame(1000 * np.exp(returns.cumsum(axis=0)), DAYS, FIRMS)
    return panel, {"market_values": values, "assets": 15 * equity, "equity": equity}


def checked(panel, sizes, config=IN_FILES):
    series = {Key(kind, firm): bars(f.index, f[firm]) for kind, f in sizes.items() for firm in f}
    result = check_sizes(panel, series, config)
    return result, findings(panel, result, "USD million")


def test_a_value_is_carried_with_the_price_for_400_days_and_yahoos_for_ten():
    panel, sizes = market()
    true = sizes["market_values"]
    for config, life in ((IN_FILES, 400), (Settings(), 10)):
        carried = checked(panel, {"market_values": true.iloc[[5]]}, config)[0].market_values
        is_fresh = np.isin((DAYS - DAYS[5]).days, range(life + 1))
        np.testing.assert_allclose(carried, np.where(is_fresh[:, None], true, np.nan))


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(1, 500), st.integers(1, 99), st.sampled_from([1e-6, 1e-3, 0.01, 100, 1e3]))
def test_a_stretch_in_another_unit_changes_no_value_and_is_named(seed, start, length, error):
    panel, sizes = market(seed)
    given_values = sizes["market_values"].copy()
    given_values.iloc[start : start + length, 2] *= error
    result, (found,) = checked(panel, {"market_values": given_values})
    np.testing.assert_allclose(result.market_values, sizes["market_values"])
    assert found[:4] == (DAYS[start].date(), DAYS[start + length - 1].date(), "C", "size_jump")
    assert f"a factor of {max(error, 1 / error):,.0f}." in found.detail


@pytest.mark.parametrize(
    ("kinds", "error", "advice"),
    [
        (("assets", "equity"), 1e3, '"USD thousand"` under [[files]] for the assets and the equity'),
        (("assets", "equity"), 1e6, '"USD units"` under [[files]] for the assets and the equity'),
        (("assets", "equity"), 1e-3, '"USD billion"` under [[files]] for the assets and the equity'),
        (("assets",), 1e3, '"USD thousand"` under [[files]] for the assets.'),
        (("assets",), 1e-3, '"USD billion"` under [[files]] for the assets.'),
        (("equity",), 1e3, '"USD thousand"` under [[files]] for the equity.'),
        (("equity",), 1e-3, '"USD billion"` under [[files]] for the equity.'),
    ],
)
def test_books_in_another_unit_are_withheld_and_the_advice_mends_them(kinds, error, advice):
    panel, sizes = market()
    result, (found,) = checked(panel, sizes | {kind: sizes[kind] * error for kind in kinds})
    assert np.isnan([result.assets, result.equity]).all() and np.isfinite(result.market_values).all()
    assert found.series == ALL_FIRMS and advice in found.detail
    assert factor(advice.split('"')[1], "USD million") == pytest.approx(1 / error)


@pytest.mark.parametrize("error", [1e3, 1e-3])
def test_one_firm_in_another_unit_loses_its_sizes_and_the_others_keep_theirs(error):
    panel, sizes = market()
    sizes["market_values"]["B"] *= error
    result, (found,) = checked(panel, sizes)
    known = np.isfinite([result.market_values, result.assets, result.equity])
    assert not known[:, :, 1].any() and known[:, :, [0, 2, 3, 4]].all()
    assert (found.series, found.kind) == ("B", "size_mismatch") and "1,000" in found.detail


@pytest.mark.parametrize("last_equity", [1000.0, 0.001, -500.0])
def test_a_bank_that_fails_keeps_its_figures(last_equity):
    panel, sizes = market(fall_of_a=np.log(1000))
    sizes["equity"].loc[DAYS[400] :, "A"] = last_equity
    result, found = checked(panel, sizes)
    assert not found and result.equity[-1, 0] == last_equity and result.market_values[-1, 0] < 2


def test_a_rescue_that_multiplies_the_shares_is_believed():
    panel, sizes = market(fall_of_a=np.log(500))
    sizes["market_values"].loc[DAYS[450] :, "A"] *= 150
    result, found = checked(panel, {"market_values": sizes["market_values"]})
    assert not found and result.market_values == pytest.approx(sizes["market_values"].to_numpy())


def test_the_books_show_that_the_first_value_was_the_wrong_one():
    panel, sizes = market()
    true = sizes["market_values"].copy()
    sizes["market_values"].iloc[0, 0] *= 1000
    values = checked(panel, sizes)[0].market_values
    assert np.isnan(values[0, 0]) and values[1:] == pytest.approx(true[1:].to_numpy())


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(2, 599))
def test_later_sizes_change_no_earlier_verdict(seed, days):
    panel, sizes = market(seed, fall_of_a=5)
    errors = np.random.default_rng(seed)
    sizes = {kind: f * errors.choice([1, 1e3, 1e-3], f.shape, p=[0.9, 0.05, 0.05]) for kind, f in sizes.items()}
    whole = checked(panel, sizes)[0]
    early = checked(panel.head(days), {kind: f[: DAYS[days - 1]] for kind, f in sizes.items()})[0]
    for kind in sizes:
        np.testing.assert_array_equal(getattr(whole, kind)[:days], getattr(early, kind))


@pytest.mark.parametrize(
    ("text", "unit"),
    [("USD million", ("USD", 1e6)), ("in thousands of EUR", ("EUR", 1e3)), ("€bn", ("€", 1e9)), ("USD", ("USD", 1))]
    + [("₹ crore", ("₹", 1e7)), ("USD '000", ("USD", 1e3)), ("USD milion", None), ("USD EUR", None), ("", None)],
)
def test_units_as_people_write_them(text, unit):
    assert parse_unit(text) == unit


def test_a_files_unit_must_be_known_and_needs_the_monitors():
    entry = '[[files]]\npath = "a.csv"\nkind = "assets"\nmoney_unit = "{}"'
    for unit, cause in (("USD milion", "is no unit of money"), ("USD thousand", r"under \[data\]")):
        with pytest.raises(InputError, match=cause):
            parse_settings(entry.format(unit), "test")


@pytest.mark.parametrize(
    ("marks", "money_unit", "foreign"),
    [
        (["U$", "$", "USD"], "USD million", ""),
        (["E", "€", "£"], None, "C"),
        (["E", "€", "£"], "GBP million", "AB"),
        (["$", "C$", "C$"], "$ million", ""),
        (["$", "U$", "C$"], "million", "C"),
    ],
)
def test_series_in_another_currency_than_the_monitors_are_found(marks, money_unit, foreign):
    shown = {Key("assets", firm): {mark} for firm, mark in zip("ABC", marks, strict=True)}
    assert "".join(key.name for key in foreign_series(shown, monitor_currency(shown, money_unit))) == foreign
