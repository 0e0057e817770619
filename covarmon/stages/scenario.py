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


def _check_falls(falls: Mapping[str, float], firms: pd.DataFrame, day: date) -> None:
    if not isinstance(falls, Mapping) or not falls:
        raise InputError('Give at least one fall, by firm or "system", as a fraction of the price: {"system": 0.1}.')
    for name, fall in falls.items():
        if not isinstance(fall, Real) or not 0 < float(fall) < 1:
            raise InputError(f"The fall of {name} must be a fraction above 0 and below 1, such as 0.3, not {fall!r}.")
        if name == SYSTEM:
            continue
        if name not in firms.index:
            choices = ", ".join([SYSTEM, *firms.index[firms["can_fall"]]])
            raise InputError(f"There is no firm {name!r} on {day}. Choose from: {choices}.")
        if not firms.loc[name, "can_fall"]:
            status = firms.loc[name, "status"]
            reason = f"had {status}" if status in GONE else "had too few prices to tell its usual move"
            raise InputError(f"By {day}, {name} {reason}. Choose another firm or day.")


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
    given = pd.Series({name: float(fall) for name, fall in falls.items() if name != SYSTEM}, dtype=float)
    firms["answered"] = firms["can_fall"] & firms["in_network"].eq(True) & ~firms.index.isin(given.index)
    if not firms["answered"].any():
        raise InputError("Every firm's fall is given, so none is left to work out. Leave at least one firm out.")

    row, rest_fall = len(returns) - 1, None
    if system:
        rest = (firms["answered"] & (firms["status"] != "halted")).to_numpy()
        rest_fall = _fall_of_the_rest(system, given, int(rest.sum()))
        outcome = market.if_system_falls(row, rest, rest_fall, tail)
    else:
        outcome = market.if_firms_fall(row, firms.index.get_indexer(given.index), given.to_numpy(), tail)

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
    )
