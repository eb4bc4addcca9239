import numpy as np
import pytest
from scipy.signal import lfilter

from tfmcp.forecasting.dynamics import Factors, fit_dynamics

T, LAGS = 1500, np.array([1, 2, 7])
HOLIDAYS = np.eye(4)[np.random.default_rng(1).integers(4, size=T + 300)] * (
    np.arange(T + 300)[:, None] % 20 == 0
)


def fitted(values, holidays=HOLIDAYS[:T]):
    factors = Factors(values, np.ones(values.shape), np.ones(len(values) + 1))
    return fit_dynamics(factors, holidays, LAGS, 0)


def test_it_recovers_planted_lags_and_holiday_effects_and_leaves_noise_alone():
    shocks = np.random.default_rng(0).standard_normal((T, 2))
    shocks[:, 0] -= 8 * HOLIDAYS[:T, 0]
    shocks[:, 0] = lfilter([1], [1, -0.5, 0, 0, 0, 0, 0, -0.3], shocks[:, 0])
    found = fitted(shocks)
    np.testing.assert_allclose(found.coefficients, [[0.5, 0, 0.3], [0, 0, 0]], atol=0.05)
    np.testing.assert_allclose(found.effects, [[-8, 0, 0, 0], [0, 0, 0, 0]], atol=0.6)


def test_paths_are_the_recursion_written_out():
    values = lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((T, 1)), axis=0)
    found = fitted(values + 3 * HOLIDAYS[:T, :1])
    expected = list(values[:100, 0])
    for t in range(100, 110):
        lagged = found.coefficients[0] @ [expected[t - lag] for lag in LAGS]
        expected.append(lagged + 2 * found.effects[0] @ HOLIDAYS[t])
    paths = found.paths(values, np.full(T + 1, 2.0), HOLIDAYS, np.array([100]), 10)
    assert paths[0, :, 0] == pytest.approx(expected[100:])


def test_a_growing_factor_is_not_carried_on_for_ever():
    values = 1.02 ** np.arange(T)[:, None] / 1.02**T
    path = fitted(values).paths(values, np.ones(T + 1), 0 * HOLIDAYS, np.array([T]), 300)
    assert 0 <= path[0, -1, 0] < values[-1, 0]
