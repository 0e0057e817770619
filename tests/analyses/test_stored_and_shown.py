"""What a monitor stores when a method is switched on, and what `analyse` prints."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from support.monitors import END, cli, configure, files_monitor, ok, one, quiet_market, sql

import covarmon
from covarmon import wording
from covarmon.analyses import METHODS
from covarmon.analyses.findings import rank_intervals
from covarmon.config import Settings
from covarmon.config.editions import in_edition
from covarmon.folder import Folder
from covarmon.store.working import locked_store

pytestmark = pytest.mark.slow
QUICK = "[model.network]\nsteps = 2\n[analyses.forest]\ntrees = 10\npairs = false\n[analyses.relations]\ndraws = 100"
WEEKLY = ["2021-05-21", "2021-05-28", "2021-06-04", "2021-06-09"]
DAILY = ["2021-06-10", END]


def new_monitor(folder, days=300):
    configure(files_monitor(folder, quiet_market(days)), QUICK)
    return folder


def stored_days(folder, where="true"):
    return list(sql(folder, f"SELECT DISTINCT as_of::VARCHAR AS d FROM partial_linear WHERE {where} ORDER BY 1")["d"])


def test_switching_on_gives_a_weekly_history_that_restate_keeps_and_since_completes(tmp_path, monkeypatch):
    folder = new_monitor(tmp_path / "monitor")
    monkeypatch.setenv("COVARMON_ANALYSES__DAILY", '["partial-linear"]')
    ok("run", "--dir", folder, "--until", DAILY[0])
    ok("run", "--dir", folder)
    assert stored_days(folder) == WEEKLY + DAILY and stored_days(folder, "source IS NOT NULL") == DAILY
    assert one(folder, "SELECT count(DISTINCT as_of) FROM forecasts WHERE model = 'conditional_partial_linear'") == 1

    ok("restate", "--dir", folder, "--from", "2021-06-03")
    assert stored_days(folder) == WEEKLY + DAILY

    monkeypatch.setenv("COVARMON_ANALYSES__SINCE", "2021-06-04")
    ok("run", "--dir", folder)
    for day in WEEKLY[2:]:
        on_demand = covarmon.open_monitor(folder).analyse("partial-linear", day)
        stored = sql(folder, "SELECT value FROM partial_linear WHERE as_of = ?", day)
        np.testing.assert_allclose(np.sort(stored["value"]), np.sort(on_demand["value"]))


def test_a_method_that_was_switched_on_before_there_were_histories_gets_none(tmp_path, monkeypatch):
    folder = new_monitor(tmp_path / "monitor")
    ok("run", "--dir", folder, "--until", DAILY[0])
    with locked_store(Folder.at(folder)) as store, store.db.changing_state() as state:
        state.analysis_starts = {"partial-linear": DAILY[0]}
    monkeypatch.setenv("COVARMON_ANALYSES__DAILY", '["partial-linear"]')
    ok("run", "--dir", folder)
    assert stored_days(folder) == DAILY


def test_a_monitor_of_the_first_edition_keeps_the_methods_that_it_stored():
    kept = in_edition(Settings(), 1).analyses
    assert not (kept.forest.local_slope or kept.risk_beta.volatility or kept.risk_beta.leave_firm_out)
    assert kept.risk_beta.beta_significance == 1


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    folder = new_monitor(tmp_path_factory.mktemp("shown") / "monitor", 700)
    sizes = pd.DataFrame({"A": 1.0, "B": 3.0}, index=pd.bdate_range("2021-01-01", END, name="date"))
    for kind, scale in (("market_values", 500), ("assets", 90_000), ("equity", 900)):
        (scale * sizes).to_csv(folder / f"{kind}.csv")
        configure(folder, f"[[files]]\npath = '{kind}.csv'\nkind = '{kind}'")
    configure(folder, "[data]\nmoney_unit = 'EUR million'")
    ok("run", "--dir", folder)
    return folder


def cells(printed, first):
    return re.split(r"\s{2,}", re.search(rf"^{first} .*", printed, re.MULTILINE)[0])


@pytest.mark.parametrize("name", METHODS)
def test_the_table_has_a_sentence_and_labels_and_no_raw_name(monitor, name):
    printed, method = ok("analyse", name, "--dir", monitor).out, METHODS[name]
    assert printed.startswith(f"{method.title} on {END}") and method.adds in wording.one_line(printed)
    assert "_" not in printed and "nan" not in printed.split()
    for measure_name, measure in (method.system | method.firms).items():
        assert measure.label in printed or measure_name == "market_covar"


def test_the_table_shows_falls_and_money_while_csv_keeps_names_and_log_losses(monitor):
    printed = ok("analyse", "srisk", "--dir", monitor).out
    rows = pd.read_csv(io.StringIO(ok("analyse", "srisk", "--dir", monitor, "--format", "csv").out))
    b = rows[rows["firm"] == "B"].set_index("measure")["value"]
    shown = ["B", "1", f"{b['srisk']:,.0f}", f"{b['lrmes']:.1%}", f"{1 - np.exp(-b['mes']):.2%}", f"{b['beta']:.2f}"]
    assert cells(printed, "B") == shown and printed.index("\nB ") < printed.index("\nA ") < printed.index("\nC ")
    assert "Capital shortfall (EUR million)" in printed


def test_the_curve_comes_as_a_table_and_as_data(monitor):
    command = "analyse", "partial-linear", "--dir", monitor, "--curve", "A", "--given", "B"
    printed, points = ok(*command).out, pd.read_csv(io.StringIO(ok(*command, "--format", "csv").out))
    assert list(points) == ["source_loss", "curve", "band_low", "band_high", "line"]
    assert cells(printed, "Fall of B") == ["Fall of B", "Curve", "Band, low", "Band, high", "Straight line"]
    assert printed.splitlines()[-1].split() == [f"{1 - np.exp(-loss):.2%}" for loss in points.iloc[-1]]
    for wrong in (["srisk", "--curve", "A"], ["partial-linear", "--given", "B"], ["partial-linear", "--curve", "Z"]):
        assert cli("analyse", *wrong, "--dir", monitor).code == 2


def test_the_ranks_are_those_of_the_published_figures(monitor, monkeypatch):
    monkeypatch.setattr("covarmon.analyses.ranks.DRAWS", 2)
    found = rank_intervals(covarmon.open_monitor(monitor).analyse("ranks", DAILY[0]))
    for figure, firms in found.groupby("figure"):
        published = sql(monitor, f"SELECT firm FROM firm_risk WHERE as_of = ? ORDER BY {figure} DESC", DAILY[0])
        assert list(firms["firm"]) == list(published["firm"])
    assert len(found) == 15
