import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.reading import read, read_raw

from covarmon.errors import InputError
from covarmon.sources.files import unpacking

DAYS = pd.to_datetime(["2024-01-11", "2024-01-12", "2024-01-15"])
VALUES = [1234.5, 1240.25, 998.0]
CLEAN = "Date,Bank\n2024-01-11,1234.5\n2024-01-12,1240.25\n2024-01-15,998\n"


def assert_right(frames, *names):
    assert sorted(frames) == sorted(names)
    for frame in frames.values():
        assert frame["value"].dropna().to_dict() == pytest.approx(dict(zip(DAYS, VALUES, strict=True)))


def rows(template, date="%Y-%m-%d", number=str, order=1):
    return "".join(
        template.format(d=day.strftime(date), v=number(value)) + "\n"
        for day, value in list(zip(DAYS, VALUES, strict=True))[::order]
    )


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = CLEAN.replace("Bank", "Société").replace("\n", end)
    assert_right(read(tmp_path / "f.csv", text.encode(encoding)), "Société")


def test_another_code_page_is_a_setting(tmp_path):
    assert_right(read(tmp_path / "f.csv", CLEAN.replace("Bank", "Банк").encode("cp1251"), encoding="cp1251"), "Банк")


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%Y", "%d %B %Y", '"%b %d, %Y"',
     "%d%b%y", "%a %d %b %Y", "%Y-%m-%d 00:00:00+05:30", "%Y-%m-%dT16:00:00Z", "%m/%d/%Y 4:00 PM", "%d janv. %Y"],
)  # fmt: skip
def test_date_spellings(tmp_path, spelling):
    assert_right(read(tmp_path / "f.csv", "Date,Bank\n" + rows("{d},{v}", spelling)), "Bank")


FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": "Datum;Bank\n" + rows("{d};{v}", "%d.%m.%Y", european),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands and currency": "Date,Bank\n" + rows('{d},"${v} "', number="{:,.2f}".format),
    "spaces and euros": "Date;Bank\n" + rows("{d};{v} €", number=lambda v: european(v).replace(".", "\u202f")),
    "swiss": "Date;Bank\n" + rows("{d};CHF {v}", number=lambda v: f"{v:,.2f}".replace(",", "'")),
    "title, blanks and a footnote": "Share prices, daily\nAs of 2024-02-01\n\n,Date,,Bank,\n"
    + rows(",{d},,{v},\n,,,,")
    + ",Source: exchange\n",
    "a dated title": "Printed,2024-02-01\n\n" + CLEAN,
    "a row of units": "Date,Bank\n,USD\n" + rows("{d},{v}"),
    "case and spaces": " DATE , Bank \n" + rows(" {d} , {v} "),
    "newest first": "Date,Bank\n" + rows("{d},{v}", order=-1),
    "unnamed dates": ",Bank\n" + rows("{d},{v}"),
    "saved row index": ",Date,Bank\n" + rows("7,{d},{v}"),
    "utc midnights": "Date,Bank\n"
    + "".join(f"{d - pd.Timedelta('5.5h')}+00:00,{v}\n" for d, v in zip(DAYS, VALUES, strict=True)),
    "unix milliseconds": "Date,Bank\n"
    + "".join(f"{d.value // 10**6 - 19_800_000},{v}\n" for d, v in zip(DAYS, VALUES, strict=True)),
    "quantmod": "Index,Bank.Open,Bank.Close,Bank.Volume,Bank.Adjusted\n" + rows("{d},1,1,5,{v}"),
    "tidyquant": "symbol,date,close,volume,adjusted\n" + rows("Bank,{d},1,5,{v}"),
    "fields of two words": "Date,Open Price,Close Price,Total Volume\n" + rows("{d},1,{v},5"),
    "excel serials": "Date,Bank\n45302,1234.5\n45303,1240.25\n45306,998\n",
    "repeated row and header": CLEAN + "Date,Bank\n2024-01-15,998\n",
    "missing marks": CLEAN
    + "".join(
        f"2024-02-{k + 1:02},{m}\n" for k, m in enumerate(["null", ".", "#N/A N/A", "NA", "-", "", "#N/A", "NaN"])
    ),
    "long": "date,ticker,price\n" + rows("{d},Bank,{v}"),
    "an id in two spellings": "date,ticker,price\n" + rows("{d},Bank,{v}").replace("Bank", "BANK.", 1),
    "a column of remarks": "Date,Bank,Comment\n" + rows("{d},{v},checked"),
    "yfinance": "Price,Close,High,Volume\nTicker,Bank,Bank,Bank\nDate,,,\n" + rows("{d},{v},1,5"),
    "yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n" + rows("{d},1,1,1,1,{v},5"),
    "fred": "observation_date,Bank\n" + rows("{d},{v}") + "2024-01-16,.\n",
    "investing.com": '"Date","Price","Open","High","Low","Vol.","Change %"\n'
    + rows('"{d}","{v}","1","1","1","5.2M","-0.3%"', "%m/%d/%Y", "{:,.2f}".format, -1),
    "nasdaq.com": "Date,Close/Last,Volume,Open,High,Low\n" + rows("{d},${v},5,$1,$1,$1", "%m/%d/%Y", order=-1),
    "bloomberg": (
        "Security,Bank US Equity\nStart Date,1/11/2024\nEnd Date,1/15/2024\nPeriod,D\n\nDate,PX_LAST,PX_VOLUME\n"
    )
    + rows("{d},{v},5", "%m/%d/%Y")
    + "1/16/2024,#N/A N/A,#N/A N/A\n",
    "datastream": "Start,11/01/2024\nEnd,15/01/2024\nFrequency,D\nName,Bank\nCode,905113(P)\nCURRENCY,U$\n"
    + rows("{d},{v}", "%d/%m/%Y"),
    "nse": '"Date ","series ","OPEN ","PREV. CLOSE ","ltp ","close ","VOLUME "\n'
    + rows('"{d}","EQ","1","1","1","{v}","1,23,45,678"', "%d-%b-%Y", "{:,.2f}".format, -1),
    "nse archive": "Symbol,Series,Date,Prev Close,Last Price,Close Price,Total Traded Quantity\n"
    + rows("Bank,EQ,{d},1,1,{v},5", "%d-%b-%Y"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_people_save(tmp_path, form):
    assert_right(read(tmp_path / "Bank.csv", FORMS[form]), "Bank")


@pytest.mark.parametrize(
    "text",
    [
        "Price,Adj Close,Adj Close,Close,Close\nTicker,A,B,A,B\nDate,,,,\n" + rows("{d},{v},{v},1,1"),
        "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n" + rows("{d},1,{v},1,{v}"),
        ",A,,B,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n" + rows("{d},{v},5,{v},5"),
        ",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + rows("{d},{v},{v}"),
        "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n2024-01-10,,,2024-01-11,1234.5\n2024-01-11,1234.5,,2024-01-12,1240.25\n"
        "2024-01-12,1240.25,,2024-01-15,998\n2024-01-15,998,,,\n",
        "Price,Close,,Volume,\nTicker,A,B,A,B\nDate,,,,\n" + rows("{d},{v},{v},5,5"),
        "Date,Adj Close_A,Adj Close_B,Volume_A,Volume_B\n" + rows("{d},{v},{v},5,5"),
        "Date,A.Close,A.Volume,B\n" + rows("{d},{v},5,{v}"),
        "Date,Instrument,Price\n" + rows("{d},A,{v}\n{d},B,{v}"),
        "firm,date,close,volume\n" + rows("A,{d},{v},5\nB,{d},{v},5"),
    ],
)
def test_several_firms_in_one_export(tmp_path, text):
    assert_right(read(tmp_path / "f.csv", text), "A", "B")


def test_workbooks_parquet_and_the_choice_of_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, scale in (("Prices", 1), ("Other", 2)):
        sheet = book.create_sheet(name)
        for row in (
            ["Title"],
            [],
            [None, "Date", "A", "Index"],
            *([None, d, v * scale, 1] for d, v in zip(DAYS, VALUES, strict=True)),
        ):
            sheet.append(row)
    book.save(tmp_path / "f.xlsx")
    assert_right(read(tmp_path / "f.xlsx", exclude=["index"], rename={"A": "Z"}), "Z")
    assert read(tmp_path / "f.xlsx", sheet="other", columns=["A"])["A"]["value"].iloc[0] == 2469
    with pytest.raises(InputError, match="Prices, Other"):
        read(tmp_path / "f.xlsx", sheet="Nope")
    pd.DataFrame({"A": VALUES}, DAYS.tz_localize("Asia/Kolkata")).to_parquet(tmp_path / "f.parquet")
    assert_right(read(tmp_path / "f.parquet"), "A")
    assert_right(
        read(
            tmp_path / "g.csv",
            "when,who,px,x\n" + rows("{d},A,{v},0"),
            date_column="when",
            firm_column="who",
            value_column="px",
        ),
        "A",
    )


def series(values):
    return pd.Series(values, pd.bdate_range("2024-01-01", periods=len(values), name="Date"), name="A").to_csv()


MOVES = np.random.default_rng(0).normal(0, 0.02, 80)


@pytest.mark.parametrize(
    ("text", "options", "words", "remedy"),
    [
        ("Date,A\n01/02/2024,1\n02/02/2024,2\n", {}, "line 2.*date_order", {"date_order": "day-first"}),
        ("Date,A\n13/02/2024,1\n02/14/2024,2\n", {}, "line 3.*one way", None),
        (CLEAN + "2024-01-15,999\n", {}, "2024-01-15.*line 4.*line 5.*duplicates", {"duplicates": "last"}),
        ("Date;A\n2024-01-11;1.234\n2024-01-12;1.240\n", {}, "line 2.*decimal", {"decimal": ","}),
        ('Date,A\n2024-01-11,"1,234"\n', {}, "line 2.*decimal", {"decimal": "."}),
        ("Date,A\n2024-01-11,1,234.5\n", {}, "line 2.*no header", None),
        (CLEAN + "2024-01-16,12o.5\n", {}, "line 5.*12o.5", None),
        (CLEAN + "2024-01-16,inf\n", {}, "line 5.*inf", None),
        (CLEAN + "2024-02-30,1\n", {}, "line 5.*not a date", None),
        (CLEAN.replace("2024-01-11", "2024-13-11"), {}, "line 2.*not a date", None),
        (CLEAN + ",1\n", {}, "line 5.*no date", None),
        (rows("{d},{v}"), {}, "no header", None),
        ("", {}, "empty", None),
        ("Date,A\n", {}, "no dates", None),
        ("PK\x03\x04broken", {}, "damaged", None),
        (CLEAN, {"columns": ["Nope"]}, "columns.*Bank", None),
        (series(MOVES), {}, "looks like returns", {"kind": "returns"}),
        (series([*MOVES, -99]), {"kind": "returns"}, "line 82.*code for a missing value", None),
        ("Date\tA\n2024-01-11\t987\n2024-01-12\t1.005\n", {}, "line 3.*decimal", {"decimal": ","}),
        ("Date,Who,Close\n" + rows("{d},A,{v}\n{d},B,1"), {}, "firm_column", {"firm_column": "Who"}),
        (series(1 + MOVES), {}, "gross returns", None),
        (series(100 + MOVES), {"kind": "returns"}, "looks like prices", {"kind": "prices"}),
        (series(100 * MOVES), {"kind": "returns"}, "percent = true", {"percent": True}),
        (series(MOVES), {"kind": "returns", "percent": True}, "fractions", {"percent": None}),
    ],
)
def test_what_is_ambiguous_or_wrong_names_the_file_the_place_and_the_setting(tmp_path, text, options, words, remedy):
    with pytest.raises(InputError, match=words) as refusal:
        read(tmp_path / "odd.csv", text, **options)
    assert "odd.csv" in str(refusal.value)
    assert remedy is None or read(tmp_path / "odd.csv", **options | remedy)


def test_percent_and_simple_returns_become_log_returns(tmp_path):
    for text, options in (
        (series(100 * np.expm1(MOVES)), {"percent": True}),
        (series([f"{100 * m}%" for m in np.expm1(MOVES)]), {}),
    ):
        np.testing.assert_allclose(
            read(tmp_path / "f.csv", text, kind="returns", returns="simple", **options)["A"]["value"], MOVES
        )


def test_a_row_counter_is_no_firm_and_numbers_can_be_ids(tmp_path):
    table = pd.DataFrame({"Date": pd.bdate_range("2024-01-01", periods=80), "A": 100 + MOVES})
    for counted in (
        table.drop(7).rename_axis("Unnamed: 0").to_csv(),
        table.assign(**{"No.": range(1, 81)}).to_csv(index=False),
    ):
        assert list(read(tmp_path / "f.csv", counted)) == ["A"]
    assert_right(read(tmp_path / "f.csv", "PERMNO,date,PRC\n" + rows("11,{d},{v}\n12,{d},{v}")), "11", "12")


def test_two_digit_years_may_come_first(tmp_path):
    days = pd.bdate_range("2024-01-01", periods=80)
    text = "Date,A\n" + "".join(f"{day:%y/%m/%d},100\n" for day in days)
    assert list(read(tmp_path / "f.csv", text)["A"].index) == list(days)


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%YM%m", "%Y%m", "%m/%Y"])
def test_a_month_counts_from_its_end(tmp_path, spelling):
    ends = pd.date_range("2024-01-31", periods=3, freq="ME")
    text = "Date,return,vol\n" + "".join(f"{day.strftime(spelling)},1,2\n" for day in ends)
    frames = read(tmp_path / "f.csv", text, kind="macro")
    assert list(frames) == ["return", "vol"] and list(frames["vol"].index) == list(ends)


def test_dates_that_excel_half_converted_are_refused(tmp_path):
    days = pd.bdate_range("2024-02-01", periods=20)
    cells = [day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    pd.DataFrame({"Date": cells, "A": 100.5}).to_excel(tmp_path / "f.xlsx", index=False)
    with pytest.raises(InputError, match="row 2.*swapped day and month"):
        read(tmp_path / "f.xlsx")


def test_a_simple_return_of_minus_one_is_a_total_loss(tmp_path):
    assert (
        read(tmp_path / "f.csv", series([*MOVES, -1]), kind="returns", returns="simple")["A"]["value"].iloc[-1]
        == -np.inf
    )


def test_limits(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(unpacking.MAX_BYTES + 1)
    with pytest.raises(InputError, match="250 MB"):
        read(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="over 2000"):
        read(tmp_path / "wide.csv", "Date," + ",".join(f"F{k}" for k in range(2001)) + "\n2024-01-11" + ",1" * 2001)


@given(st.sampled_from(list(FORMS.values())), st.integers(0, 400), st.integers(0, 6), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, text, at, removed, inserted):
    raw, path = text.encode(), tmp_path_factory.getbasetemp() / "damaged.csv"
    at %= len(raw)
    try:
        assert all(frame.index.is_unique for frame in read(path, raw[:at] + inserted + raw[at + removed :]).values())
    except InputError as refusal:
        assert re.search("damaged.csv", str(refusal))


def test_files_as_saved(data):
    """Against pandas, told by hand how each file is written."""
    for name, firm, column, date, options in (
        ("BNPP - Données Historiques.csv", None, "Dernier", "%d/%m/%Y", {"decimal": ","}),
        (
            "HistoricalData_JPM.csv",
            None,
            "Close/Last",
            "%m/%d/%Y",
            {"converters": {"Close/Last": lambda c: float(c.strip("$ "))}},
        ),
        ("T10Y3M-old-header.csv", "T10Y3M", "T10Y3M", "%Y-%m-%d", {"na_values": "."}),
        ("alpha_vantage_price_history.csv", "BAC", "adjusted close", "%Y-%m-%d", {}),
    ):
        path = data / "as-saved" / name
        table = pd.read_csv(path, index_col=0, **options)
        table = table[table["symbol"] == firm] if "symbol" in table else table
        expected = pd.Series(table[column].to_numpy(), pd.to_datetime(table.index, format=date)).sort_index()
        found = read(path, kind="macro" if "T10" in name else "prices")[firm or path.stem]["value"]
        assert list(found.index) == list(expected.index)
        np.testing.assert_allclose(found, expected)


def test_r_tables_with_row_numbers_are_read_and_ragged_columns_are_refused(tmp_path):
    assert_right(read(tmp_path / "f.txt", '"Date" "Big Bank"\n' + rows('"7" {d} {v}')), "Big Bank")
    assert_right(read(tmp_path / "f.txt", "Date        Bank\n" + rows("{d}  {v:>8} ")), "Bank")
    with pytest.raises(InputError, match="fixed-width"):
        read(tmp_path / "f.txt", "Date        A     B\n" + rows("{d}  {v}  5") + "2024-01-16          6\n")


@pytest.mark.parametrize(("start", "lead"), [("2021-03-01", 543), ("1964-03-02", 0)])
def test_two_digit_years_are_thai_only_if_the_weekdays_say_so(tmp_path, start, lead):
    days = pd.bdate_range(start, periods=30)
    text = "Date,A\n" + "".join(f"{day:%d/%m}/{(day.year + lead) % 100},100\n" for day in days)
    assert list(read(tmp_path / "f.csv", text)["A"].index) == list(days)


def test_taiwanese_years_run_through_their_hundredth(tmp_path):
    frame = read(tmp_path / "f.csv", "日期,A\n99/12/30,1\n99/12/31,2\n100/01/03,3\n100/01/04,3\n100/01/05,3\n")["A"]
    assert list(frame.index) == list(pd.bdate_range("2010-12-30", periods=5))


def test_a_sign_or_a_code_is_no_adjustment_by_subtraction(tmp_path):
    prices = 40 * np.exp(MOVES.cumsum())
    prices[30:40] *= -1
    assert (read(tmp_path / "f.csv", series(prices))["A"]["value"] < 0).sum() == 10
    closes = pd.DataFrame({"Close": np.linspace(30, 50, 80), "Adj Close": np.linspace(-3, 50, 80)})
    raw = read_raw(tmp_path / "f.csv", closes.set_index(pd.bdate_range("2024-01-01", periods=80)).to_csv())
    assert "dividends were subtracted" in raw.notes[0]
