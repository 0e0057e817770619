"""A firm stays one firm, under its stored id, whatever its ticker or its file is called."""

import re

import pytest
from support.monitors import END, START, cli, edit_prices, files_monitor, ok, quiet_market, sql

pytestmark = pytest.mark.slow


def firms(folder):
    return list(sql(folder, "SELECT DISTINCT firm FROM returns WHERE date = ?::DATE ORDER BY 1", END)["firm"])


def test_a_renamed_ticker_keeps_its_id_and_a_newcomer_does_not_inherit_it(tmp_path):
    prices = quiet_market(firms="ABCD")
    rows = prices.stack().rename("PRC").rename_axis(["date", "TICKER"]).reset_index()
    rows["PERMNO"] = rows["TICKER"].map(ord)
    is_late = rows["date"] > prices.index[-4]
    rows = rows[is_late | (rows["TICKER"] != "D")]
    rows.loc[is_late, "TICKER"] = rows["TICKER"].replace({"A": "Z", "D": "A"})
    folder = files_monitor(tmp_path / "m", rows[~is_late[rows.index]].set_index("PERMNO"))
    ok("run", "--dir", folder)
    for last in prices.index[-2:]:
        rows[rows["date"] <= last].to_csv(folder / "prices.csv", index=False)
        ok("run", "--dir", folder)
    assert firms(folder) == ["A", "A-68", "B", "C"]
    assert sql(folder, "FROM revisions").empty


def test_a_renamed_column_stops_the_run_and_the_advice_works(tmp_path):
    folder = files_monitor(tmp_path / "m", quiet_market(firms="ABC"))
    ok("run", "--dir", folder, "--until", START)
    edit_prices(folder, lambda prices: prices.rename(columns={"A": "Alpha"}))
    refused = cli("run", "--dir", folder)
    assert refused.code and "A and Alpha have the same returns" in refused.err
    config = folder / "covarmon.toml"
    advice = re.search(r"`(rename = .*?)`", refused.err)[1]
    config.write_text(config.read_text().replace('\nkind = "prices"\n', f'\nkind = "prices"\n{advice}\n'))
    ok("run", "--dir", folder)
    assert firms(folder) == ["A", "B", "C"]
