"""The real yfinance and fredapi against loopback servers."""

import json
import sqlite3
import time
from contextlib import closing
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from support import warm
from support.monitors import CRASH, END, assert_same, cli, configure, ok, one, quiet_market, sql, views
from support.servers import Vendors, chart_reply

from covarmon import clock
from covarmon.config import Settings, parse_settings, template
from covarmon.folder import Folder
from covarmon.panel.raw import Key
from covarmon.processes import free_port
from covarmon.sources import fred, yahoo

PRICES = quiet_market(520)
YESTERDAY = "2021-06-10"


@pytest.fixture
def vendors(web, monkeypatch):
    served = Vendors(web)
    served.prices = {
        firm: pd.DataFrame({"Adj Close": PRICES[firm], "Close": PRICES[firm], "Volume": 1e6}) for firm in PRICES
    }
    served.macro = {"SPREAD": pd.Series(np.arange(520) / 100, PRICES.index)}
    for name, value in served.environment.items():
        monkeypatch.setenv(name, value)
    return served


@pytest.fixture
def monitor(vendors, tmp_path):
    firms = "".join(f'[[firms]]\nid = "{firm}"\nsymbol = "{firm}"\n' for firm in PRICES)
    state = '[[state]]\nname = "spread"\nsource = "fred"\nsymbol = "SPREAD"\nlag_days = 1\n'
    (tmp_path / "covarmon.toml").write_text(
        f"[monitor]\nstart = 2021-06-07\n[data]\nyahoo_sizes = false\n{firms}{state}"
    )
    return tmp_path


def issues(folder, series):
    return set(sql(folder, "SELECT kind FROM data_issues WHERE series = ?", series)["kind"])


def last_return(folder, firm="A"):
    found = sql(folder, "SELECT log_return FROM returns WHERE firm = ? AND date = ?", firm, END)
    return found.iloc[0, 0] if len(found) else None


def fetched(tmp_path, symbol="A", **data):
    raw = yahoo.fetch(Settings(firms=[{"id": "A", "symbol": symbol}], data=data), Folder.at(tmp_path))
    return raw.series.get(Key("prices", "A"), raw.failed.get(Key("prices", "A")))


def test_a_dividend_rescales_history_without_a_false_return_or_revision(monitor, vendors):
    ok("run", "--dir", monitor, "--until", YESTERDAY)
    vendors.prices["A"]["Adj Close"] *= 0.98
    ok("run", "--dir", monitor)
    assert last_return(monitor) == pytest.approx(np.log(PRICES["A"]).diff().iloc[-1])
    assert one(monitor, "SELECT count(*) FROM revisions") == 0


def test_a_one_bar_reply_keeps_the_history(monitor, vendors):
    ok("run", "--dir", monitor, "--until", YESTERDAY)
    vendors.prices["A"] = vendors.prices["A"][-1:]
    assert "no longer gives 519" in ok("run", "--dir", monitor).err
    assert one(monitor, "SELECT count(*) FROM returns WHERE firm = 'A'") == 518
    assert "history_kept" in issues(monitor, "A") and last_return(monitor) is None


def test_one_bar_replies_day_after_day_raise_an_alert(monitor, vendors):
    ok("run", "--dir", monitor, "--until", "2021-06-08")
    whole = vendors.prices["A"]
    for day in ("2021-06-09", YESTERDAY, END):
        vendors.prices["A"] = whole[day:day]
        printed = ok("run", "--dir", monitor, "--until", day).out
        assert "unknown, not low" in " ".join(printed.split())
    assert "A has no usable price" in printed


def test_a_firm_that_has_left_keeps_its_past_without_its_symbol(monitor, vendors):
    ok("run", "--dir", monitor)
    config = monitor / "covarmon.toml"
    config.write_text(config.read_text().replace('symbol = "A"', f"until = {YESTERDAY}"))
    ok("restate", "--dir", monitor, "--from", "2021-06-07")
    assert one(monitor, "SELECT count(*) FROM firm_risk WHERE firm = 'A'") == 4


def test_a_last_bar_without_a_close_waits(monitor, vendors):
    complete = vendors.prices["A"].copy()
    vendors.prices["A"].loc[END, ["Adj Close", "Close"]] = np.nan
    ok("run", "--dir", monitor)
    assert last_return(monitor) is None and last_return(monitor, "B") is not None
    before = views(monitor, ["system_risk"])
    vendors.prices["A"] = complete
    assert "arrived late" in ok("run", "--dir", monitor).err
    assert last_return(monitor) == pytest.approx(np.log(PRICES["A"]).diff().iloc[-1])
    assert_same(before, views(monitor, ["system_risk"]))


def test_a_dividend_on_a_day_with_no_bar_gives_no_two_day_return(monitor, vendors):
    stamp = int(pd.Timestamp(f"{YESTERDAY} 09:30", tz="America/New_York").timestamp())
    reply = chart_reply(
        "A", vendors.prices["A"].drop(YESTERDAY), events={"dividends": {stamp: {"amount": 1, "date": stamp}}}
    )
    vendors.prices["A"] = lambda: (200, reply)
    ok("run", "--dir", monitor)
    assert one(monitor, "SELECT max(date) FROM returns WHERE firm = 'A'") == pd.Timestamp("2021-06-09")
    assert issues(monitor, "A") == {"missing", "gap", "dividend_applied"}


def test_the_last_day_twice_and_a_future_null_row_give_one_row(vendors, tmp_path):
    frame = vendors.prices["A"]
    vendors.prices["A"] = pd.concat(
        [frame, frame[-1:], pd.DataFrame(np.nan, pd.to_datetime(["2099-01-05"]), frame.columns)]
    )
    np.testing.assert_allclose(fetched(tmp_path)["value"], PRICES["A"])


def test_a_split_adjustment_that_comes_and_goes_is_no_loss(monitor, vendors):
    ok("run", "--dir", monitor, "--until", "2021-06-09")
    before, right = views(monitor, ["returns"]), vendors.prices["A"].copy()
    vendors.prices["A"].loc[:"2021-06-04", ["Adj Close", "Close"]] *= 2
    assert "restate --from 2021-06-07" in ok("run", "--dir", monitor, "--until", YESTERDAY).err
    vendors.prices["A"] = right
    ok("run", "--dir", monitor)
    assert_same(before, {"returns": sql(monitor, "FROM returns WHERE date <= '2021-06-09' ORDER BY ALL")})
    assert "revision" in issues(monitor, "A") and one(monitor, "SELECT count(*) FROM alerts WHERE firm = 'A'") == 0


def test_a_real_fall_on_heavy_volume_is_kept_and_alerted(monitor, vendors):
    vendors.prices["A"].loc[END] = [0.4 * PRICES["A"].iloc[-2]] * 2 + [4e7]
    assert "A fell 60%" in ok("run", "--dir", monitor).out
    assert last_return(monitor) == pytest.approx(np.log(0.4))


@pytest.mark.parametrize("status", [429, 503])
def test_a_passing_error_is_retried(vendors, tmp_path, status):
    replies = iter([(status, "Too Many Requests" if status == 429 else "Unavailable")] * 2)
    vendors.prices["FLAKY"] = lambda: next(replies, (200, chart_reply("FLAKY", vendors.prices["A"])))
    assert len(fetched(tmp_path, "FLAKY")) == 520


def test_an_unknown_symbol_is_named_and_the_rest_goes_on(monitor, vendors):
    del vendors.prices["A"], vendors.macro["SPREAD"]
    warnings = ok("run", "--dir", monitor).err
    assert "A: Yahoo has no prices" in warnings and "spread: FRED" in warnings
    assert one(monitor, "SELECT max(n_firms) FROM system_risk") == 4
    assert issues(monitor, "A") == issues(monitor, "spread") == {"fetch_failed"}


def test_a_limit_on_all_symbols_fails_and_leaves_the_results(monitor, vendors):
    ok("run", "--dir", monitor, "--until", YESTERDAY)
    before = views(monitor)
    vendors.prices = dict.fromkeys(PRICES, lambda: (429, "Too Many Requests"))
    done = cli("run", "--dir", monitor)
    assert done.code == 1 and "HTTP 429" in done.err
    assert_same(before, views(monitor))


def test_with_no_network_the_default_preset_says_so_and_points_to_the_demo(vendors, tmp_path, monkeypatch):
    monkeypatch.setenv("COVARMON_DATA__YAHOO_URL", f"http://127.0.0.1:{free_port()}")
    ok("init", "--dir", tmp_path)
    done = cli("run", "--dir", tmp_path)
    assert done.code == 1 and "cannot be reached" in done.err and "covarmon demo" in done.err


def test_a_slow_vendor_times_out(vendors, tmp_path, monkeypatch):
    vendors.prices["SLOW"] = vendors.web.routes["/fred/series/observations"] = lambda *_: time.sleep(3)
    assert "in time" in fetched(tmp_path, "SLOW", timeout_seconds=0.2, attempts=1)
    monkeypatch.setenv("FRED_API_KEY", vendors.key)
    settings = Settings(
        state=[{"name": "s", "source": "fred", "symbol": "SPREAD"}], data={"timeout_seconds": 0.2, "attempts": 1}
    )
    assert "in time" in fred.fetch(settings, Folder.at(tmp_path)).failed[Key("macro", "s")]


def test_a_locked_cache_is_named_and_the_next_run_recovers(monitor, vendors, monkeypatch):
    """In processes of their own, since yfinance opens its cache once."""
    monkeypatch.setenv("COVARMON_DATA__ATTEMPTS", "1")

    def run():
        return warm.python(warm.CLI, "check", "--dir", monitor)

    assert run().returncode == 0
    vendors.prices["NEW"] = vendors.prices["A"].set_axis(vendors.prices["A"].index[::-1]).sort_index()
    configure(monitor, '[[firms]]\nid = "NEW"\nsymbol = "NEW"')
    with closing(sqlite3.connect(monitor / "state" / "yahoo" / "tkr-tz.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        assert "NEW: yfinance's cache in state/yahoo is locked" in run().stderr
    assert "NEW" in run().stdout


def test_an_indian_bar_keeps_its_date_and_an_unfinished_one_is_dropped(vendors, tmp_path, monkeypatch):
    vendors.prices["A.NS"] = lambda: (200, chart_reply("A.NS", vendors.prices["A"], "Asia/Kolkata"))
    assert list(fetched(tmp_path, "A.NS").index) == list(PRICES.index)
    for hour, last in ((19, YESTERDAY), (21, END)):  # New York closes at 20:00 UTC in June.
        monkeypatch.setattr(clock, "utc_now", lambda hour=hour: datetime(2021, 6, 11, hour))
        assert fetched(tmp_path).index[-1] == pd.Timestamp(last)


@pytest.mark.parametrize("with_key", [True, False])
def test_fred_with_and_without_a_key_respects_the_lag(monitor, vendors, monkeypatch, with_key):
    monkeypatch.setenv("FRED_API_KEY", vendors.key * with_key)
    vendors.macro["SPREAD"][CRASH] = np.nan
    ok("run", "--dir", monitor)
    assert bool(vendors.web.seen("/fred/")) == with_key != bool(vendors.web.seen("/fredgraph"))
    assert one(monitor, "SELECT value FROM state_variables WHERE date = ?", END) == vendors.macro["SPREAD"][YESTERDAY]


def test_a_wrong_key_is_named_and_never_shown_or_stored(monitor, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "secret0wrong0key")
    done = ok("run", "--dir", monitor)
    assert "does not accept FRED_API_KEY" in done.err and "secret0" not in done.err
    assert b"secret0" not in (monitor / "covarmon.duckdb").read_bytes()


def test_a_stale_series_is_named_and_one_that_starts_late_shortens_nothing(monitor, vendors):
    vendors.macro["LATE"], vendors.macro["SPREAD"] = vendors.macro["SPREAD"][-3:], vendors.macro["SPREAD"][:-12]
    configure(monitor, '[[state]]\nname = "late"\nsource = "fred"\nsymbol = "LATE"')
    assert "Stale, and left out of the models on 2021-06-11: spread" in ok("run", "--dir", monitor).err
    assert one(monitor, "SELECT count(covar) FROM firm_risk") == 25
    assert one(monitor, "SELECT rule FROM alerts WHERE firm IS NULL AND rule LIKE 'data%'") == "data_stale"


def test_recorded_replies(vendors, tmp_path, data):
    for path in sorted((data / "yahoo-replies").glob("chart-*")):
        reply, symbol = json.loads(path.read_text()), path.name.split("-")[1]
        vendors.prices[symbol] = lambda reply=reply: (reply["status"], reply["body"])
        found = fetched(tmp_path, symbol)
        if reply["status"] != 200:
            assert f"no prices for {symbol}" in found
            continue
        result = reply["body"]["chart"]["result"][0]
        np.testing.assert_allclose(
            found["value"], np.array(result["indicators"]["adjclose"][0]["adjclose"], dtype=float)
        )
        assert (found["split"] > 0).sum() == len(result.get("events", {}).get("splits", {}))
        assert found.index[0].date() == date.fromtimestamp(result["timestamp"][0] + result["meta"]["gmtoffset"])


@pytest.mark.parametrize(("preset", "firms"), [("us-gsib", 8), ("us-banks", 22), ("india", 26), ("europe", 23)])
def test_presets_are_complete(preset, firms):
    settings = parse_settings(template.preset_text(preset), preset)
    assert len({firm.symbol for firm in settings.firms}) == firms and len(settings.state) >= 3
    assert all(firm.name and firm.group for firm in settings.firms)
    minute, hour = map(int, settings.monitor.schedule.split()[:2])
    assert (hour, minute) > (settings.monitor.close.hour + 1, settings.monitor.close.minute)
