"""An array file: find its format, list what it holds, and make a labelled series of it."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import deferred, on_disk, take_steps
from tfmcp.errors import InputError
from tfmcp.io import store
from tfmcp.io.arrays.axes import arrange, coordinates
from tfmcp.io.arrays.contents import ArrayAxis, ArrayListing, Tensor
from tfmcp.io.arrays.joining import join
from tfmcp.io.arrays.labelled import inspect_labelled
from tfmcp.io.arrays.matlab import inspect_matlab
from tfmcp.io.arrays.numpy_files import inspect_npy, inspect_npz
from tfmcp.io.arrays.r_arrays import inspect_r
from tfmcp.io.damage import reading
from tfmcp.io.dated_names import dates_within
from tfmcp.io.files import TemporaryFolder, first_bytes, unpack
from tfmcp.io.r_objects import R_SUFFIXES
from tfmcp.series import as_series, dates, time_order

Paths = str | Path | Sequence[str | Path]
ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".nc", ".nc4", ".cdf", ".h5", ".hdf5", ".hdf", ".he5")

_ZARR_METADATA = ("zarr.json", ".zarray", ".zgroup")
_HDF5 = b"\x89HDF\r\n\x1a\n"


def is_array_name(name: str) -> bool:
    """Whether a file's name, or a name inside an archive, is that of an array file or of Zarr."""
    return (
        Path(name).suffix.lower() in (*ARRAY_SUFFIXES, ".zarr") or Path(name).name in _ZARR_METADATA
    )


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _ZARR_METADATA)


class ArrayFile:
    """One file, or several to be joined along time.

    Opening reads the labels and the shapes of the arrays. `dataset` reads the values.
    """

    def __init__(self, paths: Paths) -> None:
        given = _existing(paths)
        self.name = given[0].name + (f" and {len(given) - 1:,} more" if given[1:] else "")
        self._unpacked: TemporaryFolder | None = None
        self._parts: list[tuple[str, ArrayListing]] = []
        for path in given:
            with reading(path.name):
                found = self._members(path)
            for member in found:
                name = member.name if found[1:] else path.name
                with reading(name):
                    self._parts.append((name, _inspect(member)))
        self.contents = self._parts[0][1]
        if not self.contents.tensors:
            raise InputError(
                f"{self.name} holds no array of numbers with a time axis and at least one more. "
                + (" ".join(self._skipped()) or "Stack the steps into one, as in days × zones.")
            )

    def _members(self, path: Path) -> list[Path]:
        if path.is_dir() and not is_zarr(path):
            return sorted(each for each in path.iterdir() if is_array_name(each.name)) or [path]
        if path.is_dir() or path.suffix.lower() not in (".zip", ".gz"):
            return [path]
        self._unpacked = self._unpacked or TemporaryFolder()
        return _arrays_among(unpack(path, self._unpacked.path), path.name)

    @property
    def is_joined(self) -> bool:
        return len(self._parts) > 1

    def _skipped(self) -> list[str]:
        skipped = list(self.contents.skipped.items())[:5]
        return [f"'{name}' is not read: {why}." for name, why in skipped]

    def candidates(self) -> list[str]:
        """The names of the arrays that could be the series, the likeliest first."""
        tensors = self.contents.tensors
        return sorted(
            tensors,
            key=lambda name: (_rank(tensors[name]), math.prod(tensors[name].shape)),
            reverse=True,
        )

    def tensor(self, variable: str | None = None, time: int | str | None = None) -> Tensor:
        """The array of that name, or else the only one with the most axes.

        Several files are joined along `time`, which is guessed if it is not given.
        """
        variable = self._variable(variable)
        if self.is_joined:
            return join([(name, _pick(its, variable, name)) for name, its in self._parts], time)
        tensor = self.contents.tensors[variable]
        steps = tensor.axes[tensor.time]
        is_long_axis = tensor.time and steps.labels is None and time in (None, tensor.time)
        if is_long_axis and (named := dates_within(self.name, steps.size)) is not None:
            axes = tuple(replace(a, labels=named) if a is steps else a for a in tensor.axes)
            return replace(tensor, axes=axes, notes=(*tensor.notes, "Its name gives the dates."))
        return tensor

    def arranged(
        self, variable: str | None, time: int | str | None, modes: Sequence[str] | None = None
    ) -> tuple[Tensor, list[int], list[ArrayAxis]]:
        """The array, the order of its axes with time first, and those axes under their names."""
        tensor = self.tensor(variable, time)
        return tensor, *arrange(tensor, None if self.is_joined else time, modes)

    def _variable(self, variable: str | None) -> str:
        tensors, names = self.contents.tensors, self.candidates()
        if variable is None:
            if len(names) == 1 or _rank(tensors[names[0]]) > _rank(tensors[names[1]]):
                return names[0]
            problem = f"{self.name} holds several arrays that could be the series."
        elif (variable := variable.lstrip("/")) in tensors:
            return variable
        elif variable in self.contents.skipped:
            problem = f"{variable!r} is not read: {self.contents.skipped[variable]}."
        else:
            problem = f"{self.name} has no array {variable!r} with two axes or more."
        listed = ", ".join(f"{name!r} {tensors[name].shape}" for name in names[:12])
        raise InputError(f"{problem} Choose one with variable=, among {listed}.")

    def notes(self, variable: str | None = None, time: int | str | None = None) -> list[str]:
        """What was assumed and what was left out, in plain text."""
        tensor = self.tensor(variable, time)
        is_guessed = self.is_joined or time in (None, tensor.time)
        notes = [n for n in tensor.notes if is_guessed or not n.endswith("is taken to be time.")]
        return notes + self._skipped()

    def dataset(
        self,
        variable: str | None = None,
        time: int | str | None = None,
        modes: Sequence[str] | None = None,
        labels: Mapping[str, Any] | None = None,
    ) -> Dataset:
        """Read one array. `tfmcp.load` describes the arguments."""
        tensor, order, axes = self.arranged(variable, time, modes)
        lazily = tensor.on_disk and not self._unpacked
        tensor.check_size(axes, in_memory=not lazily)
        coords = coordinates(axes, labels or {}, self.contents.vectors)
        with reading(self.name):
            series = self._read(tensor, order, axes, lazily).assign_coords(coords)
            series = as_series(series)
            # The local clock goes back once a year, and the steps do not.
            if "time_zone" not in (tensor.header or ()):
                series = _in_time_order(series, self.name, bool(tensor.header))
            dataset = Dataset(self.name, series)
            # Saved zones, steps and true loadings refer to the axes as they were saved.
            if tensor.header and order == sorted(order) and not modes and not labels:
                return store.restore(dataset, tensor.header)
            if tensor.header and tensor.header["steps"]:
                raise InputError(
                    f"{self.name} was saved with a preparation that refers to its axes, so they "
                    "cannot be changed here. Load it as it is."
                )
            return dataset

    def _read(
        self, tensor: Tensor, order: list[int], axes: list[ArrayAxis], lazily: bool
    ) -> xr.DataArray:
        names = [axis.name for axis in axes]
        values = tensor.read()
        dims = tuple(names[order.index(k)] for k in range(len(order)))
        if isinstance(values, xr.Variable):
            stored = values.copy(deep=False)
            stored.dims, stored.attrs, stored.encoding = dims, {}, {}
        else:
            stored = xr.Variable(dims, values)
        series = xr.DataArray(stored.transpose(*names), attrs=dict(tensor.attrs))
        if tensor.stored is not None:
            return series
        if lazily:
            # A damaged chunk shows only when it is read, which may be in the middle of a fit.
            mapped = isinstance(values, np.ndarray)
            return series if mapped else deferred(series, partial(reading, self.name))
        native = series.dtype.newbyteorder("=")
        copy = True if on_disk(series) and isinstance(values, np.ndarray) else None
        return series.copy(data=np.array(series.values, dtype=native, order="C", copy=copy))


def _rank(tensor: Tensor) -> tuple[bool, int]:
    labels = tensor.axes[tensor.time].labels
    axes = sum(size > 1 for size in tensor.shape)
    return (axes > 1 and labels is not None and labels.dtype.kind == "M", axes)


def _in_time_order(series: xr.DataArray, name: str, is_saved: bool) -> xr.DataArray:
    # A saved fit or preparation refers to the years in the order in which they were saved.
    if (is_saved and dates(series) is None) or (order := time_order(series, name)) is None:
        return series
    return take_steps(series, np.arange(len(series))[order])


def _existing(paths: Paths) -> list[Path]:
    """The files that are named, or that match a pattern such as od_*.npy."""
    found: list[Path] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        if path.is_file() or path.is_dir():
            found.append(path)
        elif matches := sorted(path.parent.glob(path.name)) if "*" in path.name else []:
            found += matches
        else:
            raise InputError(f"There is no file {path}. Check the name and the folder.")
    if not found:
        raise InputError("The list of files is empty. Check the pattern that made it.")
    return found


def _pick(contents: ArrayListing, variable: str, name: str) -> Tensor:
    """A file with a single array may call it after itself."""
    if variable not in contents.tensors and len(contents.tensors) != 1:
        raise InputError(f"{name} has no array {variable!r}, so it cannot be joined to the others.")
    return contents.tensors.get(variable) or next(iter(contents.tensors.values()))


def _arrays_among(files: list[Path], name: str) -> list[Path]:
    stores = [file.parent for file in files if file.name in _ZARR_METADATA]
    if stores:
        return [min(stores, key=lambda folder: len(folder.parts))]
    arrays = [file for file in files if is_array_name(file.name)]
    if not arrays and len(files) > 1:
        raise InputError(
            f"{name} holds {len(files)} files, and none is an array file. If they are tables, use "
            "tfmcp.from_table or tfmcp build."
        )
    return arrays or files[:1]


def _inspect(path: Path) -> ArrayListing:
    """Go by the first bytes, since .nc and .mat each stand for two formats."""
    if path.is_dir():
        if not is_zarr(path):
            raise InputError(f"The folder {path.name} is not a Zarr store. Choose a file in it.")
        from tfmcp.io.arrays.zarr_folders import inspect_zarr

        return inspect_zarr(path)
    if path.suffix.lower() in R_SUFFIXES:
        return inspect_r(path)
    start = first_bytes(path)
    if start.startswith(b"\x93NUMPY"):
        return inspect_npy(path)
    if start.startswith(b"PK") and is_array_name(path.name):
        return inspect_npz(path)
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)):
        from tfmcp.io.arrays.hdf5 import inspect_hdf5

        return inspect_hdf5(path)
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return inspect_labelled(path, "scipy")
    if start.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and 0 in start[:4]):
        return inspect_matlab(path)
    raise InputError(f"{path.name} {_what_it_is(path, start)}")


def _what_it_is(path: Path, start: bytes) -> str:
    if not start:
        return "is empty. Copy or save it again."
    known = {
        b"CDF\x05": "is in the CDF-5 format. Convert it with `nccopy -k netCDF-4`.",
        b"\x0e\x03\x13\x01": "is HDF4. Convert it with `h4toh5`.",
        b"\x80": "is a pickle, which could run code when loaded. Save the array with numpy.save.",
        b"# Created by Octave": "is in Octave's text format. Save it with `save -v7`.",
        b"version https://git-lfs": "is a Git LFS pointer. Fetch the file with `git lfs pull`.",
    }
    for magic, remedy in known.items():
        if start.startswith(magic):
            return remedy
    if is_array_name(path.name):
        return (
            f"does not start as a {path.suffix} file does. It may be damaged, or be something "
            "else under that name: copy or save it again."
        )
    return (
        "is not an array file (.npy, .npz, .mat, R, NetCDF, HDF5 or Zarr). For a table, use "
        "tfmcp.from_table or tfmcp build."
    )
