"""Files of sizes that do not add up, through a monitor. All are simulated."""

import shutil
from pathlib import Path

import pytest
from support.monitors import cli, configure, ok, sql

pytestmark = pytest.mark.slow
CASES = Path(__file__).parent / "cases"
EVE, LAST = "2024-03-27", "2024-03-28"


def monitor(folder, values="values.csv", *, books=False):
    shutil.copytree(CASES, folder, dirs_exist_ok=True)
    files = {"prices": "prices.csv", "market-values": values}
    files |= {"assets": "assets.csv", "equity": "equity.csv"} if books else {}
    options = [part for option, name in files.items() for part in (f"--{option}", folder / name)]
    ok("init", "--dir", folder, "--start", "2024-03-25", "--money-unit", "USD million", *options)
    configure(folder, "[model.network]\nsteps = 5\nmembers = 1")
    return folder


def add_setting(folder, kind, line):
    config = folder / "covarmon.toml"
    config.write_text(config.read_text().replace(f'kind = "{kind}"', f'kind = "{kind}"\n{line}'))


def figures(folder, firm, day=LAST):
    return sql(folder, "FROM firm_risk WHERE firm = ? AND as_of = ?", firm, day).iloc[0]


def issues(folder):
    found = sql(folder, "SELECT date::VARCHAR, series, kind FROM data_issues WHERE kind LIKE 'size%' ORDER BY ALL")
    return [tuple(row) for row in found.to_numpy()]


def test_books_in_thousands_are_withheld_from_every_figure_until_their_unit_is_given(tmp_path):
    folder = monitor(tmp_path, books=True)
    for command in ("check", "run"):
        assert 'set `money_unit = "USD thousand"`' in ok(command, "--dir", folder).err
    firm = figures(folder, "AAA")
    assert firm[["srisk", "price_to_book", "market_leverage"]].isna().all()
    assert firm["market_value"] == pytest.approx(35_062.4)
    assert issues(folder) == [("2024-03-25", "all firms", "size_mismatch")]
    assert "No SRISK for AAA" in ok("analyse", "srisk", "--dir", folder).err

    for kind in ("assets", "equity"):
        add_setting(folder, kind, 'money_unit = "USD thousand"')
    ok("restate", "--dir", folder)
    firm = figures(folder, "AAA")
    assert firm[["srisk", "price_to_book", "book_leverage"]].tolist() == pytest.approx([23_482, 0.733, 12], rel=1e-3)
    assert not issues(folder)
    add_setting(folder, "market_values", 'money_unit = "USD billion"')
    assert "unit_factor.market_values" in cli("check", "--dir", folder).err


def test_a_firm_in_another_currency_is_not_added_to_the_others(tmp_path):
    folder = monitor(tmp_path)
    header, *rows = (folder / "values.csv").read_text().splitlines()
    top = [header.replace("Date", "Name"), "Code,1(MV),2(MV),3(MV),4(MV)", "CURRENCY,U$,U$,U$,Y"]
    (folder / "values.csv").write_text("\n".join(top + rows))
    assert "DDD: Its sizes in Y are withheld" in ok("run", "--dir", folder).err
    shares = sql(folder, "SELECT system_share FROM firm_risk WHERE as_of = ? ORDER BY firm", LAST)["system_share"]
    assert shares.isna().tolist() == [False, False, False, True] and shares.sum() == pytest.approx(1)
    assert [issue[1:] for issue in issues(folder)] == [("DDD", "size_currency")]


def test_a_value_that_jumps_a_thousandfold_is_replaced_and_recorded_once(tmp_path):
    folder = monitor(tmp_path, "values-unit-jump.csv")
    ok("run", "--dir", folder, "--until", EVE)
    assert "a factor of 1,000" in ok("run", "--dir", folder).err
    firm = figures(folder, "CCC")
    assert firm["market_value"] == pytest.approx(16_322, rel=1e-3)
    assert firm["system_share"] == pytest.approx(0.14, abs=0.005)
    assert issues(folder) == [("2024-03-26", "CCC", "size_jump")]


def test_check_names_ids_that_match_no_firm_and_its_advice_mends_them(tmp_path):
    folder = monitor(tmp_path, "values-other-ids.csv")
    said = ok("check", "--dir", folder).err
    assert "AAA US Equity, BBB US Equity, CCC US Equity, DDD US Equity in the file of market values match no" in said
    add_setting(folder, "market_values", said.split("ids with `")[1].split("`")[0])
    assert "match no firm" not in ok("check", "--dir", folder).err


def test_days_that_were_stored_without_sizes_stay_so(tmp_path):
    folder = monitor(tmp_path)
    lines = (folder / "values.csv").read_text().splitlines(keepends=True)
    (folder / "values.csv").write_text("".join(line for line in lines if line[:10] in ("Date,AAA,B", "2023-02-20")))
    ok("run", "--dir", folder, "--until", EVE)  # The one value is 400 days old on 2024-03-26.
    (folder / "values.csv").write_text("".join(lines))
    ok("run", "--dir", folder)
    known = sql(folder, "SELECT market_value IS NOT NULL FROM firm_risk WHERE firm = 'AAA' ORDER BY as_of")
    assert known.iloc[:, 0].tolist() == [True, True, False, True]
