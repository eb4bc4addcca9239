"""What goes into a workspace comes out the same, and is written once."""

import tracemalloc
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tfmcp
from benchmarks.trips import simulate_trips
from tests.planted import HOSTILE, commuting, counted, planted, with_gaps
from tests.workspace.tabs import MODEL, reopened, saved, tab, with_data
from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.preparation import FoldTime, GroupLabels, Log, TopLabels
from tfmcp.data.samples import load_sample
from tfmcp.model import axes_of
from tfmcp.series import is_sparse
from tfmcp.simulation.counts import Troubles, simulate_counts
from tfmcp.workspace.contents import read_fit, write_fit, write_labels
from tfmcp.workspace.model import Chosen, ModelChoices


def mapped(folder):
    np.save(folder / "large.npy", planted().series.values)
    return Dataset("On disk", np.load(folder / "large.npy", mmap_mode="r"))


def in_berlin(_):
    times = pd.date_range("2021-03-27", periods=60, freq="h", tz="Europe/Berlin")
    values = np.random.default_rng(0).integers(-999, 999, (60, 3, 2))
    return Dataset("Clock", xr.DataArray(values, {"time": times}, ["time", "file", "a/b"]))


def grouped(_):
    dataset = commuting()
    raw = dataset.raw.assign_coords(side=("pickup", list("nnnsss")))
    steps = GroupLabels("pickup", "side"), FoldTime("week")
    return replace(dataset, raw=raw, steps=steps)


DATASETS = {
    "grouped by a column": grouped,
    "zones and steps": lambda _: commuting().with_step(TopLabels("pickup", 4)).with_step(Log()),
    "odd text": lambda _: commuting(HOSTILE, (HOSTILE[2], HOSTILE[3]), HOSTILE[4]),
    "gaps": lambda _: Dataset("Gaps", with_gaps(planted().series)),
    "sparse": lambda _: Dataset("Bikes", simulate_trips(20_000, stations=1500).series),
    "on disk": mapped,
    "time zone": in_berlin,
}


@pytest.mark.parametrize("kind", DATASETS)
def test_a_data_set_comes_back_whole(kind, tmp_path):
    dataset = DATASETS[kind](tmp_path)
    workspace = with_data(tmp_path / "w", dataset)
    assert not workspace.why_unsaved(workspace.current)
    back = reopened(tmp_path / "w").dataset
    assert (back.name, back.steps, back.preset) == (dataset.name, dataset.steps, dataset.preset)
    for one, other in ((back.raw, dataset.raw), (back.series, dataset.series)):
        assert (one.dims, one.dtype, one.attrs) == (other.dims, other.dtype, other.attrs)
        assert one.coords.equals(other.coords)
        for part in ("coords", "data") if is_sparse(one) else ():
            np.testing.assert_array_equal(getattr(one.data, part), getattr(other.data, part))
        assert is_sparse(one) or one.equals(other)
    assert (is_sparse(back.raw), on_disk(back.raw)) == (kind == "sparse", kind == "on disk")
    assert {mode: zones.to_json() for mode, zones in back.zones.items()} == {
        mode: zones.to_json() for mode, zones in dataset.zones.items()
    }
    assert sum(workspace.folder.sizes().values()) < 2e6


def assert_same(one, other):
    if isinstance(one, xr.DataArray):
        xr.testing.assert_identical(one.coords.to_dataset(), other.coords.to_dataset())
    elif is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(one, other)


@pytest.mark.filterwarnings("ignore::tfmcp.FitWarning")
@pytest.mark.parametrize(
    "options", [{"center": True}, {"method": "poisson", "set_aside": True}, {"method": "refined"}]
)
def test_every_part_of_a_fit_comes_back(options, tmp_path):
    series = simulate_counts(Troubles(bad_cell=True), zones=8, T=60, seed=1).series.astype(float)
    series[3:9, 2] = np.nan
    fit = tfmcp.fit(series, 2, **options)
    assert bool(fit.set_aside) == ("set_aside" in options)
    write_fit(fit, tmp_path / "fit.npz")
    assert_same(fit, back := read_fit(tmp_path / "fit.npz"))
    np.testing.assert_array_equal(back.transform(series), fit.transform(series))


def test_choices_come_back_and_the_fit_only_for_its_own_data_and_settings(tmp_path):
    analysis = counted(days="business", set_aside=True)
    model = ModelChoices(
        analysis.subset, analysis.fit.settings, frozenset({"r"}), Chosen("Why", True)
    )
    workspace = with_data(tmp_path, analysis.dataset)
    workspace.set_model(model, analysis.fit)
    workspace.set_name(analysis.fit, 1, "Evening")
    workspace.keep_fit("key", "Label", analysis.fit)
    workspace.remember("wording", {"title": "Ünïcode", "file": "../elsewhere"})
    saved(workspace)

    back = reopened(tmp_path)
    assert (back.model, back.names()[0][1:]) == (model, (1, "Evening"))
    assert back.recall("wording") == {"title": "Ünïcode", "file": "../elsewhere"}
    assert_same(back.fit(model), analysis.fit)
    assert back.kept_fits() == {"key": ("Label", back.fit(model))}
    assert back.fit(replace(model, subset=Subset())) is back.fit(MODEL) is None
    back.revise(back.dataset.with_step(Log()))
    assert back.fit(model) is None


def stamps(folder, pattern="*-*"):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob(pattern)}


def test_nothing_is_written_again_that_has_not_changed(tmp_path):
    workspace = with_data(tmp_path, commuting())
    before, index = stamps(tmp_path), workspace.folder.stamp()
    assert saved(workspace).folder.stamp() == index
    workspace.rename(workspace.current, "Mine")
    assert stamps(saved(workspace).folder.path) == before
    workspace.revise(workspace.dataset.with_step(Log()))
    changed = stamps(saved(workspace).folder.path).items() ^ before.items()
    assert {name.partition("-")[0] for name, _ in changed} == {"labels"}


def test_a_sample_is_never_copied_and_a_look_at_it_writes_nothing(tmp_path):
    workspace, sample = tab(tmp_path / "w"), load_sample("taxi")
    workspace.add(sample, MODEL, "taxi")
    assert not saved(workspace).folder.path.exists()
    workspace.revise(sample.with_step(TopLabels("pickup", 3)))
    assert not stamps(saved(workspace).folder.path, "values-*")
    assert reopened(tmp_path / "w").dataset.series.sizes["pickup"] == 3


def test_deleting_a_data_set_deletes_its_files(tmp_path):
    workspace = with_data(tmp_path, commuting())
    workspace.delete(workspace.current)
    assert not saved(workspace).folder.sizes()
    assert "Simulated trips" not in (tmp_path / "workspace.json").read_text()


def test_labels_and_fits_are_saved_without_an_array_of_every_cell(tmp_path):
    dataset = Dataset("Bikes", simulate_trips(2000, stations=60).series)
    fit = replace(counted().fit, axes=axes_of(dataset.raw))
    dense = Dataset("Dense", np.zeros((100, 200, 200)))
    tracemalloc.start()
    write_fit(fit, tmp_path / "fit.npz")
    write_labels(dense, tmp_path / "labels.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
