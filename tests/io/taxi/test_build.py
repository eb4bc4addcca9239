import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.io.taxi.mirror import random_trips, zone_zip
from tfmcp.cli import main
from tfmcp.errors import InputError
from tfmcp.io.arrays import open_dataset
from tfmcp.io.taxi.build import build
from tfmcp.io.taxi.source import ZONES_PATH, TaxiRequest, base_url, cache_folder

MANHATTAN = [4, 103, 104, 236]


@pytest.fixture(scope="module")
def zones(tmp_path_factory):
    return zone_zip(tmp_path_factory.mktemp("tlc"))


@pytest.fixture
def publish(mirror, zones):
    mirror.files[ZONES_PATH] = zones

    def add(month, trips):
        mirror.files[f"trip-data/yellow_tripdata_{month}.parquet"] = trips.to_parquet(index=False)
        return trips

    return add


def quiet(now):
    assert 0 <= now.share <= 1 and now.stage


def counted_by_hand(trips, days, ids=MANHATTAN):
    counts = np.zeros((len(days), len(ids), len(ids), 24), int)
    for time, pickup, dropoff in trips.itertuples(index=False):
        if time.normalize() in days and pickup in ids and dropoff in ids:
            counts[
                days.get_loc(time.normalize()), ids.index(pickup), ids.index(dropoff), time.hour
            ] += 1
    return counts


def test_months_of_different_schemas_are_counted_and_every_row_is_accounted_for(publish):
    january, february = random_trips("2019-01", 1), random_trips("2019-02", 2)
    january.iloc[0, 0], february.iloc[0, 0] = pd.Timestamp("2088-01-24"), pd.Timestamp("2008-12-31")
    publish("2019-01", january)
    publish("2019-02", february.astype({"PULocationID": "int32"}).rename(columns=str.lower))
    request, shares = TaxiRequest("2019-01", "2019-02"), []
    dataset, account = build(request, lambda now: shares.append(now.share))

    expected = counted_by_hand(pd.concat([january, february]), request.days)
    assert dataset.series.dims == ("time", "pickup", "dropoff", "hour")
    assert dataset.series.shape[0] == 59
    np.testing.assert_array_equal(dataset.series, expected)
    assert (account.rows, account.used) == (6000, expected.sum())
    assert list(dataset.zones["dropoff"].names) == ["4", "103", "104", "236"]
    assert dataset.series["pickup_name"].values[-1] == "Hill"
    assert shares == sorted(shares)


def test_the_oldest_files_are_binned_by_their_coordinates(publish):
    old = pd.DataFrame(
        {
            "Trip_Pickup_DateTime": ["2009-12-02 08:15:00", "2009-12-03 09:00:00"],
            "Start_Lon": [-73.965, 0.0],
            "Start_Lat": [40.705, 0.0],
            "End_Lon": [-73.955, -73.955],
            "End_Lat": [40.705, 40.705],
        }
    )
    publish("2009-12", old)
    newer = publish("2010-01", random_trips("2010-01", rows=50))
    request = TaxiRequest("2009-12", "2010-01")
    dataset, _ = build(request, quiet)
    expected = counted_by_hand(newer, request.days)
    expected[1, MANHATTAN.index(104), MANHATTAN.index(236), 8] = 1
    np.testing.assert_array_equal(dataset.series, expected)


def test_cached_months_serve_another_borough_with_no_request(publish, mirror):
    trips = publish("2019-01", random_trips("2019-01"))
    build(TaxiRequest("2019-01", "2019-01"), quiet)
    mirror.log.clear()
    request = TaxiRequest("2019-01", "2019-01", borough="all")
    expected = counted_by_hand(trips, request.days, [4, 7, 103, 104, 236])
    np.testing.assert_array_equal(build(request, quiet)[0].series, expected)
    assert not mirror.log


def test_an_unpublished_last_month_stops_the_work_at_once(publish, mirror):
    publish("2019-01", random_trips("2019-01"))
    with pytest.raises(InputError, match=r"2019-03\.parquet is not there.*not be published yet"):
        build(TaxiRequest("2019-01", "2019-03"), quiet)
    assert {path[-15:] for path, _ in mirror.log[1:]} == {"2019-03.parquet"}


def test_a_series_too_large_is_refused_before_any_month_is_fetched(publish, mirror, monkeypatch):
    monkeypatch.setenv("TFMCP_MAX_CELLS", "1000")
    with pytest.raises(InputError, match="TFMCP_MAX_CELLS"):
        build(TaxiRequest("2019-01", "2019-01"), quiet)
    assert mirror.log == [(ZONES_PATH, 0)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("January", "2019-02"), "not a month"),
        (("2019-13", "2019-02"), "not a month"),
        (("2019-03", "2019-02"), "earlier month first"),
        (("2008-12", "2019-02"), "no trip records for 2008-12"),
        (("2019-01", "2999-01"), "no trip records for 2999-01"),
        (("2019-01", "2019-01", "blue"), "yellow, green"),
        (("2019-01", "2019-01", "green", "Harlem"), "Staten Island"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        TaxiRequest(*arguments)


def test_the_base_address_is_a_setting_with_a_cache_of_its_own(mirror):
    assert base_url() == mirror.url
    assert cache_folder(base_url(f"{mirror.url}/other/")) != cache_folder(mirror.url)
    with pytest.raises(InputError, match="not a web address"):
        base_url("folder/of/files")


@pytest.mark.parametrize("name", ["taxi.nc", "taxi.zarr"])
def test_the_command_writes_a_series_that_carries_its_zones(publish, tmp_path, capsys, name):
    trips = publish("2019-01", random_trips("2019-01"))
    with pytest.raises(SystemExit, match="0"):
        main(["taxi", "2019-01", "-o", str(tmp_path / name)])
    expected = counted_by_hand(trips, TaxiRequest("2019-01", "2019-01").days)
    np.testing.assert_array_equal(tfmcp.load(tmp_path / name), expected)
    assert len(open_dataset(tmp_path / name).zones["pickup"]) == 4
    assert f"Used {expected.sum():,} of 3,000 rows" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["taxi.txt", "absent/taxi.nc"])
def test_the_command_checks_its_output_before_it_downloads(mirror, tmp_path, name):
    with pytest.raises(SystemExit, match="2"):
        main(["taxi", "2019-01", "-o", str(tmp_path / name)])
    assert not mirror.log


def test_real_green_trips_give_the_published_count(shared, mirror):
    name = "green_tripdata_2023-02.parquet"
    mirror.files[ZONES_PATH] = (shared / "data/taxi/taxi_zones.zip").read_bytes()
    mirror.files[f"trip-data/{name}"] = (shared / "data/trips" / name).read_bytes()
    dataset, account = build(TaxiRequest("2023-02", "2023-02", "green"), quiet)
    assert dataset.series.shape == (28, 69, 69, 24)
    assert (account.rows, account.used, dataset.series.values.sum()) == (64_809, 34_797, 34_797)
