"""The data sets and fits behind the records of an index, read when they are first needed.

Values, labels, zones and fits each have a file, so that a change to one never copies another.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk, share_values
from tfmcp.data.preparation import Step, steps_to_json
from tfmcp.data.zones import Zones
from tfmcp.errors import InputError
from tfmcp.export.stored_fit import fit_from_parts, fit_to_parts, under
from tfmcp.io import store
from tfmcp.io.arrays.source import ArrayFile
from tfmcp.io.files import link_or_copy
from tfmcp.model import Fit
from tfmcp.series import Array, is_sparse
from tfmcp.workspace import index
from tfmcp.workspace.folder import Writer
from tfmcp.workspace.index import Record

Sources: TypeAlias = Callable[[str], Dataset]
"""Gives a data set that all visitors share, such as a sample, by its name in the index."""
Cached: TypeAlias = Callable[[Hashable, Callable[[], Any]], Any]

_DAMAGE = (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)
_FIT = "fit/"


class RecordStore:
    """Holds what is in use or not yet on disk. The rest is left to the cache and the files."""

    def __init__(self, folder: Path | None, sources: Sources, cached: Cached) -> None:
        self._folder = folder
        self._sources = sources
        self._cached = cached
        self._datasets: dict[str, Dataset] = {}
        self._fits: dict[str, Fit] = {}
        self._viewed: tuple[Hashable, Any] = None, None
        self.uploads: dict[str, Path] = {}
        """Where this tab has each uploaded file of the index."""

    def describe(self, dataset: Dataset, source: str | None = None) -> Record:
        """The `data` record of a new data set."""
        if source:
            return {"id": dataset.digest, "source": source, "digest": dataset.digest}
        return self._with_labels(_new_values(dataset.raw), dataset, [])

    def revise(self, data: Record, dataset: Dataset) -> Record:
        """The `data` record of a changed data set, which keeps the files that still hold."""
        old = self.dataset(data)
        known = [(old.zones[each["mode"]], each["file"]) for each in data.get("zones", [])]
        kept: Record = {key: data[key] for key in ("values", "source", "digest") if key in data}
        if not share_values(old.raw, dataset.raw):
            kept = _new_values(dataset.raw)
        return self._with_labels(kept, dataset, known)

    def _with_labels(self, data: Record, dataset: Dataset, known: list[tuple[Any, str]]) -> Record:
        zones = []
        for mode, shapes in dataset.given_zones.items():
            file = next((file for other, file in known if other is shapes), None)
            known.append((shapes, file := file or index.new_file("zones", ".json")))
            zones.append({"mode": mode, "file": file})
        labels = {"file": index.new_file("labels", ".npz")}
        data = {**data, "id": index.new_id(), "labels": labels, "zones": zones}
        self._datasets[data["id"]] = dataset
        if self._folder:
            self._cached((self._folder, data["id"]), lambda: dataset)
        return data

    def dataset(self, data: Record, name: str | None = None) -> Dataset:
        """The same object each time, for as long as it is held and keeps its name."""
        found = self._datasets.get(data["id"])
        if found is None and "labels" in data:
            found = self._cached((self._folder, data["id"]), lambda: self._read_dataset(data))
        elif found is None:
            found = self._sources(data["source"])
        if name not in (None, found.name):
            found = found.with_name(str(name))
        self._datasets[data["id"]] = found
        return found

    def viewed(self, data: Record, plain: Dataset, steps: tuple[Step, ...]) -> Dataset:
        """That data set with a view's steps after its own. It too is the same object each time."""
        key = self._folder, data["id"], plain.name, repr(steps_to_json(steps))
        if steps and self._viewed[0] != key:
            self._viewed = key, self._cached(key, lambda: plain.with_steps(plain.steps + steps))
        return self._viewed[1] if steps else plain

    def _read_dataset(self, data: Record) -> Dataset:
        values = None
        if "source" in data:
            source = self._sources(data["source"])
            if source.digest != data["digest"]:
                raise InputError(f"It was made from {source.name}, which has changed since.")
            values = source.raw.variable
        with self._reading() as folder:
            if values is None:
                values = _read_values(folder / data["values"]["file"])
            dataset = _labelled(_read(folder / data["labels"]["file"]), values)
            names = index.files_of(data["zones"])
            zones = {name: Zones.from_json((folder / name).read_text("utf-8")) for name in names}
        return dataset.with_zones({each["mode"]: zones[each["file"]] for each in data["zones"]})

    def file_of(self, fit: Fit) -> str:
        known = (name for name, other in list(self._fits.items()) if other is fit)
        self._fits[name := next(known, None) or index.new_file("fit", ".npz")] = fit
        return name

    def fit(self, name: str) -> Fit:
        if (found := self._fits.get(name)) is None:
            with self._reading() as folder:
                found = self._fits[name] = read_fit(folder / name)
        return found

    @contextmanager
    def _reading(self) -> Iterator[Path]:
        try:
            if self._folder is None:
                raise FileNotFoundError
            yield self._folder
        except _DAMAGE as error:
            raise InputError("Its saved files are missing or damaged.") from error

    def writers(self, records: list[Record]) -> dict[str, Writer]:
        """How to write each file that is held. `records` are the `data` records in the index."""
        found = {name: Writer(partial(write_fit, fit)) for name, fit in self._fits.items()}
        for name, path in self.uploads.items():
            with suppress(OSError):  # It has just been taken out of its box.
                found[name] = Writer(partial(link_or_copy, path), path.stat().st_size)
        for data in records:
            if (dataset := self._datasets.get(data["id"])) is None:
                continue
            found[data["labels"]["file"]] = Writer(partial(write_labels, dataset))
            for each in data["zones"]:
                found[each["file"]] = Writer(partial(_write_zones, dataset.zones[each["mode"]]))
            if "values" in data:
                name, raw = data["values"]["file"], dataset.raw
                size = raw.size * raw.dtype.itemsize if name.endswith(".npy") else 0
                found[name] = Writer(partial(store.save, store.bare(raw)), size)
        return found

    def keep_only(self, data_ids: set[str], fit_files: set[str]) -> None:
        self._datasets = {key: held for key, held in self._datasets.items() if key in data_ids}
        self._fits = {name: fit for name, fit in self._fits.items() if name in fit_files}


def write_labels(dataset: Dataset, path: Path, more: Mapping[str, Array] | None = None) -> None:
    """Everything about a data set but its values and its zones."""
    labels = store.label_arrays(store.annotate(dataset.with_zones({})))
    store.write_npz(path, {**labels, **(more or {})}, {})


def write_fit(fit: Fit, path: Path) -> None:
    """With its labels, since a kept fit outlives its data."""
    arrays, rest = fit_to_parts(fit)
    text = json.dumps({"fit": rest, "shape": fit.axes.shape}, default=lambda number: number.item())
    packed = {_FIT + name: array for name, array in arrays.items()}
    write_labels(Dataset("", fit.axes), path, {**packed, _FIT: np.array(text.encode())})


def read_fit(path: Path) -> Fit:
    stored = _read(path)
    header = json.loads(stored.pop(_FIT).item())
    axes = _labelled(stored, np.broadcast_to(np.float64(0), header["shape"])).raw
    return fit_from_parts(header["fit"] | under(_FIT, stored), axes)


def _labelled(stored: Mapping[str, Array], values: Any) -> Dataset:
    header = store.read_header(stored[store.HEADER].item())
    labels = {name: stored[key] for key, name in header["names"].items()}
    dims = [header["names"][dim] for dim in header["dims"]]
    columns = header.get("columns", {})
    coords = {
        name: (dim, labels[name])
        for dim in dims
        for name in (dim, f"{dim}_name", *columns.get(dim, ()))
        if name in labels
    }
    if isinstance(values, xr.Variable):
        values = values.copy(deep=False)
        values.dims = tuple(dims)
    series = xr.DataArray(values, coords, dims, attrs=header["attrs"])
    return store.restore(Dataset("", series), header)


def _read(path: Path) -> dict[str, Array]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        return dict(stored)


def _new_values(series: xr.DataArray) -> Record:
    """A series that is read from disk goes into a file that can be read in the same way."""
    suffix = ".npy" if on_disk(series) and not is_sparse(series) else ".npz"
    return {"values": {"file": index.new_file("values", suffix)}}


def _read_values(path: Path) -> Any:
    if path.suffix == ".npy":
        return np.load(path, mmap_mode="r", allow_pickle=False)
    return ArrayFile(path).dataset().raw.data


def _write_zones(zones: Zones, path: Path) -> None:
    path.write_text(zones.to_json(), encoding="utf-8")
