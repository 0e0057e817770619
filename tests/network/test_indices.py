import numpy as np
import pytest

from covarmon.models.arrays import mean_of_others
from covarmon.network.delta_covar import distress_distance, pairwise_delta_covar
from covarmon.network.indices import network_indices
from covarmon.network.stress import past_quartiles


def test_three_firms_worked_out():
    effects = np.array(
        [[9.0, 0.5, -0.2], [0.1, 9.0, 0.3], [0.4, 0.0, 9.0]]
    )  # (target, source); the diagonal is ignored
    found = network_indices(effects, var=np.array([0.1, 0.2, 0.3]), covar=np.array([0.2, 0.4, 0.5]))
    np.testing.assert_allclose(found.to_firm, [0.7, 0.4, 0.4])
    np.testing.assert_allclose(found.from_firm, [0.5, 0.5, 0.5])
    assert found.total == pytest.approx(0.5)
    np.testing.assert_allclose(found.sfi, [1.2 * 0.5 + 1.3 * 0.2, 1.1 * 0.1 + 1.3 * 0.3, 1.1 * 0.4])
    np.testing.assert_allclose(found.shi, [1.4 * 0.1 + 1.5 * 0.4, 1.2 * 0.5, 1.2 * 0.2 + 1.4 * 0.3])
    np.testing.assert_allclose(found.adjusted, [[0, 0.72, 0.312], [0.154, 0, 0.546], [0.66, 0, 0]])
    assert found.snri == pytest.approx(2.392)


def test_delta_covar_has_its_gaussian_closed_form_and_direction():
    sigma, rho = np.array([0.01, 0.03]), 0.7
    returns = np.random.default_rng(0).multivariate_normal(
        [0, 0], np.outer(sigma, sigma) * [[1, rho], [rho, 1]], 20_000
    )
    ends = np.array([19_999])
    distance = distress_distance(returns, 1.645 * sigma[None], ends, 20_000)
    found = pairwise_delta_covar(returns, returns[:, :0], distance, ends, 20_000, 0.05)[0]
    np.testing.assert_allclose([found[0, 1], found[1, 0]], 1.645 * rho * sigma, rtol=0.05)


def test_the_system_leaves_each_firm_and_each_gap_out():
    np.testing.assert_allclose(
        mean_of_others(np.array([[1, 3, np.nan], [2, np.nan, np.nan]])), [[3, 1, 2], [np.nan, 2, 2]]
    )


def test_the_fence_uses_earlier_days_only():
    values = np.random.default_rng(0).random(50)
    third, spread = past_quartiles(values, 20, 10)
    low, high = np.quantile(values[20:40], [0.25, 0.75])
    assert np.isnan(third[:10]).all()
    assert (third[40], spread[40]) == pytest.approx((high, high - low))
