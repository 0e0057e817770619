"""Levels and incidents in whole runs: corrections, groups, notes, newcomers and a change of tail."""

from datetime import date

import pandas as pd
import pytest
from support.monitors import CRASH, END, configure, files_monitor, ok, one, quiet_market, sql

from covarmon.folder import Folder
from covarmon.presentation.terminal import as_text
from covarmon.store.reading import read_day
from covarmon.store.snapshot import open_published

LIGHT = "[model]\nnetwork = { steps = 5, members = 1 }\n"
LEVELS = "FROM assessments ORDER BY ALL"
OPEN = "SELECT firm, opened, severity, headline, rules FROM incidents WHERE closed IS NULL ORDER BY ALL"


def monitor(folder, prices, settings="", **options):
    configure(files_monitor(folder, prices, **options), LIGHT + settings)
    return folder


def test_a_restated_monitor_is_a_clean_one_and_withdraws_what_was_false(tmp_path, mailbox, monkeypatch):
    right = quiet_market(crash=False)
    right.loc["2021-06-04":, "A"] *= 0.8
    wrong = right.copy()
    wrong.loc[CRASH:, ["A", "B"]] *= 0.55
    folder, clean = monitor(tmp_path / "m", wrong), monitor(tmp_path / "clean", right)
    ok("run", "--dir", clean)
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    for until in ("2021-05-28", END):
        ok("run", "--dir", folder, "--until", until)
    of_a = one(folder, "SELECT incident_id FROM incidents WHERE firm = 'A'")
    ok("alerts", "ack", of_a, "--dir", folder, "--author", "Desk", "--note", "Asked the <b>vendor</b>")
    told, alerts = sql(folder, "SELECT headline FROM incident_news"), sql(folder, "FROM alerts")

    right.to_csv(folder / "prices.csv")
    ok("restate", "--dir", folder)
    for query in (LEVELS, OPEN):
        pd.testing.assert_frame_equal(sql(folder, query), sql(clean, query))
    text = " ".join(mailbox.text().split())
    assert "Warning: A fell" in mailbox.subjects[-1] and text.count("Withdrawn: B fell 4") == 1
    assert f"Desk acknowledged incident {of_a} (A)" in text and "Asked the <b>vendor</b>" in text
    assert one(folder, "SELECT incident_id FROM incidents WHERE closed IS NULL") == of_a
    assert one(folder, "SELECT headline FROM incidents WHERE firm = 'B' AND withdrawn IS NOT NULL").startswith("Withdr")
    assert one(folder, "SELECT count(*) FROM episodes WHERE resolved IS NULL AND severity = 'critical'") == 0
    assert one(folder, f"SELECT level FROM superseded_assessments WHERE name = 'B' AND as_of = '{CRASH}'") == "critical"
    assert set(told["headline"]) < set(sql(folder, "FROM incident_news")["headline"])
    assert sql(folder, "FROM alerts")[: len(alerts)].equals(alerts)


@pytest.mark.parametrize(("final", "expected"), [(0.6, "CRITICAL: A fell"), (1.0, "Withdrawn: A fell")])
def test_a_provisional_loss_is_confirmed_or_withdrawn(tmp_path, mailbox, monkeypatch, final, expected):
    prices = quiet_market(crash=False)[:CRASH]
    early = prices.copy()
    early.loc[CRASH] *= pd.Series({"A": 0.6, "B": 1.0, "C": 1.0})
    folder = monitor(tmp_path / "m", prices[:-1])
    ok("run", "--dir", folder)
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    early.to_csv(folder / "prices.csv")
    ok("run", "--dir", folder)
    assert "CRITICAL: A fell" in mailbox.subjects[0] and "provisional" in mailbox.subjects[0]
    prices.loc[CRASH, "A"] *= final
    prices.to_csv(folder / "prices.csv")
    ok("run", "--dir", folder)
    assert len(mailbox.messages) == 2 and expected in mailbox.subjects[1]


def test_a_groups_fall_is_one_item_and_goes_only_to_those_that_take_the_group(tmp_path, mailbox, web, monkeypatch):
    prices = quiet_market(firms="ABCDEFGH", crash=False)
    prices.loc[CRASH:, ["A", "B", "C"]] *= 0.82
    firms = "".join(f'[[firms]]\nid = "{f}"\ngroup = "{"<i>North</i>" if f < "D" else "South"}"\n' for f in prices)
    route = '[[destinations]]\nname = "{0}"\nurl = "{1}"\ngroups = ["{0}"]\nmin_severity = "warning"\n'
    routes = route.format("<i>North</i>", mailbox.url) + route.format(
        "South", web.url.replace("http", "json") + "/south"
    )
    web.routes["/south"] = lambda request: (200, "ok")
    folder = monitor(tmp_path / "m", prices, firms + routes)
    for until in ("2021-05-28", CRASH):
        ok("run", "--dir", folder, "--until", until)
    assert (
        "] CRITICAL: <i>North</i>: the typical firm fell 1" in mailbox.subjects[-1]
        and "more" not in mailbox.subjects[-1]
    )
    assert "The trouble is concentrated in <i>North</i> (critical" in " ".join(mailbox.text().split())
    html = mailbox.messages[-1].get_body(("html",)).get_content()
    assert "<i>" not in html and "&lt;i&gt;North" in html
    assert one(folder, "SELECT count(*) FROM deliveries WHERE destination = 'South'") == 1, "only the summary"
    numbers = sql(folder, "SELECT incident_id FROM incidents UNION ALL SELECT incident_id FROM group_incidents")
    assert len(numbers) == 4 and numbers["incident_id"].is_unique
    means = "SELECT avg(covar), median(drawdown), count(*) FROM firm_risk WHERE firm < 'D' AND as_of = ?"
    figures = "SELECT mean_covar, drawdown, n_firms FROM group_risk WHERE firm_group <> 'South' AND as_of = ?"
    assert sql(folder, figures, CRASH).values == pytest.approx(sql(folder, means, CRASH).values)


def test_a_firm_that_is_added_today_is_not_in_last_weeks_reading(tmp_path):
    prices = quiet_market(firms="ABCDZ", crash=False)
    prices.loc[CRASH:, "Z"] *= 0.5
    folder = monitor(tmp_path / "m", prices.drop(columns="Z"))

    def last_week():
        with open_published(Folder.at(folder)) as db:
            return as_text(read_day(db, date.fromisoformat(CRASH)), "m")

    ok("run", "--dir", folder, "--until", "2021-06-10")
    before, levels = last_week(), sql(folder, LEVELS)
    prices.to_csv(folder / "prices.csv")
    ok("run", "--dir", folder)
    assert last_week() == before and sql(folder, LEVELS)[: len(levels)].equals(levels)
    assert one(folder, "SELECT min(as_of)::VARCHAR FROM assessments WHERE name = 'Z'") == END


def test_after_a_change_of_tail_the_fence_rests_on_the_new_tail_alone(tmp_path, monkeypatch):
    folder = monitor(tmp_path / "m", quiet_market(crash=False), "[stress]\nmin_days = 20", start="2021-03-29")
    ok("run", "--dir", folder)
    monkeypatch.setenv("COVARMON_MODEL__TAIL", "0.01")
    ok("restate", "--dir", folder, "--from", "2021-05-10")
    days = sql(folder, "SELECT mean_covar, fence FROM system_risk WHERE tail = 0.01 ORDER BY as_of")
    first, third = days["mean_covar"][:20].quantile([0.25, 0.75])
    assert days["fence"][:20].isna().all() and days["fence"][20] == pytest.approx(third + 1.5 * (third - first))
    assert one(folder, "SELECT count(*) FROM alerts WHERE rule = 'covar_surge' AND as_of >= '2021-05-10'") == 0
