import csv
import io
import json
import re
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from support.monitors import END, START, cli, files_monitor, ok, one, quiet_market, sql

import covarmon
from covarmon import clock
from covarmon.config import load_settings
from covarmon.config.operation import MonitorSettings
from covarmon.sources import simulated


def test_the_demo_finds_its_known_truth_and_says_that_it_is_simulated(demo):
    days = simulated.simulate().returns.index
    stress = sql(demo, "SELECT as_of, is_stress FROM system_risk").set_index("as_of")["is_stress"]
    assert stress[days[simulated.CRISIS.start + 1 : simulated.FAILURE]].all() and stress[days[380:550]].mean() < 0.15
    alerts = sql(demo, "SELECT as_of, rule FROM alerts WHERE firm = ? AND event = 'opened'", simulated.FAILING)
    assert {(days[simulated.FAILURE], "firm_loss"), (days[simulated.FAILURE + 3], "data_missing")} <= set(
        alerts.itertuples(False, None)
    )
    assert 0.035 < one(demo, "SELECT avg((next_loss > var)::INT) FROM firm_risk") < 0.065
    for command in (["status"], ["sql", "SELECT 1"], ["backtest"], ["alerts", "list"], ["analyse", "srisk"]):
        assert "Simulated data" in "".join(ok(*command, "--dir", demo)[1:])


def test_a_run_ends_with_the_reading(small):
    printed = ok("run", "--dir", small, "--until", "2021-06-01").out
    assert all(words in " ".join(printed.split()) for words in ("What happened?", "SNRI", "eneral fall"))


def test_status_fails_when_late_or_empty(small, monkeypatch):
    assert cli("status", "--dir", small).code == 1
    ok("run", "--dir", small)
    for now, code in ((datetime(2021, 6, 15, 23), 0), (datetime(2021, 6, 16, 23), 1)):
        monkeypatch.setattr(clock, "utc_now", lambda now=now: now)
        done = cli("status", "--dir", small)
        assert done.code == code and ("is late" in done.out) == bool(code)


def test_closes_missed_skip_weekends():
    monday_morning, monday_night = datetime(2024, 3, 11, 14), datetime(2024, 3, 11, 23)
    missed = [
        clock.closes_missed(date(2024, 3, day), MonitorSettings(), now)
        for day, now in ((8, monday_morning), (8, monday_night), (1, monday_night))
    ]
    assert missed == [0, 1, 6]


@pytest.mark.parametrize("command", [["--help"], ["status"], ["sql", "FROM system_risk LIMIT 1"]])
def test_quick_commands_load_nothing_heavy(demo, command):
    arguments = [sys.executable, "-X", "importtime", "-m", "covarmon", *command]
    done = subprocess.run(arguments, cwd=demo, capture_output=True, text=True, check=True)
    assert not {"torch", "prefect", "pandas", "numba", "streamlit"} & {
        line.split("|")[-1].strip() for line in done.stderr.splitlines()
    }


def test_init_and_demo_never_overwrite_and_name_wrong_usage(small, tmp_path):
    before = (small / "covarmon.toml").read_text()
    for arguments in (["init"], ["demo"], ["run", "--until", "June"], ["analyse", "magic"]):
        assert cli(*arguments, "--dir", small).code in (1, 2)
    assert (small / "covarmon.toml").read_text() == before
    for arguments in (["init", "--preset", "mars"], ["init", "--prices", "nowhere"], ["run"], ["status"], ["check"]):
        assert cli(*arguments, "--dir", tmp_path / "none").code == 2
    assert not (tmp_path / "none").exists()


def test_check_shows_what_is_wrong_and_stores_nothing(tmp_path):
    prices = quiet_market()
    prices.loc["2021-03-01":, "A"] /= 100
    folder = files_monitor(tmp_path / "m", prices)
    assert re.search(r"unit_change +A +1 +2021-03-01", ok("check", "--dir", folder).out)
    assert {path.name for path in folder.iterdir()} == {"covarmon.toml", "prices.csv"}


def test_awkward_names_and_folders_stay_text(tmp_path):
    names = ["=SUM(A1)", "O'Brien; DROP TABLE x", "<b>[red]Ü", 'say "hi"', "NA"]
    folder = files_monitor(tmp_path / "it's a földer", quiet_market().set_axis(names, axis=1))
    ok("run", "--dir", folder)
    query = ("sql", "SELECT DISTINCT firm FROM firm_risk", "--dir", folder, "--format")
    assert {row["firm"] for row in json.loads(ok(*query, "json").out)} == set(names)
    assert ["'=SUM(A1)"] in list(csv.reader(io.StringIO(ok(*query, "csv").out)))
    assert "<b>[red]Ü" in ok(*query, "table").out
    ok("report", "--dir", folder, "--output", folder / "b.html")
    assert "<b>" not in (folder / "b.html").read_text() and "&lt;b&gt;[red]Ü" in (folder / "b.html").read_text()


def test_backtest_formats_agree_and_respect_the_period(demo):
    arguments = (
        "backtest",
        "--dir",
        demo,
        "--from",
        "2023-01-02",
        "--to",
        "2023-12-29",
        "--model",
        "var",
        "--firm",
        "ASH",
    )
    row = json.loads(ok(*arguments, "--format", "json").out)[0]
    truth = sql(
        demo, "SELECT count(*), sum((next_loss > var)::INT) FROM firm_risk WHERE firm = 'ASH' AND year(as_of) = 2023"
    )
    assert [row["days"], row["breaches"]] == truth.iloc[0].tolist()
    assert pd.read_csv(io.StringIO(ok(*arguments, "--format", "csv").out))["kupiec_p"][0] == pytest.approx(
        row["kupiec_p"]
    )
    assert row["verdict"] in ok(*arguments).out
    assert (
        cli("backtest", "--dir", demo, "--from", "2030-01-01").code
        == cli("backtest", "--dir", demo, "--firm", "X").code
        == 2
    )


def test_the_briefing_is_self_contained_and_knows_nothing_later(demo, tmp_path):
    ok("report", "--dir", demo, "--as-of", "2023-04-15", "--output", tmp_path / "b.html")
    page = (tmp_path / "b.html").read_text()
    assert (
        "briefing for 2023-04-14" in page
        and "is halted" in page
        and "Simulated data" in page
        and page.count("<svg") == 2
    )
    assert (
        not re.search(r'<script|<link|(src|href)="(?!#)', page)
        and max(re.findall(r"\d{4}-\d\d-\d\d", page)) == "2023-04-14"
    )
    assert cli("report", "--dir", demo, "--output", demo / "covarmon.duckdb").code == 2


def test_the_python_interface_gives_the_monitors_figures(small):
    ok("run", "--dir", small)
    returns = np.log(quiet_market()).diff()
    found = covarmon.estimate(returns, start=START)
    published = covarmon.open_monitor(small).view("firm_risk")
    figures = ["var", "covar", "shi", "mes", "own_fall", "watch_score"]
    assert found.firm_risk[figures].notna().all(axis=None)
    np.testing.assert_allclose(found.firm_risk[figures], published[figures], rtol=1e-4, atol=1e-12)
    assert found.system_risk["as_of"].max() == pd.Timestamp(END)
    for wrong, options in ((quiet_market(), {}), (returns.reset_index(), {}), (returns, {"tial": 0.1})):
        with pytest.raises(covarmon.InputError):
            covarmon.estimate(wrong, **options)


def test_init_takes_own_symbols_with_names_and_groups_from_a_table(tmp_path):
    table = tmp_path / "firms.csv"
    table.write_text('Ticker;Name;Group;Note\nJPM;"JP ""Morgan""; Chase";Universal;x\nGLE.PA;Société;;\n', "cp1252")

    def firms(name, *options):
        ok("init", "--dir", tmp_path / name, "--start", "2020-01-02", *options)
        settings = load_settings(tmp_path / name / "covarmon.toml")
        assert len(settings.state) == 4 and settings.monitor.start.year == 2020
        return [(firm.id, firm.symbol, firm.name, firm.group) for firm in settings.firms]

    jpm = ("JPM", "JPM", 'JP "Morgan"; Chase', "Universal")
    assert firms("listed", "--symbols", "jpm, BRK-B,JPM", "--firms", table) == [jpm, ("BRK-B", "BRK-B", None, None)]
    assert firms("table", "--firms", table) == [jpm, ("GLE.PA", "GLE.PA", "Société", None)]


@pytest.mark.parametrize(
    ("options", "table", "cause"),
    [
        (["--symbols", "JPM"], "", "at least two"),
        (["--symbols", ""], "", "at least two"),
        (["--symbols", "JPM,a/b"], "", "'a/b' in --symbols"),
        (["--symbols", "JPM,C", "--preset", "india"], "", "only one of"),
        (["--money-unit", "USD"], "", "--market-values"),
        (["--firms", "none.csv"], "", "cannot be read"),
        (["--firms", "firms.csv"], "", "no column `symbol`"),
        (["--firms", "firms.csv"], "symbol,name\nC,Citi, Inc.\n", "Line 2"),
        (["--firms", "firms.csv"], "symbol,id\nC,X\nJPM,X\n", "X twice"),
    ],
)
def test_init_names_what_is_wrong_with_symbols(tmp_path, monkeypatch, options, table, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "firms.csv").write_text(table)
    done = cli("init", "--dir", "m", *options)
    assert done.code == 2 and cause in done.err and not (tmp_path / "m").exists()
