"""Granger causality and the variance decomposition, against a planted leader and statsmodels."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests
from support.planted import day_of, noise

from covarmon.analyses import run_method


def led_market():
    """A leads B and C by a day. D stands apart."""
    returns = noise(300, 4)
    returns[1:, 1:3] += returns[:-1, :1] * [0.9, 0.6]
    return returns


def test_the_leader_leads_and_the_followers_follow():
    found = run_method("connectedness", day_of(led_market(), analyses={"connectedness": {"significance": 0.001}}))
    assert found.firms["granger_out"].tolist() == [2, 0, 0, 0]
    assert found.firms["granger_in"].tolist() == [0, 1, 1, 0]
    assert found.system["granger_density"] == 2 / 12
    assert found.firms["to_others"].argmax() == 0 and found.firms["from_others"].argmax() == 1
    assert found.pairs["variance_share"][1, 0] == pytest.approx(0.81 / 1.81, abs=0.1)


def test_every_figure_matches_statsmodels():
    returns = led_market() @ np.triu(np.ones((4, 4)))
    returns[2:] += 0.3 * returns[:-2, ::-1]
    day = day_of(returns, analyses={"connectedness": {"lags": 2, "horizon": 4}})
    found, fit = run_method("connectedness", day), VAR(returns[-250:]).fit(2)
    shares = ((fit.ma_rep(3) @ fit.sigma_u) ** 2).sum(axis=0) / np.diag(fit.sigma_u)
    shares = shares / shares.sum(axis=1, keepdims=True) * (1 - np.eye(4))
    np.testing.assert_allclose(found.pairs["variance_share"], shares)
    np.testing.assert_allclose(found.firms["to_others"], shares.sum(axis=0))
    np.testing.assert_allclose(found.firms["from_others"], shares.sum(axis=1))
    assert found.system["diebold_yilmaz"] == pytest.approx(shares.sum() / 4)
    scaled = (returns / day.history.expected_volatility)[-250:]
    for pair in ([0, 3], [3, 0]):
        expected = grangercausalitytests(scaled[:, pair], [2])[2][0]["ssr_ftest"][1]
        assert found.pairs["granger_p_value"][*pair] == pytest.approx(expected, rel=1e-6)


def test_a_window_too_short_for_the_decomposition_says_so():
    day = day_of(noise(100, 7), model={"window": 60}, analyses={"connectedness": {"lags": 5}})
    found = run_method("connectedness", day)
    assert "diebold_yilmaz" not in found.system and "left out" in found.notes[0]
