"""Write a series, or a whole data set, so that `tfmcp.load` gives it back as it was."""

import json
import re
import zipfile
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import H5NetCDFStore

from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import blocks
from tfmcp.data.limits import check_shape, check_sparse
from tfmcp.data.outside import outside_from_json, outside_to_json
from tfmcp.data.preparation import steps_from_json, steps_to_json
from tfmcp.data.sparse import count_nonzero, nonzero_runs
from tfmcp.data.zones import Zones
from tfmcp.errors import InputError
from tfmcp.io import sparse_store
from tfmcp.io.files import atomic_path, check_suffix
from tfmcp.io.hdf5_output import new_netcdf
from tfmcp.series import Array, dates, has_small_steps, is_sparse

SUFFIXES = (".nc", ".npz", ".npy")
VARIABLE = "series"
HEADER = "tfmcp"
"""The attribute, or the array of an .npz, that holds everything but values and labels, as JSON."""

_DENSE_FORMAT, _SPARSE_FORMAT, _FORMAT = 1, 2, 3
"""Format 2 adds sparse series, 3 outside series and views. A file gets the oldest that holds it."""
_CHUNK_CELLS = 250_000
_MOST_TRUE_STEPS = 20_000  # The header is text, and must stay small.
_COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_Pieces = tuple[tuple[int, ...], np.dtype[Any], Iterable[Array]]
"""An array's shape and type, and its values in C order."""
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.-]{0,60}")


def save(data: Any, path: str | Path, groups: Mapping[str, xr.Dataset] | None = None) -> None:
    """Write a series or a `Dataset` atomically, block by block, in the format of the suffix.

    .nc and .npz keep labels, zones and preparation. .npy keeps the prepared values only.
    `groups` become further groups of a NetCDF file.
    """
    suffix = check_suffix(
        Path(path), SUFFIXES, ".nc or .npz, which keep dates and labels, or in .npy"
    )
    dataset = data if isinstance(data, Dataset) else Dataset("", data)
    if groups and suffix != ".nc":
        raise InputError(f"{Path(path).name} cannot hold an analysis. End the name in .nc.")
    if suffix != ".npy" and is_sparse(dataset.raw):
        check_sparse(dataset.raw.sizes, count_nonzero(dataset.raw))
    elif suffix == ".npy" and not has_small_steps(dataset.series):
        raise InputError(
            f"{Path(path).name} would hold every empty cell of this sparse series. End the name "
            "in .nc or .npz, which keep only the others."
        )
    else:
        shown = dataset.series if suffix == ".npy" else dataset.raw
        check_shape(shown.sizes, in_memory=suffix != ".npy")
    with atomic_path(path) as draft:
        if suffix == ".nc":
            _write_netcdf(annotate(dataset), draft, groups or {})
        elif suffix == ".npz":
            write_npz(draft, label_arrays(annotate(dataset)), _value_arrays(dataset.raw))
        else:
            with draft.open("wb") as file:
                _write_npy(file, *_dense(dataset.series))


def annotate(dataset: Dataset) -> xr.DataArray:
    """The raw series under names that any format takes, with the rest in its header attribute."""
    series, factors = dataset.raw, dataset.true_factors
    names = [name for dim in series.dims for name in (dim, f"{dim}_name")]
    columns = {mode: found for mode in series.dims[1:] if (found := _columns(series, mode, names))}
    names += [name for found in columns.values() for name in found]
    coords = {name: series[name] for name in names if name in series.coords}
    stored = {
        name: name if _is_plain(name) else f"axis_{position}"
        for position, name in enumerate(coords)
    }
    header = {
        "format": _DENSE_FORMAT,
        "name": dataset.name,
        "description": dataset.description,
        "preset": dict(dataset.preset),
        "attrs": {str(key): value for key, value in series.attrs.items()},
        "dims": [stored[dim] for dim in series.dims],
        "names": {stored[name]: str(name) for name in coords},
        "steps": steps_to_json(dataset.steps),
        "zones": {mode: zones.to_json() for mode, zones in dataset.given_zones.items()},
        "truth": dataset.truth,
        "true_factors": None if factors is None else factors[:_MOST_TRUE_STEPS],
        "recipe": dict(dataset.recipe),
    }
    if columns:
        header["columns"] = columns
    if (index := dates(series)) is not None and index.tz is not None:
        header["time_zone"] = _time_zone(index)
    if is_sparse(series):
        header |= {"format": _SPARSE_FORMAT, "sparse": sparse_store.describe(series)}
    if any(step.reason for step in dataset.steps):
        header["format"] = _FORMAT
    if dataset.outside is not None:
        header |= {"format": _FORMAT, "outside": outside_to_json(dataset.outside)}
    if dataset.learnt_from:
        header |= {"format": _FORMAT, "learnt_from": dataset.learnt_from}
    plain = bare(series).rename(VARIABLE)
    plain = plain.rename({dim: stored[dim] for dim in series.dims if stored[dim] != dim})
    plain.encoding = {}
    return plain.assign_coords(
        {stored[name]: (stored[c.dims[0]], _labels(c)) for name, c in coords.items()}
    ).assign_attrs({HEADER: json.dumps(header, default=_to_json)})


def _time_zone(index: pd.DatetimeIndex) -> dict[str, Any]:
    """The zone's name, and its offset in seconds from each step at which that changes.

    The dates themselves are stored by the local clock, which is what earlier versions read.
    """
    offsets = (index.tz_localize(None) - index.tz_convert(None)).total_seconds().to_numpy()
    starts = np.flatnonzero(np.diff(offsets, prepend=np.nan) != 0)
    # dateutil names a zone by the path of its file.
    name = re.sub(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", r"\1", str(index.tz))
    return {"name": name, "starts": starts, "offsets": offsets[starts]}


def _in_time_zone(series: xr.DataArray, stored: Mapping[str, Any]) -> xr.DataArray:
    """A zone that this computer has no rules for gets its last offset throughout."""
    clock = series.get_index(series.dims[0])
    offsets = np.repeat(stored["offsets"], np.diff([*stored["starts"], len(clock)]))
    try:
        # By name, so that pandas takes the same kind of zone as it did for the saved series.
        zone: tzinfo | str = ZoneInfo(stored["name"]).key
    except (KeyError, ValueError, OSError):
        zone = timezone(timedelta(seconds=offsets[-1]))
    instants = (clock - pd.to_timedelta(offsets, "s")).as_unit(clock.unit).tz_localize("UTC")
    return series.assign_coords({series.dims[0]: instants.tz_convert(zone)})


def _columns(series: xr.DataArray, mode: Hashable, taken: list[Hashable]) -> list[Hashable]:
    """The further coordinates of a mode, such as each zone's borough, which a step may use."""
    return [
        name
        for name, coord in series.coords.items()
        if coord.dims == (mode,) and name not in taken and coord.dtype.kind in "iufUOT"
    ]


def bare(series: xr.DataArray) -> xr.DataArray:
    """The values alone. `drop_attrs` would copy them."""
    values = series.drop_vars(list(series.coords)).copy(deep=False)
    values.attrs = {}
    return values


def read_header(text: Any) -> dict[str, Any]:
    header = json.loads(text)
    if header["format"] > _FORMAT:
        raise InputError(
            f"The file is in format {header['format']}, and this version of tfmcp reads up to "
            f"{_FORMAT}. Update tfmcp."
        )
    return dict(header)


def restore(dataset: Dataset, header: Mapping[str, Any]) -> Dataset:
    """Give a data set what `annotate` put in the header beside its series."""
    raw = dataset.raw
    return replace(
        dataset,
        raw=_in_time_zone(raw, header["time_zone"]) if "time_zone" in header else raw,
        name=str(header["name"] or dataset.name),
        description=str(header["description"]),
        preset=dict(header["preset"]),
        steps=steps_from_json(header["steps"]),
        zones={mode: Zones.from_json(text) for mode, text in header["zones"].items()},
        truth=header["truth"] and tuple(np.array(part, dtype=float) for part in header["truth"]),
        true_factors=header.get("true_factors") and np.array(header["true_factors"], dtype=float),
        recipe=dict(header.get("recipe", {})),
        outside=outside_from_json(header["outside"]) if "outside" in header else None,
        learnt_from=int(header.get("learnt_from", 0)),
    )


def _is_plain(name: object) -> bool:
    taken = (VARIABLE, HEADER, sparse_store.POSITIONS, sparse_store.VALUES, *sparse_store.DIMS)
    reserved = name in taken or re.fullmatch(r"axis_\d+|string\d+", str(name))
    return isinstance(name, str) and bool(_PLAIN_NAME.fullmatch(name)) and not reserved


def _labels(coord: xr.DataArray) -> Array:
    if coord.name in coord.dims and (index := dates(coord)) is not None:
        return index.tz_localize(None).to_numpy()
    values = np.asarray(coord.values)
    return np.array([str(label) for label in values]) if values.dtype.kind in "OT" else values


def _to_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value.to_json() if hasattr(value, "to_json") else str(value)


def _write_netcdf(series: xr.DataArray, path: Path, groups: Mapping[str, xr.Dataset]) -> None:
    # Compressed arrays and fixed-length text carry checksums. Variable-length text does not, so
    # damage to it would go unseen.
    encoding = {
        name: {"zlib": True, **({"dtype": "S1"} if coord.dtype.kind == "U" else {})}
        for name, coord in series.coords.items()
    }
    labels = series.coords.to_dataset().reset_coords()
    attrs = read_header(series.attrs[HEADER])["attrs"]
    with new_netcdf(path) as (file, output):
        labels.dump_to_store(H5NetCDFStore(file, mode="w"), encoding=encoding)
        write = _write_cells if is_sparse(series) else _write_blocks
        variable = write(series, file, output.check)
        variable.attrs[HEADER] = np.bytes_(series.attrs[HEADER])
        for key, cf_key in (("title", "long_name"), ("units", "units"), ("source", "source")):
            if key in attrs:
                variable.attrs[cf_key] = str(attrs[key])
        if labels.data_vars:
            variable.attrs["coordinates"] = " ".join(map(str, labels.data_vars))
        for name, group in groups.items():
            group.dump_to_store(H5NetCDFStore(file, name, mode="w"))


def _write_blocks(series: xr.DataArray, file: Any, check: Callable[[], None]) -> Any:
    chunks = (min(len(series), max(1, _CHUNK_CELLS // series[0].size)), *series.shape[1:])
    dtype = sparse_store.value_type(series)
    variable = file.create_variable(VARIABLE, series.dims, dtype, chunks=chunks, **_COMPRESSED)
    for positions, values in blocks(series):
        variable[positions[0] : positions[-1] + 1] = values
        check()
    return variable


def _write_cells(series: xr.DataArray, file: Any, check: Callable[[], None]) -> Any:
    """The positions get the header: version 0.1 looks for it there, and asks to be updated."""
    stored, dims = count_nonzero(series), sparse_store.DIMS
    file.dimensions.update(dict(zip(dims, (series.ndim, stored), strict=True)))
    chunk, dtype = max(1, min(stored, _CHUNK_CELLS)), sparse_store.value_type(series)
    create = partial(file.create_variable, **_COMPRESSED)
    positions = create(sparse_store.POSITIONS, dims, sparse_store.POSITION_TYPE, chunks=(1, chunk))
    values = create(sparse_store.VALUES, dims[1:], dtype, chunks=(chunk,))
    end = 0
    for at, run in nonzero_runs(series):
        start, end = end, end + len(run)
        positions[:, start:end], values[start:end] = at, run.astype(dtype, copy=False)
        check()
    return positions


def label_arrays(series: xr.DataArray) -> dict[str, Array]:
    """The labels and the header of what `annotate` gave, as an .npz holds them."""
    labels = {str(name): coord.values for name, coord in series.coords.items()}
    return {**labels, HEADER: np.array(series.attrs[HEADER].encode())}


def write_npz(path: Path, small: Mapping[str, Array], large: Mapping[str, _Pieces]) -> None:
    # Not numpy.savez, which would take a mode called "file" for its own argument.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in (*large, *small):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                if name in large:
                    _write_npy(file, *large[name])
                else:
                    np.save(file, small[name], allow_pickle=False)


def _dense(series: xr.DataArray) -> _Pieces:
    return series.shape, series.dtype, (values for _, values in blocks(series))


def _value_arrays(series: xr.DataArray) -> dict[str, _Pieces]:
    if not is_sparse(series):
        return {VARIABLE: _dense(series)}
    stored = count_nonzero(series)
    positions = (at[axis] for axis in range(series.ndim) for at, _ in nonzero_runs(series))
    values = (run for _, run in nonzero_runs(series))
    return {
        sparse_store.POSITIONS: ((series.ndim, stored), sparse_store.POSITION_TYPE, positions),
        sparse_store.VALUES: ((stored,), sparse_store.value_type(series), values),
    }


def _write_npy(
    file: Any, shape: tuple[int, ...], dtype: np.dtype[Any], pieces: Iterable[Array]
) -> None:
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for values in pieces:
        file.write(np.ascontiguousarray(values, dtype).tobytes())
