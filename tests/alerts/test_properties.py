"""What must hold on any simulated market, with its gaps, daily limits, rallies and corrections."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.figures import AT, THIRDS, Monitor, changed, risk, row_of

from covarmon.config.alerts import Level
from covarmon.panel.model import Status

SPAN, FIRMS = 50, len(THIRDS)
days, firms = st.integers(0, SPAN - 10), st.sampled_from([0, 1, 4, 6, 8, slice(3), slice(7), slice(None)])
moves = st.tuples(days, st.integers(1, 9), firms, st.sampled_from([-0.105, -0.03, 0.1]))  # limits, slides and rallies
crashes = st.tuples(days, st.just(1), firms, st.floats(-0.9, -0.04))
shocks = st.lists(moves | crashes, max_size=5)
gaps = st.lists(
    st.tuples(days, st.integers(1, 12), firms, st.sampled_from([Status.MISSING, Status.HOLIDAY])), max_size=3
)


def market(shocks, gaps):
    """A move during a gap shows with the next price."""
    figures = changed(*risk(slice(AT + 20, AT + 30), 2), groups=THIRDS)
    returns, status = figures.panel.returns.copy(), figures.panel.status.copy()
    for first, length, firm, size in shocks:
        returns[AT + first : AT + first + length, firm] += size
    for first, length, firm, kind in gaps:
        status[AT + first : AT + first + length, firm] = kind
    level, moves = np.cumsum(returns, axis=0), np.full(returns.shape, np.nan)
    for j in range(FIRMS):
        traded = np.flatnonzero(status[:, j] == Status.OK)
        moves[traded, j] = np.diff(level[traded, j], prepend=0.0)
    status[1:][(status[:-1] == Status.MISSING) & (status[1:] == Status.OK)] = Status.RESUMED
    panel = replace(figures.panel, status=status, moves=moves, returns=np.where(status == Status.OK, moves, np.nan))
    return replace(figures, panel=panel)


def state(monitor):
    incidents = [(x.subject, x.rules, [replace(turn, incident_id=None) for turn in x.turns]) for x in monitor.incidents]
    return monitor.levels(0)[["level", "reason"]].to_dict(), incidents


@settings(max_examples=8)
@given(shocks, gaps, crashes)
def test_a_deeper_fall_never_gives_a_milder_level(shocks, gaps, crash):
    before, after = (
        Monitor().run(market(these, gaps), crash[0]).levels(crash[0]) for these in (shocks, [*shocks, crash])
    )
    rank = {level.name.lower(): level for level in Level} | {"unknown": Level.WATCH}
    assert (after["level"].map(rank) >= before["level"].map(rank)).all()


@settings(max_examples=8)
@given(shocks, gaps)
def test_unknown_is_never_normal_and_closes_nothing(shocks, gaps):
    figures = market(shocks, gaps)
    monitor, lacking = Monitor().run(figures, SPAN), figures.panel.status[AT : AT + SPAN + 1] == Status.MISSING
    unknown = {(t, figures.panel.firms[j]) for t, j in np.argwhere(lacking)}
    unknown |= {(t, "") for t in np.flatnonzero(lacking.mean(axis=1) > 0.5)}
    levels = monitor.levels(0)["level"]
    assert all(levels[cell] in ("unknown", "warning", "critical") for cell in unknown)
    assert not unknown & {(day, name) for day, name, kind, _ in monitor.turns if kind == "closed"}


@pytest.mark.slow
@settings(max_examples=5)
@given(shocks, gaps, st.sets(st.integers(0, SPAN - 1), max_size=3))
def test_nothing_depends_on_how_the_days_are_cut_into_runs(shocks, gaps, stops):
    figures, cut = market(shocks, gaps), Monitor()
    for stop in [*sorted(stops), SPAN]:
        cut.run(figures, stop)
    whole = Monitor().run(figures, SPAN)
    assert (state(cut), cut.told, cut.events) == (state(whole), whole.told, whole.events)


@pytest.mark.slow
@settings(max_examples=12)
@given(shocks, gaps, shocks, shocks, gaps, st.integers(5, SPAN), st.booleans())
def test_after_any_correction_the_state_is_a_clean_backfills_and_nothing_false_stands(
    shocks, gaps, false, hidden, late, found_on, at_once
):
    wrong, right = market(shocks + false, gaps + late), market(shocks + hidden, gaps)
    differs = ~np.isclose(wrong.panel.moves, right.panel.moves, equal_nan=True) | (
        wrong.panel.status != right.panel.status
    )
    revised = [(t - AT, right.panel.firms[j]) for t, j in np.argwhere(differs[: AT + found_on + 1])]
    monitor = Monitor().run(wrong, found_on).run(right, found_on if at_once else SPAN, revised).run(right, SPAN)
    clean = Monitor().run(right, SPAN)
    assert state(monitor) == state(clean)

    def falls(told, kind):
        return {
            (item.subject, item.day, item.headline.removeprefix("Withdrawn: ")): item for item in told if kind(item)
        }

    taken_back = falls(monitor.told, lambda item: item.kind == "withdrawn")
    standing = [item for key, item in falls(monitor.told, lambda item: item.is_fall).items() if key not in taken_back]
    levels = clean.levels(0)["level"]
    for item in standing:
        near = [levels.get((row_of(item.day) + shift, item.subject.name)) for shift in range(-5, 6)]
        assert "critical" in near or item.level.severity in near
    heard = {(item.subject, item.level) for item in monitor.told if item.is_fall}
    assert {(x.subject, x.gravest.level) for x in clean.incidents if x.gravest.is_fall and not x.closed} <= heard
