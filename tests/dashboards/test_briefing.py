"""Reports, as Chromium prints them and as Word and a spreadsheet read them."""

import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.monitors import CRASH, cli, configure, files_monitor, ok, one, quiet_market

pytestmark = pytest.mark.slow


def printed(page, folder, output, *options):
    """The number of A4 pages, and the text."""
    ok("report", "--dir", folder, "--output", output, *options)
    page.goto(output.as_uri())
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))), page.inner_text("body")


@pytest.mark.parametrize("day", ["2021-12-20", "2023-04-10", "2023-04-14", "2024-06-14"])
def test_a_day_prints_on_one_page(page, demo, tmp_path, day):
    pages, text = printed(page, demo, tmp_path / "day.html", "--as-of", day)
    questions = ["What happened?", "How bad is it?", "Who is weak?", "Who matters most?", "What is unknown?", "SNRI"]
    assert pages == 1 and [text.index(words) for words in questions] == sorted(map(text.index, questions))


@pytest.mark.parametrize(("firms", "most"), [(32, 1), (100, 2)])
def test_a_crowded_crisis_with_long_names_fits_too(page, tmp_path, firms, most):
    prices = quiet_market(130, [f"F{k:03}" for k in range(firms)])
    prices.loc[CRASH:, prices.columns[:12]] *= np.linspace(0.05, 0.4, 12)
    prices.loc["2021-06-02":, prices.columns[:7]] = np.nan
    folder = files_monitor(tmp_path / "m", prices, start="2021-05-31")
    configure(folder, "[data]\nmin_reporting = 0.5\n[model]\nwindow = 60\nnetwork = { steps = 2, members = 1 }")
    for firm in prices:
        configure(folder, f'[[firms]]\nid = "{firm}"\nname = "Simulated Savings and Loan Group {firm}"')
    ok("run", "--dir", folder, "--until", "2021-06-04")
    pages, text = printed(page, folder, tmp_path / "day.html")
    assert pages == most and "firms are on the watchlist" in text
    assert printed(page, folder, tmp_path / "review.html", "--from", "2021-05-01")[0] == 1


def test_a_quarter_is_reviewed_on_one_page(page, demo, tmp_path):
    pages, text = printed(page, demo, tmp_path / "quarter.html", "--from", "2023-04-01", "--to", "2023-06-30")
    assert pages == 1 and "review of 2023-04-03 to 2023-06-30" in text
    assert re.search(r"largest falls were Simulated Balsa \(BALSA\) \d\d%", text)
    assert re.search(r"Left: [^.]*\(BALSA\) on 2023-06-01", text) and re.search(r"\(BALSA\) fell 62%", text)
    assert re.search(r"VaR was exceeded on \d+\.\d% of 7\d\d firm-days", text)
    assert cli("report", "--dir", demo, "--output", tmp_path / "x.html", "--from", "2030-01-01").code == 2


@pytest.mark.parametrize(("scope", "name"), [("firm", "BALSA"), ("group", "Investment")])
def test_a_dossier_says_the_same_in_every_format_and_knows_nothing_later(page, demo, tmp_path, scope, name):
    options = f"--{scope}", name, "--as-of", "2023-04-10"
    pages, text = printed(page, demo, tmp_path / "dossier.html", *options)
    level = one(demo, "SELECT level FROM assessments WHERE name = ? AND as_of = '2023-04-10'", name)
    assert pages <= 2 and f"Level: {level.capitalize()}." in text and "(BALSA) fell 62%" in text
    assert max(re.findall(r"\d{4}-\d\d-\d\d", page.content())) == "2023-04-10"

    for suffix in ("docx", "xlsx"):
        ok("report", "--dir", demo, "--output", tmp_path / f"dossier.{suffix}", *options)
    word, book = docx.Document(tmp_path / "dossier.docx"), openpyxl.load_workbook(tmp_path / "dossier.xlsx")
    facts = {row.cells[0].text: row.cells[1].text for row in word.tables[0].rows}
    assert {"Price", "Risk", "Size", "Leverage", "Clear links"} <= set(facts) and all(map(text.count, facts.values()))
    assert facts.items() <= set(book["Report"].values)
    assert len(word.inline_shapes) == page.locator("svg").count() == 4
    assert len(book.sheetnames) == 1 + 4 + len(word.tables[1:])


def test_a_workbook_has_the_charts_numbers_and_replaces_no_other_workbook(demo, tmp_path):
    for day in ("2023-04-03", "2023-04-10"):
        ok("report", "--dir", demo, "--output", tmp_path / "day.xlsx", "--as-of", day)
    risk = pd.read_excel(tmp_path / "day.xlsx", sheet_name=1, engine="openpyxl").iloc[-1]
    expected = one(demo, "SELECT 1 - exp(-mean_covar) FROM system_risk WHERE as_of = '2023-04-10'")
    assert (risk["Day"], risk["Mean CoVaR"]) == (pd.Timestamp("2023-04-10"), pytest.approx(expected))

    quiet_market().to_excel(prices := tmp_path / "prices.xlsx")
    before, refused = prices.read_bytes(), cli("report", "--dir", demo, "--output", prices)
    assert refused.code == 2 and "may hold data" in refused.err and prices.read_bytes() == before
