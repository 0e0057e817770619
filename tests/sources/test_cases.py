"""Simulated files in vendors' forms, each with one trap, and the values that must come of them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.reading import build, kinds, last_values, price_ratios, read, read_raw

from covarmon.config import Settings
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
