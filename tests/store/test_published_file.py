import json
import os
import subprocess
import sys

import duckdb
import pytest
from support.monitors import assert_same, cli, ok, sql, views

from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.store import schema
from covarmon.store.query import limited_query
from covarmon.store.snapshot import open_published

PROMISED = {
    "returns": "date firm log_return",
    "firm_risk": "as_of firm var covar delta_covar sfi shi next_loss",
    "system_risk": "as_of n_firms mean_var mean_covar snri fence is_stress",
    "spillovers": "as_of source target weight adjusted_weight delta_covar is_clear",
    "communities": "as_of firm community stability",
    "forecasts": "as_of firm model loss_quantile next_loss",
    "alerts": "as_of rule firm event severity message",
    "data_issues": "date series kind detail",
    "runs": "run_id version config_hash input_hash seed timings outcome",
}


def test_the_promised_views_are_filled_and_everything_has_a_comment(demo):
    for view, columns in PROMISED.items():
        assert len(sql(demo, f"SELECT {', '.join(columns.split())} FROM {view}").dropna())
    with open_published(Folder.at(demo)) as db:
        entries = schema.data_dictionary(db)
    assert {entry["view"] for entry in entries} == set(sql(demo, "SHOW TABLES")["name"])
    assert all(entry["about"] and entry["meaning"] for entry in entries)


def test_the_views_add_up(demo):
    gaps = sql(
        demo,
        """
        SELECT max(abs(snri - total)), max(abs(shi - hazard)) FROM system_risk
        JOIN (SELECT as_of, sum(adjusted_weight) AS total FROM spillovers GROUP BY 1) USING (as_of)
        JOIN firm_risk USING (as_of)
        JOIN (
            SELECT s.as_of, source AS firm, sum(weight * (1 + abs(covar))) AS hazard
            FROM spillovers s JOIN firm_risk r ON r.as_of = s.as_of AND r.firm = target GROUP BY ALL
        ) USING (as_of, firm)
        """,
    )
    assert gaps.to_numpy().max() < 1e-10


@pytest.mark.parametrize("question", schema.example_queries())
def test_example_queries_answer(demo, question):
    assert json.loads(ok("sql", "--dir", demo, "--format", "json", schema.example_queries()[question]).out)


def test_a_duckdb_1_1_client_reads_every_view(demo):
    if not os.path.isdir(os.environ.get("COVARMON_OLD_DUCKDB", "")):
        pytest.skip("COVARMON_OLD_DUCKDB does not name a folder with DuckDB 1.1; `make test` sets it")
    script = (
        "import duckdb, json, sys; c = duckdb.connect(sys.argv[1], read_only=True)\n"
        "names = [row[0] for row in c.execute('SHOW TABLES').fetchall()]\n"
        "print(json.dumps([duckdb.__version__, {n: len(c.execute(f'FROM {n}').fetchall()) for n in names}]))"
    )
    env = {"PYTHONPATH": os.environ["COVARMON_OLD_DUCKDB"]}
    version, counts = json.loads(
        subprocess.check_output([sys.executable, "-c", script, demo / "covarmon.duckdb"], env=env)
    )
    assert version.startswith("1.1.")
    assert counts == {name: len(sql(demo, f"FROM {name}")) for name in sql(demo, "SHOW TABLES")["name"]}


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM read_text('{folder}/covarmon.toml')",
        "FROM '{folder}/secret.csv'",
        "FROM glob('{folder}/*')",
        "COPY firms TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY firms TO '{folder}/covarmon.duckdb'",
        "ATTACH '{folder}/out.duckdb'",
        "SELECT 1; SET enable_external_access = true",
        "DELETE FROM internal.alerts",
        "INSTALL httpfs",
        "SELEC 1",
        "",
    ],
)
def test_sql_reads_and_writes_no_other_file(own_demo, query):
    (own_demo / "secret.csv").write_text("a\n1\n")
    before = {path: path.stat().st_mtime_ns for path in own_demo.iterdir()}
    done = cli("sql", query.format(folder=own_demo), "--dir", own_demo)
    assert done.code == 2 and not done.out
    assert before == {path: path.stat().st_mtime_ns for path in own_demo.iterdir()}


def test_a_pivot_is_a_query_but_cannot_be_saved(own_demo):
    pivot = "PIVOT (SELECT as_of, firm, var FROM firm_risk) ON firm USING first(var)"
    assert cli("sql", pivot, "--dir", own_demo, "--format", "csv").out.startswith("as_of,ACACIA,")
    for query in (f"CREATE TABLE t AS {pivot}", f"COPY ({pivot}) TO '{own_demo}/out.csv'"):
        assert cli("sql", query, "--dir", own_demo).code == 2 and not (own_demo / "out.csv").exists()


def test_the_query_box_has_hard_limits(demo):
    def ask(query, seconds=60):
        return limited_query(Folder.at(demo), query, seconds, 300, 10)

    assert ask("FROM range(11)").truncated and not ask("FROM range(10)").truncated
    for query, seconds, words in (
        ("SELECT count(*) FROM range(10000000) a, range(10000000) b WHERE a.range + b.range = -1", 2, "2 seconds"),
        ("SELECT length(repeat('x', 2000000000))", 60, "memory"),
        (f"FROM read_text('{demo}/covarmon.toml')", 60, "no other file"),
    ):
        with pytest.raises(InputError, match=words):
            ask(query, seconds)


def test_a_database_from_a_newer_version_is_refused_untouched(own_demo):
    files = [own_demo / "state" / "working.duckdb", own_demo / "covarmon.duckdb"]
    for path in files:
        path.chmod(0o644)
        with duckdb.connect(path) as connection:
            connection.execute("INSERT INTO internal.migrations VALUES (999, '99.0')")
    before = [path.read_bytes() for path in files]
    for command in ("run", "status", "restate", "backtest"):
        done = cli(command, "--dir", own_demo)
        assert done.code == 1 and "newer covarmon" in done.err
    assert before == [path.read_bytes() for path in files]


def test_a_migration_keeps_the_data_and_a_copy_and_a_failed_one_changes_nothing(own_demo, monkeypatch):
    before, released = views(own_demo), schema.migrations()
    number = released[-1][0] + 1
    for script, code in (
        ("CREATE TABLE internal.extra (a INT); SELECT error('No space left')", 1),
        ("CREATE TABLE internal.extra (a INT)", 0),
    ):
        for module in ("schema", "working"):
            monkeypatch.setattr(
                f"covarmon.store.{module}.migrations", lambda script=script: [*released, (number, script)]
            )
        assert cli("run", "--dir", own_demo).code == code
        assert_same(before, views(own_demo))
    assert (own_demo / "state" / f"format-{number - 1}.duckdb").exists()


def test_a_damaged_working_database_is_named_and_the_published_file_stays(own_demo):
    before = views(own_demo)
    (own_demo / "state" / "working.duckdb").write_bytes(b"not a database" * 1000)
    done = cli("run", "--dir", own_demo)
    assert done.code == 1 and "cannot be opened" in done.err
    assert_same(before, views(own_demo))
