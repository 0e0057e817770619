"""The pure parts of charts, tables and reports."""

import io
from datetime import date

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covarmon.presentation import charts, comparison, level_map, reports
from covarmon.presentation.addresses import Links
from covarmon.presentation.reports.parts import Facts, Listing, Report, Verdict
from covarmon.presentation.tables import Table, table_of

DAYS = pd.bdate_range("2020-01-01", periods=400)


@given(st.integers(0, 1000), st.integers(1, 2900), st.integers(1, 90))
def test_a_thinned_line_keeps_its_ends_its_extremes_and_its_gaps(seed, gap, length):
    values = pd.Series(np.random.default_rng(seed).standard_t(3, 3000))
    values[gap : gap + length] = np.nan
    kept = charts.thinned(values.to_frame("value"), ["value"])
    assert len(kept) < 600
    assert {0, 2999, values.idxmax(), values.idxmin(), gap - 1, gap, gap + length} <= set(kept.index)


def test_an_incident_is_measured_from_the_high_of_the_year_before_it_opened():
    price = pd.Series(100.0, DAYS)
    price.iloc[[10, 200]] = 400, 125  # The first is more than a year before.
    price.iloc[300:], price.iloc[303] = 50, np.nan
    found = comparison.path(np.log(price).to_frame(), DAYS[300].date(), DAYS[304].date()).set_index("day")
    assert list(found.index) == list(range(-5, 5)) and found.loc[0, "date"] == DAYS[300]
    assert list(found.loc[-1:, "from_high"]) == pytest.approx([-0.2, -0.6, -0.6, -0.6, np.nan, -0.6], nan_ok=True)


def test_a_failed_firm_does_not_lift_its_groups_path():
    prices = pd.DataFrame({"A": 100.0, "B": 100.0, "C": 100.0}, DAYS)
    prices.iloc[300:], prices.iloc[302:, 0] = (10, 50, 90), np.nan
    found = comparison.path(np.log(prices), DAYS[300].date(), DAYS[305].date())
    assert found["from_high"].iloc[-1] == pytest.approx(-0.5)


def test_an_incident_is_compared_with_its_own_past_or_else_with_its_kind_and_never_with_later_ones():
    def incident(year, firm=None, group=None, severity="warning"):
        return {"opened": date(year, 1, 1), "firm": firm, "firm_group": group, "severity": severity}

    every = [incident(2001, "A"), incident(2002), incident(2003, "B"), incident(2004, "A"), incident(2009, "A")]
    every += [incident(2005, "A", severity="withdrawn"), incident(2005, group="G")]

    def years(one):
        return [row["opened"].year for row in comparison.earlier_than(one, every)]

    assert years(incident(2006, "A")) == [2004, 2001]
    assert years(incident(2006, "C")) == [2004, 2003, 2001]
    assert years(incident(2006)) == [2002] and years(incident(2006, group="H")) == [2005]


def test_the_map_puts_the_gravest_of_the_day_first_and_then_those_with_the_worst_past():
    spells = pd.DataFrame(
        [("A", "normal", 0, 10), ("B", "critical", 0, 9), ("B", "normal", 9, 10), ("C", "watch", 0, 10)],
        columns=["name", "level", "first", "until"],
    )
    spells = spells.assign(first=DAYS[spells["first"]], until=DAYS[spells["until"]])
    assert level_map.ranked(spells, DAYS[9].date()) == ["C", "B", "A"]


def test_a_holiday_is_not_painted_as_a_gap():
    spells = pd.DataFrame({"firm": "A", "state": ["holiday", "missing"], "first": DAYS[:2], "until": DAYS[1:3]})
    assert list(charts.coverage(spells).data["state"]) == ["Exchange closed", "No usable return"]


def test_a_table_shows_prices_and_downloads_logs():
    rows = [{"move": np.log(1.01), "var": -np.log(0.96), "nothing": None}, {"move": None, "var": np.nan}]
    table = table_of("", rows, {"move": ("Day", "move"), "var": ("VaR", "fall"), "nothing": "Nothing"})
    assert table.cells() == [["+1.0%", "4.0%"], ["n/a", "n/a"]]
    assert list(table.in_prices().iloc[0]) == pytest.approx([0.01, 0.04])
    assert table.in_logs().iloc[0].to_dict() == {"Day (log change)": np.log(1.01), "VaR (log loss)": -np.log(0.96)}


def test_a_name_cannot_leave_its_place_in_an_address():
    assert Links(date(2020, 1, 2)).to(("group", "A&firm=B #1")) == "./group?date=2020-01-02&group=A%26firm%3DB+%231"
    assert Links(None).to(("system", "")) == "./"


@pytest.mark.parametrize("text", ["=1+1", "{=1+1}", "<b>&amp;</b></w:t>", "http://x.example", "a\x07b", "'[x]:*?/\\'"])
def test_any_text_stays_text_in_every_format(text):
    table = Table(text, pd.DataFrame({text: [text, "second row"]}))
    report = Report(text, "", [Verdict("watch", "Level", text), Facts("", [("Label", text)]), Listing(table, 1)], "")
    page, word, book = (io.BytesIO(form.write(report)) for form in reports.FORMATS.values())

    html = page.getvalue().decode()
    assert "<b>&amp;" not in html and "second row" not in html and "first 1 of 2" in html
    document, printable = docx.Document(word), text.replace("\x07", " ")
    assert [grid.cell(-1, len(grid.columns) - 1).text for grid in document.tables] == [printable] * 2
    assert document.paragraphs[2].text == f"Level: Watch. {printable}"
    words, numbers = openpyxl.load_workbook(book)
    cells = [words["B1"], words["B3"], words["B4"], numbers["A1"], numbers["A2"]]
    stored = text.replace("\x07", "_x0007_")
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {(stored, "s", None)}
    assert numbers["A3"].value == "second row"
