import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tfmcp.data import lazy
from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import Log, TopLabels
from tfmcp.data.samples import load_sample
from tfmcp.errors import InputError
from tfmcp.io import store
from tfmcp.io.arrays import load, open_dataset
from tfmcp.io.arrays.hdf5 import read_group
from tfmcp.io.arrays.source import ArrayFile


@pytest.fixture
def awkward():
    """Names and labels that NetCDF or NumPy would refuse or change."""
    coords = {
        "time": pd.date_range("1650-01-01", periods=5, freq="MS", unit="s"),
        "from/to é": np.array(["007", "NA", "=Zürich 東"], dtype=object),
        "series": [0.5, 1.5],
        "one": [True],
    }
    series = xr.DataArray(np.arange(30, dtype=np.uint8).reshape(5, 3, 2, 1), coords=coords)
    return series.assign_coords(series_name=("series", ["", "b"])).assign_attrs(
        units="days since noon", simulated=1, scale_factor=3
    )


@pytest.mark.parametrize("suffix", [".nc", ".npz"])
def test_a_series_comes_back_as_it_was(tmp_path, monkeypatch, awkward, suffix):
    monkeypatch.setattr(lazy, "BLOCK_CELLS", 12)
    store.save(lazy.deferred(awkward), tmp_path / f"a{suffix}")
    loaded = load(tmp_path / f"a{suffix}")
    xr.testing.assert_identical(loaded, awkward)
    assert loaded.dtype == np.uint8


@pytest.mark.parametrize("suffix", [".nc", ".npz", ".zarr"])
def test_a_data_set_keeps_its_zones_steps_and_truth(tmp_path, suffix):
    sample, path = load_sample("taxi"), tmp_path / f"a{suffix}"
    steps = (TopLabels("hour", 3), Log())
    dataset = Dataset("Mine", sample.raw[:4], sample.zones, steps, "Text", {"r": 2}, sample.truth)
    if suffix == ".zarr":
        store.annotate(dataset).to_zarr(path, consolidated=False, zarr_format=2)
    else:
        store.save(dataset, path)
    back = open_dataset(path)
    assert (back.name, back.steps, back.description, back.preset) == (
        "Mine",
        steps,
        "Text",
        {"r": 2},
    )
    assert back.zones["dropoff"].geojson == sample.zones["dropoff"].geojson
    np.testing.assert_array_equal(back.truth[2], sample.truth[2])
    xr.testing.assert_identical(load(path), dataset.series)
    with pytest.raises(InputError, match="saved with a preparation"):
        load(path, modes=["a", "b", "c"])


def test_other_programs_read_what_is_saved(tmp_path):
    series = load_sample("taxi").raw[:3]
    for suffix in store.SUFFIXES:
        store.save(series, tmp_path / f"a{suffix}")
    with xr.open_dataarray(tmp_path / "a.nc") as opened:
        xr.testing.assert_equal(opened, series)
        assert opened.attrs["units"] == "trips"
    with np.load(tmp_path / "a.npz") as arrays:
        np.testing.assert_array_equal(arrays["series"], series)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), series)


def test_further_groups_do_not_hide_the_series(tmp_path, awkward):
    fit = xr.Dataset({"factors": (("time", "pattern", "a", "b", "c"), np.ones((9, 2, 2, 2, 2)))})
    store.save(awkward, tmp_path / "a.nc", groups={"fit": fit})
    xr.testing.assert_identical(load(tmp_path / "a.nc"), awkward)
    xr.testing.assert_identical(read_group(tmp_path / "a.nc", "fit"), fit)
    assert read_group(tmp_path / "a.nc", "other") is None
    assert ArrayFile(tmp_path / "a.nc").contents.groups == ("fit",)


def test_a_newer_format_asks_for_an_update(tmp_path):
    np.savez(tmp_path / "a.npz", series=np.ones((3, 2)), tfmcp=json.dumps({"format": 99}))
    with pytest.raises(InputError, match="Update tfmcp"):
        load(tmp_path / "a.npz")


def test_an_unknown_suffix_writes_nothing(tmp_path, awkward):
    with pytest.raises(InputError, match=r"\.nc or \.npz"):
        store.save(awkward, tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
