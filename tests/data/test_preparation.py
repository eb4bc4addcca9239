import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tfmcp.data import lazy
from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import (
    Center,
    DateRange,
    Difference,
    KeepLabels,
    Log,
    RemoveSeason,
    Scale,
    SquareRoot,
    TopLabels,
    prepare,
    steps_from_json,
    steps_to_json,
)
from tfmcp.errors import InputError
from tfmcp.series import as_series


def labelled(values):
    time = pd.date_range("2019-01-01", periods=len(values))
    zones, kinds = np.arange(values.shape[1]) + 140, [f"k{i}" for i in range(values.shape[2])]
    return xr.DataArray(
        values, coords={"time": time, "zone": zones, "kind": kinds}, attrs={"units": "trips"}
    )


def counts(missing=False):
    random = np.random.default_rng(0)
    values = random.poisson([[3], [30], [9], [60]], (40, 4, 3)).astype(np.uint16)
    return labelled(
        np.where(random.random(values.shape) < 0.1, np.nan, values) if missing else values
    )


def by_weekday(x):
    return x.groupby("time.dayofweek")


# Each step beside the same thing said in xarray.
EXPECTED = {
    DateRange("2019-01-03", "2019-02-05"): lambda x: x.sel(time=slice("2019-01-03", "2019-02-05")),
    KeepLabels("zone", ("143.0", 141)): lambda x: x.sel(zone=[141, 143]),
    TopLabels("zone", 3): lambda x: x.sel(zone=[141, 142, 143]),
    Center(): lambda x: x - x.mean("time"),
    Scale(): lambda x: x / x.std("time"),
    Scale("zone"): lambda x: x / np.sqrt(((x - x.mean("time")) ** 2).mean(["time", "kind"])),
    Log(): np.log1p,
    SquareRoot(): np.sqrt,
    Difference(7): lambda x: (x - x.shift(time=7))[7:],
    RemoveSeason(): lambda x: (by_weekday(x) - by_weekday(x).mean()).drop_vars("dayofweek"),
    RemoveSeason(7): lambda x: (by_weekday(x) - by_weekday(x).mean()).drop_vars("dayofweek"),
}


@pytest.fixture(autouse=True)
def _many_blocks(monkeypatch):
    monkeypatch.setattr(lazy, "BLOCK_CELLS", 100)


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("step", EXPECTED, ids=str)
def test_each_step_does_what_it_says_and_leaves_its_input(step, missing):
    series = counts(missing)
    xr.testing.assert_allclose(prepare(series, [step]), EXPECTED[step](series.astype(float)))
    xr.testing.assert_identical(series, counts(missing))


@given(st.lists(st.sampled_from(list(EXPECTED)), max_size=4))
def test_any_chain_is_the_same_on_disk_and_after_saving(steps):
    series = counts(missing=True)
    saved = steps_from_json(json.loads(json.dumps(steps_to_json(steps))))
    assert saved == tuple(steps)
    try:
        expected = prepare(series, steps)
    except InputError:
        with pytest.raises(InputError):
            prepare(lazy.deferred(series), steps)
        return
    result = prepare(lazy.deferred(series), steps)
    assert lazy.on_disk(result)
    for when in (slice(None, None, 2), np.arange(len(expected))[::-2]):
        np.testing.assert_array_equal(result[when, 1, [2, 0]], expected[when, 1, [2, 0]])
    xr.testing.assert_identical(result, expected)


def test_constant_and_unobserved_cells_are_not_blown_up_by_scaling():
    series = counts().astype(float)
    series[:, 0, 0], series[:, 0, 1], series[:, 0, 2] = 0.1, 0, np.nan
    np.testing.assert_array_equal(prepare(series, [Scale()])[:, 0], series[:, 0])


def test_units_say_what_the_values_have_become():
    assert prepare(counts(), [TopLabels("zone", 2)]).units == "trips"
    assert prepare(counts(), [Log(), Difference()]).units == "change in log(1 + trips)"
    assert prepare(counts(), [Center(), Scale()]).units == "standard deviations"


def test_many_counts_become_single_precision(monkeypatch):
    monkeypatch.setattr(lazy, "BLOCK_CELLS", 10**6)
    assert prepare(np.ones((2, 600_000), np.uint16), [Log()]).dtype == np.float32
    assert prepare(np.ones((2, 6), np.uint16), [Log()]).dtype == np.float64


def test_a_plain_index_is_cut_by_its_numbers():
    years = as_series(np.ones((10, 2))).assign_coords(time=np.arange(1990, 2000))
    assert prepare(years, [DateRange(1997)]).time.values.tolist() == [1997, 1998, 1999]


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        (lambda: [Center(), Log()], "above -1"),
        (lambda: [Log(0)], "above 0"),
        (lambda: [Difference(), SquareRoot()], "zero or more"),
        (lambda: [Difference(40)], "leaves nothing"),
        (lambda: [Difference(0)], "1 or more"),
        (lambda: [DateRange("2030-01-01")], "No time step"),
        (lambda: [KeepLabels("zone", (7,))], "no label '7'"),
        (lambda: [KeepLabels("zone", ())], "at least one"),
        (lambda: [TopLabels("time", 2)], "no mode 'time'"),
        (lambda: [DateRange(end="2019-01-05"), RemoveSeason()], "No season"),
        (lambda: [RemoveSeason(40)], "only once"),
        (lambda: steps_from_json([{"step": "smooth"}]), "Update tfmcp"),
    ],
)
def test_a_step_that_cannot_be_taken_says_why(steps, cause):
    with pytest.raises(InputError, match=cause):
        prepare(counts(), steps())


def test_the_digest_sees_every_cell_label_and_step_but_not_the_layout():
    series = counts()
    edited = series.copy()
    edited[39, 3, 2] += 1
    variants = [series, edited, series.rename(zone="z"), series.assign_coords(kind=list("abc"))]
    digests = [Dataset("a", variant).digest for variant in variants]
    assert len({*digests, Dataset("a", series, steps=(Log(),)).digest}) == 5
    for same in series.copy(data=np.asfortranarray(series)), lazy.deferred(series):
        assert Dataset("b", same).digest == digests[0]


def test_an_empty_subset_is_refused():
    with pytest.raises(InputError, match="No time step"):
        Dataset("a", counts()).select(Subset(start="2020-01-01"))


@pytest.mark.parametrize("steps", [(), (KeepLabels("kind", ("k0", "k5")), Log(), Center())])
def test_a_mapped_series_is_selected_and_hashed_without_being_loaded(tmp_path, monkeypatch, steps):
    monkeypatch.setattr(lazy, "BLOCK_CELLS", 20_000)
    values = np.random.default_rng(0).random((365, 100, 100), dtype=np.float32)
    np.save(tmp_path / "x.npy", values)
    expected = Dataset("x", labelled(values), steps=steps).select(Subset("business"))
    dataset = Dataset("x", labelled(np.load(tmp_path / "x.npy", mmap_mode="r")), steps=steps)
    tracemalloc.start()
    selected, _ = dataset.select(Subset("business")), dataset.digest
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 10
    assert lazy.on_disk(selected)
    xr.testing.assert_identical(selected, expected)
