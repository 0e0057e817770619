"""`covarmon scenario` and `Monitor.scenario`, on small simulated monitors."""

import io
import json
import shutil
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest
from support.monitors import CRASH, END, cli, configure, files_monitor, ok, quiet_market, sql

import covarmon
from covarmon.folder import Folder
from covarmon.network.scenario import Market
from covarmon.presentation.scenario import experience, remarks
from covarmon.stages.scenario import run_scenario
from covarmon.store.snapshot import open_published

EVE, HALTED = "2021-05-31", "2021-06-10"


def prices():
    """E has no price from HALTED on, and F lists too late to be in the network."""
    table = quiet_market(firms="ABCDEF")
    table.loc[HALTED:, "E"] = np.nan
    table.loc[:"2021-06-03", "F"] = np.nan
    return table


@pytest.fixture(scope="module")
def folder(shared):
    return shared("scenario", lambda path: ok("run", "--dir", files_monitor(path, prices(), "2021-05-28")))


def ask(folder, falls, as_of=EVE):
    return covarmon.open_monitor(folder).scenario(falls, as_of).set_index("firm")


def notes(table):
    return " ".join(table.attrs["notes"])


def edited(folder, tmp_path, script):
    copy = shutil.copytree(folder, tmp_path / "copy")
    with duckdb.connect(copy / "covarmon.duckdb") as connection:
        connection.execute(script)
    return copy


def test_every_format_gives_the_rules_figures_as_falls_in_price(folder):
    returns = sql(folder, "FROM returns WHERE date <= ?", EVE).pivot(index="date", columns="firm", values="log_return")
    outcome = Market(returns.to_numpy()).if_firms_fall(len(returns) - 1, np.array([2]), np.array([0.125]), 0.05)
    expected = 1 - np.exp(-pd.DataFrame({"typical_fall": outcome.typical, "tail_fall": outcome.tail}, list("ABCDE")))
    expected = expected.drop("C").sort_values("tail_fall", ascending=False).rename_axis("firm").reset_index()

    arguments = ("scenario", "--dir", folder, "--as-of", EVE, "--fall", "C = 12.5%")
    as_csv = ok(*arguments, "--format", "csv")
    for table in (
        pd.read_csv(io.StringIO(as_csv.out)),
        pd.DataFrame(json.loads(ok(*arguments, "--format", "json").out)),
        ask(folder, {"C": 0.125}).reset_index(),
    ):
        pd.testing.assert_frame_equal(table.iloc[:, :3], expected, check_dtype=False)
    text, (firm, typical, tail) = ok(*arguments).out, expected.iloc[0]
    assert [firm, f"{typical:.1%}", f"{tail:.1%}"] in [line.split() for line in text.splitlines()]
    headline = (
        f"If C falls 12.5% on the trading day after {EVE}, the middle one of the other 4 firms would typically fall "
        f"{expected['typical_fall'].median():.1%} that day, and in the worst 5% of cases fall "
        f"{expected['tail_fall'].median():.1%} or worse. The largest tail fall is that of {firm}: {tail:.1%}."
    )
    assert headline in text and headline in as_csv.err


def test_the_firms_falls_average_to_the_systems(folder):
    assert ask(folder, {"system": 0.1})["typical_fall"].mean() == pytest.approx(0.1)
    for fall, rest, words in ((0.3, 0.05, "must fall 5.0%"), (0.9, -0.1, "must rise 10.0%")):
        table = ask(folder, {"system": 0.1, "A": fall})
        assert table["typical_fall"].mean() == pytest.approx(rest) and words in notes(table)
        assert sorted(table.index) == list("BCDE") and (table["typical_fall"] < table["tail_fall"]).all()
    assert ask(folder, {"system": 0.9999})["tail_fall"].max() < 0.9995


def test_each_fall_goes_to_its_firm_and_two_are_worse_than_one(folder):
    one, both = ask(folder, {"A": 0.2}), ask(folder, {"A": 0.2, "B": 0.2})
    assert (both.iloc[:, :2] > one.loc[both.index].iloc[:, :2]).all(axis=None)
    pd.testing.assert_frame_equal(ask(folder, {"A": 0.2, "B": 0.02}), ask(folder, {"B": 0.02, "A": 0.2}))


def test_experience_counts_the_days_up_to_the_one_asked_for(folder):
    before, after = (ask(folder, {"system": 0.06}, day) for day in (EVE, CRASH))
    assert before[["comparable_days", "beyond_experience"]].iloc[0].tolist() == [0, True]
    assert "beyond experience" in notes(before) and "The largest one-day fall of the system was" in notes(before)
    assert after[["comparable_days", "beyond_experience"]].iloc[0].tolist() == [1, False]
    assert "Only 1 comparable day since" in notes(after) and f"the latest on {CRASH}" in notes(after)
    mild = ask(folder, {"A": 0.01}, CRASH)
    assert mild["comparable_days"].iloc[0] > 50 and "rough" not in notes(mild) and f"latest on {CRASH}" in notes(mild)
    firm, worst = sql(folder, "SELECT arg_min(firm, log_return), 1 - exp(min(log_return)) FROM returns").iloc[0]
    assert f"a firm ({firm}) was {worst:.1%}, on {CRASH}" in notes(ask(folder, {"A": 0.5}, END))


def test_the_comparable_days_and_the_words_on_the_evidence(folder):
    with open_published(Folder.at(folder)) as db:
        answer = run_scenario(db, {"A": 0.01}, None)
    falls = sql(folder, "SELECT firm, 1 - exp(log_return) AS fall FROM returns WHERE date = ?", CRASH)
    falls = falls.set_index("firm")["fall"]
    firm, *figures = answer.comparable.set_index("date").loc[CRASH]
    assert firm == falls.idxmax() and figures == pytest.approx([falls.max(), falls.median(), falls.mean()])

    nine, ten, none = (experience(replace(answer, comparable=answer.comparable[:days])) for days in (9, 10, 0))
    assert nine.endswith("rough.") and ten.startswith("10 comparable days") and "has been seen" in none
    for widening, words in ((1.0, "as it was."), (1.12, "12% wider.")):
        assert any(remark.endswith(words) for remark in remarks(replace(answer, checked_days=3, widening=widening)))


def test_a_firm_outside_the_network_can_fall_but_gets_no_figures(folder, tmp_path):
    copy = edited(folder, tmp_path, "DELETE FROM internal.firm_figures WHERE firm = 'B'")
    assert sorted(ask(copy, {"A": 0.1}).index) == list("CDE") and len(ask(copy, {"B": 0.1})) == 4


@pytest.mark.slow
def test_later_days_change_nothing(folder, tmp_path):
    earlier = files_monitor(tmp_path / "m", prices()[:EVE].drop(columns="F"), "2021-05-28")
    ok("run", "--dir", earlier)
    for falls in ({"A": 0.1}, {"system": 0.05}):
        then, now = ask(earlier, falls, None), ask(folder, falls)
        pd.testing.assert_frame_equal(then, now)
        assert notes(then) == notes(now)


def test_a_firm_without_a_price_can_fall_and_is_marked(folder):
    named, other = ask(folder, {"E": 0.4}, END), ask(folder, {"A": 0.1}, HALTED)
    assert sorted(named.index) == list("ABCD") and f"No price on {END} for E" in notes(named)
    assert other.loc["E", "status"] == "missing" and 0 < other.loc["E", "typical_fall"] < other.loc["E", "tail_fall"]
    assert "Left out, for want of recent prices: F." in notes(other)


def test_a_halted_firm_takes_no_part_in_the_systems_fall_and_an_ended_one_is_gone(folder, tmp_path):
    status = "UPDATE internal.firm_days SET status = '{}' WHERE firm = '{}' AND date = '" + HALTED + "';"
    copy = edited(folder, tmp_path, status.format("halted", "E") + status.format("ended", "D"))
    table = ask(copy, {"system": 0.1}, HALTED)
    assert sorted(table.index) == list("ABCE") and table["typical_fall"].drop("E").mean() == pytest.approx(0.1)
    assert "D had ended" in cli("scenario", "--dir", copy, "--as-of", HALTED, "--fall", "D=5").err


def test_money_is_given_only_where_the_value_is_known(folder, tmp_path):
    unknown = ask(folder, {"A": 0.1})
    assert unknown[["typical_loss", "tail_loss"]].isna().all(axis=None) and "No market values" in notes(unknown)
    copy = edited(
        folder,
        tmp_path,
        f"INSERT INTO internal.size_figures (as_of, firm, market_value) VALUES ('{EVE}', 'A', 5e4), "
        f"('{EVE}', 'B', 2e5), ('{EVE}', 'C', 1e5), ('{CRASH}', 'D', 1e5); "
        "DELETE FROM internal.facts WHERE key = 'money_unit'; "
        "INSERT INTO internal.facts VALUES ('money_unit', '\"EUR million\"')",
    )
    table = ask(copy, {"A": 0.1})
    for kind in ("typical", "tail"):
        values = (table[f"{kind}_loss"] / table[f"{kind}_fall"]).dropna()
        assert values.to_dict() == pytest.approx({"B": 2e5, "C": 1e5})
    total = f"of the 2 firms of known value add up to {table['typical_loss'].sum():,.0f}."
    assert f"In EUR million: A loses 5,000; the typical losses {total}" in notes(table)
    text = ok("scenario", "--dir", copy, "--as-of", EVE, "--fall", "A=10").out
    assert "Tail loss (EUR million)" in text and f"{table.loc['B', 'tail_loss']:,.0f}" in text and "n/a" in text


@pytest.mark.slow
def test_two_firms_in_a_young_monitor_with_another_var_and_tail(tmp_path):
    young = files_monitor(tmp_path / "m", quiet_market(days=62, firms="AB", crash=False), END)
    configure(young, '[model]\nwindow = 60\ntail = 0.01\nvar = "cornish-fisher"')
    ok("run", "--dir", young)
    table = ask(young, {"A": 0.1}, None)
    assert list(table.index) == ["B"] and 0 < table["typical_fall"].item() < table["tail_fall"].item() < 0.25
    assert "B would typically" in notes(table) and "worst 1%" in notes(table) and "no large fall" in notes(table)
    assert ask(young, {"A": 0.1, "system": 0.08}, None).iloc[0, :2].tolist() == pytest.approx([0.06, 0.06])


@pytest.mark.parametrize(
    ("falls", "words"),
    [
        (["Z=5"], "no firm 'Z' on 2021-06-11. Choose from: system, A, B, C, D, E."),
        (["F=5"], "too few prices"),
        *(([f"A={figure}"], "above 0% and below 100%") for figure in ("100", "250", "0", "-5", "nan", "inf")),
        *(([text], "NAME=PERCENT") for text in ("A", "A=", "=5", "5", "A=ten", "A=5,5")),
        (["A=5", "A=6"], "twice"),
        ([f"{firm}=5" for firm in "ABCDE"], "none is left"),
        (["system=95", "A=1"], "100% or more"),
        ([], "--fall"),
    ],
)
def test_a_wrong_fall_is_explained(folder, falls, words):
    done = cli("scenario", "--dir", folder, *(f"--fall={fall}" for fall in falls))
    assert (done.code, done.out) == (2, "") and words in done.err


@pytest.mark.parametrize("falls", [{}, {"A": 30}, {"A": 1}, {"A": 0}, {"A": "0.3"}, {"A": np.nan}, ["A=30"], {1: 0.3}])
def test_python_refuses_what_is_not_a_fraction_by_name(folder, falls):
    with pytest.raises(covarmon.InputError):
        ask(folder, falls)


@pytest.fixture(scope="module")
def regions(folder, tmp_path_factory):
    """A and B are the group West, and close last."""
    script = """
        UPDATE internal.firms SET firm_group = CASE WHEN firm < 'C' THEN 'West' ELSE 'C' END;
        UPDATE internal.firm_days SET time_zone = (firm < 'C')::INTEGER
    """
    return edited(folder, tmp_path_factory.mktemp("regions"), script)


def test_a_group_is_each_of_its_firms_unless_one_has_a_fall_of_its_own(regions):
    for by_group, by_firm in (({"West": 0.1}, {"A": 0.1, "B": 0.1}), ({"B": 0.3, "West": 0.1}, {"A": 0.1, "B": 0.3})):
        pd.testing.assert_frame_equal(ask(regions, by_group), ask(regions, by_firm))
    assert "If each firm of West (A, B) falls 10%" in notes(ask(regions, {"West": 0.1}))
    assert sorted(ask(regions, {"C": 0.1}).index) == list("ABDE")  # The firm goes before the group of its name.
    wrong = cli("scenario", "--dir", regions, "--fall", "East=5")
    assert wrong.code == 2 and "no firm or group 'East'" in wrong.err and "system, West, A" in wrong.err


@pytest.mark.parametrize(("name", "shut"), [("A", "CDE"), ("system", "CDE"), ("D", "")])
def test_markets_that_had_shut_are_followed_to_their_next_close_and_it_is_said(folder, regions, name, shut):
    table = ask(regions, {name: 0.05})
    assert sorted(table.index[table["includes_next_close"]]) == list(shut)
    assert ("next close" in table.attrs["notes"][0]) == bool(shut) != table.equals(ask(folder, {name: 0.05}))
