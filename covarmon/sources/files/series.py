"""From the rows that the files hold of one series to its bars: one row a day, checked, and adjusted."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from covarmon.config import money
from covarmon.config.data import FileSource
from covarmon.errors import InputError
from covarmon.models.arrays import Floats
from covarmon.panel.raw import MONEY_KINDS, NUMBERS
from covarmon.sources.files.identity import Found
from covarmon.sources.files.spare_columns import with_spare_columns

MISSING_CODES = (-99, -99.99, -999, -9999)
LARGEST_RETURN = 15
FEW_CONFLICTS = 0.25
"""The share of days with two values up to which they may be corrections, and not two firms."""


@dataclass(frozen=True)
class Series:
    bars: pd.DataFrame
    roles: dict[str, str] = field(default_factory=dict)  # by header: what its spare columns proved to be
    departing: dict[date, str] = field(default_factory=dict)  # the header behind each adjustment
    currencies: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def _place(row: pd.Series) -> str:
    return f"{row['file']}, {row['row_word']} {row['row'] + 1}"


def _error(frame: pd.DataFrame, problem: str) -> InputError:
    return InputError(f"{frame['file'].iloc[0]}: {problem}")


def _conflict(found: Found, first: pd.Series, second: pd.Series, share: float) -> InputError:
    """`duplicates` would hide one of two firms, so it is advised only where the values seem to be one firm's."""
    if first["file"] != second["file"] and found.named_by_header and abs(first["value"] / second["value"] - 1) > 0.02:
        remedy = (
            f'If each file holds another firm, set `value_column = "{found.name}"`, or the header of the close, '
            "for these files in covarmon.toml. Otherwise remove one of them."
        )
    elif first["file"] == second["file"] and share > FEW_CONFLICTS:
        remedy = "The file seems to hold several firms. Name their column with `firm_column` in covarmon.toml."
    else:
        remedy = 'Delete one, or set `duplicates = "first"` or `"last"` for this file in covarmon.toml.'
    return InputError(
        f"{found.name} has two values on {first.name.date()}: {first['value']:g} ({_place(first)}) and "
        f"{second['value']:g} ({_place(second)}). {remedy}"
    )


def _one_row_a_day(found: Found, duplicates: str) -> pd.DataFrame:
    frame = found.rows.sort_index(kind="stable")
    if not frame.index.has_duplicates:
        return frame
    frame = frame[frame["value"].notna() | ~frame.index.isin(frame.index[frame["value"].notna()])]
    frame = frame[frame["rank"] == frame["rank"].groupby(level=0).transform("min")]  # of the market segment
    values, repeated = frame["value"].to_numpy(), frame.index.duplicated()
    conflicts = np.flatnonzero(repeated[1:] & ~np.isclose(values[1:], values[:-1], rtol=1e-9, atol=0, equal_nan=True))
    if len(conflicts) and duplicates == "refuse":
        share = (len(conflicts) - 1) / frame.index.nunique()
        with np.errstate(divide="ignore", invalid="ignore"):
            raise _conflict(found, frame.iloc[conflicts[0]], frame.iloc[conflicts[0] + 1], share)
    return frame[~frame.index.duplicated(keep="last" if duplicates == "last" else "first")]


def _log_returns(frame: pd.DataFrame, source: FileSource, name: str) -> Floats:
    """Refuse what does not look like returns in the stated unit."""
    values, marked = frame["value"].to_numpy(), frame["percent_sign"].any()
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) >= 20:
        typical = float(np.median(np.abs(known)))
        if (known > 0).all():
            raise _error(frame, f'{name} is never negative, so it looks like prices. Set `kind = "prices"` (--prices).')
        if source.percent is None and not marked and typical > 0.1:
            raise _error(
                frame,
                f"{name} typically moves by {typical:.2g} a day, which looks like percent. Set `percent = true` for "
                "this file in covarmon.toml, or `percent = false` if they are fractions.",
            )
        if source.percent and not marked and typical < 0.05:
            raise _error(
                frame, f"{name} typically moves by {typical:.2g}, which looks like fractions. Remove `percent`."
            )
    coded = np.isin(values, MISSING_CODES)
    values = values / 100 if source.percent and not marked else values
    if len(odd := frame[coded | (np.abs(values) > LARGEST_RETURN)]):
        problem = f"{name} has {odd['value'].iloc[0]:g}, which looks like a code for a missing value. Empty the cell."
        raise InputError(f"{_place(odd.iloc[0])}: {problem}")
    if source.returns == "log" and ("returns" in source.model_fields_set or not frame["vouched"].any()):
        return values
    if (values < -1).any():
        raise _error(
            frame, f"{name} falls by more than 100%, which no simple return can. Check `returns` and `percent`."
        )
    with np.errstate(divide="ignore"):  # A total loss becomes -inf, which ends the firm.
        return np.log1p(values)


def _check_prices(frame: pd.DataFrame, name: str) -> None:
    values = frame["value"].to_numpy()
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) >= 10 and np.mean(np.diff(np.sign(known)) != 0) > 0.2:
        raise _error(
            frame, f'{name} keeps changing sign, so it looks like returns. Set `kind = "returns"` (--returns).'
        )
    # A price near 1 moves far less in a day than it wanders; 1 + return does not.
    if len(known) >= 60 and abs(np.median(known) - 1) < 0.01 and np.diff(known).std() > 1.2 * known.std() > 1e-3:
        raise _error(
            frame,
            f'{name} hovers at 1 like gross returns. Subtract 1 and set `kind = "returns"`, `returns = "simple"`.',
        )


def _adjusted_by_subtraction(frame: pd.DataFrame, name: str) -> list[str]:
    """Refuse prices that wander through zero; with the traded close beside them, only warn.

    A code for a missing price, or a sign that marks a quote, gets below zero in one leap.
    """
    prices = frame["value"].dropna().to_numpy()
    steps, crossings = np.abs(np.diff(prices)), np.flatnonzero(np.diff(prices < 0))
    if len(set(prices[prices < 0])) < 3 or not len(crossings):
        return []
    is_leap = [steps[t] > 3 * np.quantile(steps[max(t - 10, 0) : t + 11], 0.75) for t in crossings]
    if np.mean(is_leap) > 0.25:
        return []
    problem = (
        f"{name}'s prices pass through zero, so dividends were subtracted from the earlier ones. That makes each "
        "earlier return too large."
    )
    if frame["close"].gt(0).any():
        return [f"{problem} Prefer an export that is adjusted by ratio, or name the traded close with `value_column`."]
    raise _error(frame, f"{problem} Export them unadjusted or adjusted by ratio, or leave the firm out with `exclude`.")


def _last_delisting(frame: pd.DataFrame) -> Floats:
    """1 + the delisting return on its row, and NaN elsewhere. A merged table may repeat it on earlier rows."""
    growth = np.full(len(frame), np.nan)
    row = np.flatnonzero(frame["delisting_return"] >= -1)[-1:]
    growth[row] = 1 + frame["delisting_return"].to_numpy()[row]
    return growth


def _returns_with_delisting(frame: pd.DataFrame) -> pd.DataFrame:
    if frame["delisting_return"].isna().all():
        return frame
    growth = _last_delisting(frame)
    with np.errstate(divide="ignore"):  # A total loss becomes -inf, which ends the firm.
        total = frame["value"].fillna(0) + np.log(growth)
    return frame.assign(value=total.fillna(frame["value"]), stated=total.fillna(frame["stated"]))


def _prices_with_delisting(frame: pd.DataFrame) -> pd.DataFrame:
    """The last row's price becomes what the holders got, and its return the way there from the price before."""
    if frame["delisting_return"].isna().all():
        return frame
    growth = pd.Series(_last_delisting(frame), frame.index)
    own_growth = (1 + frame["simple_return"]).where(frame["value"].notna(), 1)
    return frame.assign(
        value=frame["value"] * growth.fillna(1),
        close=frame["close"] * growth.fillna(1),
        stated=frame["stated"].where(growth.isna()),
        simple_return=frame["simple_return"].where(growth.isna(), own_growth * growth - 1),
        is_delisting=frame["is_delisting"] | growth.notna(),
    )


def _with_stated_returns(frame: pd.DataFrame) -> pd.DataFrame:
    """Take in the vendor's returns. One without a price, as on delisting, leads to the price that holders got."""
    if frame["simple_return"].isna().all():
        return frame
    simple, value = frame["simple_return"].to_numpy(), frame["value"].to_numpy(copy=True)
    is_no_trade = frame["is_delisting"].to_numpy(dtype=bool) | (np.isnan(value) & (simple >= -1))
    for t in np.flatnonzero(np.isnan(value) & (simple >= -1)):
        if len(earlier := np.flatnonzero(value[:t] > 0)):
            value[t] = value[earlier[-1]] * (1 + simple[t])
    stated = frame["stated"].mask(simple > -1, np.log1p(np.where(simple > -1, simple, 0)))
    # No trading stands behind such a price, so the day's volume and range must not be held against it.
    trading = frame[["volume", "high", "low"]].mask(pd.Series(is_no_trade, frame.index), axis=0)
    return frame.assign(value=value, stated=stated, **trading)


def _adjusted(frame: pd.DataFrame) -> pd.DataFrame:
    """The close / divisor * multiplier. Where the vendor gives no return, its factors vouch for the change in that."""
    if not (frame["divisor"] > 0).any():
        return frame
    factors = frame[["divisor", "multiplier"]].where(lambda factors: factors > 0)
    is_given, factors = factors["divisor"].notna(), factors.ffill().bfill().fillna(1.0)
    value = frame["value"] / factors["divisor"] * factors["multiplier"]
    priced = value[value > 0]
    # Two downloads may scale their factors differently, so only a change within one file is vouched for.
    file = frame["file"][priced.index]
    change = np.log(priced).diff().where(is_given & (file == file.shift()))
    return frame.assign(value=value, close=frame["value"], stated=change)


def _with_log_returns(found: Found, source: FileSource) -> pd.DataFrame:
    returns = _log_returns(found.rows, source, found.name)
    return found.rows.assign(value=returns, stated=np.where(found.rows["vouched"], returns, np.nan))


def _in_common_terms(found: Found, source: FileSource, money_unit: str | None) -> pd.DataFrame:
    """Returns as log returns, and money in the monitor's unit, so that the rows of several files can be joined."""
    if source.kind == "returns":
        return _with_log_returns(found, source)
    if source.kind in MONEY_KINDS:
        return found.rows.assign(value=found.rows["value"] * money.factor(source.money_unit, money_unit))
    return found.rows


def _currencies(frame: pd.DataFrame, sources: list[FileSource]) -> set[str]:
    """Those that the rows show, and those that the files' settings name."""
    units = filter(None, (money.parse_unit(source.money_unit) for source in sources))
    return {*frame.loc[frame["value"].notna(), "currency"], *(unit.currency or "" for unit in units)} - {""}


def as_series(parts: list[tuple[Found, FileSource]], money_unit: str | None) -> Series:
    """Each part comes with the settings of its own files. The last one's settle a day that has two values."""
    found, source = parts[-1]
    rows = pd.concat([_in_common_terms(*part, money_unit) for part in parts])
    frame, columns = _one_row_a_day(replace(found, rows=rows), source.duplicates), [*NUMBERS, "linked"]
    if source.kind in MONEY_KINDS:
        return Series(frame[columns], currencies=_currencies(frame, [source for _, source in parts]))
    if source.kind == "returns":
        return Series(_returns_with_delisting(frame)[columns])
    if source.kind in ("prices", "market"):
        _check_prices(frame, found.name)
    if source.kind != "prices":
        return Series(frame[columns])
    notes = _adjusted_by_subtraction(frame, found.name)
    frame = _with_stated_returns(_prices_with_delisting(_adjusted(frame)))
    frame, findings = with_spare_columns(frame)
    return Series(frame[columns], findings.roles, findings.departing, notes=notes)
