"""The docs' examples run. Blocks marked `bash` need a network or never end, so only their options are checked."""

import re
import runpy
import shlex

import pytest
from support.monitors import ROOT, ok, quiet_market, sql
from support.surface import all_commands

import covarmon
from covarmon.config import parse_settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page, language):
    lines = (line.removeprefix(".venv/bin/") for block in blocks(page, language) for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("covarmon ")]


WITH_EXAMPLES = [page for page in PAGES if blocks(page, "sh") or blocks(page, "sql") or blocks(page, "python")]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_that_need_a_monitor_run(page, own_demo, monkeypatch):
    monkeypatch.chdir(own_demo.parent)
    (own_demo.parent / "prices").mkdir()
    for firm, prices in quiet_market().items():
        prices.to_csv(f"prices/{firm}.csv", header=["Close"])
    prices.to_csv("vix.csv", header=["VIX"])
    for arguments in commands(page, "sh"):
        ok(*arguments)
    for query in blocks(page, "sql"):
        assert len(sql(own_demo, query))
    for script in blocks(page, "python"):
        exec(script, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_options_and_settings_are_valid_and_links_lead_somewhere(page):
    for arguments in commands(page, "bash"):
        ok(*arguments, "--help")
    for text in blocks(page, "toml"):
        parse_settings(text, page.name)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_every_command_is_documented_and_its_help_has_a_valid_example():
    for name, command in all_commands():
        assert f"`covarmon {name}`" in (ROOT / "docs/commands.md").read_text()
        ok(*shlex.split(re.search(r"Example: covarmon (.*)", command.help, re.DOTALL)[1]), "--help")


def test_every_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    assert all(name in text and getattr(covarmon, name) for name in covarmon.__all__ if name != "__version__")


def test_the_generated_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs/generate.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run `make docs`"


def test_the_commented_settings_in_a_new_configuration_are_valid():
    text = (ROOT / "covarmon/config/common.toml").read_text()
    settings = parse_settings(re.sub(r"(?m)^# (?=\[|\w+ = )", "", text), "common.toml")
    assert settings.figures_fingerprint() == parse_settings("", "defaults").figures_fingerprint()
