import numpy as np
import pandas as pd
import pytest

from tfmcp.errors import InputError
from tfmcp.io.arrays import load
from tfmcp.series import dates, display_names

DAYS = np.arange("2019-01-13", "2019-01-18", dtype="datetime64[D]")


@pytest.fixture
def npz(tmp_path):
    def write(shape, **vectors):
        np.savez(tmp_path / "a.npz", x=np.arange(np.prod(shape)).reshape(shape), **vectors)
        return tmp_path / "a.npz"

    return write


def labels_of(series):
    return {dim: series[dim].values.tolist() for dim in series.dims[1:]}


def test_two_axes_of_places_share_ids_and_names(npz):
    vectors = {"zone": ["Soho", "Isle", "Isle"], "location_id": [9, 4, 7], "area": [2.5, 1.0, 3.0]}
    series = load(npz((5, 3, 3, 24), dates=DAYS, **vectors))
    places = {"origin": [9, 4, 7], "destination": [9, 4, 7]}
    assert labels_of(series) == {**places, "hour": list(range(24))}
    assert display_names(series, "destination") == vectors["zone"]


@pytest.mark.parametrize(
    ("vectors", "expected"),
    [
        ({"to": ["c", "d"], "origins": ["a", "b"]}, {"origins": ["a", "b"], "to": ["c", "d"]}),
        (
            {"axes": ["day", "size", "book"], "book": ["c", "d"], "sizes": ["a", "b"]},
            {"size": ["a", "b"], "book": ["c", "d"]},
        ),
        ({"gene": ["a", "b"]}, {"gene_1": ["a", "b"], "gene_2": ["a", "b"]}),
        ({"size": ["a", "b"], "book": ["c", "d"]}, {"mode_1": [0, 1], "mode_2": [0, 1]}),
    ],
)
def test_axes_of_one_length_are_labelled_only_as_far_as_names_tell(npz, vectors, expected):
    assert labels_of(load(npz((5, 2, 2), **vectors))) == expected


def test_measurements_are_not_labels_and_24_without_days_is_not_an_hour(npz):
    series = load(npz((5, 3, 24), population=[50, 20, 90]))
    assert labels_of(series) == {"mode_1": [0, 1, 2], "mode_2": list(range(24))}


@pytest.mark.parametrize(
    "stored",
    [
        DAYS,
        DAYS.astype("S10"),
        [f"{day}T00:00:00-05:00" for day in DAYS],
        pd.DatetimeIndex(DAYS).strftime("%d/%m/%Y").tolist(),
        pd.DatetimeIndex(DAYS).strftime("%m/%d/%Y").tolist(),
        np.arange(20190113, 20190118),
        np.arange(2019011300, 2019011800, 100),
        DAYS.astype("datetime64[s]").astype(int),
        DAYS.astype("datetime64[ns]").astype(int),
        737438.0 + np.arange(5),
    ],
)
def test_dates_in_any_form_find_the_time_axis(npz, stored):
    series = load(npz((3, 5), time=stored))
    np.testing.assert_array_equal(series.time, DAYS)
    np.testing.assert_array_equal(series, np.arange(15).reshape(3, 5).T)


def test_ambiguous_dates_are_not_guessed(npz):
    assert dates(load(npz((2, 3), dates=["01/02/2019", "02/02/2019"]))) is None


def test_steps_follow_their_dates_into_order(npz):
    series = load(npz((5, 1), dates=DAYS[[3, 0, 4, 1, 2]]))
    assert series.values.ravel().tolist() == [1, 3, 4, 0, 2]


def test_the_user_can_overrule_every_guess(npz):
    labels = {"time": ["2019-01", "2019-02"], "day": None, "kind": "b"}
    path = npz((5, 2, 3), dates=DAYS, a=list("abc"), b=list("xyz"))
    series = load(path, time=1, modes=["day", "kind"], labels=labels)
    assert labels_of(series) == {"day": [0, 1, 2, 3, 4], "kind": ["x", "y", "z"]}
    assert dates(series).month.tolist() == [1, 2]
    assert series.values[1, 4, 2] == 29


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variable": "y"}, "no array 'y'"),
        ({"time": 3}, "no axis 3"),
        ({"modes": ["a"]}, "2 modes besides time"),
        ({"modes": ["a", "a"]}, "is taken"),
        ({"modes": ["a", "time"]}, "is taken"),
        ({"labels": {"a": [1, 2]}}, "no axis 'a'"),
        ({"labels": {"mode_1": [1, 2, 3]}}, "length 2, but 3"),
        ({"labels": {"mode_1": [140, "140.0"]}}, "comes twice"),
        ({"labels": {"mode_1": "names"}}, "no one-dimensional array"),
        ({"labels": {"time": [*DAYS[:4], np.datetime64("NaT", "D")]}}, "step 5"),
    ],
)
def test_a_wrong_choice_names_its_cause(npz, options, cause):
    with pytest.raises(InputError, match=cause):
        load(npz((5, 2, 3)), **options)


def test_the_real_taxi_files_come_out_labelled(shared):
    hourly = load(shared / "data/taxi/manhattan_od_hourly_2019.npz")
    daily = load(shared / "data/taxi/manhattan_od_daily_2012_2021.npz")
    assert hourly.sizes == {"time": 365, "origin": 69, "destination": 69, "hour": 24}
    assert daily.sizes == {"time": 3653, "pickup": 69, "dropoff": 69}
    assert hourly.values.sum() == 71_034_343
    for series in (hourly, daily):
        assert dates(series)[-1].is_year_end
        for mode in series.dims[1:3]:
            assert (series[mode][0], display_names(series, mode)[0]) == (4, "Alphabet City")
