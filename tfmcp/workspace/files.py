"""The files of a workspace.

Values, labels, zones and fits are kept apart, so that a change to one never copies another.
"""

import json
import os
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.zones import Zones
from tfmcp.estimators.methods import METHODS
from tfmcp.io import store
from tfmcp.io.arrays.source import ArrayFile
from tfmcp.io.files import atomic_path
from tfmcp.model import Fit, Notice, Settings
from tfmcp.series import Array, is_sparse

_FIT = "fit/"
# The optional parts of a fit that hold arrays of their own.
_NESTED: dict[str, Any] = {
    field.name: kind
    for field in fields(Fit)
    for kind in get_args(field.type)
    if field.default is None and is_dataclass(kind)
}


def values_suffix(series: xr.DataArray) -> str:
    """A series that is read from disk goes into a file that can be read in the same way."""
    return ".npy" if on_disk(series) and not is_sparse(series) else ".npz"


def write_values(series: xr.DataArray, path: Path) -> None:
    store.save(store.bare(series), path)


def read_values(path: Path) -> Any:
    if path.suffix == ".npy":
        return np.load(path, mmap_mode="r", allow_pickle=False)
    return ArrayFile(path).dataset().raw.data


def write_labels(dataset: Dataset, path: Path) -> None:
    """Everything about a data set but its values and its zones."""
    _write(_labels(dataset.with_zones({})), path)


def read_labels(path: Path, values: Any) -> Dataset:
    return _labelled(_read(path), values)


def write_zones(zones: Zones, path: Path) -> None:
    with atomic_path(path) as draft:
        draft.write_text(zones.to_json(), encoding="utf-8")


def read_zones(path: Path) -> Zones:
    return Zones.from_json(path.read_text(encoding="utf-8"))


def link_or_copy(source: Path, path: Path) -> None:
    with atomic_path(path) as draft:
        try:
            os.link(source, draft)
        except OSError:  # They are on different disks.
            shutil.copyfile(source, draft)


def write_fit(fit: Fit, path: Path) -> None:
    """With its labels, since a kept fit outlives its data."""
    parts = {field.name: getattr(fit, field.name) for field in fields(fit)}
    shape = parts.pop("axes").shape
    del parts["scorer"]
    parts |= {f"loadings/{k}": loading for k, loading in enumerate(parts.pop("loadings"))}
    for name in _NESTED:
        if inner := parts.pop(name):
            parts |= {f"{name}/{field.name}": getattr(inner, field.name) for field in fields(inner)}
    parts |= {"settings": asdict(fit.settings), "notices": list(map(asdict, fit.notices))}
    arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
    rest = {name: part for name, part in parts.items() if name not in arrays}
    text = json.dumps({"fit": rest, "shape": shape}, default=lambda number: number.item())
    packed = {_FIT + name: array for name, array in arrays.items()}
    _write({**_labels(Dataset("", fit.axes)), **packed, _FIT: np.array(text.encode())}, path)


def read_fit(path: Path) -> Fit:
    stored = _read(path)
    header = json.loads(stored.pop(_FIT).item())
    axes = _labelled(stored, np.broadcast_to(np.float64(0), header["shape"])).raw
    parts = header["fit"] | _under(_FIT, stored)
    settings = Settings(**parts["settings"])
    for name, kind in _NESTED.items():
        parts[name] = kind(**inner) if (inner := _under(f"{name}/", parts)) else None
    parts |= {
        "loadings": tuple(parts[f"loadings/{k}"] for k in range(axes.ndim - 1)),
        "settings": settings,
        "notices": tuple(Notice(**notice) for notice in parts["notices"]),
        "axes": axes,
        "scorer": METHODS[settings.method].scorer,
    }
    return Fit(**{name: part for name, part in parts.items() if "/" not in name})


def _under(prefix: str, parts: Mapping[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(prefix): a for name, a in parts.items() if name.startswith(prefix)}


def _labels(dataset: Dataset) -> dict[str, Array]:
    annotated = store.annotate(dataset)
    labels = {str(name): coord.values for name, coord in annotated.coords.items()}
    return {**labels, store.HEADER: np.array(annotated.attrs[store.HEADER].encode())}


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


def _write(arrays: Mapping[str, Array], path: Path) -> None:
    # Not numpy.savez, which would take a mode called "file" for its own argument.
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def _read(path: Path) -> dict[str, Array]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        return dict(stored)
