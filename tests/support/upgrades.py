"""Monitors that released versions wrote, and what must hold of them after an upgrade."""

import tarfile

import duckdb
import pandas as pd

import covarmon

STORED_THROUGH = "2021-06-02"
KILLED = """
import os, sys
from covarmon.cli import main
from covarmon.store.database import Database

execute = Database.execute

def execute_and_die(self, sql, *values):
    result = execute(self, sql, *values)
    if sys.argv[1] in sql:
        os._exit(9)
    return result

Database.execute = execute_and_die
main(sys.argv[2:])
"""


def unpack(fixture, folder):
    with tarfile.open(fixture / "monitor.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "monitor"


def lost_rows(before, after):
    """For each view of the file `before`, how many of its rows the file `after` lacks, in the columns it had."""
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{before}' AS old (READ_ONLY); ATTACH '{after}' AS new (READ_ONLY)")
        lost = {}
        sql = "SELECT view_name FROM duckdb_views() WHERE database_name = 'old' AND schema_name = 'main'"
        for (view,) in db.execute(f"{sql} AND NOT internal").fetchall():
            columns = ", ".join(f'"{row[0]}"' for row in db.execute(f"DESCRIBE old.{view}").fetchall())
            columns = "message_id, destination, created_at" if view == "deliveries" else columns
            difference = f"SELECT {columns} FROM old.{view} EXCEPT ALL SELECT {columns} FROM new.{view}"
            lost[view] = len(db.execute(difference).fetchall())
    assert len(lost) > 25
    return {view: count for view, count in lost.items() if count}


def assert_continues_as_the_release(fixture, folder):
    """The networks work in single precision, so a forecast near zero is right only to about 1e-8."""
    for path in fixture.glob("*.csv.xz"):
        expected = pd.read_csv(path, parse_dates=[0])
        keys = [c for c in expected if c in ("date", "as_of", "firm", "source", "target", "model", "method", "measure")]
        found = covarmon.open_monitor(folder).view(path.name.split(".")[0])[list(expected)]
        expected[keys[1:]], found[keys[1:]] = (frame[keys[1:]].fillna("").astype(str) for frame in (expected, found))
        found = expected[keys].merge(found, on=keys, how="left")[list(expected)]
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4, atol=1e-7, check_dtype=False, obj=path.name)
