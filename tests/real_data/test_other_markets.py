"""The same defaults on failing banks, five calendars, bad ticks and many firms."""

import json

import numpy as np
import pandas as pd
import pytest
from support.monitors import configure, ok, one, sql

import covarmon
from covarmon.analyses import METHODS
from covarmon.config.model import NetworkSettings
from covarmon.models.neural import fit_networks
from covarmon.models.window import History
from covarmon.sources.files import read_wide


def monitor(folder, *options, extra="", until=None):
    ok("init", "--dir", folder, *options)
    configure(folder, extra)
    ok("run", "--dir", folder, *(["--until", until] if until else []))
    return folder


def breach_rate(folder, model):
    return one(folder, "SELECT avg((next_loss > loss_quantile)::INT) FROM forecasts WHERE model = ?", model)


def test_european_banks_across_five_calendars(data, tmp_path):
    folder = monitor(
        tmp_path,
        "--prices",
        data / "eu-banks",
        "--macro",
        data / "market/VSTOXX.csv",
        "--market",
        data / "market/STOXX50E.csv",
    )
    assert 0.035 <= breach_rate(folder, "conditional_neural") <= 0.065 and 0.035 <= breach_rate(folder, "var") <= 0.065
    assert one(folder, "SELECT count(*) FROM system_risk WHERE n_firms < 10") < 15
    pairs = sql(
        folder,
        "SELECT count(*) = 2 AND min(community) = max(community) FROM communities WHERE as_of = '2020-12-30' "
        "GROUP BY split_part(firm, '.', 2)",
    )
    assert pairs.iloc[:, 0].sum() >= 4
    assert set(sql(folder, "SELECT firm FROM alerts WHERE rule = 'data_missing'")["firm"]) == {"GLE.PA"}


def test_a_one_percent_tail_and_a_short_window_are_backtested(data, tmp_path):
    folder = monitor(
        tmp_path, "--prices", data / "eu-banks", "--start", "2018-06-01", extra="[model]\ntail = 0.01\nwindow = 126"
    )
    results = covarmon.open_monitor(folder).backtest().query("firm == '(all)'").set_index("model")
    assert (results["tail"] == 0.01).all() and results["breach_rate"][["var", "conditional_neural"]].between(
        0.004, 0.025
    ).all()


@pytest.mark.parametrize(("sources", "every"), [(("us-gsib", "us-regional"), 9), (("us-100/returns.csv",), 19)])
def test_breaches_stay_near_the_tail_with_many_firms(data, sources, every):
    """On a sample of days; benchmarks/accuracy.py runs them all."""
    if len(sources) == 1:
        returns = read_wide(data / sources[0], "returns")
    else:
        returns = np.log(
            pd.concat([read_wide(data / name, "prices") for name in sources], axis=1).drop(columns=["CFG", "WAL"])
        ).diff()["2002":]
    history, breaches = History.build(tuple(returns), returns.to_numpy(), np.empty((len(returns), 0)), 0.94), []
    for day in range(270, len(returns) - 1, every):
        window = history.window(day, 250)
        fitted = fit_networks(window, history.firms, NetworkSettings(), 0.05, 1)
        breaches.append(
            history.returns[day + 1]
            < fitted.evaluate(history.others_next_day(day), window.next_volatility, window.next_state)[0]
        )
    assert 0.035 <= np.mean(breaches) <= 0.065


def test_indian_bad_ticks_are_excluded_and_reported(data, tmp_path):
    folder = monitor(tmp_path, "--prices", data / "india-sample", "--start", "2020-03-02")
    assert (
        one(folder, "SELECT max(abs(log_return)) FROM returns WHERE firm = 'HDFCBANK.NS' AND year(date) = 2009") < 0.2
    )
    assert (
        one(
            folder,
            "SELECT count(*) FROM returns WHERE firm = 'FEDERALBNK.NS' AND date BETWEEN '2001-09-01' AND '2002-08-12'",
        )
        == 0
    )
    assert one(folder, "SELECT max(abs(log_return)) FROM returns") < 0.4
    issues = sql(folder, "SELECT date::VARCHAR AS day, series, kind FROM data_issues")
    assert set(issues.query("series == 'HDFCBANK.NS' and kind == 'no_volume'")["day"]) == {"2009-04-30", "2009-10-13"}
    assert len(issues.query("series == 'FEDERALBNK.NS' and kind == 'invalid_price'")) == 260


@pytest.fixture(scope="module")
def financials(data, tmp_path_factory):
    book = data / "us-financials.xlsx"
    extra = (
        f"[data]\nreporting_lag_days = 0\n[analyses.forest]\ntrees = 10\n[[files]]\npath = '{book}'\nkind = "
        "'market'\ncolumns = ['SP500']\n"
    )
    for kind, sheet in (("market_values", "Capitalizations"), ("assets", "Assets"), ("equity", "Equity")):
        extra += f"[[files]]\npath = '{book}'\nkind = '{kind}'\nsheet = '{sheet}'\n"
    options = (
        "--prices",
        book,
        "--sheet",
        "Shares",
        "--exclude",
        "SP500",
        "--macro",
        f"{book}#State Variables",
        "--start",
        "2008-08-01",
    )
    return monitor(tmp_path_factory.mktemp("financials"), *options, extra=extra, until="2008-10-31")


def test_lehman_ends_and_its_last_fall_stays(financials):
    last = sql(
        financials, "SELECT date::VARCHAR, exp(log_return) FROM returns WHERE firm = 'LEH' ORDER BY date DESC"
    ).iloc[0]
    assert last.tolist() == ["2008-09-15", pytest.approx(0.21 / 3.65)]
    before, after = sql(
        financials, "FROM system_risk WHERE as_of IN ('2008-09-15', '2008-09-16') ORDER BY 1"
    ).itertuples()
    assert (before.n_firms, after.n_firms) == (20, 19) and after.snri < 0.6 * before.snri
    assert after.snri_comparable > 0.9 * before.snri_comparable
    assert (
        one(
            financials,
            "SELECT count(*) FROM alerts WHERE firm = 'LEH' AND event = 'resolved' AND as_of >= '2008-09-15'",
        )
        == 0
    )


def test_the_srisk_ranking_before_lehman(financials):
    table = (
        covarmon.open_monitor(financials)
        .analyse("srisk", "2008-08-29")
        .query("measure == 'srisk'")
        .dropna(subset="firm")
        .nlargest(9, "value")
    )
    expected = {"C": 128, "JPM": 84, "BAC": 79, "FMCC": 68, "FNMA": 66, "MS": 66, "GS": 59, "AIG": 58, "LEH": 47}
    assert list(table["firm"]) == list(expected)
    np.testing.assert_allclose(table["value"] / 1000, list(expected.values()), atol=1)


@pytest.mark.parametrize("method", METHODS)
def test_each_second_opinion_runs_on_the_workbook(financials, method):
    rows = pd.DataFrame(json.loads(ok("analyse", method, "--dir", financials, "--format", "json").out))
    assert rows["firm"].nunique() == 19 and METHODS[method].firm_measure in {"", *rows["measure"]}
