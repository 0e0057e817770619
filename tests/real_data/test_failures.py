"""What the monitor says about banks that did fail."""

import re

import numpy as np
import pandas as pd
import pytest
from support.monitors import ok, one, sql

from covarmon.config import load_settings
from covarmon.folder import Folder
from covarmon.panel.build import build_panel, members
from covarmon.sources import fetch_all
from covarmon.standing.tables import watch_figures

FALLS_2008 = {"FNMA": "2008-07-07", "FMCC": "2008-07-07", "LEH": "2008-09-09", "WB": "2008-09-15", "NCC": "2008-09-15"}


def watchlist_of(folder, prices):
    """Who is listed, who is in the network, and who halves against the median firm within 120 days."""
    ok("init", "--dir", folder, "--prices", prices)
    settings = load_settings(folder / "covarmon.toml")
    panel = build_panel(fetch_all(settings, Folder.at(folder)), settings).panel

    def frame(values):
        return pd.DataFrame(values, pd.DatetimeIndex(panel.dates), panel.firms)

    returns = frame(panel.returns)
    relative = returns.sub(returns.median(axis=1), axis=0).fillna(0).cumsum()
    halves = relative - relative[::-1].rolling(121, min_periods=1).min()[::-1] >= np.log(2)
    return frame(~np.isnat(watch_figures(panel, settings)["listed_since"])), frame(members(panel, settings)), halves


@pytest.mark.parametrize(
    ("prices", "period", "falls", "least_recall", "most_listed"),
    [
        ("us-2008", slice("2005-06", "2010-06"), FALLS_2008, 0.6, 0.2),
        ("us-2023/prices.csv", slice("2022", "2023-05"), {"SIVB": "2023-03-09", "SBNY": "2023-03-09"}, 0.85, 0.11),
        ("global-18/prices.csv", slice("2019", "2023-06"), {"CSGN": "2023-03-15"}, 0.85, 0.11),
    ],
)
def test_the_watchlist_holds_those_that_fell_and_few_others(
    data, tmp_path, prices, period, falls, least_recall, most_listed
):
    listed, member, halves = watchlist_of(tmp_path, data / prices)
    for firm, day in falls.items():
        assert listed.loc[:day, firm].iloc[-61:].all(), firm
    joins = listed & ~listed.shift(fill_value=False)
    listed, halves, joins = (part[period].to_numpy()[member[period].to_numpy()] for part in (listed, halves, joins))
    assert listed[halves].mean() >= least_recall and listed.mean() <= most_listed and 252 * joins.mean() <= 1 / 3


def test_the_friday_before_lehman(data, tmp_path):
    ok("init", "--dir", tmp_path, "--prices", data / "us-2008", "--start", "2008-09-12")
    reading = " ".join(ok("run", "--dir", tmp_path, "--until", "2008-09-12").out.split())
    assert re.search(r": (FMCC|FNMA|LEH|AIG) fell", reading.partition(";")[0])
    assert re.search("On 2008-09-12 FMCC fell .*91% in five days.*FNMA fell 89% in five days.*LEH fell .*77%", reading)
    assert not re.search(r"\b(CB|TRV|TMK)\b", reading.partition("And the network?")[0])
    assert re.search("the system's level is (watch|warning)", reading) and "normal" not in reading
    monday = ok("run", "--dir", tmp_path, "--until", "2008-09-15").out.splitlines()[0]
    assert "LEH fell 94%" in monday and re.search("the system's level is (warning|critical)$", monday)


def test_a_monitor_too_young_for_a_fence_gives_no_all_clear_in_march_2020(data, tmp_path):
    ok("init", "--dir", tmp_path, "--prices", data / "us-gsib", "--start", "2020-01-02")
    ok("run", "--dir", tmp_path, "--until", "2020-05-15")
    assert one(tmp_path, "SELECT count(is_stress) FROM system_risk") == 0
    opened, closed = sql(tmp_path, "SELECT opened::VARCHAR, closed FROM incidents WHERE firm IS NULL").iloc[0]
    assert "2020-02-24" <= opened <= "2020-02-27" and closed > pd.Timestamp("2020-04-30")
    closing = one(tmp_path, "SELECT headline FROM incident_news WHERE firm IS NULL AND kind = 'closed'")
    assert re.search(r"the typical firm still 3\d% below", closing)
    levels = sql(tmp_path, "SELECT level FROM assessments WHERE scope = 'system' AND as_of >= '2020-02-24'")
    assert "normal" not in set(levels["level"])


def test_who_matters_and_who_is_weak_on_the_eve_of_credit_suisses_fall(data, tmp_path):
    files = ["--prices", data / "global-18/prices.csv", "--market-values", data / "global-18/market_values_usd.csv"]
    ok("init", "--dir", tmp_path, *files, "--start", "2023-03-14")
    assert "JPM bears" in ok("run", "--dir", tmp_path, "--until", "2023-03-14").out
    firms = sql(tmp_path, "FROM firm_risk").set_index("firm")
    assert "JPM" in firms["system_share"].nlargest(2) and firms["system_share"].sum() == pytest.approx(1)
    assert firms["watch_score"].idxmax() == "CSGN"
