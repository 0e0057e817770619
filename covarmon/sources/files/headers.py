"""What column headers mean, in the exports of the usual vendors. Within a role, earlier names are preferred."""

import re
import unicodedata
from collections import Counter
from typing import Any

ROLES = {
    "date": "date dates observationdate tradedate tradingday timestamp datetime day time datum fecha data asof period",
    "firm": "symbol ticker firm firmid id code ric isin security stock bank company seriesid permno permco gvkey "
    "cusip sedol lei instrument institution issuer entity name bankname companyname firmname variable series",
    "adjusted": "adjclose adjustedclose adjcloseprice adjustedcloseprice adjprice adjustedprice adjusted "
    "totreturnindexgrossdvds totalreturnindex ri",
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
_INDEX = re.compile(
    r"(sp|sandp|(euro)?stoxx|ftse|nifty|ibex|nikkei|cac)\d+e?|spx|gspc|dax|sensex|vix|index|market|benchmark"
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


def looks_like_index(name: str) -> bool:
    return name.startswith("^") or _INDEX.fullmatch(plain(name)) is not None


def split_compound(headers: dict[int, str]) -> tuple[dict[int, str], dict[int, str]] | None:
    """Fields and firms from headers such as `JPM.Close` or `Volume_JPM`, if a firm has several fields."""

    def split(header: str, field_first: bool) -> tuple[str, str]:
        cuts = [(header[: m.start()], header[m.end() :]) for m in re.finditer(r"[\s._,:|'\"-]+", header)]
        pairs = reversed(cuts) if field_first else (cut[::-1] for cut in cuts)  # The longest field first.
        found = (pair for pair in pairs if plain(pair[0]) in FIELDS and plain(pair[1]) not in (*FIELDS, ""))
        field, firm = next(found, ("value", header))
        return field, firm.strip("()'\" ") if firm != header else firm

    if any(plain(header) in FIELDS for header in headers.values()):
        return None
    for field_first in (True, False):
        found = {k: split(header, field_first) for k, header in headers.items()}
        if len({firm for _, firm in found.values()}) < len(set(found.values())):
            return {k: field for k, (field, _) in found.items()}, {k: firm for k, (_, firm) in found.items()}
    return None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold().rstrip(".")


def same(first: str, second: str) -> bool:
    return _folded(first) == _folded(second)


def usual_spellings(names: list[str]) -> list[str]:
    """Each name as it is most often written, so that `jpm` in a few rows does not become another firm."""
    counts = Counter(names)
    usual = {_folded(name): name for name, _ in reversed(counts.most_common())}
    spelling = {name: usual[_folded(name)] for name in counts}
    return [spelling[name] for name in names]
