"""One new day, the quick commands, and the dashboard's pages."""

import shutil
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.harness import best_of, command, data_folder, gsib_options, monitor, one_new_day, row, us_100_options
from covarmon.dashboards.launcher import start_dashboard
from covarmon.folder import Folder
from covarmon.processes import Services, free_port

PAGES = {
    "Today": "What the terms mean",
    "Incident": "Its news",
    "Group": "Its firms",
    "Firm": "Day by day",
    "Network": "All links, the clear ones first",
    "Stress": "Silences",
    "Scenario": "Comparable days",
    "Models": "Verdicts by firm",
    "Second opinions": "The methods through time",
    "Data": "Restatements",
    "SQL": "Views and columns",
}
GROUPS = {"Universal": "BAC C JPM WFC", "Investment": "GS MS", "Custody": "BK STT"}
DRAWN = """words => document.querySelector('[data-test-script-state=notRunning]')
    && document.querySelector('[data-testid=stMainBlockContainer]').textContent.includes(words)
    && [...document.querySelectorAll('[data-testid=stVegaLiteChart]')]
        .every(chart => chart.querySelector('svg.marks, canvas'))"""


def long_history(work: Path) -> Path:
    if not (work / "long").exists():
        monitor(work / "long", *gsib_options("2001-01-02"), until="2024-03-07")
    return work / "long"


def new_day(work: Path) -> None:
    # 583 stored days against 5,831. The short monitor's price files end with its last day.
    (work / "cut").mkdir(exist_ok=True)
    for path in (data_folder() / "us-gsib").iterdir():
        header, *lines = path.read_text().splitlines(keepends=True)
        (work / "cut" / path.name).write_text(header + "".join(line for line in lines if line < "2003-05-03"))
    monitor(work / "short", "--prices", work / "cut", *gsib_options("2001-01-02")[2:], until="2003-05-01")
    short, long = one_new_day(work / "short", "2003-05-02"), one_new_day(long_history(work), "2024-03-08")
    row(
        "One new day, 8 firms, 23 years of history",
        f"{long.seconds:.1f} s",
        f"{short.seconds:.1f} s with a tenth",
        f"{long.seconds / short.seconds:.2f}×",
    )
    python = best_of(3, lambda: command("--version"))
    for arguments in (["--help"], ["status"], ["sql", "SELECT avg(covar) FROM firm_risk"]):
        where = ["--dir", str(work / "long")] * (arguments != ["--help"])
        seconds = min(command(*arguments, *where, accept=(0, 1)).seconds for _ in range(5))
        row(f"`{arguments[0]}`", f"{seconds:.2f} s", f"{python:.2f} s for `--version`", f"{seconds / python:.1f}×")


def hundred_firms(work: Path) -> None:
    folder = work / "hundred"
    backfill = monitor(folder, *us_100_options(), until="2016-11-14")
    size = (folder / "covarmon.duckdb").stat().st_size / 2**20
    row(
        "Backfill, 100 firms, 2007 to 2016",
        f"{backfill.seconds:,.0f} s, {backfill.megabytes:,.0f} MB",
        f"file of {size:,.0f} MB",
        "",
    )
    day = one_new_day(folder, "2016-11-15", repeats=2)
    row("One new day, 100 firms", f"{day.seconds:.1f} s, {day.megabytes:,.0f} MB", "", "")


def _seconds_to_draw(page: Page, control: Locator, last_words: str) -> float:
    control.hover()  # The pointer's way there is not the page's time.
    started = time.perf_counter()
    page.mouse.down()
    page.mouse.up()
    page.wait_for_function(DRAWN, arg=last_words, polling=25)
    return time.perf_counter() - started


def time_pages(folder: Path) -> None:
    """From a click until the last element and every chart are drawn: the first visit, and the median of three more."""
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    seconds = defaultdict(list)
    with Services() as services, sync_playwright() as playwright:
        start_dashboard(services, Folder.at(folder), port=(port := free_port()))
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline).new_page()
        page.goto(f"http://127.0.0.1:{port}/sql")
        page.get_by_text(PAGES["SQL"]).wait_for()
        for title, last_words in [*PAGES.items()] * 4:
            seconds[title].append(_seconds_to_draw(page, page.get_by_role("link", name=title, exact=True), last_words))
            if title == "Today":
                whole_history = page.get_by_text("All", exact=True)
                seconds["Today, all years"].append(_seconds_to_draw(page, whole_history, "2001-01-02 to"))
    for title, (first, *warm) in seconds.items():
        row(f"Page: {title}", f"{median(warm):.2f} s", f"{first:.1f} s on the first visit", "")


def pages(work: Path) -> None:
    folder = Path(shutil.copytree(long_history(work), work / "pages", dirs_exist_ok=True))
    with (folder / "covarmon.toml").open("a") as config:
        config.write('\n[analyses]\ndaily = ["connectedness", "risk-beta"]\nsince = 2023-12-01\n')
        for group, firms in GROUPS.items():
            config.writelines(f'[[firms]]\nid = "{firm}"\ngroup = "{group}"\n' for firm in firms.split())
    command("run", "--dir", folder)
    time_pages(folder)
