"""What prices show of the system, each group and each firm. Every row depends on that day and earlier ones only."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
import pandas as pd

from covarmon.alerts.news import SYSTEM, Subject
from covarmon.config.alerts import Missing
from covarmon.models.arrays import Flags, Floats, lagged
from covarmon.panel.model import Panel, Status
from covarmon.panel.sessions import recently, streak, weekdays_skipped
from covarmon.standing.prices import QUARTER, WEEK, Prices, median_firm, median_in_zone

WORTHLESS = -np.log(1 - 0.95)
NOISE_TICKS = 2.5
"""The price of a share that has lost 95% is known only to a tick or two, so a smaller fall is no fall."""


@dataclass(frozen=True)
class Figures:
    """Stored figures on the panel's trading days. NaN is unknown."""

    panel: Panel
    system: dict[str, Floats]  # columns of system_risk, each (days,)
    firm: dict[str, Floats]  # columns of firm_risk and communities, and `conditional`, each (days, firms)
    names: dict[str, str] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)  # by firm

    @cached_property
    def first_estimated(self) -> int:
        return int(np.isfinite(self.firm["var"]).any(axis=1).argmax())

    @cached_property
    def member(self) -> Flags:
        """(days, firms). The members of the first estimated day also stand for the days before it."""
        member = np.isfinite(self.firm["on_watch"])
        member[: self.first_estimated] = member[self.first_estimated]
        return member

    @cached_property
    def prices(self) -> Prices:
        return Prices(self.panel)

    def head(self, days: int) -> "Figures":
        system, firm = ({name: values[:days] for name, values in part.items()} for part in (self.system, self.firm))
        return Figures(self.panel.head(days), system, firm, self.names, self.groups)

    def firms_of(self, subject: Subject) -> Flags:
        """(firms,)."""
        if subject.scope == "group":
            return np.array([self.groups.get(firm) == subject.name for firm in self.panel.firms])
        return np.array([subject in (SYSTEM, ("firm", firm)) for firm in self.panel.firms])


@dataclass(frozen=True)
class Facts:
    """Each is (days, subjects). Falls are positive log losses; those of the system or a group are its median firm's."""

    firms: Floats  # how many it has: 1 for a member, and 0 once it has left
    traded: Floats  # how many of them have a move on the day
    missing: Floats  # the share of them that has had no price for too long
    absent_days: Floats  # trading days since the last price, holidays included
    unknown: Floats  # 1 where the day's move is unknown, for most of its firms; a short holiday is no such day
    day: Floats  # the fall since the last price
    week: Floats  # the fall over five trading days, up to the last price
    price: Floats  # the last log price, up to a constant
    drawdown: Floats  # the fall from the year's high
    others_day: Floats  # `day`, `week` and `price` of the typical firm: of the system, or for a group outside it
    others_week: Floats
    others_price: Floats
    zone_day: Floats  # for a firm: `day` of the typical firm that closes at the same hours


def run_of(counts: Flags, resets: Flags) -> Floats:
    """How many rows count since the last that resets. A row that does neither is passed over."""
    total = np.cumsum(counts, axis=0)
    return (total - np.maximum.accumulate(np.where(resets, total, 0), axis=0)).astype(float)


def below_high(price: Floats, days: int) -> Floats:
    return pd.DataFrame(price).rolling(days, min_periods=1).max().to_numpy() - price


def at_low(price: Floats, days: int) -> Flags:
    return price <= pd.DataFrame(price).rolling(days, min_periods=1).min().to_numpy()


def days_spanned(figures: Figures, facts: Facts) -> Floats:
    """How many trading days the move since the last price spans."""
    return 1 + np.nan_to_num(lagged(facts.absent_days)) + weekdays_skipped(figures.panel.dates)[:, None]


def _beyond_ticks(fall: Floats, price: Floats) -> Floats:
    """A share's tick is its smallest change in price of the quarter before."""
    steps = pd.DataFrame(np.exp(price)).diff().abs()
    tick = steps.where(steps > 0).rolling(QUARTER, min_periods=1).min().shift().to_numpy()
    was_worthless = lagged(np.fmax.accumulate(price, axis=0) - price) >= WORTHLESS
    lost = np.exp(price + fall) - np.exp(price)
    return np.where(was_worthless & (fall > 0) & (lost < NOISE_TICKS * tick), 0.0, fall)


def _of_firms(figures: Figures, limits: Missing) -> dict[str, Floats]:
    panel, member = figures.panel, figures.member
    on_holiday = panel.status == Status.HOLIDAY
    has_price = panel.priced & ~on_holiday
    absent, unexplained = streak(~has_price), run_of(~panel.priced, resets=has_price)
    missing = (unexplained >= limits.days) | (absent >= limits.closed_days) | (panel.status == Status.ENDED)
    unknown = missing | (unexplained > 0) | (np.isnan(panel.moves) & ~on_holiday)
    day = np.where(on_holiday, np.nan, -panel.moves)
    facts = {
        "missing": missing,
        "absent_days": absent,
        "unknown": unknown,
        "day": day,
        "week": -pd.DataFrame(panel.moves).rolling(WEEK, min_periods=1).sum().to_numpy(),
        "price": figures.prices.last_level,
        "drawdown": pd.DataFrame(figures.prices.drawdown).ffill().to_numpy(),
    }
    counts = {"firms": member.astype(float), "traded": (member & np.isfinite(day)).astype(float)}
    return counts | {name: np.where(member, values, np.nan) for name, values in facts.items()}


def _typical_fall(falls: Floats) -> Floats:
    """(days,): the median. Of just two it is the smaller, since their median would be half of a lone collapse."""
    return np.where(np.isfinite(falls).sum(axis=1) == 2, np.fmin.reduce(falls, axis=1), median_firm(falls))


def _of_typical_firm(firms: dict[str, Floats], chosen: Flags) -> dict[str, Floats]:
    """Each (days,). A firm that has had no price for a quarter no longer counts."""
    if not chosen.any():
        return {name: np.full(len(values), np.nan) for name, values in firms.items()}
    counts = recently(firms["absent_days"] == 0, QUARTER) & (firms["firms"] == 1)
    counts |= (firms["firms"] == 1) & ~(counts & chosen).any(axis=1, keepdims=True)
    of = {name: np.where(counts, values, np.nan)[:, chosen] for name, values in firms.items()}
    number, traded = np.nansum(of["firms"], axis=1), np.nansum(of["traded"], axis=1)
    day = np.where(traded >= np.minimum(number, 2), _typical_fall(of["day"]), np.nan)  # One of many is not typical.
    week_of_those_trading = _typical_fall(np.where(np.isfinite(of["day"]), of["week"], np.nan))
    # A firm on holiday stands still. Its move comes with its next day, and must not count twice.
    step = median_firm(np.where(np.isnan(of["day"]) & (of["unknown"] == 0), 0.0, of["day"]))
    return {
        "firms": number,
        "traded": traded,
        "missing": np.nansum(of["missing"], axis=1) / np.maximum(number, 1),
        "absent_days": median_firm(of["absent_days"]),
        "unknown": (2 * np.nansum(of["unknown"], axis=1) >= number).astype(float),
        "day": day,
        "week": np.where(np.isfinite(day), week_of_those_trading, _typical_fall(of["week"])),
        "price": -np.nancumsum(step),
        "drawdown": median_firm(of["drawdown"]),
    }


def subjects_of(figures: Figures, on_record: Collection[Subject] = ()) -> list[Subject]:
    """The system first. A subject that is only on record has no firms, and so its alerts end."""
    present = [
        SYSTEM,
        *(Subject("group", name) for name in sorted(set(figures.groups.values()))),
        *(Subject("firm", firm) for firm in figures.panel.firms),
        *(Subject("series", name) for name in figures.panel.variables),
    ]
    return present + sorted(set(on_record) - set(present))


def find_facts(figures: Figures, subjects: list[Subject], limits: Missing) -> Facts:
    firms, days = _of_firms(figures, limits), len(figures.panel.dates)
    system = _of_typical_firm(firms, figures.firms_of(SYSTEM))
    zone_day = median_in_zone(firms["day"], figures.panel.zones)
    own = firms | {span: _beyond_ticks(firms[span], firms["price"]) for span in ("day", "week")}
    facts = {fact.name: np.full((days, len(subjects)), np.nan) for fact in fields(Facts)}
    for k, subject in enumerate(subjects):
        chosen, others = figures.firms_of(subject), system
        if subject.scope == "firm" and chosen.any():
            j = int(chosen.argmax())
            column = {name: values[:, j] for name, values in own.items()} | {"zone_day": zone_day[:, j]}
        elif subject.scope == "series":
            column = {"firms": np.full(days, float(subject.name in figures.panel.variables))}
        else:
            column, others = _of_typical_firm(firms, chosen), _of_typical_firm(firms, ~chosen)
        for name, values in (column | {f"others_{name}": others[name] for name in ("day", "week", "price")}).items():
            facts[name][:, k] = values
    return Facts(**facts)
