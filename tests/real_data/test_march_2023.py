"""Thirty US banks through the failures of March 2023, run on the evenings that mattered."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from support.monitors import cli, configure, ok, one, sql
from support.servers import Mailbox

BYSTANDERS = ["GS", "MS", "JPM", "PNC", "COF"]
EVENINGS = ("03-08", "03-09", "03-13", "03-27", "03-28", "04-24", "04-25", "04-26")


class Evening(NamedTuple):
    subject: str  # of the latest mail
    text: str
    status: str


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("march-2023")


@pytest.fixture(scope="module")
def evenings(data, folder):
    prices = [part for name in ("us-gsib", "us-regional", "us-failed") for part in ("--prices", data / name)]
    ok("init", "--dir", folder, *prices, "--macro", data / "fred", "--start", "2022-09-01")
    configure(folder, '[[firms]]\nid = "SIVB"\nname = "SVB Financial"')
    seen = {}
    with Mailbox() as mailbox, pytest.MonkeyPatch.context() as patch:
        patch.setenv("COVARMON_NOTIFY", mailbox.url)
        for day in EVENINGS:
            ok("run", "--dir", folder, "--until", f"2023-{day}")
            status = cli("status", "--dir", folder).out
            seen[day] = Evening(mailbox.subjects[-1].partition("] ")[2], mailbox.text(), status)
    return seen


def test_the_mails(evenings, folder):
    subject, text, status = evenings["03-09"]
    assert subject.startswith("CRITICAL: SVB Financial (SIVB) fell 60%")
    assert text.startswith("On 2023-03-09 SVB Financial (SIVB) fell 60%")
    assert ": SVB Financial (SIVB) fell 60%" in status.splitlines()[0]
    subject, text, _ = evenings["03-13"]
    assert subject.startswith("CRITICAL: FRC fell 62%") and len(text.split()) <= 350
    assert not set(re.findall(r"\w+", text)) & set(BYSTANDERS) and "(SIVB) is halted" in text
    assert evenings["03-28"].subject.startswith("CRITICAL: SVB Financial (SIVB) fell 99.6%")
    assert evenings["04-25"].subject.startswith("CRITICAL: FRC fell 49%")
    opened = "SELECT DISTINCT firm FROM alerts WHERE event = 'opened' AND severity <> 'info' AND as_of >= '2023-03-01'"
    assert not set(sql(folder, opened)["firm"]) & set(BYSTANDERS)
    assert one(folder, "SELECT count(*) FROM incidents WHERE firm IN ('SIVB', 'FRC') AND closed > '2023-03-08'") == 0


def test_the_record(evenings, folder):
    sivb = (
        sql(folder, "SELECT date, log_return FROM returns WHERE firm = 'SIVB'")
        .set_index("date")["log_return"]
        .sort_index()
    )
    assert np.expm1(sivb["2023-03-09"]) == pytest.approx(-0.604, abs=0.001) and sivb["2023-03-10":"2023-03-28"].empty
    halt = "BETWEEN '2023-03-10' AND '2023-03-27'"
    assert set(sql(folder, f"SELECT status FROM firm_status WHERE firm = 'SIVB' AND date {halt}")["status"]) == {
        "halted"
    }
    assert (
        one(folder, f"SELECT count(covar + delta_covar + shi) FROM firm_risk WHERE firm <> 'SIVB' AND as_of {halt}")
        == 29 * 12
    )
    alerts = sql(folder, "SELECT as_of::VARCHAR AS day, * FROM alerts WHERE as_of >= '2023-03-09'")
    own = alerts[alerts["firm"] == "SIVB"]
    assert own["day"].min() == "2023-03-09" and own.query("rule == 'data_missing'")["day"].min() <= "2023-03-14"
    assert own.query("event == 'resolved'")["day"].min() > "2023-03-27"
    assert alerts[alerts["firm"].isna()].query("event != 'resolved'")["day"].min() <= "2023-03-13"
    frc = alerts.query("firm == 'FRC' and rule == 'firm_loss'").set_index("day")["event"]
    assert (frc["2023-03-20"], frc["2023-04-25"]) == ("escalated", "opened")  # Falls of 47% and 49%, at a high VaR.
    before, after = sql(folder, "FROM system_risk WHERE as_of IN ('2023-03-13', '2023-03-14') ORDER BY 1").itertuples()
    assert after.n_firms == 29 and after.snri_comparable > 0.9 * before.snri_comparable
    assert one(folder, "SELECT max(as_of) FROM system_risk") == pd.Timestamp("2023-04-26")
