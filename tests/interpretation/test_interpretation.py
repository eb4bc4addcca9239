import holidays
import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.planted import analysed, commuting, counted, planted
from tfmcp.interpretation.rhythm import week_marks
from tfmcp.interpretation.scaled_fit import why_no_shares
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.interpretation.slices import observed_and_fitted, strongest_flows
from tfmcp.interpretation.unusual import unusual_steps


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


def test_a_day_without_trips_is_the_most_unusual(scaled):
    first = unusual_steps(scaled).iloc[0]
    assert (first["When"], first["Weekday"]) == ("2019-02-13", "Wednesday")
    assert first["Total against usual"] < -0.9


def test_an_unusual_day_beside_a_holiday_is_named_for_it():
    series = commuting().raw.copy()
    series.loc[["2019-01-20", "2019-02-19"]] = 0
    found = unusual_steps(analysed(series)).set_index("When")["Holiday"]
    assert found["2019-01-20"].startswith("Day before Martin Luther King")
    assert found["2019-02-19"].startswith("Day after Washington")
    assert found["2019-02-13"] == ""


def test_an_unusual_hour_a_day_from_a_clock_change():
    hours = pd.date_range("2019-03-01", periods=400, freq="h", tz="America/New_York")
    series = planted(T=400).series.assign_coords(time=hours)
    series[hours.get_loc("2019-03-09 02:00")] += 40 * series.std("time") * np.sign(series[0])
    assert unusual_steps(analysed(series)).iloc[0]["Weekday"] == "Saturday"


def test_a_hurricane_and_a_blizzard_stand_out(shared):
    series = tfmcp.load(shared / "data/taxi/manhattan_od_daily_2012_2021.npz")
    assert series.shape == (3653, 69, 69)
    found = unusual_steps(analysed(series, r=4))
    assert {"2012-10-29", "2016-01-23"} <= set(found["When"])
