import contextlib
import gzip
import json
import sqlite3
import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tfmcp.errors import InputError
from tfmcp.io.zones.reading import read_layers, read_zone_file
from tfmcp.io.zones.simplify import to_zones

FORMATS = ["geojson", "zip", "gpkg"]


def assert_same_zones(zone_file, districts):
    assert zone_file.table["code"].tolist() == districts["code"].tolist()
    assert zone_file.table["name"].tolist() == districts["name"].tolist()
    assert shapely.hausdorff_distance(zone_file.shapes, districts.geometry.to_numpy()).max() < 1e-6


def write_features(path, *geometries, **members):
    features = [
        {"type": "Feature", "id": number, "properties": None, "geometry": geometry}
        for number, geometry in enumerate(geometries)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}


@pytest.mark.parametrize("crs", [4326, 2263, 3857])
@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_and_crs_gives_the_same_zones(districts, write_zones, tmp_path, suffix, crs):
    path = write_zones(districts.to_crs(crs), tmp_path / f"zones.{suffix}")
    assert_same_zones(read_zone_file(path), districts)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_is_read_in_any_encoding(districts, tmp_path, encoding):
    path = tmp_path / "ZONES.JSON.gz"
    path.write_bytes(gzip.compress(districts.to_json(ensure_ascii=False).encode(encoding)))
    assert_same_zones(read_zone_file(path), districts)


def test_geojson_may_have_one_feature_a_line(districts, tmp_path):
    path = tmp_path / "zones.geojsonl"
    path.write_text("\n".join(map(json.dumps, json.loads(districts.to_json())["features"])))
    assert_same_zones(read_zone_file(path), districts)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_loose_shapefile_needs_no_cpg(districts, tmp_path, encoding):
    districts.to_file(tmp_path / "zones.shp", encoding=encoding)
    (tmp_path / "zones.cpg").unlink()
    (tmp_path / "zones.dbf").rename(tmp_path / "ZONES.DBF")
    assert_same_zones(read_zone_file(tmp_path / "zones.shp"), districts)


def test_a_missing_part_of_a_shapefile_is_named(districts, tmp_path):
    districts.to_file(tmp_path / "zones.shp")
    (tmp_path / "zones.dbf").unlink()
    with pytest.raises(InputError, match=r"without its \.dbf"):
        read_zone_file(tmp_path / "zones.shp")


def test_projected_coordinates_with_no_crs_wait_for_one(districts, tmp_path):
    districts.to_crs(2263).to_file(tmp_path / "zones.shp")
    (tmp_path / "zones.prj").unlink()
    with pytest.raises(InputError, match="names no CRS"):
        read_zone_file(tmp_path / "zones.shp")
    with pytest.raises(InputError, match="not recognised"):
        read_zone_file(tmp_path / "zones.shp", crs="EPSG:999999")
    assert_same_zones(read_zone_file(tmp_path / "zones.shp", crs="EPSG:2263"), districts)


def test_several_layers_are_all_read_and_none_is_picked_silently(districts, tmp_path):
    path = tmp_path / "city.gpkg"
    districts.to_file(path, layer="districts")
    districts[:2].to_file(path, layer="west")
    districts.set_geometry(districts.boundary).to_file(path, layer="roads")
    assert [len(layer.table) for layer in read_layers(path)] == [4, 2]
    with pytest.raises(InputError, match=r"districts, city\.gpkg: west"):
        read_zone_file(path)


def test_rows_with_no_outline_are_counted_and_broken_outlines_mended(tmp_path):
    bow_tie = {"type": "Polygon", "coordinates": [[[0, 0, 9], [2, 2, 9], [2, 0, 9], [0, 2, 9]]]}
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    mixed = {"type": "GeometryCollection", "geometries": [SQUARE, line]}
    zone_file = read_zone_file(write_features(tmp_path / "z.json", None, bow_tie, line, mixed))
    assert zone_file.table["id"].tolist() == ["1", "3"]
    assert shapely.area(zone_file.shapes).tolist() == [2, 1]
    assert zone_file.notes == ("2 of 4 rows have no outline and are left out.",)


@pytest.mark.parametrize(
    "text",
    [
        "stop_id,stop_name,stop_lat,stop_lon\n007,Pier,40.5,-74.25\nNA,Park,41,-73\n",
        "Stop ID;Stop name;Latitude;Longitude\n007;Pier;40,5;-74,25\nNA;Park;41;-73\n",
        "id,name,the_geom\n007,Pier,POINT (-74.25 40.5)\nNA,Park,POINT (-73 41)\n",
    ],
)
def test_a_table_gives_points(tmp_path, text):
    (tmp_path / "stops.csv").write_text(text)
    zone_file = read_zone_file(tmp_path / "stops.csv")
    assert zone_file.is_points
    assert zone_file.table[zone_file.id_columns[0]].tolist() == ["007", "NA"]
    assert shapely.get_coordinates(zone_file.shapes).tolist() == [[-74.25, 40.5], [-73, 41]]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("z.csv", "id,a,b\nA,1,2\n", "no longitude column"),
        ("z.csv", "id,from_lon,to_lon,lat\nA,1,2,3\n", "several longitude columns"),
        ("z.csv", "id,lon,lat\nA,1,2\nB,3,4\nC,5,6\nD,-999,7\n", r"the point \(-999, 7\)"),
        ("z.json", '{"type": "Topology"}', "TopoJSON"),
        ("z.json", '{"rows": []}', "not a GeoJSON"),
        ("z.json", '{"type": "FeatureCollection", "features": []}', "no outlines or points"),
        ("z.json", "", "not valid GeoJSON"),
        ("z.json", "[" * 5000, "not valid GeoJSON"),
        ("z.kml", "<kml/>", "holds no zones"),
    ],
    ids=lambda value: value[:25],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_zone_file(tmp_path / name)


@pytest.mark.parametrize("name", ["z.geojson", "z.gpkg", "z.shp", "z.vrt"])
def test_a_file_that_points_to_another_is_not_followed(districts, tmp_path, name):
    districts.to_file(tmp_path / "private.geojson")
    pointer = (
        '<OGRVRTDataSource><OGRVRTLayer name="private"><SrcDataSource>'
        f"{tmp_path / 'private.geojson'}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with zipfile.ZipFile(tmp_path / "upload.zip", "w") as archive:
        for member in (name, "z.shx", "z.dbf"):
            archive.writestr(member, pointer)
    with pytest.raises(InputError):
        read_zone_file(tmp_path / "upload.zip")


def test_a_crs_cannot_point_to_another_file(districts, tmp_path):
    districts.to_crs(2263).to_file(tmp_path / "zones.shp")
    link = {"type": "link", "properties": {"href": (tmp_path / "zones.prj").as_uri()}}
    linked = write_features(tmp_path / "z.geojson", SQUARE, crs=link)
    assert shapely.total_bounds(read_zone_file(linked).shapes).tolist() == [0, 0, 1, 1]

    (tmp_path / "zones.prj").write_text(f"+proj=longlat +nadgrids={tmp_path / 'grid.gsb'}")
    with pytest.raises(InputError, match="may refer to other files"):
        read_zone_file(tmp_path / "zones.shp")


@pytest.mark.parametrize(
    "sql", ["CREATE VIEW extra AS SELECT 1", "CREATE VIRTUAL TABLE extra USING fts5(text)"]
)
def test_a_geopackage_cannot_bring_sql_to_run(districts, write_zones, tmp_path, sql):
    path = write_zones(districts, tmp_path / "zones.gpkg")
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute(sql)
    with pytest.raises(InputError, match="a view or a virtual table"):
        read_zone_file(path)


@pytest.mark.parametrize("limit", ["TFMCP_MAX_ZONE_BYTES", "TFMCP_MAX_ZONE_SHAPES"])
@pytest.mark.parametrize("suffix", FORMATS)
def test_limits_hold_in_every_format(districts, write_zones, tmp_path, monkeypatch, suffix, limit):
    path = write_zones(districts, tmp_path / f"zones.{suffix}")
    monkeypatch.setenv(limit, "3")
    with pytest.raises(InputError, match=limit):
        read_zone_file(path)


def test_each_limit_refuses_within_a_cap_on_memory_and_time(
    districts, tmp_path, refusals_under_a_cap
):
    with (tmp_path / "large.geojson").open("wb") as file:
        file.truncate(600_000_000)
    # It is under the limit for archives in general, so only the one for zones can stop it in time.
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        archive.writestr("z.geojson", b"")
        archive.infolist()[0].file_size = 10**10
    (tmp_path / "many.json").write_text("[" + ",".join(['{"geometry":null}'] * 500_001) + "]")
    districts.to_file(tmp_path / "rows.shp")
    with (tmp_path / "rows.dbf").open("r+b") as file:
        file.seek(4)
        file.write((2 * 10**9).to_bytes(4, "little"))
    expected = {
        "large.geojson": "TFMCP_MAX_ZONE_BYTES",
        "packed.zip": "TFMCP_MAX_ZONE_BYTES",
        "many.json": "TFMCP_MAX_ZONE_SHAPES",
        "rows.shp": "cut short",
    }
    refusals = refusals_under_a_cap(read_layers, [tmp_path / name for name in expected])
    for refusal, cause in zip(refusals, expected.values(), strict=True):
        assert cause in refusal


def test_a_guessed_encoding_is_mentioned(districts, tmp_path):
    (tmp_path / "z.csv").write_text("name,lon,lat\nCafé,1,2\nPier,3,4\n", "cp1252")
    (tmp_path / "z.json").write_text(districts.to_json(ensure_ascii=False), "cp1252")
    assert all(read_zone_file(tmp_path / name).notes for name in ("z.csv", "z.json"))


def test_the_slips_in_the_taxi_zones_are_mended_and_no_others(write_zones, tmp_path):
    def ids_read(given, name):
        frame = geopandas.GeoDataFrame(
            {"OBJECTID": [56, 57, 103, 104], "LocationID": given, "zone": "z", "borough": "b"},
            geometry=shapely.box(np.arange(4), 0, np.arange(4) + 1, 1),
            crs=4326,
        )
        return read_zone_file(write_zones(frame, tmp_path / name)).table["LocationID"].tolist()

    assert ids_read([56, 56, 103, 103], "tlc.zip") == ["56", "57", "103", "104"]
    assert ids_read([56, 56, 103, 9], "other.zip") == ["56", "56", "103", "9"]


def test_the_real_taxi_zones_agree_with_the_lookup_table(shared):
    zone_file = read_zone_file(shared / "data/taxi/taxi_zones.zip")
    lookup = geopandas.pd.read_csv(shared / "data/taxi/taxi_zone_lookup.csv", dtype=str)[:263]
    assert zone_file.table["LocationID"].tolist() == lookup["LocationID"].tolist()
    assert zone_file.table["borough"].tolist() == lookup["Borough"].tolist()


@pytest.fixture(scope="module")
def originals(districts, write_zones, tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for suffix in FORMATS:
        write_zones(districts.to_crs(2263), folder / f"zones.{suffix}")
    return folder


def reading_with(originals, name, damage):
    """Read the zones while one of their files is damaged. None stands for a refusal."""
    path = originals / name
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    try:
        return read_zone_file(path.with_suffix(".shp") if "/" in name else path)
    except InputError:
        return None
    finally:
        path.write_bytes(whole)


FILES = [f"zones.{suffix}" for suffix in FORMATS] + [
    f"zones/zones.{suffix}" for suffix in ("shp", "shx", "dbf", "prj")
]


@pytest.mark.parametrize("name", FILES)
@given(kept=st.floats(0, 1))
def test_a_truncated_file_is_read_right_or_refused(districts, originals, name, kept):
    zone_file = reading_with(originals, name, lambda whole: whole[: int(kept * len(whole))])
    if zone_file is not None:
        assert_same_zones(zone_file, districts)


@pytest.mark.parametrize("name", FILES)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_gives_zones_that_can_be_drawn_or_is_refused(originals, name, seed):
    def damage(whole):
        rng, content = np.random.default_rng(seed), np.frombuffer(whole, np.uint8).copy()
        spots = rng.choice(np.flatnonzero(content), rng.integers(1, 6))
        content[spots] = rng.integers(256, size=len(spots))
        return content.tobytes()

    zone_file = reading_with(originals, name, damage)
    if zone_file is not None:
        ids = zone_file.table[zone_file.id_columns[0]].tolist()
        assert np.isfinite(to_zones(ids, ids, zone_file.shapes).bounds).all()
