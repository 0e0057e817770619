"""Splits, dividends and crashes, planted in simulated prices."""

import itertools
import tomllib
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from support.figures import of_panel
from support.reading import build, kinds, price_ratios

from covarmon.errors import InputError
from covarmon.panel.model import Status
from covarmon.panel.raw import bars

DAYS = pd.bdate_range("2020-01-06", periods=90)
RATIOS = (1.5, 2, 3, 4, 5, 7, 10, 20, 50)
WEEKS = {
    "calm": slice(0, 0),
    "busy": slice(-21, None),
    "busy until the eve": slice(-21, -1),
    "lately busy": slice(-21, -6),
}


def market(rng, weeks="calm"):
    """Daily moves of 1.4% to 2.7%, and volumes that vary by 10% to 40% a day. Busy weeks have 8 times as much."""
    common, frames = rng.normal(0, 0.01, len(DAYS)), {}
    for firm in "ABC":
        returns = common + rng.normal(0, rng.uniform(0.01, 0.025), len(DAYS))
        volume = 1e6 * np.exp(rng.normal(0, rng.uniform(0.1, 0.4), len(DAYS)))
        volume[WEEKS[weeks]] *= np.array([8])
        frames[firm] = bars(DAYS, 80 * np.exp(returns.cumsum()), volume=volume)
    return frames


def planted(rng, weeks, price, volume):
    frames = market(rng, weeks)
    frames["A"].loc[DAYS[-1], ["value", "volume"]] *= np.array([price, volume])
    return build(frames)


def suspect_alert(built):
    alerts = [alert for alert in of_panel(built.panel).alerts if alert.rule == "data_suspect"]
    return (alerts[-1].headline, alerts[-1].detail) if alerts and alerts[-1].as_of == DAYS[-1].date() else None


@pytest.mark.slow
def test_splits_with_volume_to_match_are_caught():
    rng, caught, tried = np.random.default_rng(1), Counter(), Counter()
    for weeks, ratio, direction, _ in itertools.product(WEEKS, RATIOS, (1, -1), range(5)):
        built = planted(rng, weeks, ratio**-direction, ratio**direction)
        tried[ratio >= 2] += 1
        caught[ratio >= 2] += built.panel.status[-1, 0] == Status.EXCLUDED
    assert caught[True] >= 0.95 * tried[True] and caught[False] >= 0.3 * tried[False]


@pytest.mark.slow
def test_no_crash_goes_unalerted():
    """A crash that trades like a split cannot be told from one. It is then told as a fall, with both readings."""
    rng, kept = np.random.default_rng(2), []
    for weeks, ratio, volume, _ in itertools.product(WEEKS, RATIOS, (1, 3, 10, 30, 100), range(2)):
        built = planted(rng, weeks, 1 / ratio, volume)
        is_kept = built.panel.moves[-1, 0] < -np.log(ratio) + 0.1  # The rule firm_loss reads this move.
        assert is_kept or suspect_alert(built)[0].startswith("A: the price fell")
        if volume >= 5 * ratio and weeks != "busy until the eve":
            kept.append(is_kept)
    assert np.mean(kept) >= 0.95


@pytest.mark.parametrize(("volume", "outcome", "settled"), [(5e6, "excluded", 0.2), (np.nan, "kept", np.nan)])
def test_a_doubt_gives_both_readings_and_the_lines_that_settle_it(volume, outcome, settled):
    frames = market(np.random.default_rng(0))
    frames["A"]["value"] *= 50 / frames["A"]["value"].iloc[-2]
    frames["A"]["volume"] = volume / 5
    frames["A"].loc[DAYS[-1], ["value", "volume"]] = 10, volume
    headline, message = suspect_alert(build(frames))
    assert headline == "A: the price fell 80.0%, from 50.00 to 10.00, unless this was a 5-for-1 split"
    assert f"The return is {outcome}." in message
    built = build(frames, **tomllib.loads(message[message.index("[[corrections]]") :]))
    assert price_ratios(built)["A"].iloc[-1] == pytest.approx(settled, nan_ok=True)
    assert kinds(built) == [("A", "correction")]


def test_a_firm_in_distress_does_not_split():
    frames = market(np.random.default_rng(0))
    frames["A"].loc[DAYS[-10] :, "value"] *= 0.7
    frames["A"].loc[DAYS[-1], ["value", "volume"]] *= np.array([0.5, 2])
    assert price_ratios(build(frames))["A"].iloc[-1] < 0.55


@pytest.mark.parametrize(("factor", "volume", "excluded"), [(7.5345, 1, True), (1.95583, 1, True), (2, 10, False)])
def test_a_new_currency_is_no_crash_of_every_firm(factor, volume, excluded):
    frames = market(np.random.default_rng(0))
    for frame in frames.values():
        frame.loc[DAYS[-1], ["value", "volume"]] *= np.array([1 / factor, volume])
    assert price_ratios(build(frames)).iloc[-1].isna().tolist() == [excluded] * 3


@pytest.mark.parametrize(
    ("adjusted", "close", "dividend", "ratio"),
    [
        ([100, 93], [100, 93], 7, 1),  # listed, and not adjusted for
        ([93, 93], [100, 93], 7, 1),
        ([100, 99], [100, 99], 1, 1),
        ([100, 93], np.nan, 7, 1),
        ([100, 100.5], np.nan, 7, 1.005),  # The only price is adjusted already.
        ([100, 99], [100, 99], 100, 0.99),  # in pence, beside prices in pounds
    ],
)
def test_a_dividend_is_no_loss_and_counts_once(adjusted, close, dividend, ratio):
    frames = {"A": bars(DAYS[:2], adjusted, close, dividend=[0, dividend]), "B": bars(DAYS[:2], [50, 50.1])}
    assert price_ratios(build(frames))["A"].iloc[-1] == pytest.approx(ratio)


@pytest.mark.parametrize(("close", "split", "ratio"), [(20, 2, 0.4), (91, 1.1, 1.001), (990, 0.1, 0.99), (99, 2, 0.99)])
def test_a_listed_split_is_taken_out_once_and_a_fall_beside_it_stays(close, split, ratio):
    frames = {"A": bars(DAYS[:2], [100, close], split=[0, split]), "B": bars(DAYS[:2], [50, 50.1])}
    assert price_ratios(build(frames))["A"].iloc[-1] == pytest.approx(ratio)


def test_a_yearly_dividend_or_a_running_factor_on_every_row_is_no_event():
    frames = market(np.random.default_rng(0))
    plain = price_ratios(build(frames))
    frames["A"] = frames["A"].assign(close=frames["A"]["value"], dividend=1.0, split=1.02)
    pd.testing.assert_frame_equal(price_ratios(build(frames)), plain)


def corrected(frames, **entry):
    return build(frames, corrections=[{"firm": "A", "date": DAYS[-1].date(), "reason": "checked"} | entry])


def test_a_factor_replaces_the_sources_own_adjustment_and_leaves_a_gap_a_gap():
    frames = market(np.random.default_rng(0))
    true_ratio = price_ratios(build(frames))["A"].iloc[-1]
    frames["A"]["close"] = frames["A"]["value"]
    frames["A"].loc[DAYS[-1], ["value", "close", "split"]] = *(frames["A"]["value"].iloc[-1] * np.array([0.8, 0.5])), 2
    assert price_ratios(corrected(frames, factor=0.5))["A"].iloc[-1] == pytest.approx(true_ratio)
    frames["A"] = frames["A"].drop(DAYS[-2])
    panel = corrected(frames, return_percent=-3).panel
    assert panel.status[-1, 0] == Status.RESUMED and panel.moves[-1, 0] == pytest.approx(np.log(0.97))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"factor": 5}, "0.2 for a 5-for-1 split"),
        ({"factor": 0.2, "date": DAYS[-2].date()}, "Mend it or the date"),
        ({"factor": 0.2, "date": DAYS[0].date()}, "no move to correct"),
        ({"factor": 0.2, "action": "keep"}, "exactly one of"),
        ({}, "exactly one of"),
        ({"return_percent": -100}, "greater than -100"),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(entry, words):
    frames = market(np.random.default_rng(0))
    frames["A"].loc[DAYS[-1], "value"] /= 5
    with pytest.raises((InputError, ValidationError), match=words):
        corrected(frames, **entry)
