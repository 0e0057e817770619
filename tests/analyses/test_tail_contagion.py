"""Tail contagion against planted effects. `python -m benchmarks tail-contagion` measures level and power closely."""

import numpy as np
import pytest
import statsmodels.api as sm
from support.contagion import EVERYONE, TWO_FIRMS, false_alarms, market, power, with_contagion
from support.planted import day_of

from covarmon.analyses import run_method
from covarmon.analyses.tail_contagion import ContagionTests
from covarmon.errors import InputError
from covarmon.models import tail_slopes
from covarmon.models.tail_slopes import beyond_one


def test_a_pairs_slope_and_error_are_those_of_statsmodels_also_with_gaps():
    moves = tail_slopes.scaled_moves(market(0, 5))[20:]
    moves[::9, 1] = np.nan
    others = moves[:, 2:].mean(axis=1)
    others = (others - others.mean()) / others.std()
    x = np.column_stack([beyond_one(moves[:, 0]), moves[:, 0], others, beyond_one(others)])
    fit = sm.OLS(moves[:, 1], sm.add_constant(x), missing="drop").fit(cov_type="HC3")
    found = tail_slopes.between_pairs(moves)
    assert (found.slope[1, 0], found.error[1, 0]) == pytest.approx((fit.params[1], fit.bse[1]))


@pytest.mark.parametrize("kind", [{}, {"skewed": True, "clustered": True}], ids=["plain", "skewed and clustered"])
def test_with_nothing_planted_little_is_found(kind):
    assert false_alarms(8, 40, **kind)[2] <= 0.1


@pytest.mark.parametrize(("firms", "targets"), [(8, EVERYONE), (8, TWO_FIRMS), (30, EVERYONE)])
def test_the_planted_source_is_found(firms, targets):
    assert power(firms, 20, targets) >= 0.8


def test_the_finding_names_the_source_and_its_targets():
    pair, everyone = (
        run_method("tail-contagion", day_of(with_contagion(market(1, 8), targets))) for targets in (TWO_FIRMS, EVERYONE)
    )
    assert np.argwhere(pair.pairs["p_value"] < 0.05).tolist() == [[1, 0], [2, 0]]
    assert pair.pairs["slope"][1:3, 0] == pytest.approx(0.7, abs=0.25)  # In full, in the target's larger deviations.
    assert "from A to B" in pair.notes[0] and "from A to all the others" in everyone.notes[0]


def test_none_found_comes_with_the_effect_that_fresh_samples_show_to_be_found():
    found = run_method("tail-contagion", day_of(market(1, 8)))
    strength = found.system["detectable_in_pair"]
    assert "none found in the last 750 trading days" in found.notes[0] and f"Had {strength:.0%} of" in found.notes[0]

    def share_found(strength):
        samples = (ContagionTests(with_contagion(market(seed, 8), slice(1, 2), strength)) for seed in range(15))
        return np.mean([tests.pair_p_values[1, 0] < 0.05 for tests in samples])

    assert share_found(strength / 2) < 0.4 and share_found(strength) > 0.6


def test_later_days_change_nothing_and_a_newcomer_is_left_untested():
    returns = market(2, 5, 400)
    returns[:-100, 4] = np.nan
    today, later = (run_method("tail-contagion", day_of(r, back=back)) for r, back in ((returns[:-5], 0), (returns, 5)))
    np.testing.assert_array_equal(today.pairs["slope"], later.pairs["slope"])
    assert today.system["pairs_tested"] == 12 and "No test for E" in today.notes[1]


@pytest.mark.parametrize(("firms", "days"), [(2, 400), (3, 400), (8, 100)])
def test_too_few_firms_or_days_are_refused(firms, days):
    with pytest.raises(InputError, match="at least four firms with 140 days"):
        run_method("tail-contagion", day_of(market(0, firms, days)))
