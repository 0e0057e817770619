"""What column headers mean, in the exports of the usual vendors. Within a role, earlier names are preferred."""

import re
import unicodedata
from typing import Any

ROLES = {
    "date": "date dates observationdate tradedate tradingday timestamp datetime day time datum fecha data asof period",
    "firm": "symbol ticker firm firmid id code ric isin security stock bank company seriesid name variable series",
    "adjusted": "adjclose adjustedclose adjcloseprice adjustedcloseprice adjprice adjustedprice "
    "totreturnindexgrossdvds "
    "totalreturnindex ri",
    "close": "close closelast closeprice closingprice pxlast price last lastprice dernier cloture schluss schlusskurs "
    "zuletzt kurs ultimo cierre chiusura prc value obsvalue",
    "return": "logreturn logreturns logret return returns ret dailyreturn value",
    "volume": "volume vol pxvolume volumen totaltradedquantity tottrdqty sharestraded",
    "split": "stocksplits splitcoefficient splitratio split splits",
    "other": "open high low pxopen pxhigh pxlow openprice highprice lowprice ouv plushaut plusbas dividends "
    "dividendamount capitalgains change variation repaired",
}
_NAMES = {role: names.split() for role, names in ROLES.items()}
FIELDS = {name for role in ("adjusted", "close", "return", "volume", "split", "other") for name in _NAMES[role]}

_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\w]*|(in )?(usd|eur|gb[px]|chf|jpy|inr|cad|aud|cny|hkd|sek|nok|dkk"
    r"|percent|bps?|index|points|units?|shares)",
    re.IGNORECASE,
)


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None


def plain(header: Any) -> str:
    """Lower case, without accents, spaces, marks or a unit in brackets."""
    text = re.sub(r"(?<=\w)\s*[(\[][^()]*[)\]]$", "", str(header))
    return re.sub(
        r"[\W_]", "", "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    ).casefold()


def find(headers: dict[int, str], *roles: str) -> int | None:
    """The column that best plays the first role that any plays."""
    columns = {plain(header): k for k, header in reversed(headers.items())}
    return next((columns[name] for role in roles for name in _NAMES[role] if name in columns), None)


def same(first: str, second: str) -> bool:
    return " ".join(first.split()).casefold() == " ".join(second.split()).casefold()
