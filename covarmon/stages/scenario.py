"""Answer a what-if question from the published returns. Nothing is stored."""

from collections.abc import Mapping
from datetime import date
from numbers import Real

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.errors import InputError
from covarmon.network.scenario import Market, Outcome
from covarmon.presentation.scenario import MOST, NO_PRICE, SYSTEM, Record, Scenario
from covarmon.store.database import Database
from covarmon.store.reading import trading_day
from covarmon.store.scenario import firms_on, returns_through

GONE = ("ended", "left")


def _groups(firms: pd.DataFrame) -> dict[str, list[str]]:
    """Each group's firms that can fall. A firm's id, and "system", go before a group of the same name."""
    members = firms[firms["can_fall"]].groupby("firm_group").groups
    return {str(group): list(ids) for group, ids in members.items() if group != SYSTEM and group not in firms.index}


def _check_falls(falls: Mapping[str, float], firms: pd.DataFrame, day: date) -> None:
    if not isinstance(falls, Mapping) or not falls:
        raise InputError(
            'Give at least one fall, by firm, group or "system", as a fraction of the price: {"system": 0.1}.'
        )
    groups = _groups(firms)
    for name, fall in falls.items():
        if not isinstance(fall, Real) or not 0 < float(fall) < 1:
            raise InputError(f"The fall of {name} must be a fraction above 0 and below 1, such as 0.3, not {fall!r}.")
        if name == SYSTEM or name in groups:
            continue
        if name not in firms.index:
            choices = ", ".join([SYSTEM, *groups, *firms.index[firms["can_fall"]]])
            kind = "firm or group" if groups else "firm"
            raise InputError(f"There is no {kind} {name!r} on {day}. Choose from: {choices}.")
        if not firms.loc[name, "can_fall"]:
            status = firms.loc[name, "status"]
            reason = f"had {status}" if status in GONE else "had too few prices to tell its usual move"
            raise InputError(f"By {day}, {name} {reason}. Choose another firm or day.")


def _given_falls(falls: Mapping[str, float], groups: dict[str, list[str]]) -> pd.Series:
    """By firm. Each firm of a named group has the group's fall, unless it is given one of its own."""
    of_groups = {firm: falls[group] for group, members in groups.items() for firm in members}
    own = {name: fall for name, fall in falls.items() if name != SYSTEM and name not in groups}
    return pd.Series(of_groups | own, dtype=float)


def _already_shut(firms: pd.DataFrame, given: pd.Series, *, system: bool) -> pd.Series:
    """The other firms whose exchange closes before the last of the given falls is complete."""
    is_given = firms.index.isin(given.index)
    falling = is_given | (firms["answered"] & system)
    return (firms["time_zone"] < firms.loc[falling, "time_zone"].max()) & ~is_given


def _fall_of_the_rest(system: float, given: pd.Series, rest: int) -> float:
    """The mean fall that the `rest` of the firms must have, for all together to fall by `system`."""
    fall = (system * (rest + len(given)) - given.sum()) / rest if rest else np.inf
    if fall >= 1:
        raise InputError(
            f"The system cannot fall by {100 * system:g}% if {wording.listing(given.index)} fall only as given: the "
            "other firms would have to lose 100% or more. Lower the system's fall, or raise the firms'."
        )
    return fall


def _record(losses: pd.DataFrame) -> Record:
    known = losses.stack().dropna()
    day, name = known.idxmax()
    return Record(name, day.date(), wording.as_fall(known.max()))


def _comparable(market: Market, returns: pd.DataFrame, given: pd.Series, system: float | None) -> pd.DataFrame:
    """The past days that were at least as bad, newest first."""
    as_bad = market.days_as_bad(returns.columns.get_indexer(given.index), given.to_numpy())
    if system:
        as_bad &= market.system.days_as_bad(np.array([0]), np.array([system]))
    falls = -np.expm1(returns[as_bad][::-1])
    days = {
        "firm": falls.idxmax(axis=1),
        "fall": falls.max(axis=1),
        "median_fall": falls.median(axis=1),
        "system_fall": falls.mean(axis=1),
    }
    return pd.DataFrame(days).reset_index()


def _table(outcome: Outcome, firms: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(index=firms.index)
    for name, losses in (("typical", outcome.typical), ("tail", outcome.tail)):
        table[f"{name}_fall"] = np.minimum(-np.expm1(-losses), MOST)
    for name in ("typical", "tail"):
        table[f"{name}_loss"] = table[f"{name}_fall"] * firms["market_value"]
    table = table.join(firms[["market_value", "status"]])[firms["answered"]]
    return table.sort_values("tail_fall", ascending=False, kind="stable").rename_axis("firm").reset_index()


def run_scenario(db: Database, falls: Mapping[str, float], as_of: date | None) -> Scenario:
    """`falls` are fractions of the price, on the trading day after the last one up to `as_of`."""
    day = trading_day(db, as_of)
    firms = firms_on(db, day)
    tail, returns = float(firms["tail"].iloc[0]), returns_through(db, day)
    market = Market(returns.to_numpy())
    present = firms.index[~firms["status"].isin(GONE)]
    known, firms = firms.index, firms.reindex(returns.columns)
    firms["can_fall"] = firms.index.isin(present) & np.isfinite(market.usual[-1])
    _check_falls(falls, firms.loc[known], day)

    system = falls.get(SYSTEM)
    groups = {group: members for group, members in _groups(firms).items() if group in falls}
    given = _given_falls(falls, groups)
    firms["answered"] = firms["can_fall"] & firms["in_network"].eq(True) & ~firms.index.isin(given.index)
    if not firms["answered"].any():
        raise InputError("Every firm's fall is given, so none is left to work out. Leave at least one firm out.")
    shut = _already_shut(firms, given, system=bool(system))
    responding = Market(returns.to_numpy(), shut.to_numpy()) if shut.any() else market

    row, rest_fall = len(returns) - 1, None
    if system:
        rest = (firms["answered"] & (firms["status"] != "halted")).to_numpy()
        rest_fall = _fall_of_the_rest(system, given, int(rest.sum()))
        outcome = responding.if_system_falls(row, rest, rest_fall, tail)
    else:
        outcome = responding.if_firms_fall(row, firms.index.get_indexer(given.index), given.to_numpy(), tail)

    in_question = firms["answered"] | firms.index.isin(given.index)
    return Scenario(
        as_of=day,
        falls=dict(falls),
        tail=tail,
        table=_table(outcome, firms),
        comparable=_comparable(market, returns, given, system),
        first_day=returns.index[0].date(),
        firm_record=_record(-returns),
        system_record=_record(pd.DataFrame({SYSTEM: market.system.losses[:, 0]}, returns.index)),
        checked_days=outcome.checked_days,
        widening=outcome.widening,
        rest_fall=rest_fall if len(given) else None,
        given_losses=given * firms["market_value"].reindex(given.index),
        money_unit=db.state.money_unit,
        unpriced=list(firms.index[in_question & firms["status"].isin(NO_PRICE)]),
        left_out=list(firms.index[firms.index.isin(present) & ~in_question]),
        groups={group: [firm for firm in members if firm not in falls] for group, members in groups.items()},
        shut=list(firms.index[shut & firms["answered"]]),
    )
