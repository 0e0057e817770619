"""What column headers mean, in several languages. Within a role, earlier names are preferred."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache

from covarmon.sources.files.forms import FORMS, GENERAL, Form

ROLES = {
    "date": "date dates observationdate tradedate tradingday timestamp datetime day time datum fecha data asof period "
    "tradingdate tradedt tarih дата 日期 交易日期 日付 날짜 일자",
    "firm": "symbol ticker firm firmid id code ric isin security stock bank company seriesid permno permco gvkey "
    "cusip sedol lei instrument institution issuer entity name bankname companyname firmname variable series "
    "tscode secid stockid stockcode 股票代码 证券代码 代码",
    "permanent": "permno gvkey permid",
    "security": "isin cusip sedol",  # These change with some splits, so they are less than permanent.
    "adjusted": "adjclose adjustedclose adjcloseprice adjustedcloseprice adjprice adjustedprice adjusted "
    "totreturnindexgrossdvds totalreturnindex ri 調整後終値",
    "close": "close closelast closeprice closingprice pxlast price last lastprice dernier cloture schluss schlusskurs "
    "sharepricing zuletzt kurs ultimo cierre chiusura prc value obsvalue "
    "fechamento zamkniecie slotkoers kapanış закрытие цена 收盘 收盘价 收盤價 終値 종가",
    "return": "logreturn logreturns logret return returns ret dailyreturn value",
    "volume": "volume vol pxvolume volumen totaltradedquantity tottrdqty sharestraded "
    "wolumen volumi hacim объем 成交量 出来高 거래량",
    "split": "stocksplits splitcoefficient splitratio split splits",
    "dividend": "dividends dividendamount dividend divcash",
    "high": "high pxhigh highprice plushaut hoch maximo maxima massimo najwyzszy макс 最高 最高价 高値 고가",
    "low": "low pxlow lowprice plusbas tief minimo minima najnizszy мин 最低 最低价 安値 저가",
    "market_values": "marketvalue marketvalues marketcap marketcapitalisation marketcapitalization mktcap mcap",
    "assets": "totalassets assets bookassets",
    "equity": "bookequity equity totalequity commonequity shareholdersequity bookvalue",
    "short_term_debt": "shorttermdebt",
    "total_debt": "totaldebt",
    "open": "open pxopen openprice ouv eroffnung apertura abertura otwarcie откр 开盘 开盘价 始値 시가",
    "other": "capitalgains change variation repaired",
}
"""Names that any file may use. A vendor's own are in forms.py."""
HINTS = {
    "reference": "preclose prevclose previousclose referenceprice refprice 前收盘 前收盘价 昨收",
    "money_or_trades": "turnover amount value valuetraded tradedvalue trades nooftrades numberoftrades 成交额 成交金额",
    "currency": "currency curr ccy crncy curcd curcdq curcdd",
}
"""Names that say what a column holds once the layout is known, and play no part in finding it."""
IDS = ("date", "firm", "permanent", "security", "issue", "segment", "ignored")

_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\w]*|(in )?(usd|eur|gb[px]|chf|jpy|inr|cad|aud|cny|hkd|sek|nok|dkk"
    r"|percent|bps?|index|points|units?|shares)",
    re.IGNORECASE,
)
_INDEX = re.compile(
    r"(sp|sandp|(euro)?stoxx|ftse|nifty|ibex|nikkei|cac)\d+e?|spx|gspc|dax|sensex|vix|index|market|benchmark"
    r"|total|average"
)


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None


@lru_cache(maxsize=2**14)
def plain(header: str) -> str:
    """Lower case, without accents, spaces, marks, a unit in brackets or the label in `OBS_VALUE:Value`."""
    text = re.sub(r"(?<=\w)\s*[(\[][^()]*[)\]]$", "", header)
    text = re.sub(r"^([A-Z]+_[A-Z_]+|KEY): ?[A-Z][a-z].*", r"\1", text)
    return re.sub(
        r"[\W_]", "", "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    ).casefold()


_GENERAL = {role: [plain(name) for name in names.split()] for role, names in (ROLES | HINTS).items()}
_ANY_FORM = Form("", columns={"date": " ".join([ROLES["date"], *(form.columns.get("date", "") for form in FORMS)])})
FIELDS = {name for role in ROLES if role not in IDS for name in _GENERAL[role]}


def find(headers: dict[int, str], *roles: str, form: Form = GENERAL, general: bool = True) -> int | None:
    """The column that best plays the first role that any plays."""
    columns = {plain(header): k for k, header in reversed(headers.items())}
    for role in roles:
        for name in [*map(plain, form.columns.get(role, "").split()), *_GENERAL.get(role, []) * general]:
            if name in columns:
                return columns[name]
    return None


def plays(header: str, *roles: str) -> bool:
    """Whether the header is a general name for one of the roles."""
    return any(plain(header) in _GENERAL[role] for role in roles)


def find_date(headers: dict[int, str]) -> int | None:
    """Dates are looked for before the form is known, so under the names of all forms."""
    return find(headers, "date", form=_ANY_FORM, general=False)


def is_field(header: str, form: Form = GENERAL) -> bool:
    """Whether a header says what a column holds, such as Close, rather than whose it is."""
    own = (names.split() for role, names in form.columns.items() if role not in IDS)
    return plain(header) in FIELDS or any(plain(header) in names for names in own)


def find_form(rows: list[dict[int, str]], date: int) -> tuple[Form, dict[int, str] | None]:
    """The form of the header rows, and the row that names the columns if the form says which."""
    cells = [{plain(cell) for cell in row.values()} for row in rows]

    def holds(row: set[str], sign: str) -> bool:
        return all(any(re.fullmatch(pattern, cell) for cell in row) for pattern in sign.split())

    for form in FORMS:
        signed = next((rows[r] for r in range(len(rows)) if any(holds(cells[r], sign) for sign in form.signs)), None)
        if signed or plain(rows[-1][date]) in form.corner.split():
            return form, {"signed": signed, "first": rows[0]}.get(form.header_row)
    return GENERAL, None


def looks_like_index(name: str) -> bool:
    return name.startswith("^") or _INDEX.fullmatch(plain(name)) is not None


def _unwrapped(name: str) -> str:
    """Without what is left of the tuple in `('Close', 'JPM')`. The brackets of `Bank (NYSE:B)` stay."""
    name = name.strip("()'\" ")
    return name + ")" * (name.count("(") - name.count(")"))


def split_compound(headers: dict[int, str]) -> tuple[dict[int, str], dict[int, str]] | None:
    """Fields and firms from headers such as `JPM.Close` or `Volume_JPM`, if a firm has several fields."""

    def split(header: str, field_first: bool) -> tuple[str, str]:
        cuts = [(header[: m.start()], header[m.end() :]) for m in re.finditer(r"[\s._,:|'\"-]+", header)]
        pairs = reversed(cuts) if field_first else (cut[::-1] for cut in cuts)  # The longest field first.
        found = (pair for pair in pairs if plain(pair[0]) in FIELDS and plain(pair[1]) not in (*FIELDS, ""))
        field, firm = next(found, ("value", header))
        return field, _unwrapped(firm) if firm != header else firm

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
