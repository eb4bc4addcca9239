import holidays
import numpy as np
import pytest

from tests.planted import analysed, commuting, counted, planted
from tfmcp.interpretation.rhythm import week_marks
from tfmcp.interpretation.scaled_fit import why_no_shares
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.interpretation.slices import observed_and_fitted, strongest_flows


@pytest.fixture(scope="module")
def scaled():
    return counted()


@pytest.mark.parametrize(("shares", "power"), [(True, 1), (False, 2)])
def test_either_scale_multiplies_back_to_the_fit(scaled, shares, power):
    shown, fit = scaled.rescaled(shares), scaled.fit
    loadings = [shown.loading_values(mode) for mode in fit.modes]
    np.testing.assert_allclose([(a**power).sum(axis=0) for a in loadings], 1)
    rebuilt = np.einsum("ir,jr,hr,tr->tijh", *loadings, shown.factor_values)
    np.testing.assert_allclose(rebuilt, fit.fitted())
    np.testing.assert_allclose(shown.volumes.sum(axis=1), rebuilt.sum(axis=(1, 2, 3)))


def test_shares_are_withheld_where_signs_are_mixed():
    for analysis in (analysed(planted().series), counted(center=True)):
        assert why_no_shares(analysis).startswith("Shares do not apply")
        assert not analysis.as_shares
        assert "%" not in describe_pattern(analysis, 0)


def test_the_strongest_flow_is_the_planted_one(scaled):
    flows = strongest_flows(scaled, ("pickup", "dropoff"), 1, 3)
    assert flows.values[0, :2].tolist() == [2, 3]


def test_one_zones_history_is_the_sum_over_its_cells(scaled):
    series, fit = scaled.series, scaled.fit
    found = observed_and_fitted(series, fit, {"dropoff": 1}, True)
    expected = [each.isel(dropoff=1).sum(["pickup", "hour"]) for each in (series, fit.fitted())]
    np.testing.assert_allclose(found, np.transpose(expected))


def test_the_working_week_ends_before_a_weekend_or_holiday():
    analysis = counted(commuting(), "business")
    days, off = analysis.series.get_index("time"), holidays.US(years=2019)
    [marked] = week_marks(analysis).values()
    assert list(days[marked]) == [d for d in days if d.weekday() == 4 or d + d.resolution in off]
