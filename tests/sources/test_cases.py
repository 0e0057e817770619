"""Simulated files in vendors' forms, each with one trap, and the values that must come of them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.monitors import ok, sql
from support.reading import build, kinds, last_values, price_ratios, read, read_raw

from covarmon.config import Settings
from covarmon.errors import InputError
from covarmon.panel.build import members
from covarmon.panel.review import remarks

CASES = Path(__file__).parent / "cases"
EVENT = "2024-03-26"
MONTH_ENDS = {"AAA": 38.48, "BBB": 26.32, "CCC": 59.06}
YEAR_ENDS = {"AAA": 52.73, "BBB": 26.44, "CCC": 61.34}


@pytest.mark.parametrize(
    ("case", "options", "ratio", "issues"),
    [
        ("split-multiplies-volume", {}, np.nan, [("AAA", "suspected_split")]),
        ("bse-volume-header", {}, np.nan, [("AAA", "suspected_split")]),
        ("real-halving-after-busy-weeks", {}, 26.51 / 52.91, []),
        ("redenomination-all-firms", {}, np.nan, [(firm, "unit_change") for firm in YEAR_ENDS]),
        ("crsp-split-factor", {}, 1.002079, []),
        ("crsp-ticker-change", {}, 1.002079, []),
        ("crsp-simple-returns", {"kind": "returns"}, 1 - 0.599168, []),
        ("compustat", {}, 35.3467 / (52.91 / 1.5), []),
        ("padded-local-holiday", {}, 1, []),
        ("padded-local-holiday", {"padded": True}, np.nan, []),
    ],
)
def test_the_day_of_the_event(case, options, ratio, issues):
    built = build(read_raw(CASES / case, **options))
    ratios = price_ratios(built).rename(columns={"90001": "AAA", "DDD": "AAA"})
    assert ratios.shape[1] == 3 and kinds(built) == issues
    assert ratios.loc[EVENT, "AAA"] == pytest.approx(ratio, nan_ok=True)
    assert ratios.loc["2024-03-27"].between(0.97, 1.03).all()


@pytest.mark.parametrize("case", ["crsp-negative-price", "crsp-negative-price-few"])
def test_a_negative_crsp_price_is_a_quote(case):
    raw, table = read_raw(CASES / case), pd.read_csv(CASES / case / "crsp.csv").query("TICKER == 'BBB'")
    np.testing.assert_allclose(raw.series["prices", "BBB"]["value"], table["PRC"].abs())
    ratios = price_ratios(build(raw))["BBB"].to_numpy()[1:]
    moved = table["RET"].to_numpy()[1:] != 0
    assert np.isnan(ratios).sum() <= 2 * (~moved).sum()
    np.testing.assert_allclose(ratios[np.isfinite(ratios)], 1 + table["RET"].to_numpy()[1:][np.isfinite(ratios)])


def test_letters_among_crsp_returns_are_missing_values():
    frames = read(CASES / "crsp-return-letters", kind="returns")
    missing = {name: [str(day.date()) for day in frame.index[frame["value"].isna()]] for name, frame in frames.items()}
    assert missing == {"AAA": [], "BBB": ["2024-02-16"], "CCC": ["2024-03-01"]}
    assert frames["AAA"].loc[EVENT, "value"] == pytest.approx(np.log(1.009812))


@pytest.mark.parametrize(
    ("case", "ends"),
    [
        *(
            (path, MONTH_ENDS)
            for case in ("bdh-date-per-security", "zip-gz-dta")
            for path in sorted((CASES / case).iterdir())
        ),
        *((CASES / case, MONTH_ENDS) for case in ("foreign-headers-folder", "bhavcopy-series", "cjk-dates")),
        *((CASES / case, YEAR_ENDS) for case in ("foreign-headers-one-file", "zipped-in-folder")),
        (CASES / "csmar-long", {"000900": 38.48, "000901": 26.32, "000902": 59.06}),
        (CASES / "compustat", YEAR_ENDS | {"AAA": pytest.approx(52.73 / 1.5, abs=1e-4)}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_firms_and_their_last_prices(case, ends):
    frames = {name.removesuffix(" XX Equity"): frame for name, frame in read(case).items()}
    assert last_values(frames) == ends
    assert {frame.index[-1] for frame in frames.values()} == {pd.Timestamp("2024-03-28")}


def test_a_bundesbank_series_has_one_name_on_every_day(tmp_path):
    for day, last in ((1, 2.65), (2, 2.64)):
        path = Path(shutil.copy(CASES / f"bundesbank-header/rate-day{day}.csv", tmp_path / "rate.csv"))
        assert last_values(read(path, kind="macro")) == {"XX01.D.RATE": last}


@pytest.mark.parametrize(
    ("case", "ends"),
    [
        ("sdmx-csv/one.csv", {"XYZ.D.AA": 0.3848}),
        ("sdmx-csv/two.csv", {"XYZ.D.AA": 0.3848, "XYZ.D.BB": 0.2632}),
        ("thousands-point", {"index": 115_440}),
    ],
)
def test_state_variables(case, ends):
    assert last_values(read(CASES / case, kind="macro")) == ends


def test_check_names_the_form_and_says_what_lets_a_thinly_traded_firm_join():
    raw = read_raw(CASES / "thin-trading")
    why = remarks(raw, build(raw), Settings())[-1]
    assert why.startswith("AAA never joins") and "no trade on 3" in why and "`thinly_traded = true`" in why
    settings = {"firms": [{"id": "AAA", "thinly_traded": True}]}
    assert members(build(raw, **settings).panel, Settings(**settings))[-1].all()
    [reading] = read_raw(CASES / "csmar-long").readings
    assert "CSMAR" in reading and "Clsprc (value)" in reading and "Left out: Opnprc" in reading


ON_THE_DAY = [39.17 / 39.25, 20.19 / 20.26, 40.21 / 40.37, 27.42 / 27.55]


def issues_of_the_day(built):
    return [(issue.series, issue.kind) for issue in built.issues if str(issue.date) == EVENT]


@pytest.mark.parametrize(
    ("case", "options", "ratio", "issues"),
    [
        ("dividend-same-day-as-peers", {}, 0.998, [(firm, "dividend_applied") for firm in ("AAA", "BBB", "CCC")]),
        ("bonus-issue-reference-price", {}, 0.998, [("AAA", "adjustment_applied")]),
        ("factset-total-return", {}, 0.998, [("AAA", "adjustment_applied")]),
        ("crsp-ciz-delisting", {}, 0.4, []),
        ("crsp-ciz-delisting", {"kind": "returns"}, 0.4, []),
        ("volume-header-euronext", {}, np.nan, [("AAA", "suspected_split")]),
        ("volume-header-tadawul", {}, np.nan, [("AAA", "suspected_split")]),
        ("zero-close-one-day", {}, np.nan, [("AAA", "missing")]),
        ("rights-issue", {}, 25.85 / 39.25, [("AAA", "possible_split")]),
    ],
)
def test_what_a_file_says_of_the_event(case, options, ratio, issues):
    built = build(read_raw(CASES / case, **options))
    np.testing.assert_allclose(price_ratios(built).loc[EVENT], [ratio, *ON_THE_DAY[1:]], atol=3e-4)
    assert issues_of_the_day(built) == issues


WIND = [{}, {"value_column": "S_DQ_ADJCLOSE"}, {"value_column": "S_DQ_ADJCLOSE", "date_column": "TRADE_DT"}]
ORDINARY = [
    *("capital-iq-volume-columns", "symbol-changes-in-firms-file", "pasted-table", "russian-investing-headers"),
    *("long-unknown-id-header", "binary-formats/p.feather", "r-text/zoo.txt"),
    *("r-text/write-table.txt", "r-text/write-table.csv"),
    *(f"dates-other-eras/{era}.csv" for era in ("roc", "buddhist", "buddhist-short")),
]


@pytest.mark.parametrize(
    ("case", "options"),
    [*((case, {}) for case in ORDINARY), *((f"wind/loaded-{how}", o) for how in ("once", "daily") for o in WIND)],
)
def test_ordinary_files_give_four_firms_and_every_return(case, options):
    raw = read_raw(CASES / case, **options)
    built = build(raw)
    ratios, first = price_ratios(built), next(iter(raw.of(["prices"]).values()))
    assert [firm[:3] for firm in ratios] == ["AAA", "BBB", "CCC", "DDD"] and not built.issues
    assert ratios.index[-1] == pd.Timestamp("2024-03-28") and first["value"].iloc[-1] == 38.96
    assert ratios[1:].notna().all(axis=None)
    np.testing.assert_allclose(ratios.loc[EVENT], ON_THE_DAY, atol=3e-4)


@pytest.mark.parametrize(
    ("case", "firm", "volume"),
    [
        ("capital-iq-volume-columns", "AAA Bancorp (NYSE:AAA)", 1395627),
        ("factset-total-return", "AAA", 1395627),
        ("volume-header-euronext", "AAA", 6978135),
        ("russian-investing-headers", "AAA", 1.4e6),
    ],
)
def test_the_volume_is_the_number_of_shares(case, firm, volume):
    assert read(CASES / case)[firm].loc[EVENT, "volume"] == volume


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("adjusted-by-subtraction", "AAA.*dividends were subtracted.*`exclude`"),
        ("binary-formats/p.mat", "MATLAB.*CSV"),
        ("b3-cotahist", "fixed-width.*CSV"),
    ],
)
def test_what_cannot_be_read_is_named_with_a_way_out(case, words):
    with pytest.raises(InputError, match=words):
        read(CASES / case)


def test_the_others_are_read_without_the_firm_that_was_adjusted_by_subtraction():
    assert list(read(CASES / "adjusted-by-subtraction", exclude=["AAA"])) == ["BBB", "CCC"]


@pytest.mark.parametrize("entry", [{"factor": 0.66}, {"return_percent": -0.21}])
def test_a_correction_mends_a_rights_issue_that_the_file_does_not_show(entry):
    corrections = [{"firm": "AAA", "date": EVENT, "reason": "Rights issue"} | entry]
    built = build(read_raw(CASES / "rights-issue"), corrections=corrections)
    assert price_ratios(built).loc[EVENT, "AAA"] == pytest.approx(0.9979, abs=1e-4)
    assert not built.panel.doubts and kinds(built) == [("AAA", "correction")]
    assert built.issues[0].detail == "The move of -34.1% is set to -0.2% in the configuration: Rights issue"


@pytest.mark.slow
def test_a_datastream_firm_stays_one_firm_under_any_new_name(tmp_path):
    path, folder, case = tmp_path / "request.csv", tmp_path / "m", CASES / "datastream-name-changes"
    shutil.copy(case / "day1.csv", path)
    ok("init", "--dir", folder, "--prices", path, "--start", "2024-02-01")
    ok("run", "--dir", folder)
    path.write_text((case / "day2.csv").read_text().replace("BBB BANK", "MERGED HOLDING"))
    ok("run", "--dir", folder, "--until", "2024-02-02")
    last_days = dict(sql(folder, "SELECT firm, max(date)::VARCHAR FROM returns GROUP BY firm").to_numpy())
    assert last_days == {f"{firm} BANK": "2024-02-02" for firm in ("AAA", "BBB", "CCC", "DDD")}
