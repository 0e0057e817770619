"""The defaults on 23 years of the eight US G-SIBs."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support.monitors import ok, one, sql
from support.scorecard import outside, scorecard

import covarmon
from covarmon import admin
from covarmon.analyses import METHODS
from covarmon.folder import Folder

CRISES = [
    ("2007-07-24", "2007-08-16"),
    ("2008-09-15", "2008-09-18"),
    ("2011-08-04", "2011-08-10"),
    ("2015-08-21", "2015-08-26"),
    ("2016-06-24", "2016-06-28"),
    ("2018-02-02", "2018-02-08"),
    ("2020-02-24", "2020-03-02"),
]


@pytest.fixture(scope="module")
def gsib(shared, data):
    def build(folder):
        state = ("--macro", data / "fred", "--market", data / "market" / "GSPC.csv")
        ok("init", "--dir", folder, "--prices", data / "us-gsib", *state, "--start", "2001-01-02")
        ok("run", "--dir", folder)

    return shared("gsib", build)


def test_the_views_are_filled_and_the_stress_days_are_right(gsib):
    system = sql(gsib, "FROM system_risk").set_index("as_of").sort_index()
    assert list(system.index[[0, -1]].astype(str)) == ["2001-01-02", "2024-03-08"] and (system["n_firms"] == 8).all()
    assert system.loc[["2008-10-10", "2020-03-16", "2005-06-15", "2017-06-15"], "is_stress"].tolist() == [
        True,
        True,
        False,
        False,
    ]
    firms = sql(gsib, "SELECT * EXCLUDE (next_loss) FROM firm_risk").loc[:, :"mes"]
    assert firms.notna().all(axis=None) and (firms["var"] > 0).all() and (firms["covar"] > firms["var"]).mean() > 0.95
    assert (system["snri_comparable"] == system["snri"]).all()


def test_real_crashes_and_rallies_stay(gsib):
    change = "SELECT exp(log_return) - 1 FROM returns WHERE firm = ? AND date = ?"
    assert one(gsib, change, "MS", "2008-10-13") == pytest.approx(0.87, abs=0.005)
    assert one(gsib, change, "STT", "2009-01-20") == pytest.approx(-0.59, abs=0.005)


def test_the_forecasts_hold_on_bad_days(gsib):
    assert not outside(
        gsib,
        {
            "VaR: loss against linear": (0, 0.91),
            "VaR: breaches": (0.045, 0.055),
            "VaR: breaches on the day after one": (0, 0.07),
            "Network: loss against Gaussian": (0, 0.95),
            "Network: breaches on bad days": (0.04, 0.065),
            "Network: firms passing Kupiec": (7 / 8, 1),
            "CoVaR: breaches on near days": (0.03, 0.085),
            "es: realised over forecast": (0.9, 1.1),
            "others_var: breaches": (0.045, 0.055),
            "covar_beyond: breaches": (0.035, 0.075),
            "mes: realised over forecast": (0.85, 1.15),
        },
    )


def test_backtest_agrees_with_a_count_from_the_views(gsib):
    network = covarmon.open_monitor(gsib).backtest().set_index(["model", "firm"]).loc["conditional_neural", "(all)"]
    card = scorecard(gsib)
    for column, name in (
        ("loss_ratio_gaussian", "Network: loss against Gaussian"),
        ("bad_rate", "Network: breaches on bad days"),
        ("covar_near_rate", "CoVaR: breaches on near days"),
        ("covar_beyond_rate", "covar_beyond: breaches"),
        ("mes_ratio", "mes: realised over forecast"),
    ):
        assert network[column] == pytest.approx(card[name].value), name


def test_the_forecasts_beat_the_linear_models(gsib):
    results = covarmon.open_monitor(gsib).backtest().set_index(["model", "firm"])
    assert results.loc[("var", "(all)"), "loss_ratio"] <= 0.95
    assert (results.loc["var", "kupiec_p"].drop("(all)") > 0.05).all()
    network = results.loc["conditional_neural", "(all)"]
    assert (
        network["loss_ratio"] <= 0.85
        and 0.04 <= network["breach_rate"] <= 0.06
        and network["against_linear"] == "better"
    )


def test_snri_is_steady_and_does_not_depend_on_the_seed(gsib, tmp_path, monkeypatch):
    snri = sql(gsib, "SELECT as_of, snri FROM system_risk ORDER BY 1").set_index("as_of")["snri"]
    assert snri.diff().std() / snri.mean() < 0.03 and snri.pct_change().std() < 0.03
    shutil.copy(gsib / "covarmon.toml", tmp_path)
    monkeypatch.setenv("COVARMON_MODEL__SEED", "2")
    monkeypatch.setenv("COVARMON_MONITOR__START", "2006-01-03")
    ok("run", "--dir", tmp_path, "--until", "2009-12-31")  # The benchmark `agreement` compares all 23 years.
    other = sql(tmp_path, "SELECT as_of, snri FROM system_risk").set_index("as_of")["snri"]
    assert 0.98 <= snri.corr(other) < 1


def test_agrees_with_the_authors_published_series(gsib, data):
    def published(name, **options):
        return pd.read_csv(data / "keilbar-wang" / f"published_{name}.csv", index_col=0, **options)

    # Their rows are dated by the day forecast, ours by the close before it.
    ours = sql(gsib, "SELECT as_of, mean_covar, snri FROM system_risk ORDER BY 1").set_index("as_of").shift()
    assert ours["mean_covar"].corr(-published("covar", parse_dates=True).mean(axis=1)) >= 0.93
    assert all(
        ours["snri"].corr(run.rolling(21).mean()) >= 0.8 for _, run in published("snri", parse_dates=True).items()
    )
    links = sql(
        gsib,
        "SELECT target, source, avg(adjusted_weight) AS w FROM spillovers WHERE as_of BETWEEN '2007-12-31' "
        "AND '2018-05-30' GROUP BY ALL",
    )
    assert (
        links.set_index(["target", "source"])["w"].corr(published("spillover").rename_axis(columns="source").stack())
        >= 0.85
    )


def test_custodians_and_investment_banks_form_communities(gsib):
    labels = dict(sql(gsib, "SELECT firm, community FROM communities WHERE as_of = '2023-12-29'").to_numpy())
    assert labels["BK"] == labels["STT"] != labels["GS"] == labels["MS"]


def test_alerts_catch_each_crisis_and_are_rare(gsib):
    warnings = "FROM alerts WHERE firm IS NULL AND event <> 'resolved' AND severity <> 'info' AND rule NOT LIKE 'data%'"
    raised = sql(gsib, f"SELECT DISTINCT as_of {warnings}")["as_of"]
    assert all(raised.between(*crisis).any() for crisis in CRISES)
    years = one(gsib, "SELECT (max(as_of) - min(as_of)) / 365.25 FROM system_risk")
    assert len(raised) / years <= 5 and one(gsib, "SELECT count(DISTINCT as_of) FROM alerts") / years <= 24
    told = sql(gsib, "SELECT as_of FROM incident_news WHERE firm IS NULL AND kind <> 'closed'")["as_of"]
    assert all(told.between(*crisis).any() for crisis in CRISES) and len(told) / years <= 4
    assert len(admin.replay(Folder.at(gsib)).messages) / years <= 10


@pytest.mark.parametrize("method", METHODS)
def test_each_second_opinion_runs(gsib, method, monkeypatch):
    monkeypatch.setenv("COVARMON_ANALYSES__FOREST__TREES", "10")
    done = ok("analyse", method, "--dir", gsib, "--as-of", "2008-09-17", "--format", "json")
    rows = pd.DataFrame(json.loads(done.out))
    assert rows["firm"].nunique() == 8 and np.isfinite(rows["value"]).all() and set(rows["as_of"]) == {"2008-09-17"}
    assert method != "srisk" or "needs market values and balance sheets" in done.err
