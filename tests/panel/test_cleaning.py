import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.reading import build

from covarmon.config import Settings
from covarmon.config.data import Timing
from covarmon.errors import InputError
from covarmon.panel.build import build_panel, members
from covarmon.panel.merge import merge_series
from covarmon.panel.model import Status
from covarmon.panel.raw import Key, Raw, bars
from covarmon.panel.state import align_state

DAYS = pd.bdate_range("2020-01-06", periods=80)
NAN = np.nan


def calm(seed=0):
    rng = np.random.default_rng(seed)
    return {firm: bars(DAYS, 700 * np.exp(rng.normal(0, 0.005, 80).cumsum()), volume=1e6) for firm in "ABCDE"}


def with_closes(closes, volume=1e6, split=NAN, **settings):
    """Firm A ends with these closes. Gives its returns on those days, and its issues."""
    frames, days = calm(), DAYS[-len(closes) :]
    frames["A"]["value"] *= closes[0] / frames["A"].loc[days[0], "value"]
    for column, values in (("value", closes), ("volume", volume), ("split", split)):
        frames["A"].loc[days, column] = values
    built = build(frames, **settings)
    assert np.isfinite(built.panel.returns[1:, 1:]).all()
    return built.panel.returns[-len(closes) + 1 :, 0], [issue.kind for issue in built.issues]


@pytest.mark.parametrize(
    ("closes", "volume", "split", "ratios", "kinds"),
    [
        ([731, 728, 7.31, 7.35], 1e6, NAN, [728 / 731, NAN, 7.35 / 7.31], ["unit_change"]),
        ([100, 200, 96, 97], 1e6, NAN, [NAN, NAN, 97 / 96], ["suspected_split", "gap"]),
        ([100, 200, 85], [1e6, 1e6, 1e7], NAN, [NAN, 85 / 200], ["suspected_split"]),
        ([731, 728, 7.31, 735], NAN, NAN, [728 / 731, NAN, NAN], ["unit_change"] * 2),
        ([84, 85, 42.6, 43], [1e6, 1e6, 4e6, 2e6], [0, 0, 2, 0], [85 / 84, 85.2 / 85, 43 / 42.6], ["split_applied"]),
        ([84, 85, 42.6, 43], [1e6, 1e6, 4e6, 2e6], [0, 2, 0, 0], [85 / 84, NAN, 43 / 42.6], ["split"]),
        ([84, 85, 42.6, 43], 1e6, NAN, [85 / 84, NAN, 43 / 42.6], ["suspected_split"]),
        ([84, 85, 42.6], [1e6, 1e6, 9e6], NAN, [85 / 84, 42.6 / 85], []),
        ([84, 85, 42.6], NAN, NAN, [85 / 84, 42.6 / 85], ["possible_split"]),
        ([100, 40], [1e6, 3e7], NAN, [0.4], []),
        ([100, 40], 1e6, NAN, [0.4], ["large_move"]),
        ([100, 1], [1e6, 3e7], NAN, [0.01], ["possible_split"]),
        ([100, NAN, 103, 104], 1e6, NAN, [NAN, NAN, 104 / 103], ["gap", "missing"]),
        ([100, 100, 100, 50], [1e6, 0, 0, 9e6], NAN, [NAN, NAN, NAN], ["gap", "halted", "halted"]),
        ([100, 100, 101], 1e6, NAN, [1, 1.01], []),
        ([100, 200, 101, 102], [1e6, 0, 1e6, 1e6], NAN, [NAN, NAN, 102 / 101], ["gap", "no_volume"]),
        ([100, -1, 101, 102], 1e6, NAN, [NAN, NAN, 102 / 101], ["gap", "invalid_price"]),
        ([100, 6, 0, 0], [1e6, 5e7, 0, 0], NAN, [0.06, NAN, NAN], ["ended"]),
        ([100, 100, 100, 100, 100, 90], NAN, NAN, [1, 1, NAN, NAN, NAN], ["gap", "halted", "halted"]),
    ],
)
def test_faults_and_real_moves(closes, volume, split, ratios, kinds):
    returns, found = with_closes(closes, volume, split)
    np.testing.assert_allclose(np.exp(returns), ratios)
    assert found == kinds


def test_a_halving_that_the_others_share_is_real():
    frames = calm()
    for firm, fall in zip("ABCDE", (0.5, 0.85, 0.8, 0.9, 0.85), strict=True):
        frames[firm].loc[DAYS[-1], "value"] = frames[firm]["value"].iloc[-2] * fall
    assert build(frames).panel.returns[-1, 0] == pytest.approx(np.log(0.5))


def test_an_adjustment_may_remove_a_move_but_not_invent_one():
    frames = calm()
    for firm, column, factor in (("A", "value", 1.3), ("B", "close", 0.8)):
        frames[firm]["close"] = frames[firm]["value"]
        frames[firm].loc[DAYS[70] :, column] *= factor
    built = build(frames)
    assert [(issue.series, issue.kind) for issue in built.issues] == [("A", "bad_adjustment")]
    assert np.isnan(built.panel.returns[70, 0]) and abs(built.panel.returns[70, 1]) < 0.02


def test_corrections_overrule_either_way():
    entry = {"firm": "A", "date": DAYS[-1].date(), "reason": "checked"}
    kept = with_closes([85, 42.6], corrections=[entry | {"action": "keep"}])
    dropped = with_closes([85, 86], corrections=[entry | {"action": "exclude"}])
    assert kept[0][0] == pytest.approx(np.log(42.6 / 85)) and np.isnan(dropped[0][0])
    assert kept[1] == dropped[1] == ["correction"]
    for wrong in ({"firm": "Z"}, {"date": "2020-01-11"}):
        with pytest.raises(InputError, match="corrections"):
            build(calm(), corrections=[entry | {"action": "keep"} | wrong])


def test_a_day_that_most_do_not_trade_and_a_padded_holiday_are_no_trading_days():
    frames = {firm: frame if firm == "A" else frame.drop(DAYS[30]) for firm, frame in calm().items()}
    for frame in frames.values():
        frame["volume"] = NAN
        frame.loc[DAYS[50], "value"] = frame.loc[DAYS[49], "value"]
    built = build(frames)
    assert len(built.panel.dates) == 78 and np.isfinite(built.panel.returns[1:]).all()
    assert built.panel.returns[30, 0] == pytest.approx(np.log(frames["A"]["value"]).diff().iloc[31])
    assert [(issue.series, issue.kind) for issue in built.issues] == [("A", "off_calendar")]


@pytest.mark.parametrize(
    ("late", "days_late", "published"), [("A", 1, 80), ("AB", 1, 79), ("ABCD", 1, 79), ("AB", 3, 80)]
)
def test_the_newest_day_waits_for_enough_firms(late, days_late, published):
    built = build({firm: frame[:-days_late] if firm in late else frame for firm, frame in calm().items()})
    assert len(built.panel.dates) == published
    assert bool(built.waiting) == (published < 80)


def test_a_hole_in_every_firm_is_a_gap_and_weekly_prices_are_refused():
    built = build({firm: frame.drop(DAYS[30:40]) for firm, frame in calm().items()})
    assert np.isnan(built.panel.returns[30]).all() and np.isfinite(built.panel.returns[31:]).all()
    assert all("spans 11 trading days" in issue.detail for issue in built.issues) and len(built.issues) == 5
    weeks = pd.date_range("2020-01-03", periods=80, freq="7D")
    with pytest.raises(InputError, match="needs daily data"):
        build({firm: frame.set_axis(weeks) for firm, frame in calm().items()})


@pytest.mark.parametrize("filling", ["blank", "carried"])
def test_a_closure_is_a_gap_however_its_rows_are_filled(filling):
    frames = calm()
    for frame in frames.values():
        frame.loc[DAYS[30:50], ["value", "volume"]] = NAN if filling == "blank" else frame["value"].iloc[29], NAN
    panel = build(frames).panel
    assert len(panel.dates) == 60 and (panel.status[30] == Status.RESUMED).all()


def test_a_halt_of_most_firms_is_a_gap():
    frames = calm()
    for firm in "ABC":
        frames[firm].loc[DAYS[30:33], ["value", "volume"]] = frames[firm]["value"].iloc[29], 0
    assert np.isnan(build(frames).panel.returns[30]).tolist() == [True, True, True, False, False]


def test_of_two_firms_one_keeps_its_days_while_the_other_lacks_them():
    frames = calm()
    panel = build({"A": frames["A"], "B": frames["B"].drop(DAYS[30])}).panel
    assert np.isfinite(panel.returns[1:, 0]).all() and np.flatnonzero(np.isnan(panel.returns[:, 1])).tolist() == [
        0,
        30,
        31,
    ]


def test_the_way_back_from_a_bad_print_is_no_crash():
    entry = {"firm": "A", "date": DAYS[-3].date(), "reason": "bad print", "action": "exclude"}
    returns, kinds = with_closes([100, 154, 96, 97], corrections=[entry])
    np.testing.assert_allclose(np.exp(returns), [NAN, NAN, 97 / 96])
    assert kinds == ["correction", "gap"]


def test_a_near_total_loss_in_a_crash_is_no_change_of_unit():
    frames = calm()
    for firm, frame in frames.items():
        frame.loc[DAYS[-1], ["value", "volume"]] = frame["value"].iloc[-2] * (0.011 if firm == "A" else 0.88), NAN
    assert build(frames).panel.returns[-1, 0] == pytest.approx(np.log(0.011))


def test_a_total_loss_in_a_file_of_returns_ends_the_firm():
    returns = {Key("returns", firm): bars(DAYS, np.log(frame["value"]).diff()) for firm, frame in calm().items()}
    returns[Key("returns", "A")].loc[DAYS[-3:], "value"] = [-np.inf, 0, NAN]
    assert (build_panel(Raw(returns), Settings()).panel.status[-3:, 0] == Status.ENDED).all()


def test_a_firm_joins_with_enough_history_and_leaves_when_silent():
    frames = calm()
    frames["A"], frames["B"] = frames["A"][20:], frames["B"][:70]
    settings = {"model": {"window": 60}, "firms": [{"id": "C", "since": DAYS[65].date(), "until": DAYS[75].date()}]}
    panel = build(frames, **settings).panel
    spans = [(np.flatnonzero(m)[0], np.flatnonzero(m)[-1]) for m in members(panel, Settings(**settings)).T]
    assert spans == [(68, 79), (59, 71), (65, 75), (59, 79), (59, 79)]
    assert panel.status[-1].tolist() == [Status.OK, Status.MISSING, Status.LEFT, Status.OK, Status.OK]


FAULTS = st.lists(
    st.tuples(st.sampled_from("ABCDE"), st.integers(0, 79), st.sampled_from([NAN, 0, -1, 0.01, 0.5, 2, "halt"])),
    max_size=25,
)


@given(FAULTS, st.integers(5, 79))
@pytest.mark.slow
def test_later_data_changes_no_earlier_decision_and_every_return_is_one_days(faults, cut):
    frames = calm()
    for firm, day, fault in faults:
        frame = frames[firm]
        frame.loc[DAYS[day], ["value", "volume"]] = (
            (frame["value"].iloc[day - 1], 0) if fault == "halt" else (frame["value"].iloc[day] * fault, 1e6)
        )
    whole, part = build(frames), build({firm: frame[:cut] for firm, frame in frames.items()})
    days = len(part.panel.dates)
    for name in ("dates", "status", "returns", "moves"):
        np.testing.assert_array_equal(getattr(part.panel, name), getattr(whole.panel, name)[:days])
    assert {issue for issue in part.issues if issue.kind != "time_zones"} <= set(whole.issues)
    listed = {(np.datetime64(issue.date), issue.series) for issue in whole.issues}
    for t, j in np.argwhere(
        ~np.isin(whole.panel.status, (Status.OK, Status.FIRST, Status.UNLISTED, Status.ENDED, Status.HOLIDAY))
    ):
        assert (whole.panel.dates[t], "ABCDE"[j]) in listed


@given(st.sets(st.integers(0, 58), max_size=50), st.floats(0.3, 3))
@pytest.mark.slow
def test_a_rescaled_download_that_drops_days_keeps_every_return(dropped, factor):
    truth = calm()["A"]
    fresh = truth.assign(value=truth["value"] * factor).drop(DAYS[list(dropped)])
    merged, issues = merge_series(Key("prices", "A"), truth[:60], fresh)
    np.testing.assert_allclose(np.log(merged["value"]).diff(), np.log(truth["value"]).diff(), atol=1e-12)
    assert merged["linked"].all() and bool(issues) == bool(dropped)


def test_downloads_that_share_no_day_give_no_return_between_them():
    frames = calm()
    frames["A"], _ = merge_series(Key("prices", "A"), frames["A"][:79], frames["A"][79:].assign(value=650.0))
    built = build(frames)
    assert np.isnan(built.panel.returns[-1, 0]) and np.isfinite(built.panel.returns[1:-1, 0]).all()
    assert [issue.kind for issue in built.issues] == ["unlinked"] and not built.panel.priced[-1, 0]


def test_state_values_wait_for_publication_and_go_stale():
    days, values = DAYS.to_numpy("datetime64[D]"), pd.Series(np.arange(40.0), DAYS[:40])
    known = align_state(values, Timing(lag_days=1), days)
    assert np.isnan(known[0]) and known[5] == 4 and known[48] == 39 and np.isnan(known[49:]).all()
    monthly = pd.Series(1.0, pd.date_range("2020-01-01", "2020-04-01", freq="MS"))
    assert np.isfinite(align_state(monthly, Timing(), days)).all()
    assert align_state(np.exp(values), Timing(transform="return-5d"), days)[10] == pytest.approx(5)
