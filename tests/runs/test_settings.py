"""Each choice of model runs from the configuration, and a wrong setting is named."""

import numpy as np
import pytest
from support.monitors import END, cli, configure, files_monitor, ok, one, quiet_market, sql


@pytest.mark.parametrize(
    "model",
    [
        'var = "combined"\nnetwork = { calibrated_margin = false }',
        'var = "caviar-symmetric"',
        'var = "caviar-asymmetric"',
        'var = "cornish-fisher"',
        'var = "filtered"\nnetwork = { activation = "tanh", l1 = 0.001, dropout = 0.1, state_inputs = true }',
        'var = "linear"\ncommunities = { method = "infomap" }',
        "tail = 0.01\nwindow = 126",
    ],
)
def test_each_model_gives_losses(small, model):
    configure(small, f"[model]\n{model}")
    ok("run", "--dir", small)
    figures = sql(small, "SELECT var, covar, delta_covar, sfi, shi, es, others_var, covar_beyond, mes FROM firm_risk")
    assert len(figures) == 100 and np.isfinite(figures).all(axis=None) and (figures["var"] > 0).all()
    assert (figures["es"] > figures["var"]).all() and (figures["covar_beyond"] > figures["mes"]).all()
    assert one(small, "SELECT count(*) FROM forecasts WHERE model = 'conditional_gaussian'") == 95
    assert "not enough evidence" in ok("backtest", "--dir", small).out


@pytest.mark.parametrize("name", ["keilbar-wang", "mathews"])
def test_a_papers_specification_stores_its_yearly_choices(small, name):
    configure(small, f'[model]\nspecification = "{name}"')
    ok("run", "--dir", small, "--until", "2021-06-01")
    ok("run", "--dir", small)
    assert one(small, "SELECT count(*) FROM tuning") == 100
    assert len(sql(small, "SELECT DISTINCT firm, hidden, l1, l2, dropout FROM tuning")) == 5


def test_two_firms_are_enough(tmp_path):
    ok("run", "--dir", files_monitor(tmp_path / "two", quiet_market(firms="AB")))
    assert one(tmp_path / "two", "SELECT count(*) FROM firm_risk WHERE covar > 0 AND delta_covar + mes > 0") == 40


def test_old_pairs_keep_month_ends_however_the_runs_are_cut(tmp_path):
    for name, stops in (("whole", [END]), ("cut", ["2021-04-20", "2021-05-31", END])):
        folder = files_monitor(tmp_path / name, quiet_market(320), start="2021-03-25")
        configure(folder, "[store]\npair_history_days = 25")
        for stop in stops:
            ok("run", "--dir", folder, "--until", stop)
        days = sql(folder, "SELECT DISTINCT as_of::VARCHAR AS day FROM spillovers ORDER BY 1")["day"].tolist()
        assert days[:3] == ["2021-03-31", "2021-04-30", "2021-05-10"] and len(days) == 27


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[model]\ntial = 0.01", "model.tial: no such setting; did you mean tail?"),
        ("[model]\ntail = 5", "model.tail"),
        ("[model]\ntail = nan", "model.tail"),
        ('[model]\nspecification = "mine"', "keilbar-wang"),
        ("[alerts.firm_loss]\nclose = 9", "must be lower than open"),
        ('[[destinations]]\nname = "x"\nurl = "json://localhost"\nrules = ["typo"]', "No rule matches"),
        ('[[destinations]]\nname = "x"\nurl = "nonsense://hunter2"', "not a valid Apprise URL"),
        ('[[destinations]]\nname = "x"\nurl_env = "mailto://u:hunter2@localhost"', "name of a variable"),
        ('[[destinations]]\nname = "x"\nurl_env = "DESK"\ngroups = ["retail"]', "no firm is in"),
        ('[[files]]\npath = "nowhere.csv"', "nowhere.csv does not exist"),
        ('[compute]\ndevice = "abacus"', "compute.device"),
        ("[model]\nwindow = 900", "too little history"),
        ("model = [", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named(small, text, words):
    configure(small, text)
    done = cli("run", "--dir", small)
    assert done.code == 2 and words in done.err and "hunter2" not in done.err
    assert (small / "covarmon.duckdb").exists() == ("Apprise" in words), "only a wrong URL holds up no result"


def test_srisk_takes_the_market_that_is_listed_first(small):
    for name, seed in (("Shares", 3), ("Dollar", 8)):
        quiet_market(seed=seed).mean(axis=1).rename(name).to_csv(small / f"{name}.csv")
        configure(small, f'[[files]]\npath = "{name}.csv"\nkind = "market"')
    ok("run", "--dir", small)
    assert "Shares" in ok("analyse", "srisk", "--dir", small).err
