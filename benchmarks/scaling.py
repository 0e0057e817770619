"""How time, memory and file size grow with the number of firms, on a simulated market."""

from pathlib import Path

import duckdb

from benchmarks.harness import monitor, one_new_day, row
from covarmon.sources.simulated import simulate

DAYS = {8: 1000, 30: 400, 100: 80, 300: 20}


def run(work: Path) -> None:
    row("Firms", "Days", "Backfill, s a day", "Memory, MB", "One new day, s", "File, kB a day with all pairs")
    for firms, days in DAYS.items():
        groups = {f"G{g}": tuple(f"F{k:03}" for k in range(g, firms, 4)) for g in range(4)}
        returns, folder = simulate(750 + days + 1, groups=groups, events=False).returns, work / f"scaling-{firms}"
        returns.rename_axis("date").to_csv(work / f"{firms}.csv")
        start, until, last = (f"{returns.index[k]:%Y-%m-%d}" for k in (750, -2, -1))
        cost = monitor(folder, "--returns", work / f"{firms}.csv", "--start", start, until=until)
        with duckdb.connect(folder / "covarmon.duckdb", read_only=True) as connection:
            tables = ("pair_figures", "firm_figures", "forecasts")
            blocks = {
                b
                for t in tables
                for (b,) in connection.execute(f"SELECT block_id FROM pragma_storage_info('internal.{t}')").fetchall()
            }
        size = len(blocks - {-1}) * 256 / days
        row(
            firms,
            days,
            f"{cost.seconds / days:.3f}",
            f"{cost.megabytes:,.0f}",
            f"{one_new_day(folder, last, 1).seconds:.0f}",
            f"{size:,.0f}",
        )
