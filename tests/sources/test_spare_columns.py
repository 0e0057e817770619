"""Columns that are told by what they do, and the traps in believing them. The figures are simulated."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.monitors import assert_same, ok, one, sql, views
from support.reading import build, kinds, price_ratios, read, read_raw

from covarmon.errors import InputError
from covarmon.panel.evidence import KEPT
from covarmon.panel.merge import merge_series
from covarmon.panel.raw import Key

DAYS = pd.bdate_range("2024-01-01", periods=70, name="date")
EVENT = DAYS[60]


def export(seed, factor=1.0, crash=1.0, days=DAYS, event=EVENT):
    """An exchange's file. On the day of the event, a corporate action has `factor` and a real fall `crash`."""
    rng, on_the_day = np.random.default_rng(seed), days == event
    growth = np.exp(rng.normal(0, 0.015, len(days))) * np.where(on_the_day, crash, 1)
    action = np.where(on_the_day, factor, 1)
    close = (60 * np.cumprod(growth * action)).round(2)
    reference = (np.append(60, close[:-1]) * action).round(2)
    opening = reference * np.exp(rng.normal(0, 0.005, len(days))) * np.where(on_the_day, crash, 1)
    volume = 2e6 * np.exp(rng.normal(0, 0.3, len(days))) / np.cumprod(action) * np.where(on_the_day, crash**-6, 1)
    columns = {
        "open": opening,
        "high": np.maximum(opening, close) * 1.002,
        "low": np.minimum(opening, close) * 0.998,
        "close": close,
        "pre_close": reference,
        "change": close - reference,
        "pct_chg": 100 * (close / reference - 1),
        "volume": volume.round(),
        "amount": volume * (opening + close) / 2,
    }
    return pd.DataFrame(columns, days).round(2)


def save(folder, first, change=lambda table: table):
    """Firm A's table, and two calm firms with the same columns."""
    folder.mkdir(exist_ok=True)
    for firm, table in (("A", first), ("B", export(101)), ("C", export(102))):
        filled = table if table is first else table.assign(**{"adj close": table["close"]})
        change(filled.reindex(columns=first.columns)).to_csv(folder / f"{firm}.csv")
    return folder


def cleaned(folder, table, **options):
    built = build(read_raw(save(folder, table), **options))
    return built, np.exp(built.panel.moves[built.panel.rows_through(EVENT.date()) - 1, 0])


def following_advice(path):
    """The series, after at most one refusal, whose first setting is taken."""
    try:
        return read_raw(path), {}
    except InputError as refusal:
        advice = tomllib.loads(re.search(r"`(\w+ = [^`]+)`", str(refusal))[1])
        return read_raw(path, **advice), advice


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_nonsense_headers_give_the_same_returns_or_a_refusal_that_names_the_close(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = export(seed, factor=rng.choice([1, 0.97, 1 / 1.3, 0.5, 5]), crash=rng.choice([1, 0.7]))
    optional = [
        name
        for group in (["open", "high", "low"], ["pct_chg"], ["change"], ["amount"])
        if rng.random() < 0.5
        for name in group
    ]
    table = table[rng.permutation(["close", "pre_close", "volume", *optional])]
    names = {
        name: "".join(rng.choice(list("qxzjkw"), 7))
        for name in table
        if seed % 2 or name not in ("close", "high", "low")
    }
    named = read_raw(save(tmp_path / "named", table))
    raw, advice = following_advice(save(tmp_path / "nonsense", table, lambda t: t.rename(columns=names)))
    assert advice in ({}, {"value_column": names.get("close", "close")})
    pd.testing.assert_frame_equal(price_ratios(build(raw)), price_ratios(build(named)))
    truth = (table["close"] / table["pre_close"])[1:]
    np.testing.assert_allclose(price_ratios(build(raw))["A"][1:], truth, atol=1e-3)
    np.testing.assert_array_equal(raw.series["prices", "A"]["volume"], table["volume"])


STATEMENTS = {
    "reference price": lambda t: t["pre_close"],
    "change": lambda t: t["change"],
    "percent": lambda t: t["pct_chg"],
    "percent sign": lambda t: t["pct_chg"].astype(str) + "%",
    "fraction": lambda t: t["close"] / t["pre_close"] - 1,
    "log return": lambda t: np.log(t["close"] / t["pre_close"]),
}


@pytest.mark.parametrize("statement", STATEMENTS)
@pytest.mark.parametrize("factor", [1, 0.6])
def test_each_kind_of_statement_removes_the_action_and_keeps_the_crash(tmp_path, statement, factor):
    table = export(0, factor, crash=0.6)
    built, ratio = cleaned(tmp_path, table[["close", "high", "low", "volume"]].assign(x=STATEMENTS[statement](table)))
    assert ratio == pytest.approx((table["close"] / table["pre_close"])[EVENT], abs=1e-3)
    assert kinds(built) == [("A", "adjustment_applied")] * (factor < 1)
    assert all("The column 'x'" in issue.detail for issue in built.issues)


def on_event(column, value):
    return column.mask(column.index == EVENT, value)


UNCLEAR = {
    "a ratio, revised on the day": lambda t: (t["close"] / np.where(DAYS < EVENT, 7, 4.9)).round(4),
    "a zero for a missing change": lambda t: on_event(t["pct_chg"], 0),
    "a column that is often wrong": lambda t: on_event(t["pct_chg"].mask(DAYS.isin(DAYS[50:54]), -5), -1),
}


@pytest.mark.parametrize("column", UNCLEAR)
def test_an_unclear_column_puts_a_crash_in_doubt_and_does_not_remove_it(tmp_path, column):
    table = export(0, crash=0.7)
    table = table[["close", "high", "low", "volume"]].assign(x=UNCLEAR[column](table))
    built, ratio = cleaned(tmp_path, table)
    readings, _, evidence = built.panel.doubts[EVENT.date(), "A"].partition(". ")
    assert ratio < 0.72 and re.match(r"The price fell 3\d\.\d%.*unless .* true move [-+]\d\.\d%$", readings)
    assert evidence.startswith("The column 'x'") and evidence.endswith(KEPT)
    assert not cleaned(tmp_path, table, exclude=["x"])[0].panel.doubts


@pytest.mark.parametrize("header", ["Open", "x"])
def test_an_open_that_repeats_the_close_before_does_not_remove_a_crash(tmp_path, header):
    table = export(0, crash=0.7)
    opening = on_event(table["pre_close"], table["open"])
    prices = {header: opening, "high": np.maximum(opening, table["high"]), "low": np.minimum(opening, table["low"])}
    built, ratio = cleaned(tmp_path, table[["close", "volume"]].assign(**prices))
    assert ratio < 0.72 and kinds(built) == [("A", "contradicted")] * (header == "x")


def test_a_fall_that_was_traded_through_and_columns_that_disagree_leave_a_doubt(tmp_path):
    table = export(0, factor=0.72)
    for changed in (
        {"high": on_event(table["high"], table["close"].shift())},
        {"pct_chg": on_event(table["pct_chg"], -9)},
    ):
        built, ratio = cleaned(tmp_path, table.assign(**changed))
        assert ratio < 0.75 and kinds(built) == [("A", "contradicted")]


def test_an_unadjusted_change_beside_adjusted_closes_invents_no_crash(tmp_path):
    table = export(0)
    built, ratio = cleaned(tmp_path, table.assign(pct_chg=on_event(table["pct_chg"], -50)))
    assert ratio > 0.95 and not built.issues


@pytest.mark.parametrize("also", [{"dividends": 6.0}, {"splits": 1 / 0.9}, "adjusted"])
def test_an_action_that_the_file_shows_twice_counts_once(tmp_path, also):
    table = export(0, factor=0.9)
    if also == "adjusted":
        table["adj close"] = table["close"] * np.where(DAYS < EVENT, 0.9, 1)
    else:
        table = table.assign(**{name: on_event(0 * table["close"], size) for name, size in also.items()})
    assert cleaned(tmp_path, table)[1] == pytest.approx((table["close"] / table["pre_close"])[EVENT], abs=1e-3)


def test_the_close_of_a_day_that_the_files_lack_is_no_corporate_action(tmp_path):
    tables = {firm: export(seed, crash=0.92, event=DAYS[59]) for seed, firm in enumerate("ABC")}
    for lacking in ("A", "ABC"):
        for firm, table in tables.items():
            table.drop(DAYS[59:60] if firm in lacking else []).to_csv(tmp_path / f"{firm}.csv")
        panel, close = build(read_raw(tmp_path)).panel, tables["A"]["close"]
        assert panel.moves[panel.rows_through(EVENT.date()) - 1, 0] == pytest.approx(
            np.log(close.iloc[60] / close.iloc[58])
        )


def test_later_rows_change_no_adjustment_and_a_rolling_file_loses_none(tmp_path):
    table = export(0, factor=0.8, event=DAYS[40])
    table.loc[DAYS[45] :, "pct_chg"] = 3.0  # The column breaks later on.
    whole, early, late = (read(tmp_path / "A.csv", part.to_csv())["A"] for part in (table, table[:41], table[40:]))
    pd.testing.assert_frame_equal(whole[:41], early)
    merged, _ = merge_series(Key("prices", "A"), early, late)
    assert merged["adjustment"].iloc[40] == pytest.approx(-np.log(0.8), abs=1e-3)


def test_volumes_in_a_wide_file_are_no_firms(tmp_path):
    tables = {firm: export(seed) for seed, firm in enumerate("AB")}
    wide = pd.DataFrame(
        {f"{firm}{tail}": t[name] for firm, t in tables.items() for tail, name in (("", "close"), (" q", "volume"))}
    )
    frames = read(tmp_path / "f.csv", wide.to_csv())
    assert {firm: frame["volume"].tolist() for firm, frame in frames.items()} == {
        f: t["volume"].tolist() for f, t in tables.items()
    }
    wide[["A", "B", "A q"]].to_csv(tmp_path / "f.csv")
    raw, advice = following_advice(tmp_path / "f.csv")
    assert advice == {"exclude": ["A q"]} and [key.name for key in raw.series] == ["A", "B"]


def test_a_failed_banks_bouncing_price_is_no_volume(tmp_path):
    penny = 0.4 * np.exp(np.random.default_rng(0).normal(0, 0.1, len(DAYS)))
    wide = pd.DataFrame({"A": export(0)["close"], "B": export(1)["close"], "FAILED": penny})
    assert list(read(tmp_path / "f.csv", wide.to_csv())) == ["A", "B", "FAILED"]


def test_a_real_column_of_changes_is_recognised_and_alters_nothing(data):
    raw = read_raw(data / "as-saved" / "BNPP - Données Historiques.csv")
    [frame] = raw.series.values()
    assert "Variation % (stated change)" in raw.readings[0] and (frame["adjustment"][1:] == 0).mean() > 0.95
    assert not frame["adjustment"].abs().max() > 0


@pytest.mark.parametrize("stamp_first", [True, False])
@pytest.mark.parametrize("stamp", ["each night", "next day", "once"])
def test_an_update_stamp_is_no_trading_date_and_one_piece_of_advice_is_enough(tmp_path, stamp, stamp_first):
    stamps = {"each night": DAYS + pd.Timedelta("20h"), "next day": DAYS + pd.Timedelta("1D"), "once": "2024-06-01"}
    table = export(0)[["open", "high", "low", "close", "volume"]].set_axis(list("pqrst"), axis=1)
    table.insert(0, "whn", DAYS.strftime("%Y%m%d"))
    table.insert(0 if stamp_first else 6, "upd", stamps[stamp])
    table.assign(key=[f"{{K-{n}}}" for n in range(len(DAYS))], md=0).to_csv(tmp_path / "A.csv", index=False)
    raw, advice = following_advice(tmp_path / "A.csv")
    assert advice == {"value_column": "s"}
    for frames in (raw.series.values(), read(tmp_path / "A.csv", date_column="whn", **advice).values()):
        assert [frame["value"].to_dict() for frame in frames] == [table["s"].to_dict()]


@pytest.mark.slow
def test_a_newly_corrected_return_is_a_revision_until_it_is_restated(tmp_path):
    days, folder, files = pd.bdate_range("2023-01-02", periods=255, name="date"), tmp_path / "m", tmp_path / "files"
    tables = {
        firm: export(seed, 0.8 if firm == "A" else 1, days=days, event=days[-2]) for seed, firm in enumerate("ABC")
    }
    files.mkdir()
    for firm, table in tables.items():
        table[["close", "volume"]].to_csv(files / f"{firm}.csv")
    ok("init", "--dir", folder, "--prices", files, "--start", days[-2].date())
    ok("run", "--dir", folder)
    before = views(folder, ("returns", "firm_risk", "system_risk"))
    for firm, table in tables.items():
        table.to_csv(files / f"{firm}.csv")
    ok("run", "--dir", folder)
    assert_same(before, views(folder, before))
    assert sql(folder, "SELECT series FROM revisions")["series"].tolist() == ["A"]
    ok("restate", "--dir", folder, "--reason", "A bonus issue")
    assert one(folder, "SELECT min(log_return) FROM returns") > -0.06
    assert "'pre_close'" in one(folder, "SELECT detail FROM data_issues WHERE kind = 'adjustment_applied'")
