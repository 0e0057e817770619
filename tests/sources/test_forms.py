"""Vendors' exports with all their columns, and who is who in them. The figures are simulated."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.reading import build, kinds, last_values, price_ratios, read, read_raw

from covarmon.errors import InputError

DAYS = pd.bdate_range("2024-01-11", periods=3)
CLOSES = [20.0, 22.0, 11.55]


def lines(header, *templates, date="%Y-%m-%d"):
    """`{d}` is the date and `{v}` the close; `{a|b|c}` is each day's own text."""
    rows = (
        re.sub(r"{([^{}]*\|[^{}]*)}", lambda match, t=t: match[1].split("|")[t], template).format(
            d=day.strftime(date), v=close
        )
        for template in templates
        for t, (day, close) in enumerate(zip(DAYS, CLOSES, strict=True))
    )
    return "\n".join([header, *rows, ""])


SPLITS = {  # Each has a 2-for-1 split on the last day, and a real rise of 5%.
    "CRSP": lines(
        "PERMNO,date,NAMEENDT,SHRCD,EXCHCD,NCUSIP,TICKER,COMNAM,PERMCO,DLRET,BIDLO,ASKHI,PRC,VOL,RET,BID,ASK,"
        "SHROUT,CFACPR,CFACSHR,OPENPRC,RETX,vwretd,sprtrn",
        "10001,{d},{|01/12/2024|},11,1,12345610,{|A|A},A CORP,7,,1,30,-{v},100,{C|0.1|0.05},1,2,{1000|1000|2000},"
        "{2|2|1},{2|2|1},1,{C|0.1|0.04},0.001,0.001",
        date="%m/%d/%Y",
    ),
    "CRSP, newer names": lines(
        "permno,hdrcusip,ticker,permco,yyyymmdd,dlycaldt,dlydelflg,dlyprc,dlyprcflg,dlycap,dlyprevdt,dlyret,dlyretx,dlyvol",
        "10001,12345610,A,7,2024011{1|2|5},{d},N,{v},TR,{20000|22000|23100},2024-01-1{0|1|2},{|0.1|0.05},0,100",
    ),
    "CRSP, factor only": lines("PERMNO,date,TICKER,PRC,CFACPR", "10001,{d},A,{v},{2|2|1}", date="%Y%m%d"),
    "Compustat": lines(
        "gvkey,iid,datadate,tic,cusip,conm,curcdd,ajexdi,cshoc,cshtrd,prccd,prchd,prcld,trfd,exchg",
        "1234,01,{d},A,123456789,A CORP,USD,{2|2|1},{1000000|1000000|2000000},100,{v},30,1,1.7,11",
        "1234,07,{d},A.PB,123456888,A CORP,USD,1,1,100,25,25,25,,11",
    ),
    "CSMAR": lines(
        "Stkcd,Trddt,Opnprc,Clsprc,Dnshrtrd,Dsmvtll,Dretwd,Adjprcwd,Markettype\n"
        "证券代码,交易日期,日开盘价,日收盘价,日个股交易股数,日个股总市值,日个股回报率,可比价格,市场类型\n"
        "没有单位,没有单位,元/股,元/股,股,千元,没有单位,元/股,没有单位",
        "1,{d},1,{v},100,{20000|22000|23100},{0|0.1|0.05},{20|22|23.1},4",
    ),
    "Datastream": lines(
        "Name,A,A - TOT RETURN IND,A - TURNOVER BY VOLUME,A - MARKET VALUE,#ERROR\n"
        "Code,905113(P),905113(RI),905113(VO),905113(MV),\nCURRENCY,U$,U$,,U$,",
        "{d},{v},{200|220|231},100,{20|22|23.1},{$$ER: E100||}",
        date="%d/%m/%Y",
    ),
    "Bloomberg": lines(
        "A,,,\nDates,PX_LAST,TOT_RETURN_INDEX_GROSS_DVDS,CUR_MKT_CAP", "{d},{v},{200|220|231},{20|22|23.1}"
    ),
}


@pytest.mark.parametrize("form", SPLITS)
def test_a_vendors_own_adjustment_is_used(tmp_path, form):
    raw = read_raw(tmp_path / "A.csv", SPLITS[form])
    assert [key.name for key in raw.series] == ["000001" if form == "CSMAR" else "A"]
    assert form.split(",")[0] in raw.readings[0]
    other = read_raw(tmp_path / "Z.csv", lines("Date,Z", "{d},{5.0|5.1|5.2}"))
    np.testing.assert_allclose(price_ratios(build(raw | other)).iloc[1:, 0], [1.1, 1.05])


@pytest.mark.parametrize("form", sorted(SPLITS.keys() - {"CRSP, factor only"}))
def test_market_values_come_in_millions(tmp_path, form):
    [frame] = read(tmp_path / "A.csv", SPLITS[form], kind="market_values").values()
    np.testing.assert_allclose(frame["value"], [20, 22, 23.1])


OTHERS = {
    "NSE, full bhavcopy": (
        lines(
            "SYMBOL, SERIES, DATE1, PREV_CLOSE, OPEN_PRICE, LAST_PRICE, CLOSE_PRICE, AVG, TTL_TRD_QNTY, DELIV_QTY",
            "A, N2, {d}, 1, 1, 1, 1004.8, 1, 40, -",
            "A, {EQ|EQ|BE}, {d}, 1, 1, 1, {v}, 1, 100, -",
            "A, BL, {d}, 1, 1, 1, 19, 1, 40, -",
            "BOND, GS, {d}, 1, 1, 1, 99, 1, 40, -",
            date="%d-%b-%Y",
        ),
        "A",
    ),
    "NSE, a new ISIN": (
        lines(
            "SYMBOL,SERIES,OPEN,HIGH,LOW,CLOSE,LAST,PREVCLOSE,TOTTRDQTY,TOTTRDVAL,TIMESTAMP,TOTALTRADES,ISIN,",
            "A,EQ,1,30,1,{v},1,1,100,1,{d},5,INE000A010{11|11|29},",
            date="%d-%b-%Y",
        ),
        "A",
    ),
    "NSE or BSE": (
        lines(
            "TradDt,BizDt,Sgmt,Src,FinInstrmTp,FinInstrmId,ISIN,TckrSymb,SctySrs,OpnPric,ClsPric,LastPric,TtlTradgVol",
            "{d},{d},CM,BSE,STK,500001,INE000A01011,A,B,1,{v},1,100",
        ),
        "A",
    ),
    "SDMX, BIS": (
        lines(
            "STRUCTURE,STRUCTURE_ID,ACTION,FREQ:Frequency,REF_AREA:Reference area,TIME_PERIOD:Time period or range,"
            "OBS_VALUE:Observation Value,UNIT_MULT:Unit Multiplier,DECIMALS:Decimals",
            "dataflow,BIS:WS_X(1.0),I,D: Daily,XM: Euro area,{d},{v},0: Units,4: Four",
        ),
        "D.XM",
    ),
    "SDMX, no key": (lines("TIME_PERIOD,OBS_VALUE,DECIMALS", "{d},{v},2"), "f"),
    "ECB": (lines('"DATE","TIME PERIOD","Rate (X.D.Y)"', '"{d}","1{1|2|5} Jan 2024","{v}"'), "Rate (X.D.Y)"),
    "Bundesbank": (
        lines(
            '"",BBX01.D.R,BBX01.D.R_FLAGS\n"",A rate / daily,\nDecimals,2,\nunit multiplier,One,\n'
            "last update,2024-01-16 11:34:41,\n2024-01-07,.,No value available",
            "{d},{v},",
        )
        + '"",General: a remark,\n',
        "BBX01.D.R",
    ),
    "dates across": ("Bank,2024-01-11,2024-01-12,2024-01-15\nA,20,22,11.55\n", "A"),
}


@pytest.mark.parametrize("form", OTHERS)
def test_other_forms(tmp_path, form):
    text, name = OTHERS[form]
    raw = read_raw(tmp_path / "f.csv", text, kind="prices" if "SE" in form else "macro")
    assert {key.name: frame["value"].dropna().to_dict() for key, frame in raw.series.items()} == {
        name: dict(zip(DAYS, CLOSES, strict=True))
    }
    assert form == "dates across" or form.split(",")[0] in raw.readings[0]


def test_the_bses_daily_files_are_dated_by_their_names(tmp_path):
    for day, close, name in zip(DAYS, CLOSES, ["OLD", "OLD", "NEW"], strict=True):
        text = f"SC_CODE,SC_NAME,SC_GROUP,OPEN,CLOSE,NO_OF_SHRS\n500001,{name} ,A,1,{close},9\n500002,B,A,1,5,9\n"
        (tmp_path / f"EQ{day:%d%m%y}.CSV").write_text(text)
    assert read(tmp_path, columns=["500001"])["NEW"]["value"].to_dict() == dict(zip(DAYS, CLOSES, strict=True))


@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("A US Equity,,,,B US Equity,,\nDate,PX_LAST,PX_VOLUME,,Date,PX_LAST,PX_VOLUME", str),
        (",A US Equity,,,,B US Equity,\nPeriod,D,,,Period,D,\nDates,PX_LAST,PX_VOLUME,,Dates,PX_LAST,PX_VOLUME", str),
        (
            "A US Equity,PX_LAST,PX_VOLUME,,B US Equity,PX_LAST,PX_VOLUME",
            lambda day: (day - pd.Timestamp("1899-12-30")).days,
        ),
    ],
)
def test_each_bloomberg_security_keeps_its_own_dates(tmp_path, header, date):
    days = pd.bdate_range("2024-01-01", periods=21)
    rows = [f"{date(days[t])},{10.5 + t},7,,{date(days[t + 1])},{50.5 + t},9" for t in range(20)]
    frames = read(tmp_path / "f.csv", "\n".join([header, *rows]))
    assert {name: tuple(frame.loc[days[5], ["value", "volume"]]) for name, frame in frames.items()} == {
        "A US Equity": (15.5, 7),
        "B US Equity": (54.5, 9),
    }


@pytest.mark.parametrize(
    "text",
    [
        "Date,A,B\nQ3 2023,1,1\nQ4 2023,900,500\n",
        "Firm,2Q2023,3Q2023,4Q2023\nA,1,1,900\nB,1,1,500\n",
        "date,bank,close,total assets,equity\n2023-12-31,A,1,900,2\n2023-12-31,B,1,500,2\n",
        "gvkey,datadate,fyearq,tic,atq,ceqq\n1,20231231,2023,A,900,2\n2,20231231,2023,B,500,2\n",
    ],
)
def test_balance_sheets(tmp_path, text):
    frames = read(tmp_path / "f.csv", text, kind="assets")
    assert {name: frame.loc["2023-12-31", "value"] for name, frame in frames.items()} == {"A": 900, "B": 500}


def test_a_price_is_not_taken_for_a_size(tmp_path):
    for text in (lines("Date,Ticker,Close,Volume", "{d},A,{v},5"), lines("PERMNO,date,TICKER,PRC", "1,{d},A,{v}")):
        with pytest.raises(InputError, match="no column of market_values"):
            read(tmp_path / "f.csv", text, kind="market_values")


def test_a_permanent_id_outranks_a_ticker(tmp_path):
    text = lines("PERMNO,date,TICKER,PRC", "1,{d},{OLD|OLD|NEW},{v}", "2,{d},{|X|OLD},7", "3,{d},Y,{5|5|}")
    text += "4,2024-03-01,Y,9\n"
    assert last_values(read(tmp_path / "f.csv", text)) == {"NEW": 11.55, "OLD": 7, "Y-3": 5, "Y": 9}
    assert last_values(read(tmp_path / "f.csv", columns=["OLD", "1"], rename={"X": "Z"})) == {"NEW": 11.55, "Z": 7}
    listings = lines("Date,ISIN,Ticker,Close", "{d},GB01,A.L,{v}", "{d},GB01,A.HK,3", "{d},GB02,{B|B|C},4")
    assert last_values(read(tmp_path / "f.csv", listings)) == {"A.L": 11.55, "A.HK": 3, "C": 4}


def follow(refusal):
    """The first setting that a refusal spells out."""
    return tomllib.loads(re.search(r"`(\w+ = [^`]+)`", str(refusal.value))[1])


def bars_table(seed, days):
    rng = np.random.default_rng(seed)
    close = 40 * np.exp(rng.normal(0, 0.015, days).cumsum())
    opening = np.append(40, close[:-1]) * np.exp(rng.normal(0, 0.004, days))
    high, low = (
        f(opening, close) * np.exp(s * rng.exponential(0.006, days)) for f, s in ((np.maximum, 1), (np.minimum, -1))
    )
    columns = {"Avaus": opening, "Ylin": high, "Alin": low, "Päätös": close, "Vaihto": rng.integers(1e5, 1e6, days)}
    return pd.DataFrame(columns, pd.bdate_range("2024-01-01", periods=days, name="Päivä")).round(2)


@pytest.mark.parametrize(
    ("days", "columns"), [(30, slice(None)), (300, slice(None)), (300, slice(1, 4)), (300, slice(0, 4, 3))]
)
def test_one_firms_prices_under_unknown_headers_are_refused_and_the_advice_works(tmp_path, days, columns):
    tables = {firm: bars_table(seed, days).iloc[:, columns] for seed, firm in enumerate("ABC")}
    for firm, table in tables.items():
        table.to_csv(tmp_path / f"{firm}.csv")
    with pytest.raises(InputError, match="open, high, low and close") as refusal:
        read(tmp_path)
    assert last_values(read(tmp_path, **follow(refusal))) == {
        f: table["Päätös"].iloc[-1] for f, table in tables.items()
    }


@pytest.mark.parametrize("days", [20, 60, 300])
@pytest.mark.slow
def test_closely_tied_firms_at_like_prices_are_not_taken_for_one(tmp_path, days):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        levels = 100 * np.exp((rng.normal(0, 0.015, (days, 1)) + rng.normal(0, 0.006, (days, 6))).cumsum(axis=0))
        text = pd.DataFrame(levels, pd.bdate_range("2024-01-01", periods=days), list("ABCDEF")).to_csv()
        assert len(read(tmp_path / "f.csv", text)) == 6


def test_files_with_one_unknown_header_each_are_not_advised_to_merge(tmp_path):
    for firm, close in (("A", "{v}"), ("B", "7")):
        (tmp_path / f"{firm}.csv").write_text(lines("Päivä,Päätös", f"{{d}},{close}"))
    with pytest.raises(InputError, match="two values") as refusal:
        read(tmp_path)
    assert "duplicates" not in str(refusal.value)
    assert last_values(read(tmp_path, **follow(refusal))) == {"A": 11.55, "B": 7}


def test_a_copy_of_a_file_is_no_second_firm(tmp_path):
    for firm, seed in (("JPM", 0), ("JPM - Copy", 0), ("BAC", 1)):
        bars_table(seed, 60)["Päätös"].to_csv(tmp_path / f"{firm}.csv", header=["Close"])
    with pytest.raises(InputError, match="same returns") as refusal:
        build(read_raw(tmp_path))
    assert build(read_raw(tmp_path, **follow(refusal))).panel.firms == ("BAC", "JPM")


def test_a_total_is_skipped_and_a_sheet_of_many_indices_is_named(tmp_path):
    text = lines("Date,SP500,B", "{d},{v},5") + "Total,53.55,15\n"
    raw = read_raw(tmp_path / "f.csv", text, kind="market")
    assert [len(frame) for frame in raw.series.values()] == [3, 3]
    assert "line 5: the row 'Total'" in raw.notes[0] and 'columns = ["SP500"]' in raw.notes[1]


def test_a_total_that_also_adds_up_the_dates_is_skipped_and_a_firm_called_total_is_not(tmp_path):
    text = lines("firm,date,close", "B,{d},5", "Total,{d},{v}", date="%Y%m%d")
    assert last_values(read(tmp_path / "f.csv", text)) == {"B": 5, "Total": 11.55}
    raw = read_raw(tmp_path / "f.csv", text + "Total,121440676,68.55\n")
    assert [len(frame) for frame in raw.series.values()] == [3, 3] and "line 8: the row 'Total'" in raw.notes[0]


@pytest.mark.parametrize("header", ["", "Date"])
def test_series_that_stand_before_their_own_dates_are_refused_and_the_remedy_works(tmp_path, header):
    pairs = [("A", header), ("B", header)], *([("1", f"2024-01-1{d}"), ("2", f"2024-01-1{d + 1}")] for d in (5, 6, 7))
    with pytest.raises(InputError, match="Move each column of dates to its left"):
        read(tmp_path / "f.csv", "\n".join(",".join(f"{value},{day}" for value, day in row) for row in pairs))
    mended = read(tmp_path / "f.csv", "\n".join(",".join(f"{day},{value}" for value, day in row) for row in pairs))
    assert {name: frame.index[0].day for name, frame in mended.items()} == {"A": 15, "B": 16}


@pytest.mark.parametrize(("good", "bad"), [("20.0", "about 20"), (",2024-01-11", ",soon")])
def test_a_bad_first_cell_does_not_put_a_security_on_anothers_dates(tmp_path, good, bad):
    with pytest.raises(InputError, match=f"line 2: '{bad.strip(',')}'"):
        read(tmp_path / "f.csv", lines("A,,B,", "{d},{v},{d},7").replace(good, bad))


def test_a_security_that_bloomberg_does_not_know_is_named(tmp_path):
    text = lines("A,,B,,C,\nDate,PX_LAST,Date,PX_LAST,Date,PX_LAST", "{d},{v},{#N/A Invalid Security||},,{d},7")
    raw = read_raw(tmp_path / "f.csv", text)
    assert [key.name for key in raw.series] == ["A", "C"] and [key.name for key in raw.failed] == ["B"]


DELISTED = {  # After a close of 22, the holders got 4.62.
    "on the last day with a price": ("{20|22|11.55}", "{|0.1|-0.475}", "{||-0.6}"),
    "on a row of its own": ("{20|22|}", "{|0.1|}", "{||-0.79}"),
    "merged onto every row": ("{20|22|11.55}", "{|0.1|-0.475}", "-0.6"),
}


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("where", DELISTED)
def test_crsps_delisting_return_is_the_last_fall(tmp_path, where, kind):
    failed = "1,{d},A," + ",".join(DELISTED[where]) + ",{9|9|0}"
    text = lines("PERMNO,date,TICKER,PRC,RET,DLRET,VOL", failed, "2,{d},B,{50|51|51.51},{|0.02|0.01},{||S},9")
    ratios = price_ratios(build(read_raw(tmp_path / "f.csv", text, kind=kind)))
    np.testing.assert_allclose(ratios[-2:], [[1.1, 1.02], [0.21, 1.01]])


def test_worthless_shares_end_the_firm(tmp_path):
    text = lines("PERMNO,date,TICKER,PRC,BIDLO,RET,DLRET", "1,{d},A,{v},9,0.1,{||-1}", "2,{d},B,{5|6|7},4,0.1,")
    assert kinds(build(read_raw(tmp_path / "f.csv", text))) == [("A", "ended")]


def test_ids_under_an_unknown_header_are_told_by_recurring_once_a_day(tmp_path):
    days = pd.bdate_range("2024-01-01", periods=12).date
    rows = [f"{day},open,{firm},{price + t}" for t, day in enumerate(days) for firm, price in (("A", 10), ("B", 50))]
    assert last_values(read(tmp_path / "f.csv", "\n".join(["date,state,wer,close", *rows]))) == {"A": 21, "B": 61}


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        (lines("Name,A,B\nCode,1(MV),2(MV)\nCURRENCY,U$,E", "{d},{v},5"), {"A": {"U$"}, "B": {"E"}}),
        (lines("Date,A,B\n,EUR,GBP", "{d},{v},5"), {"A": {"EUR"}, "B": {"GBP"}}),
        (lines("date,firm,ccy,market cap", "{d},A,{HRK|EUR|EUR},{v}"), {"A": {"HRK", "EUR"}}),
        (lines("Date,Market Cap (EUR m)", "{d},{v}"), {"f": {"EUR"}}),
        (lines("Date,A,Bank (ABC),NOK", "{d},${v},5 EUR,7"), {"A": {"$"}, "Bank (ABC)": {"EUR"}}),
    ],
)
def test_the_currencies_that_a_file_of_sizes_shows(tmp_path, text, marks):
    raw = read_raw(tmp_path / "f.csv", text, kind="market_values")
    assert {key.name: found for key, found in raw.size_currencies.items()} == marks


def test_a_total_of_dates_that_passes_for_unix_time_is_no_firm(tmp_path):
    text = lines("firm,date,close", "B,{d},5", date="%Y%m%d") + "Total,1295373000,15\n"
    assert list(read(tmp_path / "f.csv", text)) == ["B"]


def test_dates_with_thousands_separators_are_not_passed_over_for_a_stamp(tmp_path):
    text = lines("TRADE_DT,close,OPDATE", '"20,240,11{1|2|5}",{v},2024-01-1{2|3|6} 02:00:00')
    assert list(read(tmp_path / "f.csv", text)["f"].index) == list(DAYS)


def test_remarks_beside_compound_headers_are_no_firm(tmp_path):
    assert list(read(tmp_path / "f.csv", lines("Date,A.Close,A.Volume,Remarks", "{d},{v},5,checked"))) == ["A"]


@pytest.mark.parametrize(("column", "first_day"), [("A", 11), ("B", 16)])
def test_value_column_picks_one_of_several_series_with_its_own_dates(tmp_path, column, first_day):
    text = lines("Date,A,Stand,B", "{d},{v},2024-01-1{6|7|8},{v}")
    [frame] = read(tmp_path / "f.csv", text, value_column=column).values()
    assert frame.index[0].day == first_day and frame["value"].tolist() == CLOSES
