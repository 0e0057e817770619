"""Which exchange a firm trades on, and when that exchange is closed. The only user of exchange_calendars."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from covarmon import wording
from covarmon.config.data import Firm
from covarmon.errors import InputError
from covarmon.models.arrays import Flags

_MARKS = {  # calendar: (suffixes of Yahoo's and LSEG's symbols, Bloomberg's exchange codes)
    "XNYS": ("N O OQ", "US UN UW UQ"),
    "XTSE": ("TO", "CN CT"),
    "XLON": ("L", "LN"),
    "XPAR": ("PA", "FP"),
    "XAMS": ("AS", "NA"),
    "XBRU": ("BR", "BB"),
    "XLIS": ("LS", "PL"),
    "XDUB": ("IR", "ID"),
    "XETR": ("DE", "GY GR"),
    "XMIL": ("MI", "IM"),
    "XMAD": ("MC", "SM SQ"),
    "XSWX": ("SW S", "SW SE VX"),
    "XWBO": ("VI", "AV"),
    "XSTO": ("ST", "SS"),
    "XCSE": ("CO", "DC"),
    "XOSL": ("OL", "NO"),
    "XHEL": ("HE", "FH"),
    "XWAR": ("WA", "PW"),
    "XPRA": ("PR", "CP"),
    "XBUD": ("BD", "HB"),
    "ASEX": ("AT", "GA"),
    "XIST": ("IS", "TI"),
    "XJSE": ("JO", "SJ"),
    "XTKS": ("T", "JP JT"),
    "XHKG": ("HK", "HK"),
    "XSHG": ("SS SZ SH", "CH CG CS"),
    "XTAI": ("TW", "TT"),
    "XKRX": ("KS KQ", "KS"),
    "XSES": ("SI", "SP"),
    "XBOM": ("BO NS", "IN IB IS"),  # The NSE has no calendar of its own, and closes on the same days.
    "XIDX": ("JK", "IJ"),
    "XKLS": ("KL", "MK"),
    "XBKK": ("BK", "TB"),
    "XASX": ("AX", "AU AT"),
    "XNZE": ("NZ", "NZ"),
    "BVMF": ("SA", "BZ"),
    "XMEX": ("MX", "MM"),
    "XSGO": ("SN", "CI"),
}
_BY_SUFFIX, _BY_CODE = ({mark: name for name, marks in _MARKS.items() for mark in marks[k].split()} for k in (0, 1))
CANDIDATES = tuple(name for name in _MARKS if name not in ("XAMS", "XBRU", "XLIS", "XKRX"))
"""Tried for a firm whose exchange is unknown. Three share Paris's holidays, and Seoul's take a second to compute."""
_LAST_FULL_YEAR = {"XIDX": 2026, "XKAR": 2026, "XBKK": 2029, "XKLS": 2029}
"""These calendars state no end, but list few of their movable holidays after this year."""
NOTICE = timedelta(days=90)
"""How long before a calendar's end `check` mentions it."""


def _from_symbol(symbol: str) -> str | None:
    if match := re.fullmatch(r"\S+ ([A-Z]{2}) EQUITY", symbol.upper()):
        return _BY_CODE.get(match[1])
    return _BY_SUFFIX.get(symbol.upper().rpartition(".")[2]) if "." in symbol else None


def _checked(name: str) -> str:
    import exchange_calendars

    known = [code for code in exchange_calendars.get_calendar_names(include_aliases=False) if code.isalpha()]
    code = (exchange_calendars.aliases_to_names() | {"NSE": "XBOM", "XNSE": "XBOM"}).get(name.upper(), name.upper())
    if code not in known:
        raise InputError(
            f"There is no calendar for the exchange {name!r}. Set `exchange` to one of: {', '.join(known)}."
        )
    return code


def exchange_of(name: str, firm: Firm | None, of_its_file: str | None) -> str | None:
    """The calendar's code, from a setting or else from the symbol. A Yahoo symbol with no suffix is American."""
    if stated := (firm.exchange if firm else None) or of_its_file:
        return _checked(stated)
    if firm and firm.symbol:
        return _from_symbol(firm.symbol) if "." in firm.symbol else "XNYS"
    return _from_symbol(name)


def _rules(exchange: str) -> Any:
    """The calendar's rules without its schedule, which takes ten times as long to build and is not needed."""
    module = import_module(f"exchange_calendars.exchange_calendar_{exchange.lower()}")
    return object.__new__(getattr(module, f"{exchange}ExchangeCalendar"))


@cache
def _open_days(exchange: str, first_year: int, last_year: int) -> np.busdaycalendar:
    rules = _rules(exchange)
    holidays, regular = list(rules.adhoc_holidays), rules.regular_holidays
    if regular is not None:
        holidays += list(regular.holidays(f"{first_year - 1}-01-01", f"{last_year + 1}-12-31"))
    return np.busdaycalendar(rules.weekmask, [pd.Timestamp(day).date() for day in holidays])


def calendar_end(exchange: str) -> date:
    """The last day up to which the calendar lists every holiday."""
    stated = _rules(exchange).bound_max()
    return stated.date() if stated else date(_LAST_FULL_YEAR.get(exchange, 2199), 12, 31)


def closed_days(exchange: str, days: np.ndarray) -> tuple[Flags, Flags]:
    """For each of the sorted days, whether the exchange is listed as closed, and whether its calendar reaches it."""
    first = (_rules(exchange).bound_min() or pd.Timestamp("1900")).date()
    covered = (days >= np.datetime64(first)) & (days <= np.datetime64(calendar_end(exchange)))
    if not covered.any():
        return covered, covered
    years = (day.item().year for day in days[covered][[0, -1]])
    return covered & ~np.is_busday(days, busdaycal=_open_days(exchange, *years)), covered


def ending_calendars(firms: Sequence[str], exchanges: Sequence[str | None], last_day: date) -> list[str]:
    """A remark on each of the firms' calendars that has ended by the data's last day, or soon will."""
    remarks = []
    for exchange in sorted(set(filter(None, exchanges))):
        if (end := calendar_end(exchange)) < last_day + NOTICE:
            names = wording.listing(firm for firm, its in zip(firms, exchanges, strict=True) if its == exchange)
            remarks.append(
                f"The holiday calendar of {exchange} ({names}) {'ended' if end < last_day else 'ends'} on {end}. After "
                "that, holidays are told from the data: firms that are usually absent together are on holiday, and a "
                "firm that is absent alone has no price. A newer exchange-calendars package may reach further."
            )
    return remarks


def closing_hour(exchange: str) -> float:
    """Hours from midnight UTC to the usual close, in January."""
    rules = _rules(exchange)
    close = datetime.combine(datetime(2025, 1, 15), rules.close_times[-1][1], rules.tz)
    return close.hour + close.minute / 60 - (close.utcoffset() or timedelta()).total_seconds() / 3600
