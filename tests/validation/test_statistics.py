import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from covarmon.validation import statistics as s
from covarmon.validation.backtest import backtest

TESTS = {
    "kupiec": lambda b, f: s.kupiec(b, 0.05),
    "christoffersen": lambda b, f: s.christoffersen(b, 0.05)[0],
    "conditional coverage": lambda b, f: s.christoffersen(b, 0.05)[1],
    "ljung-box 1": lambda b, f: s.ljung_box(b, 1),
    "ljung-box 5": lambda b, f: s.ljung_box(b, 5),
    "lobato 1": lambda b, f: s.lobato(b, 1),
    "lobato 5": lambda b, f: s.lobato(b, 5),
    "caviar": s.caviar_test,
}


def rejections(test, right, runs, days=2500):
    """The right model follows a persistent volatility; the wrong one is nearly constant."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(runs):
        sigma = np.exp(lfilter([0.15], [1, -0.98], rng.normal(size=days)))
        forecasts = 1.6449 * (sigma if right else sigma**0.1)
        count += test((sigma * rng.normal(size=days) > forecasts).astype(float), forecasts) < 0.05
    return count / runs


@pytest.mark.parametrize("name", TESTS)
def test_holds_its_size_and_rejects_a_wrong_model(name):
    assert 0.015 <= rejections(TESTS[name], right=True, runs=500) <= 0.08  # 5%, within three standard errors
    assert rejections(TESTS[name], right=False, runs=40) >= 0.9


def test_diebold_mariano_holds_its_size_under_autocorrelation_and_finds_a_difference():
    differences = lfilter([1], [1, -0.3], np.random.default_rng(0).standard_t(5, (600, 1000)))
    assert 0.03 <= np.mean([s.diebold_mariano(d)[1] < 0.05 for d in differences]) <= 0.085
    assert np.mean([s.diebold_mariano(d - 0.25)[0] < -1.96 for d in differences]) > 0.95


def test_kupiec_by_hand():
    # -2 ln(0.05^20 0.95^230 / (0.08^20 0.92^230)) = 4.04
    assert s.kupiec(np.r_[np.ones(20), np.zeros(230)], 0.05) == pytest.approx(0.0445, abs=2e-4)


def verdicts(days, quantile, seed=1):
    losses = np.random.default_rng(seed).normal(size=days)
    common = {"as_of": np.arange(days), "firm": "A", "next_loss": losses, "tail": 0.05, "is_stress": False}
    frames = [
        pd.DataFrame(common | {"model": model, "loss_quantile": q})
        for model, q in (("var", quantile), ("var_linear", 1.0))
    ]
    return backtest(pd.concat(frames)).iloc[0]


@pytest.mark.parametrize(
    ("days", "quantile", "verdict"),
    [
        (2000, 1.645, "passes"),
        (2000, 1.2, "understates risk"),
        (2000, 2.3, "overstates risk"),
        (60, 1.645, "not enough evidence"),
        (60, 0.0, "understates risk"),
        (1, 1.645, "not enough evidence"),
    ],
)
def test_verdicts(days, quantile, verdict):
    assert verdicts(days, quantile)["verdict"] == verdict


def test_comparison_needs_evidence():
    row = verdicts(2000, 1.645)
    assert (row["against_linear"], row["against_linear_stress"]) == ("better", "not enough evidence")
    assert row["loss_ratio"] < 1
