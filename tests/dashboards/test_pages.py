"""The dashboard in real Chromium."""

import math
import re

import docx
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect
from support.monitors import CRASH, END, configure, files_monitor, ok, one, quiet_market, sql

import covarmon
from covarmon.folder import Folder
from covarmon.processes import free_port
from covarmon.progress import Progress, write_progress
from covarmon.store.working import locked_store

pytestmark = pytest.mark.slow
LAST_WORDS = {
    "Today": "What the terms mean",
    "Incident": re.compile("Its news|No incident had opened"),
    "Group": "Incidents",
    "Firm": "Day by day",
    "Network": "All links, the clear ones first",
    "Stress": "Silences",
    "Scenario": "Comparable days",
    "Models": "Verdicts by firm",
    "Second opinions": "The methods through time",
    "Data": "Runs",
    "SQL": "Views and columns",
}
MARKUP = "<img src=//x.example/n> [note](http://x.example) $a$"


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


def open_every_fold(page, words):
    for fold in page.get_by_test_id("stExpander").locator("summary").filter(has_not_text="rows").all():
        fold.click()
        expect(fold.locator("..").get_by_test_id("stElementContainer").first).to_be_visible()
        drawn(page, words)


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).first.click()
    started.value.save_as(folder / started.value.suggested_filename)
    return folder / started.value.suggested_filename


@pytest.mark.parametrize("day", ["2023-04-14", "2021-12-20"])
def test_every_page_draws_and_keeps_the_date(page, site, day):
    page.goto(f"{site}/?date={day}")
    for _ in visit_every_page(page):
        expect(page.get_by_text("no firm, price or event here is real")).to_be_visible()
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
    expect(page.get_by_text(f"and {1 - math.exp(-covar):.1%} if all the others have one")).to_be_visible()


def test_todays_first_screen_has_the_level_three_sentences_and_both_charts_and_leads_on(page, site, demo):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(f"{site}/?date=2023-04-10")
    drawn(page, "What the terms mean")
    level = one(demo, "SELECT level FROM assessments WHERE scope = 'system' AND as_of = '2023-04-10'")
    verdict, charts = page.locator(".cm-verdict"), page.get_by_test_id("stVegaLiteChart")
    expect(verdict.locator("b")).to_have_text(level.capitalize())
    expect(verdict.locator("p")).to_have_count(3)
    expect(charts).to_contain_text(["System risk against its usual range", "Levels by group"])
    for part in (verdict, *charts.all()):
        expect(part).to_be_in_viewport(ratio=1)

    firms = page.get_by_role("table", name="All firms")
    firms.get_by_role("button", name="5 days").click()
    firms.get_by_role("button", name="5 days").click()
    weeks = [float(text.strip("%")) for text in firms.locator("tbody td:nth-child(6)").all_inner_texts()]
    assert len(weeks) == 12 and weeks == sorted(weeks, reverse=True)

    charts.last.get_by_text("Investment").click()
    expect(page).to_have_url(f"{site}/group?date=2023-04-10&group=Investment")
    page.get_by_role("table", name="Its firms").get_by_role("link", name="BALSA").click()
    expect(page).to_have_url(f"{site}/firm?date=2023-04-10&firm=BALSA")
    page.get_by_role("table", name="Incidents").get_by_role("link", name="No.").first.click()
    expect(page.locator(".cm-verdict")).to_contain_text("(BALSA) fell 62%")


def test_a_second_opinion_and_the_ranks_intervals_are_computed_on_request(page, site):
    page.goto(f"{site}/opinions?date=2023-04-10")
    ranks = page.get_by_role("table", name="How each method ranks the firms")
    expect(ranks.locator("th")).to_have_count(4)
    page.get_by_role("button", name="SRISK").click()
    expect(ranks.locator("th").last).to_contain_text("SRISK")
    page.get_by_role("link", name="Network", exact=True).click()
    page.get_by_text("how sure its rank is").click()
    page.get_by_text("Show each rank's interval").click()
    expect(page.get_by_text("could be first")).to_be_visible()
    drawn(page, "Rank by SHI")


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
    expect(page.get_by_text("1 row.")).to_be_visible()
    drawn(page, "Views and columns")
    assert pd.read_csv(download(page, "Download CSV", tmp_path)).iloc[0].tolist() == [12, "[1, 1]"]


def test_the_scenario_page_answers_as_python_does_and_explains_an_impossible_question(page, site, demo):
    def shows(falls):
        for note in covarmon.open_monitor(demo).scenario(falls, "2023-04-03").attrs["notes"]:
            expect(page.get_by_text(note)).to_be_visible()

    def enter(field, percent):
        page.get_by_role("spinbutton", name="Fall in price").nth(field).fill(percent)
        page.keyboard.press("Enter")

    page.goto(f"{site}/scenario?date=2023-04-03")
    shows({"system": 0.05})
    page.get_by_role("combobox", name="Who falls").click()
    page.get_by_role("option", name="ASH").click()
    page.keyboard.press("Escape")
    enter(1, "30")
    shows({"system": 0.05, "ASH": 0.3})
    enter(0, "99")
    expect(page.get_by_text("would have to lose 100% or more")).to_be_visible()
    expect(page.get_by_test_id("stException")).to_have_count(0)


def expect_no_markup(page):
    expect(page.locator("[src*='x.example'], [href^='http://x.example'], .katex, h1:text('Big')")).to_have_count(0)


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
        for title in visit_every_page(page):
            open_every_fold(page, LAST_WORDS[title])
            expect_no_markup(page)
        ok("run", "--dir", folder)
        expect(page.get_by_text(f"Data to {END}")).to_be_visible()
    page.goto(briefing.as_uri())
    expect(page.get_by_role("cell", name=names[2], exact=True)).to_be_visible()


def test_an_alerts_link_leads_to_its_incident_which_is_acknowledged_and_goes_into_the_dossier(
    page, serve, mailbox, tmp_path, monkeypatch
):
    prices, group, port = quiet_market(crash=False), "=<h1>Big</h1> & *b*", free_port()
    prices.loc[CRASH:, "A"] *= 0.5
    folder = files_monitor(tmp_path / "m", prices)
    configure(folder, "".join(f'[[firms]]\nid = "{firm}"\ngroup = "{group}"\n' for firm in "ABC"))
    monkeypatch.setenv("COVARMON_MONITOR__URL", f"http://127.0.0.1:{port}")
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    ok("run", "--dir", folder, "--until", "2021-05-31")
    ok("run", "--dir", folder, "--until", CRASH)
    with serve(folder, port):
        page.goto(re.search(r'href="([^"]*/incident\?[^"]*)"', mailbox.text("html"))[1])
        expect(page.locator(".cm-verdict")).to_contain_text("Nobody has acknowledged it")
        page.get_by_role("textbox", name="Note").fill(MARKUP)
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.get_by_text("A note needs an author")).to_be_visible()
        page.get_by_role("textbox", name="Your name").fill("=Desk")
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.locator(".cm-verdict")).to_contain_text("Acknowledged by =Desk")
        expect(page.get_by_role("table", name="Notes")).to_contain_text(MARKUP)
        expect(page.get_by_role("textbox", name="Note")).to_be_empty()
        expect_no_markup(page)
        word = docx.Document(download(page, "Word", tmp_path))
        page.get_by_role("link", name="Group", exact=True).click()
        drawn(page, "Its firms")
        expect(page.locator(".cm-verdict small")).to_have_text(group)
        book = openpyxl.load_workbook(download(page, "Workbook", tmp_path))
        dossier = download(page, "Download the dossier", tmp_path)

    assert sql(folder, "SELECT author, action, note FROM incident_notes").to_numpy().tolist() == [
        ["=Desk", "ack", MARKUP]
    ]
    assert word.paragraphs[0].text == f"A: dossier for {CRASH}" and MARKUP in word.tables[-1].cell(1, 3).text
    assert book["Report"]["B1"].value.startswith(group) and MARKUP in book.worksheets[-1]["D2"].value
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    page.goto(dossier.as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{group}: dossier for {CRASH}")
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
