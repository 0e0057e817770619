"""Days that were stored without the losses beyond VaR and the Gaussian benchmark get them from the next run."""

import duckdb
import pytest
from support.monitors import assert_same, configure, files_monitor, ok, one, quiet_market, views

from covarmon.estimation import fill
from covarmon.folder import Folder
from covarmon.pipeline import run_monitor
from covarmon.stages.context import Options

pytestmark = pytest.mark.slow


def test_an_interrupted_fill_resumes_and_gives_the_figures_of_a_monitor_that_always_had_them(tmp_path, monkeypatch):
    prices = quiet_market()
    prices.loc["2021-06-04":, "C"] = 0.0
    folder = files_monitor(tmp_path / "m", prices)
    configure(folder, '[model]\nvar = "combined"\nnetwork = { calibrated_margin = false }')
    ok("run", "--dir", folder)
    whole, working = views(folder), Folder.at(folder).working
    with duckdb.connect(working) as db:
        db.execute("UPDATE internal.firm_figures SET es = NULL, others_var = NULL, covar_beyond = NULL, mes = NULL")
        db.execute("DELETE FROM internal.forecasts WHERE model = 'conditional_gaussian'")

    def stop(progress):
        if progress.stage == "estimate" and progress.done:
            raise KeyboardInterrupt

    monkeypatch.setattr(fill, "DAYS_AT_ONCE", 4)
    with pytest.raises(KeyboardInterrupt):
        run_monitor(Folder.at(folder), Options(on_progress=stop))
    with duckdb.connect(working) as db:
        assert db.execute("SELECT count(mes) FROM internal.firm_figures").fetchone() == (4 * 5,)
    ok("run", "--dir", folder)
    assert_same(whole, views(folder))
    assert one(folder, "SELECT count(*) - count(mes) FROM firm_risk") == 0
