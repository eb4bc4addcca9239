import numpy as np

from tfmcp.forecasting.dynamics import Dynamics

SHOCKS = np.array([[2.0, 0.5], [0.5, 1.0]])


def test_the_error_covariance_is_that_of_the_companion_form():
    coefficients = np.array([[0.8, -0.5], [-0.3, 0.0]])
    companion = np.block([[np.diag(c) for c in coefficients], [np.eye(2), np.zeros((2, 2))]])
    state, expected = np.zeros((4, 4)), []
    for _ in range(6):
        state = companion @ state @ companion.T + np.pad(SHOCKS, (0, 2))
        expected.append(state[:2, :2])
    np.testing.assert_allclose(Dynamics(coefficients, SHOCKS).covariances(6), expected)
