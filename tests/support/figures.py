"""Figures for calm simulated firms, edits that trip the policy, and runs on them without a database."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from covarmon.alerts.facts import Figures
from covarmon.alerts.judge import Record, judge
from covarmon.alerts.levels import assessments
from covarmon.config import Settings
from covarmon.network.stress import past_quartiles
from covarmon.panel.model import Panel, Status

DAYS, AT = 500, 400
LATER = slice(AT, None)
SETTINGS = Settings()
STEADY = ("returns", slice(None), 0.01 * np.array([1, -1] * (DAYS // 2))[:, None])
"""Every price is 1% higher on even days, so the median move is 1% and the usual VaR 2.439%."""
SINKING = ("returns", slice(AT - 30, AT + 3), -0.006)
THIRDS = dict(zip("ABCDEFGHI", ["North"] * 3 + ["South"] * 3 + ["East"] * 2 + ["West"], strict=True))


def calm(firms="ABCDEF"):
    """Prices only wobble: each day undoes the one before."""
    rng, n = np.random.default_rng(0), len(firms)
    shape = (DAYS, n)
    returns = np.repeat(rng.uniform(0.002, 0.021, (DAYS // 2, n)) * rng.choice([-1, 1], (DAYS // 2, n)), 2, axis=0)
    returns[1::2] *= -1
    dates = pd.bdate_range("2020-01-01", periods=DAYS).to_numpy("datetime64[D]")
    panel = Panel(dates, tuple(firms), np.full(shape, Status.OK), returns, returns, ("VIX",), np.ones((DAYS, 1)))
    level = rng.uniform(0.9, 1.1, (DAYS, 1))
    firm = {name: rng.uniform(0.95, 1.05, shape) for name in ("sfi", "shi", "hazard_share", "conditional")}
    firm |= {
        "var": np.tile(0.02 * level, n),
        "covar": np.tile(0.045 * level, n),
        "stability": np.ones(shape),
        "community": np.tile(1.0 + (np.arange(n) >= 3), (DAYS, 1)),
        **{name: np.zeros(shape) for name in ("on_watch", "watch_score")},
    }
    return Figures(panel, {"snri_comparable": 9 * level[:, 0], "tail": np.full(DAYS, 0.05)}, firm)


def changed(*edits, groups=None):
    """Each edit is (field, where, value). The system's mean and fence follow from the firms' CoVaR."""
    figures = replace(calm(groups), groups=groups) if groups else calm()
    for name, where, value in edits:
        (vars(figures.panel) | figures.system | figures.firm)[name][where] = value
    mean = pd.DataFrame(figures.firm["covar"]).mean(axis=1).to_numpy()
    third, spread = past_quartiles(mean, SETTINGS.stress.window, SETTINGS.stress.min_days)
    figures.system.update(mean_covar=mean, fence=third + SETTINGS.stress.multiple * spread)
    return figures


def risk(days, multiple, firm=slice(None)):
    """Edits that raise VaR and CoVaR, of all firms or of some."""
    return [("var", (days, firm), 0.02 * multiple), ("covar", (days, firm), 0.045 * multiple)]


def falls(*days_and_sizes, firm=0):
    return [("returns", (AT + day, firm), np.log(1 - size)) for day, size in days_and_sizes]


def gap(first, last, firm=0, status=Status.MISSING):
    """No price from day `first` to day `last`; the move across the gap is whatever the next day is given."""
    days = (slice(AT + first, None if last is None else AT + last + 1), firm)
    return [("status", days, status), ("returns", days, np.nan)]


def day(row):
    return pd.bdate_range("2020-01-01", periods=DAYS)[AT + row].date()


def row_of(when):
    return len(pd.bdate_range("2020-01-01", when)) - 1 - AT


class Monitor:
    """Keeps between runs what the store would."""

    def __init__(self, settings=SETTINGS):
        self.settings, self.record, self.told, self.alerts = settings, Record(), [], []

    def run(self, figures, through=DAYS - 1 - AT, revised=(), restated_from=date.max):
        record = replace(self.record, revised=[(day(row), firm) for row, firm in revised], restated_from=restated_from)
        self.last = last = judge(figures.head(AT + through + 1), self.settings, record)
        self.told, self.alerts = self.told + last.to_tell, self.alerts + last.alerts
        latest = {(alert.rule, alert.subject): alert for alert in self.alerts}
        episodes = {key: alert for key, alert in latest.items() if alert.event != "resolved"}
        next_id = max([record.next_id, *(incident.incident_id + 1 for incident in last.incidents)])
        self.record = Record(day(through), last.incidents, episodes, next_id, set(figures.groups.values()))
        return self

    @property
    def incidents(self):
        return self.record.incidents

    @property
    def turns(self):
        """The day, name, kind and severity of each turn that was told."""
        kinds = ("opened", "worse", "closed", "withdrawn")
        return [(row_of(n.day), n.subject.name, n.kind, n.level.severity) for n in self.told if n.kind in kinds]

    @property
    def events(self):
        return [(alert.rule, alert.subject.name, alert.event, row_of(alert.as_of)) for alert in self.alerts]

    def levels(self, first=-AT):
        """By the day's number, and the name of the firm or group; the system's name is ""."""
        rows = assessments(self.last.case, self.incidents, AT + first)
        rows["day"] = np.searchsorted(self.last.case.figures.panel.dates, rows["as_of"].to_numpy("datetime64[D]")) - AT
        return rows.assign(name=rows["name"].fillna("")).set_index(["day", "name"]).sort_index()


def judged(*edits, groups=None, **settings):
    return Monitor(Settings(**settings)).run(changed(*edits, groups=groups))


def of_panel(panel):
    """The judgement of prices that have no figures."""
    blank = np.full(panel.returns.shape, np.nan)
    firm = dict.fromkeys(calm().firm, blank) | {"on_watch": np.zeros(blank.shape)}
    system = dict.fromkeys(("mean_covar", "fence", "snri_comparable", "tail"), blank[:, 0])
    return judge(Figures(panel, system, firm), SETTINGS, Record())
