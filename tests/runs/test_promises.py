"""No hindsight, repeatable, and what was published stays."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support.monitors import (
    CRASH,
    END,
    START,
    assert_same,
    cli,
    configure,
    edit_prices,
    files_monitor,
    ok,
    one,
    quiet_market,
    sql,
    views,
)

import covarmon

ALL_METHODS = """
[analyses]
daily = ["forest", "partial-linear", "risk-beta", "relations", "connectedness", "srisk"]
since = 2021-06-08
forest = { trees = 10, pairs = false }
partial_linear = { pairs = false }
relations = { draws = 100 }
"""
EVERYTHING = (
    "returns",
    "firm_risk",
    "system_risk",
    "spillovers",
    "communities",
    "forecasts",
    "alerts",
    "second_opinions",
    "data_issues",
)


def eventful():
    """A crash, a late listing, a holiday and a firm that ends."""
    prices = quiet_market(firms="ABCDEFG")
    prices.iloc[:86, 0] = np.nan
    prices.loc["2021-05-24", "B"] = np.nan
    prices.loc["2021-06-03":, "C"] *= 0.3
    prices.loc["2021-06-04":, "C"] = 0.0
    prices.iloc[:90, 6] = np.nan
    return prices


def monitor(folder, prices, extra=""):
    files_monitor(folder, prices)
    state = pd.Series(np.random.default_rng(0).normal(size=len(prices)).cumsum(), prices.index, name="spread")
    state.to_csv(folder / "macro.csv")
    configure(folder, f'[[files]]\npath = "macro.csv"\nkind = "macro"\n[stress]\nmin_days = 10\n{ALL_METHODS}{extra}')
    return folder


@pytest.fixture(scope="module")
def backfill(tmp_path_factory):
    folder = monitor(tmp_path_factory.mktemp("promises") / "whole", eventful())
    ok("run", "--dir", folder)
    return folder


def test_day_by_day_runs_equal_one_backfill(backfill, tmp_path):
    folder = monitor(tmp_path / "daily", eventful())
    for day in pd.bdate_range(START, END):
        ok("run", "--dir", folder, "--until", day.date())
    whole = views(backfill, EVERYTHING)
    assert_same(whole, views(folder, EVERYTHING))
    assert len(whole["alerts"]) > 3 and whole["system_risk"]["n_firms"].nunique() > 1
    assert whole["second_opinions"]["method"].nunique() == 6


def test_blocks_and_the_order_of_columns_do_not_matter(backfill, tmp_path):
    folder = monitor(tmp_path / "blocks", eventful().iloc[:, ::-1], "[compute]\nblock_days = 3")
    ok("run", "--dir", folder)
    assert_same(views(backfill, EVERYTHING), views(folder, EVERYTHING))


def test_changing_later_data_changes_no_earlier_row(backfill, tmp_path):
    prices, cut = eventful(), pd.Timestamp("2021-06-09")
    prices.loc[prices.index > cut] *= np.random.default_rng(1).uniform(0.6, 1.2, (2, 7))
    ok("run", "--dir", monitor(tmp_path / "other", prices))

    def known_by_the_cut(folder):
        found = {name: view[view.iloc[:, 0] <= cut] for name, view in views(folder, EVERYTHING).items()}
        forecasts = found["forecasts"]
        found["forecasts"] = forecasts[(forecasts["as_of"] < cut) | ~forecasts["model"].str.startswith("conditional")]
        return {
            name: view.drop(columns="next_loss", errors="ignore").reset_index(drop=True) for name, view in found.items()
        }

    assert_same(known_by_the_cut(backfill), known_by_the_cut(tmp_path / "other"))
    assert one(backfill, "SELECT max(mean_var) FROM system_risk WHERE as_of = ?", END) != one(
        tmp_path / "other", "SELECT max(mean_var) FROM system_risk WHERE as_of = ?", END
    )


@pytest.mark.parametrize("firms", ["DE", "BDEF"])
def test_a_firms_conditional_forecast_does_not_change_with_its_own_next_return(firms):
    returns = np.log(eventful()[list(firms)]).diff()[1:]
    fallen = returns.copy()
    fallen.loc[END, "D"] -= 0.15

    def last_forecasts(returns):
        forecasts = covarmon.estimate(returns, start="2021-05-25").forecasts
        conditional = forecasts[forecasts["model"].str.startswith("conditional") & (forecasts["as_of"] == "2021-06-10")]
        return conditional.pivot(index="firm", columns="model", values="loss_quantile")

    before, after = last_forecasts(returns), last_forecasts(fallen)
    assert list(before) == ["conditional_gaussian", "conditional_linear", "conditional_neural"]
    np.testing.assert_allclose(after.loc["D"], before.loc["D"], rtol=1e-12)
    assert (np.abs(after.drop("D") - before.drop("D")) > 1e-4).all(axis=None)


def test_a_switch_of_model_keeps_the_earlier_days_and_does_not_depend_on_how_runs_are_cut(small, tmp_path, monkeypatch):
    with monkeypatch.context() as before:
        before.setenv("COVARMON_MODEL", '{"var": "combined", "network": {"calibrated_margin": false}}')
        ok("run", "--dir", small, "--until", "2021-05-24")
    earlier = "FROM forecasts WHERE as_of < '2021-05-21' ORDER BY ALL"
    published = sql(small, earlier)
    ok("restate", "--dir", small, "--from", "2021-05-21")
    whole = shutil.copytree(small, tmp_path / "whole")
    ok("run", "--dir", whole)
    for day in (CRASH, END):
        ok("run", "--dir", small, "--until", day)
    assert_same(views(whole), views(small))
    pd.testing.assert_frame_equal(sql(small, earlier), published)
    assert one(small, "SELECT count(DISTINCT (as_of, firm, model)) = count(*) FROM forecasts")


def test_a_second_run_and_a_look_at_the_past_change_nothing(small, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    ok("run", "--dir", small)
    before = views(small, (*EVERYTHING, "deliveries", "revisions"))
    assert "No new trading day" in ok("run", "--dir", small).err
    ok("run", "--dir", small, "--until", CRASH)
    ok("run", "--dir", small)
    assert_same(before, views(small, before))
    assert len(mailbox.messages) == 1


def test_a_figure_reflects_its_own_day_and_next_loss_is_the_day_after(backfill):
    rows = sql(
        backfill,
        "SELECT var, next_loss FROM firm_risk WHERE firm = 'D' AND as_of IN ('2021-05-31', ?, ?) ORDER BY as_of",
        CRASH,
        END,
    )
    assert rows["next_loss"][0] == pytest.approx(-np.log(eventful()["D"]).diff()[CRASH])
    assert rows["var"][1] > 1.5 * rows["var"][0] and np.isnan(rows["next_loss"][2])


def test_an_exit_is_no_fall_in_risk(backfill, tmp_path):
    before, after = sql(
        backfill, "FROM system_risk WHERE as_of IN ('2021-06-03', '2021-06-04') ORDER BY as_of"
    ).itertuples()
    assert after.n_firms == before.n_firms - 1 and after.snri < 0.7 * before.snri
    assert after.snri_comparable == pytest.approx(before.snri_comparable, rel=0.1)
    ok("run", "--dir", files_monitor(tmp_path / "never", eventful().drop(columns="C")), "--until", "2021-06-04")
    without = sql(tmp_path / "never", "SELECT mean_covar FROM system_risk ORDER BY as_of")["mean_covar"].to_numpy()
    change = after.mean_covar_comparable / before.mean_covar_comparable
    assert change == pytest.approx(without[-1] / without[-2], abs=0.05)
    assert after.mean_covar / before.mean_covar < change - 0.2


def test_a_revision_waits_for_restate_which_keeps_both_versions(small, tmp_path):
    ok("run", "--dir", small)
    published = views(small)

    def revise(prices):
        prices.loc[CRASH:, "A"] *= 0.9

    edit_prices(small, revise)
    assert f"restate --from {CRASH}" in ok("run", "--dir", small).err
    assert_same(published, views(small))
    assert one(small, "SELECT revised - stored FROM revisions") == pytest.approx(np.log(0.9))

    printed = ok("restate", "--dir", small, "--from", CRASH, "--reason", "O'Brien's fix").out
    assert "recomputed 9 days" in printed and "covar" in printed
    clean = files_monitor(tmp_path / "clean", pd.read_csv(small / "prices.csv", index_col=0))
    ok("run", "--dir", clean)
    assert_same(views(clean, EVERYTHING[:6]), views(small))
    old = sql(small, "SELECT covar FROM superseded_firm_risk ORDER BY as_of, firm")["covar"]
    np.testing.assert_array_equal(old, published["firm_risk"].query("as_of >= @CRASH")["covar"])
    assert one(small, "SELECT reason FROM restatements") == "O'Brien's fix"
    assert "restate" not in ok("run", "--dir", small).err


def test_changed_model_settings_are_never_spliced_silently(small, monkeypatch):
    ok("run", "--dir", small, "--until", CRASH)
    published = views(small)
    monkeypatch.setenv("COVARMON_MODEL__SEED", "2")
    refused = cli("run", "--dir", small)
    assert refused.code == 2 and "model.seed: 1 -> 2" in refused.err and "covarmon restate" in refused.err
    assert_same(published, views(small))
    assert cli("restate", "--dir", small, "--from", END).code == 2
    with monkeypatch.context() as impossible:
        impossible.setenv("COVARMON_MODEL__WINDOW", "900")
        assert cli("restate", "--dir", small).code == 2
    ok("restate", "--dir", small)
    assert one(small, "SELECT max(as_of) FROM system_risk") == pd.Timestamp(CRASH)
    assert not np.allclose(views(small)["system_risk"]["snri"], published["system_risk"]["snri"])
    ok("run", "--dir", small)


def test_a_correction_takes_effect_through_restate(small):
    ok("run", "--dir", small)
    configure(small, f'[[corrections]]\nfirm = "A"\ndate = {CRASH}\naction = "exclude"\nreason = "bad print"')
    assert "restate" in ok("run", "--dir", small).err
    ok("restate", "--dir", small)
    assert one(small, "SELECT count(*) FROM returns WHERE date = ?", CRASH) == 4
    assert one(small, "SELECT count(*) FROM alerts WHERE rule = 'data_suspect'") == 0
    assert "bad print" in one(small, "SELECT detail FROM data_issues WHERE kind = 'correction'")


def test_history_that_a_file_drops_is_kept(small, tmp_path):
    ok("run", "--dir", small, "--until", CRASH)
    edit_prices(small, lambda prices: prices[-30:] * 0.5)
    ok("run", "--dir", small)
    ok("run", "--dir", files_monitor(tmp_path / "whole", quiet_market()))
    assert_same(views(tmp_path / "whole", ["returns", "system_risk"]), views(small))


def test_a_firm_can_be_added_and_one_that_vanishes_is_missed(small):
    ok("run", "--dir", small, "--until", CRASH)
    published = views(small, ["system_risk"])
    edit_prices(small, lambda prices: prices.drop(columns="A").assign(Z=quiet_market(seed=9)["A"]))
    assert "A has no price" in ok("run", "--dir", small).out
    assert set(sql(small, "SELECT firm FROM firm_risk WHERE as_of = ?", END)["firm"]) == set("BCDEZ")
    assert_same(published, {"system_risk": sql(small, "FROM system_risk WHERE as_of <= ? ORDER BY 1", CRASH)})
