"""From the rows that the files hold of one series to its bars: one row a day, checked, and adjusted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covarmon.config.data import FileSource
from covarmon.errors import InputError
from covarmon.models.arrays import Floats
from covarmon.panel.raw import NUMBERS
from covarmon.sources.files.identity import Found

MISSING_CODES = (-99, -99.99, -999, -9999)
LARGEST_RETURN = 15
FEW_CONFLICTS = 0.25
"""The share of days with two values up to which they may be corrections, and not two firms."""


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


def _adjusted(frame: pd.DataFrame) -> pd.DataFrame:
    """The close / divisor * multiplier. Where the vendor gives no return, its factors vouch for the change in that."""
    factors = frame[["divisor", "multiplier"]].where(lambda factors: factors > 0)
    if factors["divisor"].isna().all():
        return frame
    is_given, factors = factors["divisor"].notna(), factors.ffill().bfill().fillna(1.0)
    value = frame["value"] / factors["divisor"] * factors["multiplier"]
    priced = value[value > 0]
    # Two downloads may scale their factors differently, so only a change within one file is vouched for.
    file = frame["file"][priced.index]
    change = np.log(priced).diff().where(is_given & (file == file.shift()))
    return frame.assign(value=value, close=frame["value"], stated=frame["stated"].fillna(change))


def _with_log_returns(found: Found, source: FileSource) -> pd.DataFrame:
    returns = _log_returns(found.rows, source, found.name)
    return found.rows.assign(value=returns, stated=np.where(found.rows["vouched"], returns, np.nan))


def as_bars(parts: list[tuple[Found, FileSource]]) -> pd.DataFrame:
    """Each part comes with the settings of its own files. The last one's settle a day that has two values."""
    found, source = parts[-1]
    rows = [_with_log_returns(*part) if source.kind == "returns" else part[0].rows for part in parts]
    frame = _one_row_a_day(replace(found, rows=pd.concat(rows)), source.duplicates)
    if source.kind in ("prices", "market"):
        _check_prices(frame, found.name)
        frame = _adjusted(frame)
    return frame[[*NUMBERS, "linked"]]
