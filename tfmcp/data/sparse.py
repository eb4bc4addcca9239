"""Sparse series: building one, and the few operations whose cost follows its non-zero cells.

xarray's own indexing and sums work on a sparse series too, but they compile for seconds on first
use and copy the positions several times over.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.errors import InputError
from tfmcp.series import Array, is_sparse

_RUN = 2_000_000


def in_c_order(positions: Array, values: Array, shape: Sequence[int]) -> Any:
    """A `sparse.COO` array of cells that the caller knows to be distinct and in C order."""
    import sparse

    return sparse.COO(positions, values, tuple(shape), has_duplicates=False, sorted=True)


def sparse_values(cells: Array, values: Array | None, shape: Sequence[int]) -> Any:
    """A `sparse.COO` array from flat positions in C order. Repeated cells add up.

    With no `values`, each position counts once, and `cells` is sorted in place.
    """
    if math.prod(shape) >= 2**63:
        raise InputError(
            f"A series of {' × '.join(f'{size:,}' for size in shape)} has too many cells to "
            "number, even as a sparse one. Use fewer modes, fewer labels or a longer period."
        )
    cells, values = _summed(cells, values)
    positions = np.empty((len(shape), len(cells)), np.int32)
    for start in range(0, len(cells), _RUN):
        positions[:, start : start + _RUN] = np.unravel_index(cells[start : start + _RUN], shape)
    return in_c_order(positions, values, shape)


def _summed(cells: Array, values: Array | None) -> tuple[Array, Array]:
    """Each cell once and in order, with the sum of its values, and without zeros."""
    if values is None:
        cells.sort()
    elif np.any(cells[1:] < cells[:-1]):
        order = np.argsort(cells)
        cells, values = cells[order], values[order]
    first = np.ones(len(cells), bool)
    np.not_equal(cells[1:], cells[:-1], out=first[1:])
    if values is None:
        counts = np.diff(np.flatnonzero(first), append=len(cells))
        return cells[first], counts.astype(np.int32 if len(cells) < 2**31 else np.int64)
    if not first.all():
        wide = np.float64 if values.dtype.kind == "f" else np.int64
        cells, values = cells[first], np.add.reduceat(values, np.flatnonzero(first), dtype=wide)
    return (cells, values) if values.all() else (cells[values != 0], values[values != 0])


def to_dense(series: xr.DataArray) -> xr.DataArray:
    """The same series with every cell stored. The caller checks that it is small enough."""
    if not is_sparse(series):
        return series
    values = np.zeros(series.shape, series.dtype)
    for positions, stored in nonzero_runs(series):
        values[tuple(positions)] = stored
    return series.copy(deep=False, data=values)


def nonzero_runs(series: xr.DataArray) -> Iterator[tuple[Array, Array]]:
    """The positions (axes × n, time first) and values of the stored cells, in C order.

    They come a few million at a time, as views that must not be written to.
    """
    for start, array in _time_chunks(series):
        for at in range(0, array.nnz, _RUN):
            positions = array.coords[:, at : at + _RUN]
            if start:
                positions = positions.astype(np.int32)
                positions[0] += start
            yield positions, array.data[at : at + _RUN]


def _time_chunks(series: xr.DataArray) -> Iterator[tuple[int, Any]]:
    if series.chunks is None:
        yield 0, series.data.asformat("coo")
        return
    array = series.data.rechunk(dict.fromkeys(range(1, series.ndim), -1))
    for start, block in zip(np.cumsum([0, *array.chunks[0]]), array.blocks, strict=False):
        yield int(start), block.compute().asformat("coo")


def map_stored(series: xr.DataArray, change: Callable[[Array, Array], Array]) -> xr.DataArray:
    """The series with `change(values, positions)` in its stored cells. Zeros stay zeros."""
    array = (series.compute() if series.chunks else series).data.asformat("coo")
    values = change(array.data.astype(np.float64), array.coords)
    return series.copy(deep=False, data=in_c_order(array.coords, values, array.shape))


def count_nonzero(series: xr.DataArray) -> int:
    """How many cells a sparse series stores."""
    return sum(array.nnz for _, array in _time_chunks(series))


def nonzero_totals(
    series: xr.DataArray, keep: Sequence[Hashable], weights: Array | None = None
) -> tuple[Array, Array]:
    """The totals over all axes but `keep`: their flat positions, in C order, and their values.

    `weights` multiplies each time step first. Two axes or more, such as origins × destinations,
    have too many combinations to list, so their totals of zero are left out.
    """
    axes = [series.get_axis_num(dim) for dim in keep]
    shape = [series.shape[axis] for axis in axes]
    runs = (
        (at, values.astype(np.float64) if weights is None else values * weights[at[0]])
        for at, values in nonzero_runs(series)
    )
    if len(axes) < 2:
        totals = np.zeros(math.prod(shape))
        for at, values in runs:
            totals += np.bincount(at[axes[0]], values, len(totals)) if axes else values.sum()
        return np.arange(len(totals)), totals
    parts = [(np.empty(0, np.int64), np.empty(0))]
    for at, values in runs:
        used = np.flatnonzero(values)
        cells = np.ravel_multi_index([at[axis][used] for axis in axes], shape)
        parts.append(_summed(cells, values[used]))
    return _summed(*map(np.concatenate, zip(*parts, strict=True)))


def regrouped_values(series: xr.DataArray, dim: Hashable, groups: Array, count: int) -> Any:
    """The values with position j of an axis added to `groups[j]`, or dropped if that is −1."""
    axis = series.get_axis_num(dim)
    shape = (*series.shape[:axis], count, *series.shape[axis + 1 :])
    groups = np.asarray(groups, np.int32)
    total = sum(np.count_nonzero(groups[at[axis]] >= 0) for at, _ in nonzero_runs(series))
    positions, values = np.empty((series.ndim, total), np.int32), np.empty(total, series.dtype)
    end = 0
    for at, stored in nonzero_runs(series):
        moved = groups[at[axis]]
        kept = moved >= 0
        start, end = end, end + int(np.count_nonzero(kept))
        for k, along in enumerate(at):
            positions[k, start:end] = (moved if k == axis else along)[kept]
        values[start:end] = stored[kept]
    if np.all(np.diff(groups[groups >= 0]) > 0):  # the order holds, and no cells merge
        return in_c_order(positions, values, shape)
    cells = np.ravel_multi_index(tuple(positions), shape)
    del positions
    return sparse_values(cells, values, shape)


def take_sparse(series: xr.DataArray, dim: Hashable, positions: Array) -> xr.DataArray:
    """Some positions along one axis. A run of time steps shares its values with the whole."""
    positions = np.arange(series.sizes[dim])[positions]
    if series.chunks is not None or len(np.unique(positions)) < len(positions):
        return series.isel({dim: positions})
    labels = series.coords.variables.items()
    kept = {name: each.isel({dim: positions}, missing_dims="ignore") for name, each in labels}
    if dim == series.dims[0] and len(positions) and np.all(np.diff(positions) == 1):
        array = series.data.asformat("coo")
        edges = np.array([positions[0], positions[-1] + 1], array.coords.dtype)
        run = slice(*np.searchsorted(array.coords[0], edges))
        at = array.coords[:, run]
        if positions[0]:
            at = at.copy()
            at[0] -= edges[0]
        shape = (len(positions), *series.shape[1:])
        values = in_c_order(at, array.data[run], shape)
    else:
        groups = np.full(series.sizes[dim], -1)
        groups[positions] = np.arange(len(positions))
        values = regrouped_values(series, dim, groups, len(positions))
    return xr.DataArray(values, kept, series.dims, series.name, series.attrs)
