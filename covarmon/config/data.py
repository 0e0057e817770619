"""Settings that say where the data comes from and how it is cleaned."""

import codecs
from datetime import date
from typing import Literal

from pydantic import Field, field_validator, model_validator

from covarmon.config.model import Table
from covarmon.config.money import parse_unit

Transform = Literal["level", "change", "return", "return-5d"]
FileKind = Literal[
    "prices",
    "returns",
    "volumes",
    "macro",
    "market",
    "market_values",
    "assets",
    "equity",
    "short_term_debt",
    "total_debt",
]
MAX_FIRMS = 2000


class Firm(Table):
    id: str = Field(min_length=1, description="Stable id. With files: the file's stem, column header or symbol.")
    symbol: str | None = Field(None, description="Yahoo symbol. Leave it out for a firm that comes from a file.")
    name: str | None = Field(None, description="Name to show.")
    group: str | None = Field(None, description="Group, for comparisons and for routing alerts.")
    since: date | None = Field(None, description="First day of membership. Earlier returns still serve as history.")
    until: date | None = Field(None, description="Last day of membership, after which the firm is not missed.")
    exchange: str | None = Field(None, description="Its exchange, such as XLON, if the symbol does not show it.")
    thinly_traded: bool = Field(False, description="A day with no volume has a return of 0, instead of being a halt.")


class Timing(Table):
    transform: Transform = Field("level", description="What to take of a state series; returns are log returns.")
    lag_days: int = Field(0, ge=0, le=260, description="Weekdays from a state value's date until it is public.")
    max_age_days: int = Field(
        10, ge=1, description="Calendar days a state value may be overdue before the series is stale and left out."
    )


class StateSeries(Timing):
    name: str = Field(min_length=1, description="Name of the state variable.")
    source: Literal["yahoo", "fred"] = Field(description="The vendor.")
    symbol: str = Field(pattern=r"^[\w.^=&-]+$", description="Yahoo symbol or FRED series id.")


class FileSource(Timing):
    path: str = Field(min_length=1, description="A file or a folder of files, relative to the monitor's folder.")
    kind: FileKind = Field("prices", description="What the file holds.")
    sheet: str | None = Field(None, description="Sheet of a workbook. Default: the first that holds dates.")
    columns: tuple[str, ...] = Field((), description="Read only these series (headers, symbols or file stems).")
    exclude: tuple[str, ...] = Field((), description="Leave out these series, or these columns beside a price.")
    rename: dict[str, str] = Field({}, description='New ids for series, such as `{ BNY = "BK" }`.')
    date_column: str | None = Field(None, description="Header of the dates, if it is not found.")
    value_column: str | None = Field(None, description="Header of the values in a long or one-firm file.")
    firm_column: str | None = Field(None, description="Header of the firm ids in a long file.")
    date_order: Literal["day-first", "month-first"] | None = Field(None, description="How to read 01/02/2024.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if the file does not show it.")
    encoding: str | None = Field(None, description="Default: UTF-8, UTF-16 or else Windows-1252.")
    duplicates: Literal["refuse", "first", "last"] = Field("refuse", description="Which of two differing rows counts.")
    returns: Literal["log", "simple"] = Field("log", description="The kind of returns. CRSP's and CSMAR's are simple.")
    percent: bool | None = Field(None, description="Whether a return of 1.5 means 1.5%. Asked for when in doubt.")
    exchange: str | None = Field(None, description="The exchange of the file's firms, such as XLON, for its holidays.")
    padded: bool = Field(False, description="The file repeats the last price on holidays, so a repeat is no return.")
    money_unit: str | None = Field(
        None, description='The unit of this file\'s sizes, such as "USD thousand", if it is not `data.money_unit`.'
    )

    @field_validator("money_unit")
    @classmethod
    def _known_unit(cls, text: str | None) -> str | None:
        if text is not None and not parse_unit(text):
            raise ValueError('is no unit of money; write it like "USD", "EUR thousand" or "million"')
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError("is not a known encoding; try cp1250, cp1251 or cp1252") from None


class Correction(Table):
    firm: str = Field(description="The firm's id.")
    day: date = Field(alias="date", description="The day of the return.")
    action: Literal["keep", "exclude"] | None = Field(
        None, description="Keep a return that was excluded, or exclude one."
    )
    return_percent: float | None = Field(
        None, gt=-100, allow_inf_nan=False, description="In place of `action`: the true move since the last price."
    )
    factor: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="In place of `action`: what multiplies the earlier price, such as 0.2 for a 5-for-1 split.",
    )
    reason: str = Field(pattern=r"\S", description="Why; shown in `data_issues`.")

    @model_validator(mode="after")
    def _says_one_thing(self) -> "Correction":
        if [self.action, self.return_percent, self.factor].count(None) != 2:
            raise ValueError("needs exactly one of action, return_percent and factor")
        return self


class DataSettings(Table):
    simulated: bool = Field(False, description="Use the simulated market of `covarmon demo`.")
    simulated_decline: bool = Field(False, description="In the simulated market, one more firm declines slowly.")
    firms_file: str | None = Field(
        None, description="A table with the columns `id`, `name`, `group` and `exchange`, read on every run."
    )
    history_start: date = Field(date(2000, 1, 1), description="First day asked of Yahoo and FRED.")
    min_reporting: float = Field(0.75, gt=0, le=1, description="The newest day waits until this share has reported.")
    max_gap_days: int = Field(2, ge=0, le=20, description="Trading days a firm stays in the network without a price.")
    reporting_lag_days: int = Field(
        60, ge=0, description="Calendar days from a balance sheet's date until it counts as public."
    )
    money_unit: str | None = Field(
        None, description='The unit in which sizes are shown and files give them, such as "USD million".'
    )
    yahoo_sizes: bool = Field(
        True, description="Fetch shares outstanding and balance sheets from Yahoo each week, unless files give sizes."
    )
    patience_days: int = Field(
        2,
        ge=0,
        le=20,
        description="Later trading days for which a day waits for a series that a vendor failed to give.",
    )
    timeout_seconds: float = Field(30, gt=0, description="Limit on each request to a vendor.")
    attempts: int = Field(4, ge=1, le=10, description="Tries for each series.")
    backoff_seconds: float = Field(2, ge=0, description="First wait between tries; it doubles each time.")
    yahoo_url: str | None = Field(None, description="Send every Yahoo request to this mirror instead.")
    fred_api_url: str = Field("https://api.stlouisfed.org/fred", description="FRED's API, used with `FRED_API_KEY`.")
    fred_csv_url: str = Field("https://fred.stlouisfed.org/graph/fredgraph.csv", description="FRED's keyless CSV.")
