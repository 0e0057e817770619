"""A vendor that limits requests, a symbol that always fails, and a state series without its newest value."""

import shutil
import stat

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.evenings import Evenings, quick_monitor
from support.monitors import cli, configure, ok, one, quiet_market, sql
from support.servers import Vendors, WebServer

from covarmon.config import Settings
from covarmon.config.data import DataSettings, Timing
from covarmon.folder import Folder
from covarmon.panel.model import Panel
from covarmon.panel.raw import Key, Raw, bars
from covarmon.sources import vendor, yahoo
from covarmon.stages.carried import carried_forward

DAYS = ("2021-06-08", "2021-06-09", "2021-06-10", "2021-06-11")


@pytest.mark.slow
def test_after_a_rate_limit_the_pass_stops(web, tmp_path):
    vendors, symbols = Vendors(web), [f"S{number:02}" for number in range(80)]
    vendors.prices = dict.fromkeys(symbols, quiet_market(30, crash=False)[["A"]].set_axis(["Adj Close"], axis=1))
    answered, refused = web.routes, []

    def limit_from_the_twentieth(request):
        if refused or request.path.endswith(symbols[19]):
            refused.append(request.path)
            return 429, "Too Many Requests"
        return next((f(request) for start, f in answered.items() if request.path.startswith(start)), (404, ""))

    web.routes = {"/": limit_from_the_twentieth}
    firms = [{"id": symbol, "symbol": symbol} for symbol in symbols]
    raw = yahoo.fetch(Settings(firms=firms, data={"yahoo_url": web.url, "backoff_seconds": 0}), Folder.at(tmp_path))
    assert len(raw.series) == 19 and len(raw.passing) == 61 and all("429" in cause for cause in raw.failed.values())
    assert {path[-3:] for path in refused if "/chart/" in path} == set(symbols[18:22])
    assert len(refused) < 80, "yfinance makes several requests of each try"
    assert stat.S_IMODE((tmp_path / "state").stat().st_mode) == 0o700


@given(st.lists(st.booleans(), max_size=30))
def test_symbols_that_always_fail_keep_no_other_from_being_fetched(broken):
    def download(symbol):
        if symbol == "broken":
            raise vendor.Unavailable("HTTP 500")
        return pd.DataFrame()

    symbols = {Key("prices", str(k)): "broken" if flag else "good" for k, flag in enumerate([*broken, False])}
    raw = vendor.fetch_each(symbols, download, DataSettings(attempts=1))
    assert set(raw.series) == {key for key, symbol in symbols.items() if symbol == "good"}


def carried(values, **timing):
    days = pd.bdate_range("2021-06-01", "2021-06-11").to_numpy("datetime64[D]")
    nothing, key = np.empty((len(days), 0)), Key("macro", "X")
    panel = Panel(days, (), nothing, nothing, nothing, ("X",), np.ones((len(days), 1)))
    raw = Raw({key: bars(values, 1.0)}, {key: Timing(**timing)})
    return [(str(issue.date), issue.detail) for issue in carried_forward(raw, panel)]


def test_only_a_daily_value_that_is_due_counts_as_carried():
    to_thursday = pd.bdate_range("2021-05-03", "2021-06-10")
    assert carried(to_thursday) == [
        ("2021-06-11", "X has no value for 2021-06-11, so the models use that of 2021-06-10.")
    ]
    assert carried(to_thursday, lag_days=1) == []
    assert [day for day, _ in carried(to_thursday.drop("2021-06-04"), lag_days=1)] == ["2021-06-07"]
    assert carried(pd.date_range("2021-01-01", "2021-06-11", freq="W-WED")) == []


@pytest.fixture(scope="module")
def served():
    with WebServer() as web, pytest.MonkeyPatch.context() as patch:
        vendors = Evenings(web, quiet_market(100, "ABCDEF", crash=False))
        for name, value in vendors.environment.items():
            patch.setenv(name, value)
        yield vendors


@pytest.fixture(scope="module")
def without_e(served, tmp_path_factory):
    """A monitor that has never had E, whose symbol answers HTTP 500."""
    folder = tmp_path_factory.mktemp("failing") / "m"
    quick_monitor(folder, DAYS[0], data="yahoo_sizes = false\npatience_days = 0")
    served.evening(DAYS[1], E=500)
    ok("run", "--dir", folder)
    return folder


@pytest.fixture
def folder(without_e, tmp_path):
    return shutil.copytree(without_e, tmp_path / "m")


@pytest.mark.slow
def test_a_symbol_that_always_fails_blocks_no_change_of_setting(served, folder, monkeypatch):
    served.evening(DAYS[2], E=500, D=500)
    monkeypatch.setenv("COVARMON_MODEL__TAIL", "0.1")
    assert "E: Yahoo had a server error" in ok("restate", "--dir", folder).err
    assert one(folder, "SELECT min(n_firms) FROM system_risk") == 4
    served.evening(DAYS[2], E=500)
    assert "Estimated 1 day" in ok("run", "--dir", folder).err


@pytest.mark.slow
def test_a_restatement_waits_for_a_new_firm_unless_it_has_left(served, folder):
    served.evening(DAYS[1], E=500, F=500)
    configure(folder, '[[firms]]\nid = "F"\nsymbol = "F"')
    done = cli("restate", "--dir", folder)
    assert done.code == 1 and "F: Yahoo" in done.err and "remove it" in done.err and "E, F" not in done.err
    configure(folder, "until = 2021-01-04")
    ok("restate", "--dir", folder)


@pytest.mark.slow
def test_a_null_bar_of_the_vix_is_on_record(served, folder):
    served.evening(DAYS[2], E=500, VIX="null")
    sentence = f"VIX has no value for {DAYS[2]}, so the models use that of {DAYS[1]}."
    done = ok("run", "--dir", folder)
    assert sentence in done.err and "value of VIX is missing" in " ".join(
        done.out.partition("What is unknown?")[2].split()
    )
    served.evening(DAYS[3], E=500)
    assert "has no value" not in ok("run", "--dir", folder).err
    assert list(sql(folder, "FROM data_issues WHERE kind = 'carried_forward'")["detail"]) == [sentence]
