"""The two arrays in which a saved sparse series keeps its cells, and their checks."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.sparse import in_c_order, nonzero_runs
from tfmcp.series import Array

POSITIONS, VALUES = "nonzero_positions", "nonzero_values"
"""Axes × n, counted from zero and in C order, and the n values."""
DIMS = ("nonzero_axis", "nonzero_cell")
POSITION_TYPE = np.dtype("<i4")

_RUN = 2_000_000
NO_HEADER = "it holds the cells of a sparse series, but not its header"

Shapes = Mapping[str, tuple[tuple[int, ...], np.dtype[Any]]]
"""The shape and type of each array in a file."""


def value_type(series: xr.DataArray) -> np.dtype[Any]:
    """NetCDF has neither booleans nor half precision."""
    widened = {"b1": "u1", "f2": "f4"}
    return np.dtype("<" + widened.get(series.dtype.str[1:], series.dtype.str[1:]))


def describe(series: xr.DataArray) -> dict[str, Any]:
    """What the header says of the cells. HDF5 reads a lost chunk as zeros, hence the checksums."""
    return _description(nonzero_runs(series), series.ndim, value_type(series))


def _description(runs: Iterable[tuple[Array, Array]], ndim: int, dtype: Any) -> dict[str, Any]:
    stored, sums = 0, [0] * (ndim + 1)
    for positions, values in runs:
        stored += len(values)
        rows = [np.ascontiguousarray(along, POSITION_TYPE) for along in positions]
        rows.append(np.ascontiguousarray(values, dtype))
        sums = [zlib.crc32(row.data, so_far) for row, so_far in zip(rows, sums, strict=True)]
    return {"stored": stored, "crc32": sums}


def check_layout(arrays: Shapes, header: Mapping[str, Any]) -> None:
    """Compare the shapes and types of the arrays with the header, before they are read."""
    stored = header["sparse"]["stored"]
    wanted = {
        POSITIONS: ((len(header["dims"]), stored), ("i4",)),
        VALUES: ((stored,), tuple("iuf")),
    }
    for name, (shape, types) in wanted.items():
        if name not in arrays:
            raise ValueError(f"its array {name} is absent")
        if arrays[name][0] != shape or not arrays[name][1].str[1:].startswith(types):
            raise ValueError(f"its array {name} does not match its header")


def assemble(read: Callable[[str], Array], shape: Sequence[int], header: Mapping[str, Any]) -> Any:
    """A `sparse.COO` array. Compiled loops trust its positions, so each one is checked here."""
    positions, values = read(POSITIONS), read(VALUES)
    runs = [
        (positions[:, at : at + _RUN], values[at : at + _RUN]) for at in range(0, len(values), _RUN)
    ]
    found = _description(runs, len(shape), values.dtype.newbyteorder("<"))
    if found["crc32"] != header["sparse"]["crc32"]:
        raise ValueError("its cells do not match their checksum")
    last = -1
    for at, stored in runs:
        if at.min() < 0 or (at.max(axis=1) >= shape).any():
            raise ValueError("a cell lies outside its labels")
        cells = np.ravel_multi_index(tuple(at), shape)
        if cells[0] <= last or (cells[1:] <= cells[:-1]).any():
            raise ValueError("its cells are repeated or out of order")
        if stored.dtype.kind == "f" and np.isnan(stored).any():
            raise ValueError("a sparse series cannot hold missing cells")
        last = cells[-1]
    native = values.astype(values.dtype.newbyteorder("="), copy=False)
    return in_c_order(np.ascontiguousarray(positions, np.int32), native, shape)
