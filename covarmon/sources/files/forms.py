"""The forms of vendors' exports. To add one, add an entry to FORMS, a test and a recipe in docs/recipes.md.

Headers are written as `headers.plain` gives them: in lower case, without spaces or marks. Within a role, earlier names
are preferred, and the general names of `headers.ROLES` follow. These roles are the forms' own:

- `issue`: tells a company's securities apart.
- `segment`: the market segment, of which only `segments` are shares.
- `simple_return`: the simple return with dividends, which the vendor vouches for.
- `delisting_return`: the simple return from the last close to what the holders got. `delisting_flag` is Y on a row
  whose `simple_return` is that.
- `divisor`, `multiplier`: the adjusted price is the close / divisor * multiplier.
- `shares`: shares outstanding.
- `ignored`: a pattern for headers that are never a series.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Form:
    name: str
    signs: tuple[str, ...] = ()  # each is a set of patterns that one header row must all hold
    corner: str = ""  # or one of these labels stands above the dates
    columns: dict[str, str] = field(default_factory=dict)
    header_row: str = "found"  # "signed" for the row with the sign, "first" for the file's first
    missing_returns: tuple[float, ...] = ()  # codes for a missing return, beside single letters
    signed_prices: bool = False  # a negative price is the mean of bid and ask, and 0 is no price
    to_millions: dict[str, float] = field(default_factory=dict)  # by role
    id_digits: int = 0  # spreadsheets drop the leading zeros of ids
    segments: tuple[str, ...] = ()  # in order of preference
    keyed_by_dimensions: bool = False  # without a key column, the columns before the date make up the key
    date_in_file_name: str = ""  # a pattern with the day, the month and the year


GENERAL = Form("")
FORMS = (
    Form(
        "Compustat",
        signs=("gvkey datadate", "datadate prccd"),
        header_row="signed",
        columns={
            "date": "datadate",
            "firm": "tic",
            "permanent": "gvkey",
            "issue": "iid",
            "close": "prccd",
            "high": "prchd",
            "low": "prcld",
            "volume": "cshtrd",
            "divisor": "ajexdi",
            "multiplier": "trfd",
            "shares": "cshoc",
            "market_values": "mkvaltq mkvalt",
            "assets": "atq at",
            "equity": "ceqq seqq ceq seq",
            "short_term_debt": "dlcq dlc",
        },
        to_millions={"shares": 1e-6},
        id_digits=6,
    ),
    Form(
        "CRSP",
        signs=("permno", "dlycaldt", "prc ret", "prc cfacpr"),
        header_row="signed",
        columns={
            "date": "dlycaldt caldt",
            "firm": "ticker",
            "permanent": "permno",
            "close": "prc dlyprc dlyclose",
            "high": "askhi dlyhigh",
            "low": "bidlo dlylow",
            "volume": "vol dlyvol",
            "simple_return": "ret dlyret retx dlyretx",
            "delisting_return": "dlret delret",
            "delisting_flag": "dlydelflg",
            "divisor": "cfacpr dlycumfacpr",
            "shares": "shrout",
            "market_values": "dlycap",
            "open": "openprc dlyopen",
        },
        missing_returns=(-44, -55, -66, -77, -88, -99),
        signed_prices=True,
        to_millions={"shares": 1e-3, "market_values": 1e-3},
    ),
    Form(
        "CSMAR",
        signs=("stkcd", "indexcd trddt"),
        header_row="signed",
        columns={
            "date": "trddt accper",
            "firm": "stkcd indexcd",
            "adjusted": "adjprcwd adjprcnd",
            "close": "clsprc clsindex",
            "high": "hiprc",
            "low": "loprc",
            "volume": "dnshrtrd",
            "simple_return": "dretwd dretnd",
            "market_values": "dsmvtll",
            "open": "opnprc",
        },
        to_millions={"market_values": 1e-3},
        id_digits=6,
    ),
    Form(
        "Wind",
        signs=("sinfowindcode tradedt",),
        header_row="signed",
        columns={
            "firm": "sinfowindcode",
            "adjusted": "sdqadjclose",
            "close": "sdqclose",
            "high": "sdqhigh",
            "low": "sdqlow",
            "volume": "sdqvolume",
            "open": "sdqopen",
        },
    ),
    Form(
        "SDMX",
        signs=("timeperiod obsvalue",),
        header_row="signed",
        columns={
            "date": "timeperiod",
            "firm": "key serieskey timeserieskey bbkid",
            "close": "obsvalue",
            "ignored": r"dataflow(id)?|structure(id|name)?|action|lastupdate",
        },
        keyed_by_dimensions=True,
    ),
    Form("ECB Data Portal", signs=("date timeperiod",), header_row="signed", columns={"ignored": "timeperiod"}),
    Form(
        "Bundesbank",
        signs=(r"\w*\d\w*flags", r"bb\w+flags"),
        corner="standvom lastupdate",
        header_row="first",
        columns={"ignored": r"\w*flags"},
    ),
    Form(
        "BSE",
        signs=("sccode close", "noofshares closeprice"),
        header_row="signed",
        columns={"firm": "scname", "permanent": "sccode", "volume": "noofshares noofshrs"},
        date_in_file_name=r"(?i)EQ(?:_ISINCODE_)?(\d\d)(\d\d)(\d\d)",
    ),
    Form(
        "NSE or BSE bhavcopy",
        signs=("tckrsymb clspric",),
        header_row="signed",
        columns={
            "date": "traddt",
            "firm": "tckrsymb",
            "segment": "sctysrs",
            "close": "clspric",
            "open": "opnpric",
            "high": "hghpric",
            "low": "lwpric",
            "volume": "ttltradgvol",
        },
        segments=("EQ", "BE", "BZ", "SM", "ST"),
    ),
    Form(
        "NSE",
        signs=("series (closeprice|close) (symbol|prevclose|ltp)",),
        header_row="signed",
        columns={"date": "date1", "segment": "series", "volume": "ttltrdqnty"},
        segments=("EQ", "BE", "BZ", "SM", "ST"),
    ),
    Form(
        "Bloomberg",
        signs=(r"pxlast\d*", r"totreturnindex\w+", "curmktcap", "bstotasset"),
        columns={
            "adjusted": "totreturnindexgrossdvds totreturnindexnetdvds",
            "market_values": "curmktcap historicalmarketcap",
            "assets": "bstotasset",
            "equity": "totcommoneqy totalequity",
            "short_term_debt": "bsstborrow",
            "total_debt": "shortandlongtermdebt",
        },
    ),
    Form(
        "Datastream",
        corner="name code currency",
        columns={
            "adjusted": "ri totreturnind",
            "close": "p price up unadjustedprice",
            "high": "ph pricehigh",
            "low": "pl pricelow",
            "volume": "vo turnoverbyvolume",
            "market_values": "mv marketvalue",
            "assets": "wc02999 totalassets",
            "equity": "wc03501 commonshareholdersequity",
            "open": "po priceopen",
            "other": "nosh numberofshares dy dividendyield",
            "ignored": "error",
        },
    ),
)
DATASTREAM = next(form for form in FORMS if form.name == "Datastream")
