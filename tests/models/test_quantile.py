import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from covarmon.models.arrays import pinball
from covarmon.models.quantile import fit_quantile, predict, rolling_quantile, usable_state


def lp_objective(y, x, tail, weights=None, penalty=None):
    n, p = x.shape
    weights, penalty = np.ones(n) if weights is None else weights, np.zeros(p) if penalty is None else penalty
    design = np.column_stack([np.ones(n), x])
    cost = np.r_[0, penalty, 0, penalty, tail * weights, (1 - tail) * weights]
    return linprog(cost, A_eq=np.hstack([design, -design, np.eye(n), -np.eye(n)]), b_eq=y).fun


@st.composite
def hard_cases(draw):
    """Ties, repeated rows, heavy tails, exact fits, and constant, zero and collinear columns."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    n, p = draw(st.integers(8, 80)), draw(st.integers(0, 6))
    x = rng.integers(-2, 3, (n, p)).astype(float) if draw(st.booleans()) else rng.standard_t(2, (n, p))
    y = draw(st.sampled_from([rng.integers(-1, 2, n) * 1.0, rng.standard_t(1.5, n), np.zeros(n), x.sum(axis=1)]))
    for column in range(1, p):
        x[:, column] = draw(st.sampled_from([x[:, column]] * 3 + [np.zeros(n), np.full(n, 0.1), 2 * x[:, 0] - 1]))
    rows = rng.integers(0, n // 2, n) if draw(st.booleans()) else np.arange(n)
    return y[rows], x[rows], draw(st.sampled_from([0.01, 0.05, 0.25, 0.5, 0.9]))


@settings(max_examples=300)
@given(hard_cases(), st.sampled_from([1.0, 1e-6, 1e7]))
def test_reaches_the_optimum_of_a_linear_programme_whatever_the_scale(case, scale):
    y, x, tail = case
    loss = pinball(y - predict(fit_quantile(y, x * scale, tail), x * scale), tail).sum()
    assert loss == pytest.approx(lp_objective(y, x, tail), rel=1e-7, abs=1e-7)  # The LP solver's own tolerance.


@given(hard_cases())
def test_weights_and_penalty_reach_the_optimum(case):
    y, x, tail = case
    weights, penalty = np.linspace(0, 2, len(y)), np.linspace(0.5, 3, x.shape[1])
    fit = fit_quantile(y, x, tail, weights=weights, penalty=penalty)
    loss = weights @ pinball(y - predict(fit, x), tail) + penalty @ np.abs(fit[1:])
    assert loss == pytest.approx(lp_objective(y, x, tail, weights, penalty), rel=1e-6, abs=1e-6)


@settings(max_examples=200)
@given(hard_cases())
def test_a_warm_start_gives_the_same_coefficients_as_a_cold_one_even_on_ties(case):
    y, x, tail = case
    window = len(y) // 2
    ends = np.arange(window - 1, len(y))
    cold = np.vstack([rolling_quantile(y, x, ends[[k]], window, tail) for k in range(len(ends))])
    assert np.isfinite(cold).all()
    np.testing.assert_allclose(rolling_quantile(y, x, ends, window, tail), cold, rtol=1e-6, atol=1e-7)


def test_rows_with_a_gap_are_left_out_and_a_thin_window_is_unknown():
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=200), rng.normal(size=(200, 2))
    y[10], x[20, 1], y[120:] = np.nan, np.nan, np.nan
    fits = rolling_quantile(y, x, np.array([99, 199]), 100, 0.1)
    complete = np.setdiff1d(np.arange(100), [10, 20])
    np.testing.assert_allclose(fits[0], fit_quantile(y[complete], x[complete], 0.1))
    assert np.isnan(fits[1]).all()


def test_a_state_variable_enters_once_it_covers_the_window():
    state = np.ones((300, 1))
    state[:100], state[299] = np.nan, np.nan
    assert usable_state(state, np.array([150, 189, 190, 299]), 100)[:, 0].tolist() == [False, False, True, False]


def test_matches_r_quantreg(data):
    returns, state, expected = (
        pd.read_csv(data / "keilbar-wang" / f"{name}.csv", index_col=0)
        for name in ("returns", "macro_lagged", "quantreg_forecast_var")
    )
    ends, x = np.arange(249, len(returns) - 1), state.to_numpy()
    for firm in returns:
        forecasts = predict(rolling_quantile(returns[firm].to_numpy(), x, ends, 250, 0.05), x[ends + 1])
        np.testing.assert_allclose(forecasts, expected[firm], rtol=0, atol=1e-9)
