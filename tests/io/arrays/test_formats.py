import gzip
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

from tfmcp.data.lazy import on_disk
from tfmcp.errors import InputError
from tfmcp.io.arrays import load, numpy_files


def netcdf(path, values, attrs=None, time=None, time_attrs=None):
    """A NetCDF 3 file with exactly these stored numbers and attributes."""
    values = np.asarray(values)
    time = np.arange(len(values)) if time is None else time
    variables = {"x": (("t", "a"), values, attrs), "t": ("t", time, time_attrs)}
    encoding = {} if "_FillValue" in (attrs or {}) else {"x": {"_FillValue": None}}
    xr.Dataset(variables).to_netcdf(path / "a.nc", engine="scipy", encoding=encoding)
    return load(path / "a.nc")


def test_every_format_gives_the_same_labelled_series(any_file, series):
    loaded = load(any_file)
    assert on_disk(loaded) == (any_file.suffix == ".zarr")
    xr.testing.assert_equal(loaded, series)
    assert loaded.dtype.isnative


def test_archives_are_opened_and_not_needed_afterwards(files, series, tmp_path):
    shutil.make_archive(tmp_path / "a.zarr", "zip", files, "v3.zarr")
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress((files / "v3.nc").read_bytes()))
    for name in ("a.zarr.zip", "a.nc.gz"):
        loaded = load(tmp_path / name)
        assert not on_disk(loaded)
        xr.testing.assert_equal(loaded, series)


@pytest.mark.parametrize("mapped", [False, True])
def test_npy_is_mapped_when_large_whatever_its_layout(tmp_path, monkeypatch, series, mapped):
    monkeypatch.setattr(numpy_files, "_MAP_ABOVE_BYTES", 100 if mapped else 10**6)
    np.save(tmp_path / "a.npy", np.asfortranarray(series.values.astype(">f8")))
    loaded = load(tmp_path / "a.npy", time=-1)
    assert on_disk(loaded) == mapped
    np.testing.assert_array_equal(loaded, np.moveaxis(series.values, -1, 0))


def test_a_bare_zarr_array_stays_on_disk(tmp_path, series):
    zarr.save_array(tmp_path / "a.zarr", series.values)
    loaded = load(tmp_path / "a.zarr", time=1)
    assert on_disk(loaded)
    np.testing.assert_array_equal(loaded[[2, 0], 1], series.values[1, [2, 0]])


def test_packed_values_are_unpacked_and_fill_values_are_missing(tmp_path):
    attrs = {"scale_factor": 0.5, "add_offset": 100.0, "_FillValue": np.int16(-99)}
    attrs |= {"valid_range": np.int16([0, 50]), "units": "K", "long_name": "Heat"}
    loaded = netcdf(tmp_path, np.int16([[2, -99], [51, 0]]), attrs)
    np.testing.assert_array_equal(loaded, [[101, np.nan], [np.nan, 100]])
    assert loaded.attrs == {"title": "Heat", "units": "K"}


def test_cells_that_netcdf_never_wrote_are_missing(tmp_path):
    loaded = netcdf(tmp_path, np.float32([[1, 9.96921e36], [3, 4]]))
    np.testing.assert_array_equal(loaded, [[1, np.nan], [3, 4]])


@pytest.mark.parametrize(
    ("units", "calendar", "numbers", "expected"),
    [
        ("hours since 1970-01-01", "gregorian", [24, 48], ["1970-01-02", "1970-01-03"]),
        ("days since 2000-02-28", "noleap", [0, 1], ["2000-02-28", "2000-03-01"]),
        ("days since 2300-01-01", "360_day", [15, 45], ["2300-01-16", "2300-02-16"]),
        ("days since 0001-01-01", "365_day", [0, 365], ["0001-01-01", "0002-01-01"]),
        ("months since 1960-01-01", "360", [0.5, 13.5], ["1960-01-01", "1961-02-01"]),
    ],
)
def test_cf_calendars_become_dates(tmp_path, units, calendar, numbers, expected):
    attrs = {"units": units, "calendar": calendar}
    loaded = netcdf(tmp_path, np.ones((2, 2)), time=numbers, time_attrs=attrs)
    np.testing.assert_array_equal(loaded.time, np.array(expected, "datetime64[s]"))


def test_the_thirtieth_of_february_stays_text(tmp_path):
    attrs = {"units": "days since 2001-02-29", "calendar": "360_day"}
    loaded = netcdf(tmp_path, np.ones((2, 2)), time_attrs=attrs)
    assert loaded.time.values.tolist() == ["2001-02-29", "2001-02-30"]


def test_netcdf_drops_a_single_level_finds_time_and_asks_which_variable(tmp_path, series):
    heat = series[::-1].rename(time="valid").expand_dims(level=[0]).transpose(..., "valid")
    bounds = (("valid", "nv"), np.ones((6, 2)))
    dataset = xr.Dataset({"heat": heat, "salt": heat + 1, "time_bnds": bounds})
    dataset.to_netcdf(tmp_path / "a.nc", engine="scipy")
    with pytest.raises(InputError, match=r"several.*'heat' \(3, 4, 6\), 'salt' \(3, 4, 6\)\.$"):
        load(tmp_path / "a.nc")
    xr.testing.assert_equal(load(tmp_path / "a.nc", variable="salt"), series + 1)


def test_hdf5_reads_nothing_from_other_files(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = np.ones((4, 3, 2))
    np.ones((4, 3, 2)).tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["own"] = np.zeros((4, 3))
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "x")
        file["soft"] = h5py.SoftLink("/link")
        file.create_dataset("raw", (4, 3, 2), "f8", external=[(tmp_path / "other.bin", 0, 192)])
        layout = h5py.VirtualLayout((4, 3, 2), "f8")
        layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "x", (4, 3, 2))
        file.create_virtual_dataset("virtual", layout)
    assert not load(tmp_path / "a.h5").any()
    for name in ("link", "raw", "virtual", "soft"):
        with pytest.raises(InputError, match=r"another file|no array 'soft'"):
            load(tmp_path / "a.h5", variable=name)


def test_netcdf_with_a_link_to_another_file_is_refused(files, tmp_path):
    shutil.copy(files / "v4.nc", tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc", "a") as file:
        file["a/link"] = h5py.ExternalLink(files / "plain.h5", "run/x")
    with pytest.raises(InputError, match="another file"):
        load(tmp_path / "a.nc")


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_pickles_are_never_loaded(tmp_path):
    objects = np.array([[Tripwire()] * 2] * 2)
    np.save(tmp_path / "a.npy", objects)
    pd.to_pickle(Tripwire(), tmp_path / "b.npy")
    np.savez(tmp_path / "c.npz", x=np.ones((3, 2)), names=objects[0])
    for name in ("a.npy", "b.npy"):
        with pytest.raises(InputError, match="could run code"):
            load(tmp_path / name)
    assert load(tmp_path / "c.npz").shape == (3, 2)


def test_zarr_that_asks_for_the_pickle_codec_is_refused(files, tmp_path):
    shutil.copytree(files / "v2.zarr", tmp_path / "a.zarr")
    metadata = tmp_path / "a.zarr/station/.zarray"
    metadata.write_text(metadata.read_text().replace("vlen-utf8", "pickle"))
    with pytest.raises(InputError, match="codec 'pickle'"):
        load(tmp_path / "a.zarr")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"time,zone\n1,2\n", "from_table"),
        ("a.nc", b"", "empty"),
        ("a.nc", b"<html>Not found</html>", "does not start as a .nc file"),
        ("a.npy", np.ones(5), r"shape is \(5,\)"),
        ("a.npy", np.ones((5, 2), complex), "complex"),
        ("a.npy", np.ones((0, 2)), "empty"),
        ("a.npy", None, "no file"),
    ],
)
def test_what_is_not_a_series_is_called_by_its_name(tmp_path, name, content, cause):
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    elif content is not None:
        np.save(tmp_path / name, content)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / name)


def test_the_real_sea_temperatures_agree_with_xarray(shared):
    path = shared / "data/ostia_monthly.nc"
    with xr.open_dataset(path) as expected:
        xr.testing.assert_equal(load(path), expected.surface_temperature.reset_coords(drop=True))
