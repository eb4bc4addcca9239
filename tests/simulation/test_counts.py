import numpy as np
import pytest

from tfmcp import InputError
from tfmcp.simulation.counts import BAD_VALUE, Troubles, simulate_counts


def rates(found):
    zone, hour = (a / a.sum(axis=0) for a in found.loadings)
    return np.einsum("tr,zr,hr->tzh", found.volumes, zone, hour)


@pytest.mark.parametrize(("overdispersed", "dispersion"), [(False, 0), (True, 0.2)])
def test_the_counts_scatter_around_their_patterns_as_stated(overdispersed, dispersion):
    found = simulate_counts(Troubles(overdispersed, large_zones=True))
    mean = rates(found)
    standardised = (found.series.values - mean) / np.sqrt(mean + dispersion * mean**2)
    assert (standardised.mean(), standardised.var()) == pytest.approx((0, 1), abs=0.02)
    assert mean.mean() == pytest.approx(5)


def test_only_a_weekly_rhythm_correlates_the_factors():
    plain, weekly = (simulate_counts(Troubles(weekly=w), T=700).volumes for w in (False, True))
    assert abs(np.corrcoef(plain.T)[0, 1]) < 0.2 < 0.6 < np.corrcoef(weekly.T)[0, 1]


def test_an_event_and_a_bad_cell_are_where_they_are_said_to_be():
    found = simulate_counts(Troubles(event=True, bad_cell=True))
    np.testing.assert_array_equal(found.series.values - rates(found) > 150, found.disturbed)
    assert (found.disturbed.sum(), (found.series == BAD_VALUE).sum()) == (2 * 3 * 9 + 1, 1)


@pytest.mark.parametrize("options", [{"zones": 1}, {"T": 2}, {"mean": 0}, {"seed": -1}])
def test_impossible_settings_are_refused(options):
    with pytest.raises(InputError, match="must be"):
        simulate_counts(Troubles(), **options)
