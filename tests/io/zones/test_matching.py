import numpy as np
import pandas as pd
import pytest
import shapely

from tfmcp.errors import InputError
from tfmcp.io.zones.matching import attach_zones, best_layer, fitting_modes, match_mode
from tfmcp.io.zones.reading import read_zone_file
from tfmcp.io.zones.zone_file import make_zone_file


def squares(**columns):
    """A row of unit squares, one for each row of the columns."""
    table = pd.DataFrame(columns)
    west = np.arange(len(table)) / 2
    return make_zone_file("zones", table, shapely.box(west, 0, west + 0.5, 2), None)


def test_the_column_that_matches_most_is_used_and_both_sides_are_accounted_for(dataset_with):
    zone_file = squares(ward_id=[1, 2, 3, 140], ref=[140, 141, 142, 143])
    _, (match,) = attach_zones(dataset_with(place=[140, 141, 142, 900]), zone_file)
    assert match.summary() == (
        "place: 3 of 4 labels match ref. Labels with no zone: 900. Zones with no label: 143."
    )


@pytest.mark.parametrize("labels", [[140, 141], ["140", "141"], ["140.0", "141.0"], [140.0, 141.0]])
@pytest.mark.parametrize("ids", [[140, 141], ["140.0", " 141"], [140.0, 141.0]])
def test_numbers_match_however_they_are_written(dataset_with, labels, ids):
    dataset, _ = attach_zones(dataset_with(place=labels), squares(id=ids))
    assert list(dataset.zones["place"].names) == ["140", "141"]


def test_case_accents_and_lost_zeros_are_forgiven_unless_ambiguous(dataset_with):
    series = dataset_with(place=["1001", "sao paulo", "7", "007", "ab", "AB"]).raw
    match = match_mode(series, "place", squares(id=["01001", "São Paulo", "007", "Ab"]))
    assert match.ids == {"1001": "01001", "sao paulo": "São Paulo", "007": "007"}


def test_display_names_match_when_labels_do_not(dataset_with):
    series = dataset_with(state=["CA", "TX"]).raw
    series = series.assign_coords(state_name=("state", ["California", "Texas"]))
    match = match_mode(series, "state", squares(name=["Texas", "California"]))
    assert match.ids == {"CA": "California", "TX": "Texas"}


def test_shapes_that_share_an_id_become_one_zone(dataset_with):
    dataset, _ = attach_zones(dataset_with(place="AB"), squares(id=list("ABAA")))
    features = dataset.zones["place"].geojson["features"]
    areas = {zone["id"]: shapely.geometry.shape(zone["geometry"]).area for zone in features}
    assert areas == {"A": 3, "B": 1}


def test_names_come_from_the_file_and_stay_distinct(dataset_with):
    zone_file = squares(
        id=list("ABCD"), borough=["Queens"] * 4, zone=["Corona", "Corona", "Astoria", "Jamaica"]
    )
    dataset, _ = attach_zones(dataset_with(origin="ABCX", destination="DC"), zone_file)
    assert list(dataset.series["origin_name"]) == ["Corona (A)", "Corona (B)", "Astoria", "X"]
    assert list(dataset.series["destination_name"]) == ["Jamaica", "Astoria"]


def test_labels_keep_their_own_text_when_the_file_has_no_names(dataset_with):
    zone_file = squares(id=[501, 502], area=[1.5, 2.5], kind=["park", "park"])
    dataset, _ = attach_zones(dataset_with(place=[501, 502]), zone_file)
    assert "place_name" not in dataset.series.coords


def test_hours_positions_and_small_counts_are_not_taken_for_numbered_zones(dataset_with):
    dataset = dataset_with(
        pickup=[4, 12, 13, 24], hour=range(1, 25), mode_3=range(24), passengers=[1, 2, 3, 4, 6]
    )
    zone_file = squares(id=range(1, 31))
    assert fitting_modes(dataset.raw, zone_file) == ["pickup"]
    assert list(attach_zones(dataset, zone_file, to_modes=["mode_3"])[0].zones) == ["mode_3"]


def test_zones_numbered_like_the_labels_match_in_full(dataset_with):
    dataset = dataset_with(a=range(1, 31), b=range(30))
    assert fitting_modes(dataset.raw, squares(id=range(1, 31))) == ["a"]
    assert "b" in fitting_modes(dataset.raw, squares(id=range(30)))


def test_a_row_number_loses_a_tie_and_is_mentioned(dataset_with):
    zone_file = squares(OBJECTID=[1, 2, 3], area=[3, 1, 2], area_again=[3, 1, 2])
    match = match_mode(dataset_with(place=[1, 2, 3]).raw, "place", zone_file)
    assert (match.id_column, match.rival_columns) == ("area", ("OBJECTID",))


def test_the_layer_that_matches_is_chosen(dataset_with):
    layers = [squares(id=list("XY")), squares(id=list("AB"))]
    assert best_layer(dataset_with(place="AB").raw, layers) is layers[1]


def test_no_match_shows_what_each_side_holds(dataset_with):
    with pytest.raises(InputError, match=r"place has A, B\. In the file, id has X, Y"):
        attach_zones(dataset_with(place="AB"), squares(id=list("XY")))
    with pytest.raises(InputError, match="no column 'code'"):
        attach_zones(dataset_with(place="AB"), squares(id=list("AB")), id_column="code")


def test_all_of_manhattan_is_drawn_from_a_small_geojson(shared, dataset_with):
    ids = np.load(shared / "data/taxi/manhattan_od_hourly_2019.npz")["location_id"]
    zone_file = read_zone_file(shared / "data/taxi/taxi_zones.zip")
    dataset, _ = attach_zones(dataset_with(pickup=ids, mode_2=range(24)), zone_file)
    (zones,) = dataset.zones.values()
    assert len(zones) == 69
    assert zones.names["161"] == "Midtown Center"
    assert len(zones.to_json()) < 50_000
