"""The default forecasts through two crises, on a sample of the firms. `python -m benchmarks markets` runs them all."""

import pandas as pd
import pytest
from support.monitors import configure, files_monitor, ok, one, sql
from support.scorecard import outside

pytestmark = pytest.mark.slow
BOUNDS = {
    "VaR: loss against linear": (0, 0.9),
    "VaR: breaches": (0.044, 0.06),
    "Network: loss against Gaussian": (0, 0.95),
    "Network: breaches on bad days": (0.035, 0.08),  # With a dozen firms its sampling error is about a point.
    "Network: firms passing Kupiec": (0.85, 1),
    "CoVaR: breaches on near days": (0.03, 0.09),
    "covar_beyond: breaches": (0.03, 0.09),
    "mes: realised over forecast": (0.8, 1.25),
}


def test_2008(data, tmp_path):
    files = sorted((data / "us-2008").glob("*.csv"))[::6]
    ok("init", "--dir", tmp_path, *(word for file in files for word in ("--prices", file)), "--start", "2005-06-01")
    ok("run", "--dir", tmp_path, "--until", "2010-06-30")
    assert not outside(tmp_path, BOUNDS)


def test_2020_to_2023_on_closes_alone(data, tmp_path):
    prices = pd.read_csv(data / "us-2023/prices.csv", index_col=0).iloc[:, ::7]
    ok("run", "--dir", files_monitor(tmp_path / "m", prices, "2020-01-02"))
    assert not outside(tmp_path / "m", BOUNDS)


def test_the_papers_network_is_not_flat_on_the_eve_of_lehman(data, tmp_path):
    state = ("--macro", data / "fred", "--market", data / "market/GSPC.csv")
    ok("init", "--dir", tmp_path, "--prices", data / "us-gsib", *state, "--start", "2008-09-11")
    configure(tmp_path, '[model]\nspecification = "keilbar-wang"')
    ok("run", "--dir", tmp_path, "--until", "2008-09-16")
    refitted = sql(tmp_path, "SELECT date::VARCHAR, series FROM data_issues WHERE kind = 'fit_flat' ORDER BY 1")
    assert refitted.to_numpy().tolist() == [["2008-09-12", "MS"], ["2008-09-15", "MS"]]
    assert one(tmp_path, "SELECT min(sfi) FROM firm_risk WHERE firm = 'MS'") > 0.2
