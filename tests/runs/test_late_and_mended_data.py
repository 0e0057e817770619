"""Prices that arrive late, change or vanish, after their day was published."""

import numpy as np
import pandas as pd
import pytest
from support.monitors import (
    CRASH,
    END,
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

NEXT = "2021-06-02"


def one_firm_falls(factor=0.6, firms="ABCDE"):
    prices = quiet_market(crash=False, firms=firms)
    prices.loc[CRASH:, "A"] *= factor
    return prices


def losses(folder):
    return (
        sql(folder, "SELECT as_of::VARCHAR, headline FROM alerts WHERE rule = 'firm_loss' AND event <> 'resolved'")
        .to_numpy()
        .tolist()
    )


@pytest.mark.parametrize("arrives", [CRASH, NEXT])
def test_a_crash_whose_price_comes_late_alerts_once(tmp_path, mailbox, monkeypatch, arrives):
    prices = one_firm_falls()
    folder = files_monitor(tmp_path / "m", prices.assign(A=prices["A"].drop(pd.Timestamp(CRASH))))
    ok("run", "--dir", folder, "--until", CRASH)
    prices.to_csv(folder / "prices.csv")
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    for until in (arrives, arrives, END, END):
        ok("run", "--dir", folder, "--until", until)
    ((day, headline),) = losses(folder)
    assert (day, headline) == (arrives, "A fell 40% in a day" + f", on {CRASH}" * (arrives != CRASH))
    assert headline in mailbox.subjects[0]


def test_a_late_price_that_is_excluded_is_told(tmp_path):
    prices = one_firm_falls(0.01)
    folder = files_monitor(tmp_path / "m", prices.assign(A=prices["A"].drop(pd.Timestamp(CRASH))))
    ok("run", "--dir", folder, "--until", CRASH)
    prices.to_csv(folder / "prices.csv")
    assert "unless this was a change of unit" in " ".join(ok("run", "--dir", folder, "--until", NEXT).out.split())
    assert "unit_change" in set(sql(folder, "FROM data_issues")["kind"])


def test_a_withdrawn_day_is_judged_when_it_comes_back(tmp_path):
    folder = files_monitor(tmp_path / "m", one_firm_falls(1.0)[:CRASH])
    ok("run", "--dir", folder)
    edit_prices(folder, lambda prices: prices[:-1])
    assert "withdrawn" in ok("restate", "--dir", folder, "--from", CRASH).err
    one_firm_falls().to_csv(folder / "prices.csv")
    ok("run", "--dir", folder)
    assert losses(folder)[0][0] == CRASH


def test_an_index_among_the_firms_and_a_firm_with_no_value_are_named(tmp_path):
    folder = files_monitor(tmp_path / "m", quiet_market().rename(columns={"A": "S&P 500"}).assign(Z=np.nan))
    done = ok("run", "--dir", folder)
    assert "S&P 500 in prices.csv counts as a firm" in done.err and "Z has never had a price" in done.out


def test_an_excluded_move_that_is_kept_after_all_alerts(tmp_path):
    folder = files_monitor(tmp_path / "m", one_firm_falls(0.01))
    ok("run", "--dir", folder, "--until", NEXT)
    assert not losses(folder)
    configure(folder, f'[[corrections]]\nfirm = "A"\ndate = {CRASH}\naction = "keep"\nreason = "It failed"')
    ok("restate", "--dir", folder)
    assert losses(folder)[0][1].startswith("A fell 99")


def test_a_large_revision_is_told_once(tmp_path, mailbox, monkeypatch):
    folder = files_monitor(tmp_path / "m", one_firm_falls(1.0))
    ok("run", "--dir", folder)
    one_firm_falls().to_csv(folder / "prices.csv")
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    for _ in range(2):
        ok("run", "--dir", folder)
    (subject,) = mailbox.subjects
    assert f"A: the move on {CRASH} now reads -" in subject and f"restate --from {CRASH}" in " ".join(
        mailbox.text().split()
    )


def test_restate_lets_go_of_a_value_deleted_from_a_file_and_keeps_older_history(tmp_path):
    prices = quiet_market(crash=False)
    prices.loc[CRASH, "A"] *= 1.3
    folder = files_monitor(tmp_path / "m", prices)
    ok("run", "--dir", folder)
    prices.loc[CRASH, "A"] = np.nan
    prices[100:].to_csv(folder / "prices.csv")
    ok("restate", "--dir", folder)
    ok("run", "--dir", files_monitor(tmp_path / "clean", prices))
    assert_same(views(tmp_path / "clean", ["returns", "firm_risk"]), views(folder))


def test_a_failed_first_run_leaves_no_firm_behind(tmp_path):
    folder = files_monitor(tmp_path / "m", quiet_market(firms="XYZ")[-50:])
    assert cli("run", "--dir", folder).code == 2
    quiet_market().to_csv(folder / "prices.csv")
    ok("run", "--dir", folder)
    assert list(sql(folder, "FROM firms ORDER BY 1")["firm"]) == list("ABCDE")


@pytest.mark.parametrize("how", ["exclude", "until"])
def test_a_firm_that_is_taken_out_leaves_quietly_and_keeps_its_past(small, how):
    ok("run", "--dir", small, "--until", "2021-05-28")
    if how == "until":
        edit_prices(small, lambda prices: prices.drop(columns="A"))
        configure(small, '[[firms]]\nid = "A"\nuntil = 2021-05-28')
    else:
        config = small / "covarmon.toml"
        config.write_text(config.read_text().replace('\nkind = "prices"', '\nkind = "prices"\nexclude = ["a"]'))
    assert "A:" not in ok("run", "--dir", small).err
    assert one(small, "SELECT count(*) FROM alerts WHERE firm = 'A'") == 0
    assert one(small, "SELECT count(*) FROM firm_risk WHERE firm = 'A'") == 10


def test_alerts_go_on_when_too_few_firms_are_left_for_a_network(tmp_path):
    prices = quiet_market(crash=False, firms="ABC")
    prices.iloc[:200, 2], prices.loc[CRASH:, "B"] = np.nan, 0.0
    whole, cut = (files_monitor(tmp_path / name, prices) for name in ("whole", "cut"))
    ok("run", "--dir", cut, "--until", "2021-05-31")
    for folder in (whole, cut):
        done = ok("run", "--dir", folder)
    assert_same(views(whole), views(cut))
    reading = " ".join(done.out.split())
    assert "B has ended" in reading and "too few returns to model C" in reading and "fewer than two firms" in done.err


def test_a_switch_of_model_leaves_the_day_before_as_it_was(small, monkeypatch):
    ok("run", "--dir", small)
    earlier = f"FROM forecasts WHERE as_of < '{CRASH}' ORDER BY ALL"
    before = sql(small, earlier)
    monkeypatch.setenv("COVARMON_MODEL__TAIL", "0.01")
    ok("restate", "--dir", small, "--from", CRASH)
    pd.testing.assert_frame_equal(sql(small, earlier), before)
