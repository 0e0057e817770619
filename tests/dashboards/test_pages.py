"""The dashboard in real Chromium."""

import math
import re

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect
from support.monitors import CRASH, END, configure, files_monitor, ok, one, quiet_market

from covarmon.folder import Folder
from covarmon.progress import Progress, write_progress
from covarmon.store.working import locked_store

pytestmark = pytest.mark.slow
LAST_WORDS = {
    "Today": "What the terms mean",
    "Firm": "Day by day",
    "Network": "Links, the clear ones first",
    "Stress": "Silences",
    "Scenario": "Comparable days",
    "Models": "Verdicts by firm",
    "Second opinions": re.compile("Do the rankings agree|No second opinion"),
    "Data": "Runs",
    "SQL": "Views and columns",
}


@pytest.fixture(scope="module")
def site(serve, demo):
    with serve(demo) as url:
        yield url


def drawn(page, words):
    expect(page.get_by_text(words, exact=True)).to_be_visible()
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.get_by_test_id("stException")).to_have_count(0)
    for chart in page.get_by_test_id("stVegaLiteChart").all():
        expect(chart.locator("svg.marks, canvas")).to_be_visible()


def visit_every_page(page):
    for title, words in LAST_WORDS.items():
        page.get_by_role("link", name=title, exact=True).click()
        drawn(page, words)
        yield title


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).first.click()
    started.value.save_as(folder / started.value.suggested_filename)
    return folder / started.value.suggested_filename


@pytest.mark.parametrize("day", [None, "2023-04-14", "2021-12-20"])
def test_every_page_draws_and_keeps_the_date(page, site, day):
    page.goto(f"{site}/?date={day}" if day else site)
    for _ in visit_every_page(page):
        expect(page.get_by_text("no firm, price or event here is real")).to_be_visible()
        if day:
            expect(page.get_by_text(f"Looking back to {day}")).to_be_visible()
            expect(page).to_have_url(re.compile(f"date={day}"))


def test_changing_the_date_and_the_firm_changes_the_url_and_the_figures(page, site, demo):
    page.goto(f"{site}/firm?firm=BALSA&date=2023-04-14")
    expect(page.get_by_text("Status on 2023-04-14: halted")).to_be_visible()
    drawn(page, "Day by day")
    page.get_by_role("combobox", name="Firm").click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("CEDAR")
    page.get_by_role("option", name="CEDAR").click()
    expect(page).to_have_url(re.compile("firm=CEDAR"))
    drawn(page, "Day by day")
    page.get_by_test_id("stDateInput").get_by_role("spinbutton").first.click()
    page.keyboard.type("20230302")
    page.get_by_role("heading", name="Simulated market").click()
    expect(page).to_have_url(re.compile("date=2023-03-02"))
    covar = one(demo, "SELECT covar FROM firm_risk WHERE firm = 'CEDAR' AND as_of = '2023-03-02'")
    expect(page.get_by_test_id("stMetricValue").nth(1)).to_have_text(f"{1 - math.exp(-covar):.1%}")


def test_today_fits_its_answer_and_the_price_moves_on_a_laptops_first_screen(page, site):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(f"{site}/?date=2023-04-14")
    drawn(page, "What the terms mean")
    expect(page.get_by_role("status").first).to_contain_text("(BALSA) fell")
    for words in ("What happened?", "Who is weak?", "What is unknown?", "5 days", "Download the briefing"):
        expect(page.get_by_text(words, exact=True).first).to_be_in_viewport(ratio=1)


def test_any_period_can_be_chosen_and_a_chart_carries_its_title_dates_and_unit(page, site):
    page.goto(f"{site}/firm?firm=BALSA&date=2023-04-14")
    drawn(page, "Day by day")
    page.get_by_text("From a date").click()
    expect(page.get_by_test_id("stDateInput")).to_have_count(2)
    drawn(page, "Day by day")
    page.get_by_test_id("stDateInput").last.get_by_role("spinbutton").first.click()
    page.keyboard.type("20220701")
    page.get_by_role("heading", name="Simulated market").click()
    chart = page.get_by_test_id("stVegaLiteChart").first
    for words in ("(BALSA) against its peers", "2022-07-01 to 2023-04-14; simulated data", "Price (start = 100)"):
        expect(chart).to_contain_text(words)


def test_a_wrong_link_is_explained(page, site):
    page.goto(f"{site}/firm?firm=<img src=x>&date=yesterday")
    drawn(page, "Day by day")
    expect(page.get_by_text("The link names <img src=x>")).to_be_visible()
    expect(page.get_by_text("not of the form")).to_be_visible()


def test_a_query_runs_downloads_and_cannot_read_files(page, site, tmp_path):
    def ask(query):
        page.get_by_role("textbox", name="Query").fill(query)
        page.get_by_role("button", name="Run the query").click()

    page.goto(f"{site}/sql")
    ask("FROM read_text('covarmon.toml')")
    expect(page.get_by_text("and no other file")).to_be_visible()
    ask("SELECT count(*) AS firms, list(1)[:2] AS firms FROM firms")
    expect(page.get_by_test_id("stDataFrame")).to_have_count(2)
    drawn(page, "Views and columns")
    assert pd.read_csv(download(page, "Download CSV", tmp_path)).iloc[0].tolist() == [12, "[1, 1]"]


def test_from_empty_to_running_to_stale_with_names_that_stay_text(page, serve, tmp_path):
    names = ["=SUM(A1)", "![x](http://x.example/a.png)", "<img src=//x.example/b>", "$a$ *b*", "E.F[0]"]
    folder = files_monitor(tmp_path / "m", quiet_market().set_axis(names, axis=1))
    configure(folder, '[[firms]]\nid = "=SUM(A1)"\nname = "[link](http://x.example)"\ngroup = "<h1>Big</h1>"')
    with serve(folder) as url:
        page.goto(url)
        expect(page.get_by_text("Nothing has been published yet")).to_be_visible()
        with locked_store(Folder.at(folder)):
            write_progress(Folder.at(folder), Progress("estimate", 250, 1000))
            expect(page.get_by_text("250 of 1,000 days")).to_be_visible()
        ok("run", "--dir", folder, "--until", CRASH)
        expect(page.get_by_text(f"Data to {CRASH}")).to_be_visible()
        expect(page.get_by_text("The monitor is late")).to_be_visible()
        drawn(page, "What the terms mean")

        sheet = openpyxl.load_workbook(download(page, "Download xlsx", tmp_path)).active
        assert {(cell.value, cell.data_type) for cell in sheet["A"][1:]} == {(name, "s") for name in names}
        assert "'=SUM(A1)" in set(pd.read_csv(download(page, "Download CSV", tmp_path))["Firm"])
        briefing = download(page, "Download the briefing", tmp_path)
        for _ in visit_every_page(page):
            expect(page.locator("[src*='x.example'], [href*='x.example'], .katex")).to_have_count(0)
        ok("run", "--dir", folder)
        expect(page.get_by_text(f"Data to {END}")).to_be_visible()
    page.goto(briefing.as_uri())
    expect(page.get_by_role("cell", name=names[2], exact=True)).to_be_visible()
