"""Run a monitor through many evenings of random faults, and compare its record with an undisturbed one's."""

import random
import shutil
import signal
from collections import Counter
from contextlib import suppress

import pandas as pd
import pytest

from covarmon.errors import CovarmonError
from covarmon.folder import Folder
from covarmon.pipeline import run_monitor
from support import warm
from support.evenings import FIRMS, TIME_LIMIT, Evenings, quick_monitor
from support.monitors import FIGURES, one, quiet_market, sql, views
from support.servers import Mailbox, WebServer

HISTORY = 90
RECORD = (*FIGURES, "incidents", "data_issues", "revisions")
NAMES = {429: "rate limits", 503: "server errors", "time-out": "time-outs", "late": "late bars", "null": "late bars"}
KILLED_AT_A_STATEMENT = """
import contextlib, itertools, os, signal, sys
from covarmon.errors import CovarmonError
from covarmon.folder import Folder
from covarmon.pipeline import run_monitor
from covarmon.presentation import pictures
from covarmon.store.database import Database

execute, numbers = Database.execute, itertools.count()

def counted(*arguments):
    if next(numbers) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return execute(*arguments)

Database.execute, pictures.email_chart = counted, lambda *_: None
with contextlib.suppress(CovarmonError):
    run_monitor(Folder.at(sys.argv[1]))
"""
STATEMENTS = 150
"""A kill comes before one of a run's first so many SQL statements. A run that has fewer is not killed."""
NEWS = """
    SELECT as_of, firm, kind, headline, urgent OR state = 'routed' AS due, news_id IN (
        SELECT news_id FROM internal.message_items WHERE news_id IS NOT NULL
    ) AS told FROM internal.news WHERE kind <> 'continues' ORDER BY news_id
"""


def _market(firms, evenings, seed, chance):
    """With a fall of one firm or of all on about one evening in ten."""
    closes = quiet_market(HISTORY + evenings, firms, seed, crash=False)
    for day in chance.sample(list(closes.index[HISTORY:]), evenings // 10):
        if chance.random() < 0.5:
            closes.loc[day:, chance.choice(firms)] *= 0.7
        else:
            closes.loc[day:] *= 0.92
    return closes


def _vendor_faults(chance, firms, late):
    """A rate limit from some request on, and here and there a server error or a time-out."""
    symbols = (*firms, "VIX", "SPREAD")
    faults = dict.fromkeys(late, chance.choice(["late", "null"]))
    if chance.random() < 0.6:
        faults |= dict.fromkeys(symbols[chance.randrange(len(symbols)) :], 429)
    for fault in (503, "time-out"):
        if chance.random() < 0.4:
            faults[chance.choice(symbols)] = fault
    return faults


def _run(folder):
    with suppress(CovarmonError):  # A held day, say. What it did to the record is compared at the end.
        run_monitor(Folder.at(folder))


def _killed(folder, statement):
    """Run in a child process, which gets SIGKILL at that SQL statement. Returns whether it did."""
    done = warm.python(KILLED_AT_A_STATEMENT, folder, statement)
    assert done.returncode in (0, -signal.SIGKILL), done.stderr
    return done.returncode != 0


def _disturb(folder, vendors, mailbox, days, chance, patch):
    """The vendors fail on two evenings in three, which is all that the default patience allows."""
    struck, late, firms = Counter(), [], list(vendors.closes)
    for number, day in enumerate(days):
        mended = number % 3 == 2 or day == days[-1]
        if number % 3 == 0:
            # Over a quarter of the firms are late together. By design, data.min_reporting holds no day for fewer.
            count = chance.choice([0, len(firms) // 4 + 1, len(firms) // 2 + 1, len(firms)])
            late, late_from = chance.sample(firms, count), day
        vendors.evening(day, **({} if mended else _vendor_faults(chance, firms, late)))
        vendors.late_from = late_from
        patch.setenv("COVARMON_DATA__TIMEOUT_SECONDS", str(TIME_LIMIT if "time-out" in vendors.faults.values() else 30))
        mail_down, kill = (chance.random() < share and day != days[-1] for share in (0.25, 0.25))
        if mail_down:
            mailbox.stop()
        died = kill and _killed(folder, chance.randrange(STATEMENTS))
        if not kill or (died and mended):  # Otherwise a killed run is left to the next evening.
            _run(folder)
        if mail_down:
            mailbox.start()
        struck.update(NAMES[vendors.faults[symbol]] for symbol in vendors.struck)
        struck.update({"kills": int(died), "mail outages": int(mail_down)})
    return struck


def _check_messages(clean, folder, mailbox):
    deliveries = sql(folder, "FROM deliveries")
    assert set(deliveries["status"]) == {"sent"}
    assert not Counter(deliveries["subject"]) - Counter(mailbox.subjects), "a message marked as sent never arrived"
    expected, found = (sql(each, NEWS) for each in (clean, folder))
    assert expected["headline"].equals(found["headline"]) and found["told"].any()
    missed = found[expected["told"] & found["due"] & ~found["told"]]  # Minor news may still wait for company.
    assert missed.empty, f"never told: {missed}"
    assert not one(folder, "SELECT count(*) FROM internal.notices ANTI JOIN internal.message_items USING (notice_id)")
    assert not one(folder, "SELECT count(*) FROM runs WHERE error LIKE 'Unexpected%'")


def soak(work, seed, firms=FIRMS, evenings=60):
    """Raises AssertionError if anything differs or is lost. Returns how often each fault struck."""
    chance = random.Random(seed)
    closes = _market(firms, evenings, seed, chance)
    eve, days = closes.index[HISTORY - 1], closes.index[HISTORY:]
    with WebServer() as web, Mailbox() as mailbox, pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "covarmon.presentation.pictures.email_chart", lambda *_: None
        )  # Drawing it would be most of the work.
        vendors = Evenings(web, closes)
        for name, value in (vendors.environment | {"COVARMON_NOTIFY": mailbox.url, "FRED_API_KEY": ""}).items():
            patch.setenv(name, value)
        clean = quick_monitor(work / "clean", eve.date(), firms)
        vendors.evening(eve)
        run_monitor(Folder.at(clean))
        folder, first_mails = shutil.copytree(clean, work / "disturbed"), len(mailbox.messages)
        vendors.evening(days[-1])
        run_monitor(Folder.at(clean))
        del mailbox.messages[first_mails:]
        struck = _disturb(folder, vendors, mailbox, days, chance, patch)
    expected, found = views(clean, RECORD), views(folder, RECORD)
    for name in RECORD:
        pd.testing.assert_frame_equal(expected[name], found[name], rtol=1e-4, obj=name)
    assert len(expected["incidents"]) and len(expected["system_risk"]) == evenings + 1
    _check_messages(clean, folder, mailbox)
    return struck
