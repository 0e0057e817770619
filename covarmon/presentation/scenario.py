"""A scenario's answer, in sentences, a table and a chart."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from covarmon import wording
from covarmon.wording import count, listing, money, percent

if TYPE_CHECKING:
    from covarmon.presentation.charts import Chart

SYSTEM = "system"
MOST = 0.999
"""No forecast fall is larger, so that none is rounded to a total loss."""
NO_PRICE = ("missing", "halted", "invalid", "untraded")
FEW_DAYS = 10
CHARTED_FIRMS = 20


class Record(NamedTuple):
    """The largest one-day fall so far."""

    name: str
    day: date
    fall: float


@dataclass(frozen=True)
class Scenario:
    """Falls are fractions of the price."""

    as_of: date
    falls: dict[str, float]
    tail: float
    table: pd.DataFrame  # firm, typical_fall, tail_fall, typical_loss, tail_loss, market_value, status
    comparable: pd.DataFrame  # date, firm, fall, median_fall, system_fall; newest first
    first_day: date
    firm_record: Record
    system_record: Record
    checked_days: int
    widening: float
    rest_fall: float | None  # the other firms' mean fall, when the falls of the system and of firms fix it
    given_losses: pd.Series  # in money, by named firm; NaN where unknown
    money_unit: str | None
    unpriced: list[str]  # firms in the question or the answer that had no price on the day
    left_out: list[str]
    groups: dict[str, list[str]]  # the named groups, and the firms that have each one's fall
    shut: list[str]  # firms in the answer whose figures run to their next close, since their exchange had shut

    @property
    def broken_records(self) -> list[Record]:
        records = (
            (self.system_record if name == SYSTEM else self.firm_record, fall) for name, fall in self.falls.items()
        )
        return list(dict.fromkeys(record for record, fall in records if fall > record.fall))

    @property
    def is_rough(self) -> bool:
        return len(self.comparable) < FEW_DAYS


def _who(name: str, groups: dict[str, list[str]]) -> str:
    if name in groups:
        return f"each firm of {name} ({listing(groups[name], 5) or 'none is left'})"
    return "the system" if name == SYSTEM else name


def _move(fall: float) -> str:
    return f"fall {percent(fall)}" if fall >= 0 else f"rise {percent(-fall)}"


def headline(scenario: Scenario) -> str:
    given = " and ".join(
        f"{_who(name, scenario.groups)} falls {100 * fall:g}%" for name, fall in scenario.falls.items()
    )
    table, worst = scenario.table, scenario.table.iloc[0]
    who, largest = worst["firm"], ""
    if len(table) > 1:
        who = f"the middle one of the {'' if list(scenario.falls) == [SYSTEM] else 'other '}{len(table)} firms"
        largest = f" The largest tail fall is that of {worst['firm']}: {percent(worst['tail_fall'])}."
    when = "that day or by the next close of the markets that had shut" if scenario.shut else "that day"
    return (
        f"If {given} on the trading day after {scenario.as_of}, {who} would typically "
        f"{_move(table['typical_fall'].median())} {when}, and in the worst {100 * scenario.tail:g}% of cases "
        f"{_move(table['tail_fall'].median())} or worse.{largest}"
    )


def _why_beyond(scenario: Scenario) -> str:
    records = [
        f"The largest one-day fall of {'the system' if name == SYSTEM else f'a firm ({name})'} was "
        f"{percent(min(fall, MOST))}, on {day}."
        for name, day, fall in scenario.broken_records
    ]
    if len(scenario.given_losses) + (SYSTEM in scenario.falls) > 1:
        return " ".join(records) or "Each fall has been seen, but not together and starting from prices this calm."
    return " ".join(records) or "A fall this large has been seen, but only when prices were already more volatile."


def experience(scenario: Scenario) -> str:
    """How many comparable days there are, or that the fall lies beyond experience."""
    days, firms = len(scenario.comparable), len(scenario.given_losses)
    found = f"{count(days, 'comparable day')} since {scenario.first_day}"
    if not days:
        return (
            f"This lies beyond experience, with {found}, so the figures are an extrapolation. {_why_beyond(scenario)}"
        )
    who = ["the system"] * (SYSTEM in scenario.falls) + ["some firm" if firms == 1 else f"{firms} firms"] * (firms > 0)
    text = (
        f"{found}, the latest on {scenario.comparable['date'].iloc[0]:%Y-%m-%d}: days on which {' and '.join(who)} "
        "fell at least as far, both in price and against the volatility of the time."
    )
    return f"Only {text} Take the figures as rough." if scenario.is_rough else text


def _basis(scenario: Scenario) -> str:
    text = "The figures come from a general rule, applied to these firms' recent volatility and correlations."
    if not scenario.checked_days:
        return f"{text} There has been no large fall here to check it on."
    effect = "as it was" if scenario.widening < 1.005 else f"{scenario.widening - 1:.0%} wider"
    return (
        f"{text} It was checked here on {count(scenario.checked_days, 'day')} with a large fall, which left the "
        f"margin from typical to tail {effect}."
    )


def _money(scenario: Scenario) -> str:
    losses, given = scenario.table["typical_loss"].dropna(), scenario.given_losses.dropna()
    parts = [f"{firm} loses {money(loss)}" for firm, loss in given.items() if firm in scenario.falls]
    for group, members in scenario.groups.items():
        if len(known := given[given.index.isin(members)]):
            which = "" if len(known) == len(members) else " whose value is known"
            parts.append(f"the firms of {group}{which} lose {money(known.sum())}")
    if len(losses):
        which = "" if len(losses) == len(scenario.table) else f" of the {count(len(losses), 'firm')} of known value"
        parts.append(f"the typical losses{which} add up to {money(losses.sum())}")
    if not parts:
        return "No market values are known for this day, so there are no losses in money."
    unit = scenario.money_unit or "the unit of the market values"
    return f"In {unit}: {'; '.join(parts)}. Tail losses do not add up, since they need not come together."


def remarks(scenario: Scenario) -> list[str]:
    """What else a reader must know, after the headline and the experience."""
    cautions = []
    if scenario.shut:
        also = ", and so does their part in the system's fall" * (SYSTEM in scenario.falls)
        cautions.append(
            f"Trading in {listing(scenario.shut, 5)} ends hours earlier, and prices there show the later news only on "
            f"the next day. So those figures include the next close{also}."
        )
    if scenario.rest_fall is not None:
        cautions.append(
            f"For these falls to hold together, the other firms must {_move(scenario.rest_fall)} on average."
        )
    if scenario.unpriced:
        cautions.append(
            f"No price on {scenario.as_of} for {listing(scenario.unpriced)}. The figures rest on earlier moves, and a "
            "halted firm can reopen far lower."
        )
    if scenario.left_out:
        cautions.append(f"Left out, for want of recent prices: {listing(scenario.left_out)}.")
    return [
        *cautions,
        _money(scenario),
        _basis(scenario),
        "This is what tends to happen on the same day, not what the fall causes. The order of the firms mostly "
        "reflects their volatility, and says little about who is hit next.",
    ]


def notes(scenario: Scenario) -> list[str]:
    return [headline(scenario), experience(scenario), *remarks(scenario)]


def full_table(scenario: Scenario) -> pd.DataFrame:
    """For programs: each row also carries what the sentences say of the evidence."""
    return scenario.table.assign(
        as_of=pd.Timestamp(scenario.as_of),
        comparable_days=len(scenario.comparable),
        beyond_experience=scenario.comparable.empty,
        includes_next_close=scenario.table["firm"].isin(scenario.shut),
    )


def labelled_table(scenario: Scenario) -> pd.DataFrame:
    """Columns in which nothing is known are left out."""
    unit, table = f" ({scenario.money_unit})" if scenario.money_unit else "", scenario.table
    columns = {
        "Firm": table["firm"],
        "Typical fall": table["typical_fall"],
        "Tail fall": table["tail_fall"],
        f"Typical loss{unit}": table["typical_loss"],
        f"Tail loss{unit}": table["tail_loss"],
        "Until": pd.Series("the next close", table.index).where(table["firm"].isin(scenario.shut)),
        "Status": table["status"].map(wording.STATUSES).where(table["status"].isin(NO_PRICE)),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def text_table(scenario: Scenario) -> pd.DataFrame:
    table = labelled_table(scenario)
    forms = {name: percent if name.endswith(" fall") else money for name in table.select_dtypes("number")}
    return table.assign(**{name: table[name].map(form) for name, form in forms.items()})


def chart(scenario: Scenario) -> "Chart":
    """A bar from each firm's typical fall to its tail fall."""
    import altair as alt

    from covarmon.presentation.charts import colours
    from covarmon.presentation.palette import BLUE, GREY, VERMILION

    labels = {"typical_fall": "Typical fall", "tail_fall": "Tail fall"}
    shown = scenario.table.head(CHARTED_FIRMS)[["firm", *labels]].rename(columns=labels)
    base = alt.Chart(shown.melt("firm", var_name="kind", value_name="fall")).encode(
        x=alt.X("fall:Q", title="Fall in price on the day", axis=alt.Axis(format=".1~%", tickCount=6)),
        y=alt.Y("firm:N", title=None, sort=list(shown["firm"]), axis=alt.Axis(labelOverlap=False)),
    )
    dots = base.mark_circle(size=110, opacity=1).encode(
        color=colours("kind", {"Typical fall": BLUE, "Tail fall": VERMILION}),
        tooltip=[alt.Tooltip("firm:N", title="Firm"), alt.Tooltip("fall:Q", format=".1%", title="Fall")],
    )
    return (base.mark_line(color=GREY).encode(detail="firm:N") + dots).properties(height=alt.Step(22))
