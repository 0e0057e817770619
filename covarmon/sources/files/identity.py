"""Which rows of a long table are one firm. A permanent id outranks a ticker."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covarmon.sources.files.headers import usual_spellings

ID_COLUMNS = ["ticker", "permanent", "security", "issue"]
SUCCESSION = pd.Timedelta(days=7)
"""An ISIN or CUSIP that begins this soon after another ends, under the same ticker, is the same firm's."""
LONGEST_SUSPENSION = pd.Timedelta(days=90)
"""In a file with one row a day, a ticker that begins this soon after another ends is the same firm's."""


@dataclass(frozen=True)
class Found:
    """A series as the files give it. `rows` has the columns of `bars`, and `file` and `row` for messages."""

    name: str
    rows: pd.DataFrame
    aliases: tuple[str, ...] = ()  # the last is the firm's alone, where it has a permanent id
    is_second_issue: bool = False
    named_by_header: bool = False
    code: str = ""  # the vendor's lasting code, where the series goes by a name that may change


@dataclass
class _Firm:
    code: str  # its permanent id
    issue: str
    first: pd.Timestamp
    last: pd.Timestamp
    keys: list[str] = field(default_factory=list)
    tickers: list[str] = field(default_factory=list)  # the latest first


def only_firm(tickers: np.ndarray, dates: np.ndarray) -> str:
    """The latest ticker of a file that has several, but only one on each of a run of days. Otherwise nothing."""
    if len(set(tickers)) < 2 or len(np.unique(dates)) < 10:
        return ""
    days = pd.DataFrame({"date": dates, "ticker": tickers}).drop_duplicates().sort_values("date")
    is_daily = days["date"].is_unique and days["date"].diff().median() <= pd.Timedelta(days=1)
    changes = days["ticker"] != days["ticker"].shift()
    is_one = is_daily and days["date"].diff()[changes].max() <= LONGEST_SUSPENSION
    return days["ticker"].iloc[-1] if is_one else ""


def _keys(rows: pd.DataFrame) -> pd.Series:
    """What tells firms apart. One id under two tickers on one day is a firm with two listings, which stay two."""
    code = rows["permanent"].where(rows["permanent"] != "", rows["security"]).replace("", np.nan)
    code = code.fillna(code.groupby(rows["ticker"]).ffill()).fillna(code.groupby(rows["ticker"]).bfill())
    keys = code.fillna(rows["ticker"]).astype(str) + "|" + rows["issue"]
    listings = rows[["date", "file", "ticker"]].assign(key=keys).drop_duplicates()
    listed_twice = listings.loc[listings.duplicated(["date", "file", "key"]), "key"]
    return keys + "|" + rows["ticker"].where(keys.isin(listed_twice), "")


def _firms(rows: pd.DataFrame) -> list[_Firm]:
    spans = rows.groupby(["key", "ticker"]).agg(first=("date", "min"), last=("date", "max"), fixed=("permanent", "max"))
    firms: list[_Firm] = []
    by_key: dict[str, _Firm] = {}
    by_ticker: dict[str, _Firm] = {}
    for (key, ticker), first, last, is_permanent in spans.sort_values("first", kind="stable").itertuples():
        before = None if is_permanent else by_ticker.get(ticker)
        firm = by_key.get(key) or (before if before and before.last < first <= before.last + SUCCESSION else None)
        if firm is None:
            code, issue, _ = key.rsplit("|", 2)
            firms.append(firm := _Firm(code, issue, first, last))
        if ticker:
            firm.tickers.insert(0 if last >= firm.last else len(firm.tickers), ticker)
            by_ticker[ticker] = firm
        firm.keys.append(key)
        firm.last, by_key[key] = max(firm.last, last), firm
    return firms


def firms_in(rows: pd.DataFrame) -> Iterator[Found]:
    """A firm is named by its latest ticker. Of two that had the same, the earlier gets its permanent id attached."""
    rows = rows.assign(ticker=usual_spellings(rows["ticker"].tolist()))
    if not (rows[["permanent", "security"]] != "").any(axis=None):
        for name, part in rows.groupby("ticker", sort=False):
            yield Found(str(name), part.drop(columns=ID_COLUMNS))
        return
    rows = rows.sort_index(kind="stable").reset_index()
    rows["key"] = _keys(rows)
    places, taken = rows.groupby("key").indices, set()
    firms = _firms(rows)
    issues: dict[str, list[_Firm]] = {}
    for firm in firms:
        issues.setdefault(firm.code, []).append(firm)
    for firm in sorted(firms, key=lambda firm: (-firm.last.toordinal(), firm.issue, firm.first)):
        ticker = next(iter(firm.tickers), firm.code)
        unique = "-".join(filter(None, dict.fromkeys([ticker, firm.code, firm.issue])))
        name = unique if ticker in taken else ticker
        taken.add(name)
        is_second = any(
            o.issue < firm.issue and o.first <= firm.last and firm.first < o.last for o in issues[firm.code]
        )
        part = rows.iloc[np.unique(np.concatenate([places[key] for key in firm.keys]))].set_index("date")
        yield Found(name, part.drop(columns=[*ID_COLUMNS, "key"]), (*firm.tickers, firm.code, unique), is_second)
