"""Arrays as their publishers ship them."""

import warnings
import zipfile

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import tfmcp
from tests.planted import squares
from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.suspects import DataWarning
from tfmcp.errors import InputError
from tfmcp.io.any_data import with_zones
from tfmcp.preparation import FoldTime, KeepLabels, MarkMissing, prepare

pytestmark = pytest.mark.filterwarnings("error::tfmcp.data.suspects.DataWarning")


def counts(*shape, seed=0):
    return np.random.default_rng(seed).poisson(20, shape)


@pytest.mark.parametrize(
    ("name", "missing"),
    [("unwritten_int.nc", 40), ("valid_range.zarr", 5), ("zero_fill_v2.zarr", 0)],
)
def test_the_shared_cases(shared, name, missing):
    assert np.isnan(tfmcp.load(shared / "cases" / name).values).sum() == missing


@pytest.mark.parametrize(
    ("dtype", "fill"),
    [("i2", -32767), ("u2", 65535), ("i4", -2147483647), ("u4", 2**32 - 1), ("i8", 2 - 2**63)],
)
@pytest.mark.parametrize("packing", [{}, {"scale_factor": 0.5}])
def test_unwritten_integers_in_netcdf_are_missing(tmp_path, dtype, fill, packing):
    values = counts(8, 3).astype(dtype)
    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = {"time": 10, "zone": 3}
        stored = np.concatenate([values, np.full((2, 3), fill, dtype)])
        file.create_variable("v", ("time", "zone"), data=stored).attrs.update(packing)
    series = tfmcp.load(tmp_path / "a.nc")
    np.testing.assert_array_equal(series[:8], values * packing.get("scale_factor", 1))
    assert series[8:].isnull().all()


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("attrs", [{}, {"valid_range": [0, 24]}, {"valid_max": 24}])
def test_zarr_keeps_zeros_and_heeds_the_valid_range(tmp_path, version, named, attrs):
    values, dims = counts(9, 4) * (counts(9, 4, seed=1) > 18), ["time", "zone"]
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=version)
    for name, data, axes in [("v", values, dims), ("zone", np.arange(4), dims[1:])]:
        options = {"dimension_names": axes} if named and version == 3 else {}
        array = group.create_array(
            name, shape=data.shape, dtype=data.dtype, fill_value=0, **options
        )
        array[:] = data
        array.attrs.update({"_ARRAY_DIMENSIONS": axes} if named and version == 2 else {})
    group["v"].attrs.update(attrs)
    series = tfmcp.load(tmp_path / "a.zarr")
    assert on_disk(series) and series.zone.values.tolist() == [0, 1, 2, 3]
    np.testing.assert_array_equal(series, np.where(bool(attrs) & (values > 24), np.nan, values))


def test_codes_and_totals_in_an_array_are_named_and_can_be_removed(tmp_path):
    values = counts(40, 5, 3).astype(float)
    stored = np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1)
    stored[::7, 1, 2] = values[::7, 1, 2] = -999
    np.save(tmp_path / "a.npy", stored)
    with pytest.warns(DataWarning) as caught:
        np.testing.assert_array_equal(tfmcp.load(tmp_path / "a.npy"), stored)
    assert "missing=[-999]" in str(caught[0].message) and "sum of 5" in str(caught[1].message)
    clean = tfmcp.load(tmp_path / "a.npy", missing=[-999], totals="drop")
    np.testing.assert_array_equal(clean, np.where(values == -999, np.nan, values))
    assert tfmcp.load(tmp_path / "a.npy", missing=[], totals="keep").min() == -999
    with pytest.warns(DataWarning, match=r"MarkMissing\(\[-999\]\)"):
        tfmcp.analyze(values, 1, "hope")
    assert tfmcp.analyze(values, 1, "hope", prepare=[MarkMissing(-999)]).series.min() > 0


def months(folder, names=("od_2019-01", "od_2019-02", "od_2019-03")):
    parts = [counts(4, 4, 24 * days, seed=days + k) for k, days in enumerate((31, 28, 31))]
    for name, part in zip(names, parts, strict=True):
        np.save(folder / f"{name}.npy", part)
    return np.concatenate(parts, axis=2)


@pytest.mark.parametrize(
    "names", [("od_2019-01", "od_2019-02", "od_2019-03"), ("Jan2019", "Feb2019", "March2019")]
)
@pytest.mark.parametrize("given", ["list", "pattern", "folder", "zip"])
def test_monthly_files_are_joined_dated_and_folded(tmp_path, names, given):
    whole, files = months(tmp_path, names), sorted(tmp_path.iterdir(), reverse=True)
    source = {"list": files, "pattern": tmp_path / "*.npy", "folder": tmp_path}.get(given)
    if given == "zip":
        with zipfile.ZipFile(source := tmp_path / "all.zip", "w") as archive:
            for file in files:
                archive.write(file, file.name)
    series = prepare(tfmcp.load(source, modes=["origin", "destination"]), [FoldTime()])
    assert series.dims == ("time", "origin", "destination", "hour")
    assert list(series.get_index("time")) == list(pd.date_range("2019-01-01", "2019-03-31"))
    np.testing.assert_array_equal(series, whole.reshape(4, 4, 90, 24).transpose(2, 0, 1, 3))


def test_undated_files_follow_each_other_in_natural_order_with_a_warning(tmp_path):
    whole = months(tmp_path, ("part2", "part10", "part11"))
    with pytest.warns(DataWarning, match="along axis 3"):
        np.testing.assert_array_equal(tfmcp.load(tmp_path), whole.transpose(2, 0, 1))


def test_the_long_axis_of_one_file_is_time_only_beside_a_pair(tmp_path):
    months(tmp_path)
    assert str(tfmcp.load(tmp_path / "od_2019-02.npy").time.values[-1])[:13] == "2019-02-28T23"
    np.save(tmp_path / "a.npy", counts(6, 6, 100))
    with pytest.warns(DataWarning, match="axis 3 is taken to be time"):
        assert tfmcp.load(tmp_path / "a.npy").shape == (100, 6, 6)
    assert tfmcp.load(tmp_path / "a.npy", time=0).shape == (6, 6, 100)
    np.save(tmp_path / "a.npy", counts(6, 7, 100))
    assert tfmcp.load(tmp_path / "a.npy").shape == (6, 7, 100)


def test_files_of_one_matrix_each_are_stacked(tmp_path):
    values = counts(3, 24, 24)
    for day, matrix in enumerate(values, 1):
        np.save(tmp_path / f"od_2019010{day}.npy", matrix)
    series = tfmcp.load(tmp_path)
    np.testing.assert_array_equal(series, values)
    assert series.get_index("time").day.tolist() == [1, 2, 3]


def test_joined_files_are_matched_by_their_labels(tmp_path):
    parts = [
        xr.DataArray(counts(4, 3, seed=k), {"time": pd.date_range(start, periods=4), "zone": zones})
        for k, (start, zones) in enumerate([("2020-01-05", list("CAD")), ("2020", list("ABC"))])
    ]
    for k, part in enumerate(parts):
        part.to_netcdf(tmp_path / f"{k}.nc", engine="h5netcdf")
    expected = xr.concat(parts[::-1], "time", join="outer")
    np.testing.assert_array_equal(tfmcp.load(tmp_path).sortby("zone"), expected)
    parts[0].to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=r"0\.nc and copy\.nc both hold 2020-01-05"):
        tfmcp.load(tmp_path)


@pytest.mark.parametrize(("shape", "message"), [((5, 5, 720), "no labels say"), ((4, 4), "axes")])
def test_unlike_files_are_not_joined(tmp_path, shape, message):
    months(tmp_path)
    np.save(tmp_path / "od_2019-04.npy", counts(*shape))
    with pytest.raises(InputError, match=message):
        tfmcp.load(tmp_path)


def test_labels_from_zero_are_not_put_on_zones_from_one():
    zones, values = squares([str(k) for k in range(1, 13)]).to_frame(), counts(30, 12, 12, 3)
    with pytest.raises(InputError, match=r"mode_1 and mode_2 run from 0 to 11.*from 1"):
        tfmcp.analyze(values, 1, "hope", zones=zones)
    dataset = Dataset("Trips", values, steps=(KeepLabels("mode_1", (0, 1)),))
    mapped, matches, _ = with_zones(dataset, zones, from_one=True)
    assert [len(match.ids) for match in matches] == [12, 12]
    np.testing.assert_array_equal(mapped.series.sel(mode_1=1, mode_2=12), values[:, 0, 11])


def test_a_label_zero_beside_all_the_zones_is_no_offset():
    zones = squares([str(k) for k in range(1, 13)]).to_frame()
    series = xr.DataArray(counts(30, 12), {"time": range(30), "zone": [0, *range(2, 13)]})
    with warnings.catch_warnings(action="error"):
        assert not with_zones(Dataset("Trips", series), zones)[1][0].is_offset
