"""The Scenario page in real Chromium."""

import pytest
from playwright.sync_api import expect

import covarmon


@pytest.mark.slow
def test_the_page_answers_as_python_does_and_explains_an_impossible_question(page, serve, demo):
    def shows(falls):
        for note in covarmon.open_monitor(demo).scenario(falls, "2023-04-03").attrs["notes"]:
            expect(page.get_by_text(note)).to_be_visible()

    def enter(field, percent):
        page.get_by_role("spinbutton", name="Fall in price").nth(field).fill(percent)
        page.keyboard.press("Enter")

    with serve(demo) as url:
        page.goto(f"{url}/scenario?date=2023-04-03")
        shows({"system": 0.05})
        page.get_by_role("combobox", name="Who falls").click()
        page.get_by_role("option", name="ASH").click()
        page.keyboard.press("Escape")
        enter(1, "30")
        shows({"system": 0.05, "ASH": 0.3})
        enter(0, "99")
        expect(page.get_by_text("would have to lose 100% or more")).to_be_visible()
        expect(page.get_by_test_id("stException")).to_have_count(0)
