import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from tfmcp.forecasting.smoothing import Constants, Smoother, tune

PHASES = np.arange(400) % 4
# Small enough a first stretch would leave the gains above the constants, as for plain means.
START = 200


def wandering(noise=1.0, step=0.3, cells=1):
    random = np.random.default_rng(0)
    walk = step * random.standard_normal((400, cells)).cumsum(axis=0)
    return 50 + walk + 5.0 * PHASES[:, None] + noise * random.standard_normal((400, cells))


def test_it_is_the_holt_winters_of_statsmodels():
    values = wandering()
    smoother = Smoother(Constants(0.3, 0.2, 0, 0.06, 0.9), values[:START], PHASES[:START], 4)
    peer = ExponentialSmoothing(
        values[START:, 0],
        "add",
        True,
        "add",
        seasonal_periods=4,
        initialization_method="known",
        initial_level=smoother.level[0],
        initial_trend=0,
        initial_seasonal=smoother.seasonal[:4, 0].copy(),
    ).fit(0.3, 0.06 / 0.3, 0.2 * 0.7, 0.9, optimized=False)
    errors = [smoother.update(values[t], PHASES[t])[0] for t in range(START, 400)]
    np.testing.assert_allclose(errors, peer.resid, atol=1e-9)
    ahead = [smoother.predict(h % 4, h + 1)[0] for h in range(3)]
    np.testing.assert_allclose(ahead, peer.forecast(3))


def test_the_response_is_what_one_error_does_to_later_forecasts():
    constants, flat = Constants(0.3, 0.2, 0, 0.06, 0.9), np.zeros((START, 1))
    smoother = Smoother(constants, flat, PHASES[:START], 4)
    smoother.update(np.ones(1), 0)
    later = np.arange(1, 10)
    found = [smoother.predict(h % 4, h)[0] for h in later]
    np.testing.assert_allclose(constants.response(later, later % 4 == 0), found)


def test_a_missing_value_changes_nothing_and_a_late_cell_starts_at_its_first_value():
    first = np.array([[1.0, np.nan]] * 4)
    smoother = Smoother(Constants(), first, np.zeros(4, int), 1)
    np.testing.assert_array_equal(smoother.predict(0), [1, np.nan])
    smoother.update(np.array([np.nan, 7.0]), 0)
    np.testing.assert_array_equal(smoother.predict(0), [1, 7])


@pytest.mark.parametrize(("step", "best"), [(0.0, 0.0), (0.3, 0.26), (3.0, 0.91)])
def test_tuning_finds_the_gain_of_the_kalman_filter(step, best):
    found = tune(wandering(1.0, step, 200), PHASES, 4, 8)
    assert found.level + found.trend * found.damping == pytest.approx(best, abs=0.1)
