import pandas as pd
import pytest
from support.monitors import END, cli, configure, files_monitor, ok, quiet_market, sql

from covarmon.config import load_settings, parse_settings
from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.sources.firm_table import read_firms, table_remarks, with_listed_firms
from covarmon.store.settings import monitor_settings
from covarmon.store.snapshot import open_published

TABLE = "id,name,group,exchange\nA,Crédit A,France,XPAR\nB,,Greece,\n"


def written(tmp_path, text=TABLE, encoding="utf-8"):
    (tmp_path / "firms.csv").write_text(text, encoding)
    return tmp_path / "firms.csv"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", ";"), "cp1252"),
        (TABLE.replace(",", "\t"), "utf-16"),
        ("\n,Ticker,Name,GROUP,Exchange,Note\n0,A,Crédit A,France,XPAR,x\n\n1,B,, Greece ,,\n", "utf-8"),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    firms = read_firms(written(tmp_path, text, encoding)).values()
    found = [(firm.id, firm.name, firm.group, firm.exchange, firm.symbol) for firm in firms]
    assert found == [("A", "Crédit A", "France", "XPAR", None), ("B", None, "Greece", None, None)]


def test_a_workbook_gives_its_first_sheet_or_the_one_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "firms.xlsx") as book:
        pd.DataFrame({"id": [1120], "group": ["Gulf"]}).to_excel(book, sheet_name="First", index=False)
        pd.DataFrame({"id": ["B"], "group": ["Greece"]}).to_excel(book, sheet_name="Second", index=False)
    assert read_firms(tmp_path / "firms.xlsx")["1120"].group == "Gulf"
    assert list(read_firms(tmp_path / "firms.xlsx#Second")) == ["B"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bank,group\nA,x\n", "no column `id`"),
        ("id,group\nA,x\nA,y\n", "Line 3 .* lists A a second time"),
        ("id,group\n,x\n", "Line 2 .* has no id"),
        ("id,exchange\nA,Paris\n", "Line 2 .* no calendar for the exchange 'Paris'"),
    ],
)
def test_a_wrong_table_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_firms(written(tmp_path, text))


def test_entries_in_the_settings_come_first_and_gaps_are_named(tmp_path):
    text = '[data]\nfirms_file = "firms.csv"\n[[firms]]\nid = "A"\ngroup = "Core"\nuntil = 2030-01-01\n'
    table = read_firms(written(tmp_path))
    settings = with_listed_firms(parse_settings(text, "test"), table)
    first = settings.firms[0]
    assert (first.name, first.group, first.exchange, first.until.year) == ("Crédit A", "Core", "XPAR", 2030)
    lacking, overruled = table_remarks(settings, table, ["A", "b"])
    assert "no line for b" in lacking and "ids B match no firm" in lacking and "group of A" in overruled


def test_a_destination_may_route_on_the_tables_groups_only(tmp_path):
    text = '[data]\nfirms_file = "firms.csv"\n[[destinations]]\nname = "x"\nurl_env = "X"\ngroups = ["{}"]'
    table = read_firms(written(tmp_path))
    assert with_listed_firms(parse_settings(text.format("Greece"), "test"), table).destinations
    with pytest.raises(InputError, match=r"'Spain'.* the groups are France, Greece"):
        with_listed_firms(parse_settings(text.format("Spain"), "test"), table)


def test_init_keeps_the_table_beside_own_prices(tmp_path):
    quiet_market().to_csv(tmp_path / "prices.csv")
    options = ("--prices", tmp_path / "prices.csv", "--firms")
    assert cli("init", "--dir", tmp_path / "no", *options, tmp_path / "prices.csv").code == 2
    assert "2 firms in 2 groups" in ok("init", "--dir", tmp_path, *options, written(tmp_path)).err
    assert load_settings(tmp_path / "covarmon.toml").data.firms_file == "firms.csv"
    assert not (tmp_path / "no").exists()


@pytest.mark.slow
def test_a_running_monitor_takes_in_a_table_and_its_changes_without_a_restatement(tmp_path):
    folder = files_monitor(tmp_path / "m", quiet_market(firms="ABC"), start=END)
    ok("run", "--dir", folder)
    written(folder)
    configure(folder, '[data]\nfirms_file = "firms.csv"')
    assert "no line for C" in ok("run", "--dir", folder).err
    groups = "SELECT firm, firm_group FROM firms WHERE firm_group IS NOT NULL ORDER BY firm"
    assert sql(folder, groups).to_numpy().tolist() == [["A", "France"], ["B", "Greece"]]
    with open_published(Folder.at(folder)) as db:
        assert [firm.group for firm in monitor_settings(db, Folder.at(folder)).firms] == ["France", "Greece", None]
    written(folder, "id,group\nA,Spain\nZ,Italy\n")
    assert "No file holds" not in ok("run", "--dir", folder).err
    assert sql(folder, groups).to_numpy().tolist() == [["A", "Spain"]]
